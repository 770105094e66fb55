//! Oscilloscope exports.

mod common;

use std::io::Cursor;

use common::*;
use proxscope_recordings::{Error, Overrides, Recording, open, open_stream};

const VOLTS: [f32; 4] = [0.5, -1.25, 2.0, 0.25];

fn text(bytes: impl Into<Vec<u8>>, overrides: &Overrides) -> Result<Recording, Error> {
    open_stream(Cursor::new(bytes.into()), "trace.csv", overrides)
}

fn assert_reads(bytes: impl Into<Vec<u8>> + Clone, overrides: &Overrides) {
    let trace = samples(text(bytes.clone(), overrides)).read_trace().unwrap();
    let shown = String::from_utf8_lossy(&bytes.into()).into_owned();
    assert_eq!((&trace.values[..], trace.rate.hz(), trace.volts), (&VOLTS[..], 5e8, true), "{shown}");
}

fn refusal(csv: &str) -> String {
    text(csv, &Overrides::default()).unwrap_err().to_string()
}

#[test]
fn each_makers_layout_gives_the_same_trace() {
    let rows = "0,0.5\n2e-9,-1.25\n4e-9,2\n6e-9,0.25\n";
    let layouts = [
        rows.to_owned(),
        format!("Time,U,Note\n{}", rows.replace('\n', ",fine\n")),
        format!("in s,C1 in V\n{rows}"),
        format!("Record Length,Analog:4\nSample Interval,CH1:0.002\nHorizontal Units,us\nSecond,Volt\n{rows}"),
        format!(
            "LECROYWR,1,Waveform\nSegments,1,SegmentSize,4\nSegment,TrigTime,Since\n#1,1 Jan 2024 1:2:3,0\nTime,Ampl\n{rows}"
        ),
        "Record Length,4,Points,0,0.5,\nSample Interval,2e-9,s,2e-9,-1.25,\nSource,CH1,,4e-9,2,\n,,,6e-9,0.25,\n"
            .into(),
        "Time,Channel A\n(us),(mV)\n\n0.000,500\n0.002,-1250\n0.004,2000\n0.006,250\n".into(),
        "Zeit;Kanal A\r\n(µs);(V)\r\n\r\n0,000;0,5\r\n0,002;-1,25\r\n0,004;2,0\r\n0,006;0,25\r\n".into(),
        "X,CH1,Start,Increment,\nSequence,Volt,-1e-7,2e-9\n7,0.5,\n8,-1.25,\n9,2,\n10,0.25,".into(),
        "CH1(V),t0 = -1e-7, tInc = 2e-9\n0.5,,\n-1.25,,\n2,,\n0.25,,\n".into(),
        "\"U [V]\",\"t [ns]\"\r\"0,5\",0\r\"-1,25\",2\r2,4\r\"0,25\",6".into(),
        "# a note\n  0.0e0   0.5\n  2.0e-9  -1.25\n  4.0e-9  2\n  6.0e-9  0.25\nEnd of data\n".into(),
    ];
    layouts.into_iter().for_each(|layout| assert_reads(layout, &Overrides::default()));
}

#[test]
fn every_encoding_gives_the_same_trace() {
    let csv = "Time (µs)\tU (V)\r\n0\t0,5\r\n0,002\t-1,25\r\n0,004\t2\r\n0,006\t0,25\r\n";
    let marked = format!("\u{feff}{csv}");
    let encodings: [Vec<u8>; 5] = [
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        csv.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        csv.chars().map(|c| c as u8).collect(),
    ];
    encodings.into_iter().for_each(|bytes| assert_reads(bytes, &Overrides::default()));
}

#[test]
fn without_times_the_rate_is_asked_for() {
    for csv in ["0.5\n-1.25\n2\n0.25\n", "0,5\n-1,25\n2,0\n0,25\n", "0,0.5\n1,-1.25\n2,2\n3,0.25\n"] {
        assert!(refusal(csv).ends_with("give --rate"), "{csv}");
        assert_reads(csv, &overrides(|o| o.rate = Some(5e8)));
    }
}

