//! Units, the summary of `check`, masking and redaction.

use proxscope_decoders::CardType;
use proxscope_decoders::protocol::parse_hex;
use proxscope_decoders::text::hex;

use crate::bench::Bench;

#[test]
fn times_are_shown_in_the_unit_asked_for_and_recorded_in_carrier_periods() {
    let bench = Bench::new();
    assert!(bench.run("check sim:demo --units etu").out.contains("SOF low time is 11.6 etu"));
    let text = bench.run("check sim:demo --units us").out;
    assert!(text.contains("the limit is at least 86.43 µs") && !text.contains("/fc "), "{text}");
    assert_eq!(bench.json("check sim:demo --units us").out, bench.json("check sim:demo").out);
}

#[test]
fn the_summary_keeps_bit_rates_apart() {
    let bench = Bench::new();
    let text = bench.run("check sim:demo -q --units etu").out;
    let rows: Vec<Vec<_>> = text
        .lines()
        .filter(|line| line.starts_with("b.sof_low"))
        .map(|line| line.split_whitespace().collect())
        .collect();
    let readers: Vec<_> = rows.iter().filter(|row| row[1] == "PCD").map(|row| (row[4], row[2])).collect();
    assert_eq!(readers, [("fc/128", "FAIL"), ("fc/32", "pass")]);
    let records = bench.json("check sim:demo").records("statistics");
    let sof = records.iter().find(|record| record["rule"] == "b.sof_low").unwrap();
    assert_eq!([&sof["rates"][0]["divisor"], &sof["rates"][1]["divisor"]], [128, 32]);
}

#[test]
fn rules_that_are_unmeasurable_for_one_reason_share_a_line() {
    let bench = Bench::new();
    bench.run("decode sim:demo -o log.pcapng");
    let text = bench.run("check log.pcapng -q").out;
    let lines: Vec<_> = text.lines().filter(|line| line.contains("a frame log has no edge times")).collect();
    assert!(matches!(lines[..], [line] if line.contains("a.fdt.picc") && line.matches("b.eof").count() == 1), "{text}");
}

#[test]
fn a_card_number_is_masked_unless_it_is_asked_for() {
    let bench = Bench::new();
    let record = CardType::A.with_crc(&parse_hex("02700a5a0841111111111111119000").unwrap());
    let line = format!(r#"{{"kind":"frame","start":0,"type":"A","from":"picc","data":"{}"}}"#, hex(&record, ""));
    std::fs::write(bench.path("log.jsonl"), line).unwrap();
    let text = bench.run("decode log.jsonl -v").out;
    assert!(text.contains("5a card number (PAN): ************1111") && !text.contains("41111111"), "{text}");
    assert!(bench.run("decode log.jsonl -v --unmask").out.contains("(PAN): 4111111111111111"));
    assert_eq!(bench.json("decode log.jsonl -v").records("frame")[0]["contents"][1]["masked"], true);
}

#[test]
fn redacted_logs_and_reports_hold_no_identifier_data_or_plot_and_the_same_verdicts() {
    let bench = Bench::new();
    let files = "-o log.jsonl -o log.csv -o log.pcapng --report page.html --report report.json --report report.xml";
    let secrets = ["045a31", "72c86180", "3c910e57", "57686f2062726f6b65", "whobroke"];
    let leaks = |flags: &str| {
        let mut text = bench.run(&format!("check sim:demo -v --force {files} {flags}")).out;
        for name in files.split(' ').filter(|word| word.contains('.')) {
            let bytes = std::fs::read(bench.path(name)).unwrap();
            text += &(hex(&bytes, "") + &String::from_utf8_lossy(&bytes));
        }
        let has_plot = text.contains("class=\"curve");
        let text = text.replace(' ', "").to_lowercase();
        (secrets.iter().filter(|secret| text.contains(*secret)).count(), has_plot)
    };
    assert_eq!((leaks(""), leaks("--redact")), ((secrets.len(), true), (0, false)));
    assert_eq!(bench.json("check sim:demo --redact").failures(), bench.json("check sim:demo").failures());
    let log = bench.json("check log.pcapng");
    assert_eq!((log.frames().len(), log.failures().len()), (45, 0));
    bench.run("check sim:demo --redact --record samples").refuses("cannot be used with");
}
