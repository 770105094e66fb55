//! Text as people and other programs save it gives the same result as clean text.

use std::fs;

use crate::bench::Bench;
use crate::stored::stored;

fn resaved(text: &str) -> [(&'static str, Vec<u8>); 6] {
    let windows = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    [
        ("a byte-order mark", marked.clone().into()),
        ("UTF-16", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("big-endian UTF-16", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("UTF-16 without a mark", text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("Windows-1252", windows.chars().map(|c| c as u8).collect()),
        ("no last line end", text.trim_end().into()),
    ]
}

/// `line` reads `name`. Each of `spellings` is a replacement in its `text`.
fn assert_same(bench: &Bench, line: &str, name: &str, text: &str, spellings: &[(&str, &str)]) {
    let output = |bytes: &[u8]| {
        fs::write(bench.path(name), bytes).unwrap();
        bench.json(line).out
    };
    let clean = output(text.as_bytes());
    assert!(clean.len() > 100, "{clean}");
    let respelt = spellings.iter().inspect(|(old, _)| assert!(text.contains(old), "{old}"));
    for (change, bytes) in
        resaved(text).into_iter().chain(respelt.map(|&(old, new)| (new, text.replace(old, new).into())))
    {
        assert_eq!(output(&bytes), clean, "{name} with {change}");
    }
}

fn stored_text(name: &str) -> String {
    fs::read_to_string(stored(name)).unwrap()
}

#[test]
fn frame_logs() {
    let bench = Bench::new();
    let spellings = [
        ("\"9320\"", "\"0x93, 0x20\""),
        ("\"9320\"", "\"93:20\""),
        ("\"bits\":16,", "\"bits\":16.0,\"enciphered\":null,\"at\":null,"),
    ];
    assert_same(&bench, "decode a.jsonl", "a.jsonl", &stored_text("demo.jsonl"), &spellings);
    bench.json("decode a.jsonl -o a.csv");
    let csv = fs::read_to_string(bench.path("a.csv")).unwrap().replace(',', ";");
    assert_same(&bench, "decode a.csv", "a.csv", &csv, &[(".", ","), (";", "\t"), ("93 20", "0X9320")]);

    fs::write(bench.path("b.jsonl"), stored_text("demo.jsonl").replacen("\"frame\"", "\"frames\"", 2)).unwrap();
    bench.json("decode b.jsonl").says("2 records look like frames");
}

#[test]
fn sigmf_metadata() {
    let bench = Bench::new();
    fs::copy(stored("excerpts.sigmf-data"), bench.path("a.sigmf-data")).unwrap();
    let text = stored_text("excerpts.sigmf-meta").replace("simulated", "Zoë's radio");
    let spellings =
        [("15669", "1.5669e4"), ("7180", "7180.0"), ("\"core:extensions\"", "\"core:extensions\":{},\"x\"")];
    assert_same(&bench, "decode a", "a.sigmf-meta", &text, &spellings);
}

#[test]
fn an_oscilloscopes_csv() {
    let volts = |row: i32| 1.5 * (f64::from(row) * 2e-9 * 13.56e6 * std::f64::consts::TAU).sin();
    let rows: String = (0..2000).map(|row| format!("{:.3};{:.4}\n", f64::from(row) * 0.002, volts(row))).collect();
    assert_same(&Bench::new(), "field a.csv", "a.csv", &format!("t (µs);U (V)\n{rows}"), &[(".", ","), (";", ",")]);
}

#[test]
fn profiles() {
    let text = "format = 1\nname = 'Tür'\n[[limit]]\nrule = 'a.fdt.pcd'\nmin = '20.5*etu + 2*µs'\n";

    let bench = Bench::new();
    for name in ["excerpts.sigmf-data", "excerpts.sigmf-meta"] {
        fs::copy(stored(name), bench.path(name)).unwrap();
    }
    assert_same(&bench, "check excerpts --profile a.toml", "a.toml", text, &[("20.5", "20,5")]);
}

#[test]
fn scripts() {
    let steps = "reset; wait 0.5ms; REQA pause=34.5 -> 04 00; 93 20 no_crc -> any";
    let text = format!("format = 1\n[[scenario]]\nid = 'Tür'\nsteps = ['{steps}']\n");
    let spellings = [(".5", ",5"), ("93 20", "0x93, 0x20"), ("93 20", "93:20")];
    assert_same(&Bench::new(), "test picc --device sim:card-a --type a --script a.toml", "a.toml", &text, &spellings);
}

#[test]
fn declarations() {
    let (line, text) = ("test picc --device sim:card-a --only G.32 --card a.toml", stored_text("declaration.toml"));
    assert_same(&Bench::new(), line, "a.toml", &text, &[("80 20 00 01", "0x80200001"), ("00 90 00", "00:90:00")]);
}