#[test]
fn a_channel_is_picked_by_its_label_before_its_place() {
    let csv = "X,CH2,CH4\nSecond,Volt,Volt\n0,9,0.5\n2e-9,9,-1.25\n4e-9,9,2\n6e-9,9,0.25\n";
    let channel = |name: &str| overrides(|o| o.channel = Some(name.into()));
    ["ch4", "4"].into_iter().for_each(|name| assert_reads(csv, &channel(name)));
    assert_eq!(samples(text(csv, &channel("2"))).read_trace().unwrap().values, [9.0; 4]);
    assert!(text(csv, &channel("3")).unwrap_err().to_string().contains("only CH2, CH4"));
    assert!(samples(text(csv, &Overrides::default())).description().warnings[0].contains("--channel"));
}

#[test]
fn labels_are_found_wherever_the_maker_puts_them() {
    let rows = "0,0.5,9\n2e-9,-1.25,9\n4e-9,2,9\n6e-9,0.25,9\n";
    let headers = [
        ",CH2,CH4\nSecond,Volt,Volt",
        "Source,CH2,CH3\nSecond,Volt,Volt",
        "Source,CH2,CH3\nVertical Scale,CH2:1.0,CH3:1.0\nSecond,Value,Value",
        "Time(s),CH2V,CH3V",
        "X,CH 2 (V),CH 3 (V)",
        "x-axis,2,3\nsecond,Volt,Volt",
        "in s,C2 in V,C3 in V",
        "Channel Data,CH 2,CH 3\nAttenuation,10,1\nTime (s),Voltage (V),Voltage (V)",
    ];
    for (header, name) in headers.into_iter().flat_map(|header| [(header, "2"), (header, "CH2")]) {
        let (csv, channel) = (format!("{header}\n{rows}"), overrides(|o| o.channel = Some(name.into())));
        assert_reads(csv.clone(), &channel);
        assert_eq!(samples(text(csv, &channel)).description().warnings, [""; 0], "{header}");
    }
    let time_last = "CH3,CH2,Source\nVolt,Volt,Second\n9,0.5,0\n9,-1.25,2e-9\n9,2,4e-9\n9,0.25,6e-9\n";
    assert_reads(time_last, &overrides(|o| o.channel = Some("CH2".into())));
    assert_reads("Time(ns),CH1mV\n0,500\n2,-1250\n4,2000\n6,250\n", &Overrides::default());
}

#[test]
fn a_channel_taken_by_its_place_gets_a_warning() {
    let rows = "0,9,0.5\n2e-9,9,-1.25\n4e-9,9,2\n6e-9,9,0.25\n";
    let second = overrides(|o| o.channel = Some("2".into()));
    for (header, words) in [("X,CH1,CH4\n", "CH4"), ("", "has no label")] {
        assert_reads(format!("{header}{rows}"), &second);
        let warning = samples(text(format!("{header}{rows}"), &second)).description().warnings.concat();
        assert!(warning.starts_with("no channel is labelled 2") && warning.ends_with(words), "{warning}");
    }
}

#[test]
fn a_rate_in_the_header_stands_in_for_times() {
    let headers =
        ["; Channels (1/4): CH3\n; Samplerate: 500 MHz\nV", "Sample Rate (MSa/s),500\nCH1", "Sampling Rate,5e8,5e8\nV"];
    for header in headers {
        assert_reads(format!("{header}\n0.5\n-1.25\n2\n0.25\n"), &Overrides::default());
    }
}

#[test]
fn over_range_values_are_clipped_and_reported() {
    let mut reader = samples(text("Time,A\n(ns),(V)\n0,2\n1,∞\n2,-1\n3,-∞\n4,9.9E+37\n", &Overrides::default()));
    assert_eq!(reader.read_trace().unwrap().values, [2.0, 2.0, -1.0, -1.0, 2.0]);
    assert!(reader.description().warnings[0].starts_with("3 values were over range"));
}

#[test]
fn times_with_too_few_digits_still_give_the_rate() {
    let csv: String = (0..5000).map(|row| format!("{:.4e},1\n", 1e-4 + f64::from(row) * 2e-9)).collect();
    assert!((samples(text(csv, &Overrides::default())).rate().hz() / 5e8 - 1.0).abs() < 1e-3);
}

