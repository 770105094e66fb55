//! Units, rounding and the summary of `check`.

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
    let readers: Vec<_> = rows.iter().filter(|row| row[3] == "PCD").map(|row| (row[2], row[4])).collect();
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