/// A trace whose times are printed by `print`.
fn timed(rows: impl Iterator<Item = i32>, step: f64, print: impl Fn(f64) -> String) -> String {
    rows.map(|row| format!("{},1\n", print(f64::from(row) * step))).collect()
}

#[test]
fn rounded_times_are_even() {
    let prints: [fn(f64) -> String; 5] = [
        |time| format!("{time:.2E}"),
        |time| format!("{time:.3E}"),
        |time| format!("{time:.8}"),
        |time| if time == 0.0 { "4E-15".into() } else { format!("{time:.8}") },
        |time| if time == 0.0 { "-4.2351647E-22".into() } else { format!("{time:.2E}") },
    ];
    for (number, print) in prints.into_iter().enumerate() {
        for (rows, hz) in [(-2000..2000, 5e8), (-100..3000, 3.125e8), (0..20_000, 2.5e9), (-3000..900, 2e8)] {
            let reader = samples(text(timed(rows, 1.0 / hz, print), &Overrides::default()));
            assert_eq!(reader.rate().hz(), hz, "print {number}");
        }
    }
}

#[test]
fn times_that_are_not_even_are_refused_with_no_offer_to_ignore_them() {
    let coarse = |time: f64| format!("{time:.2E}");
    let fine = |time: f64| format!("{time:.5E}");
    for (csv, words) in [
        (timed((-2000..1000).chain(1020..2000), 2e-9, coarse), "line 3001"),
        (timed((0..500).chain(501..900), 2e-9, fine), "line 501"),
        (timed((0..500).chain((500..1500).step_by(2)), 2e-9, fine), "not evenly spaced"),
        (timed((0..500).chain(0..500), 2e-9, fine), "line 501"),
        (timed((0..500).flat_map(|row| [row, row]), 4e-9, fine), "peak detect"),
        ("Frequency (Hz),dBV\n1e6,-3\n2e6,-4\n3e6,-5\n".into(), "spectrum"),
    ] {
        let refusal = refusal(&csv);
        assert!(refusal.contains(words) && !refusal.contains("--rate"), "{refusal}");
    }
}

#[test]
fn damage_is_refused_by_its_line() {
    assert!(refusal("0.0e-9,1\n1.0e-9,1\n2.0e-9,1\n4.0e-9,1\n5.0e-9,1\n").contains("line 4"));
    assert!(refusal("0.0e-9,1\n1.0e-9,oops\n2.0e-9,1\n3.0e-9,1\n4.0e-9,1\n").contains("line 2"));
    assert!(refusal("0.0e-9,n/a\n1.0e-9,1\n2.0e-9,1\n3.0e-9,1\n").contains("line 1"));
    assert!(refusal("name,age\nnobody,3\n").contains("neither"));
    assert!(refusal(&"1".repeat(2 << 20)).contains("over 1 MiB"));
}

#[needs::corpus]
#[test]
fn every_corpus_export_has_its_rate_length_and_first_value() {
    let corpus = corpus();
    let exports = [
        ("scope/keysight.csv", 1e9, 2000, -402.010_05e-6),
        ("scope/rigol-ds1054z.csv", 2e9, 1200, 3.28),
        ("scope/rigol-ds1102e.csv", 5e7, 600, 4.4),
        ("scope/rigol-ds4024.csv", 5e5, 1356, 0.03125),
        ("scope/rs-rtp.csv", 4e10, 4000, -0.000_286_438),
        ("scope/rs-rtp-no-time.csv", 1e6, 4000, -0.031_620_555),
        ("scope/tektronix-mso64.csv", 2.5e10, 50_000, -0.148),
        ("synthetic/scope-a-pause.csv", 5e8, 0, 0.0003),
        ("synthetic/scope-b-step.csv", 5e8, 0, -0.0055),
        ("synthetic/scope-sidebands.csv", 5e8, 0, 0.0098),
    ];
    for (name, hz, length, first) in exports {
        let lines = std::fs::read_to_string(corpus.join(name)).unwrap().lines().count();
        let given = overrides(|o| o.rate = name.contains("no-time").then_some(hz));
        let trace = samples(open(corpus.join(name), &given)).read_trace().unwrap();
        let length = if length == 0 { lines } else { length };
        assert_eq!((trace.rate.hz(), trace.values.len(), trace.values[0]), (hz, length, first), "{name}");
    }
}
