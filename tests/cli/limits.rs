//! Input that is absurd, lies or has no end: a clear message or a marked event, in bounded memory.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use proxscope::CardType;
use serde_json::json;

use crate::bench::{Bench, DEMO_FRAMES, Run};

fn run_on(name: &str, content: impl AsRef<[u8]>, line: &str) -> Run {
    let bench = Bench::new();
    fs::write(bench.path(name), content).unwrap();
    bench.run(&format!("{line} {name} --format jsonl"))
}

/// Feeds `start` and then `repeated` to the command, for as long as it reads.
fn run_without_end(line: &str, start: &[u8], repeated: &[u8]) -> Run {
    let bench = Bench::new();
    let mut child = bench.command(line).stdin(Stdio::piped()).spawn().unwrap();
    let (mut input, start, block) = (child.stdin.take().unwrap(), start.to_vec(), repeated.repeat(1000));
    std::thread::spawn(move || {
        std::iter::once(&start).chain(std::iter::repeat(&block)).try_for_each(|bytes| input.write_all(bytes))
    });
    child.wait_with_output().unwrap().into()
}

fn wav(rate: u32, stated_bytes: u32, samples: &[i16]) -> Vec<u8> {
    let format = [&[1, 0, 1, 0][..], &rate.to_le_bytes(), &[0, 0, 0, 0, 2, 0, 16, 0]].concat();
    let data: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
    [&b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0"[..], &format, b"data", &stated_bytes.to_le_bytes(), &data].concat()
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

const PCAPNG_START: [u32; 7] = [0x0A0D_0D0A, 28, 0x1A2B_3C4D, 1, u32::MAX, u32::MAX, 28];

#[test]
fn samples_that_are_not_numbers_are_gaps_and_cost_no_other_frame() {
    let bench = Bench::new();
    bench.json("record sim:demo -o a.cf32");
    let mut bytes = fs::read(bench.path("a.cf32")).unwrap();
    for (sample, value) in [(1000, f32::NAN), (9000, f32::INFINITY), (20_000, f32::MIN)] {
        bytes[sample * 8..][..4].copy_from_slice(&value.to_le_bytes());
    }
    fs::write(bench.path("a.cf32"), bytes).unwrap();
    let run = bench.json("check a.cf32");
    assert_eq!((run.says("3 samples were NaN").records("gap").len(), run.frames().len()), (3, DEMO_FRAMES));

    let scattered = [0.5, 0.0, f32::NAN, 0.0].map(f32::to_le_bytes).concat().repeat(200_000);
    assert!(run_on("a.cf32", scattered, "check --rate 10M").says("--sample-format").records("gap").len() < 100);

    let nothing = run_on("a.cf32", f32::NAN.to_le_bytes().repeat(200_000), "check --rate 10M");
    assert_eq!(nothing.says("check --sample-format").records("summary")[0]["verdict"], "unmeasurable");
}

#[test]
fn an_absurd_rate_is_refused_wherever_it_comes_from() {
    let bench = Bench::new();
    fs::write(bench.path("a.sigmf-data"), [0x80; 1000]).unwrap();
    for (rate, reason) in
        [(0.0, "outside"), (-1.0, "outside"), (1e300, "outside"), (1.0, "0.5 MS/s"), (1e13, "50 GS/s")]
    {
        let metadata = json!({"global": {"core:datatype": "cu8", "core:sample_rate": rate}});
        fs::write(bench.path("a.sigmf-meta"), metadata.to_string()).unwrap();
        bench.run("check a").refuses(reason);
    }
    run_on("a.wav", wav(0, 4, &[1, 2]), "decode").refuses("give a true --rate");
    for line in ["decode a", "decode sim:demo", "send --type a 26 -o b.cs8", "send --type a 26 --device sim:card-a"] {
        for rate in ["0", "1e-9", "1e30", "nan", "inf"] {
            bench.run(&format!("{line} --rate {rate}")).refuses("--rate");
        }
    }
}

#[test]
fn a_header_that_lies_about_a_size_is_not_believed() {
    let carrier = [16_000; 10_000];
    run_on("a.wav", wav(10_000_000, 4_000_000_000, &carrier), "decode").refuses("after 10000 of 2000000000 samples");
    let understated = run_on("a.wav", wav(10_000_000, 10, &carrier), "info");
    assert_eq!(understated.records("info")[0]["samples"], 10_000);

    let pcap = words(&[0xA1B2_C3D4, 0x0004_0002, 0, 0, u32::MAX, 264, 0, 0, u32::MAX, u32::MAX, 0]);
    run_on("a.pcap", pcap, "decode").refuses("cut off");
    run_on("a.pcapng", words(&[&PCAPNG_START[..], &[6, u32::MAX - 3, 0]].concat()), "decode").refuses("cut off");
    run_on("a.trace", words(&[0, 0x7FFF_0000, 0, 0]), "decode").refuses("claims 32767 bytes");
}

#[test]
fn what_has_no_end_is_refused_at_its_limit() {
    run_without_end("decode -", b"", b"1").refuses("over 1 MiB");
    run_without_end("decode -", b"{\"kind\":\"format\"}\n{", b" ").refuses("line 2 is over 1 MiB");
    run_without_end("decode -", &words(&PCAPNG_START), &words(&[1, 20, 264, 0, 20])).refuses("1000 interfaces");
    run_without_end("check sim:demo --profile /dev/stdin", b"", b"#").refuses("over 1 MiB");
    run_without_end("test picc --device sim:card-a --script /dev/stdin", b"", b"#").refuses("over 1 MiB");
    run_on("a.csv", ("0,1,".repeat(1000) + "0\n").repeat(5), "info").refuses("2001 columns");
}

#[test]
fn metadata_cannot_fill_the_memory() {
    let list = "{},".repeat(1_000_001) + "{}";
    for json in [format!(r#"{{"captures":[{list}]}}"#), format!(r#"{{"global":{{"core:extensions":[{list}]}}}}"#)] {
        run_on("a.sigmf-meta", json, "info").refuses("limit of 1000000 entries");
    }
}

#[test]
fn modulation_without_end_is_reported_while_it_lasts() {
    // At 6.78 MS/s: a card's subcarrier, and a reader's pauses.
    for pattern in [[[0xC0; 4], [0xB0; 4]].concat(), [&[0x80; 16][..], &[0xC0; 48]].concat()] {
        let line = "decode - --rate 6.78M --sample-format ru8 --duration 1.2s --format jsonl";
        let run = run_without_end(line, &[0xC0; 100_000], &pattern);
        assert_eq!((run.code, run.frames().len()), (Some(0), 0), "{}", run.err);
        assert!(run.records("activity").len() + run.records("frame").len() > 0);
    }
}

#[test]
fn a_chain_without_end_is_cut_and_marked() {
    let block = |number: usize| {
        let pcb = if number == 400 { 0x02 } else { 0x12 | (number % 2) as u8 };
        let data = hex::encode(CardType::A.with_crc(&[&[pcb][..], &[0x55; 250]].concat()));
        format!("{}\n", json!({"kind": "frame", "start": number, "type": "A", "from": "pcd", "data": data}))
    };
    let frames = run_on("a.jsonl", (0..=400).map(block).collect::<String>(), "decode").records("frame");
    let apdu = &frames[400]["apdu"];
    assert_eq!((apdu["data"].as_str().unwrap().len(), &apdu["whole"]), (2 * 65_544, &json!(false)));
}

#[test]
fn a_script_cannot_multiply_without_end() {
    let scenario = |id: &str, body: &str| format!("[[scenario]]\nid = \"{id}\"\n{body}\n");
    let calling =
        |steps: &str, body: &str| scenario("x", &format!("steps = [\"{steps}\"]\n[[routine]]\nname = \"r\"\n{body}"));
    let (long, request) = ("x".repeat(300_000), "steps = [\"REQA\"]");
    let family = |first: &str, count: usize, body: fn(usize) -> String| {
        (1..count).fold(scenario("0", first), |all, id| all + &scenario(&id.to_string(), &body(id - 1)))
    };
    for (script, reason) in [
        (calling("r; r; r; r; REQA", &format!("rows = [{}]", "'',".repeat(300))), "64 MiB"),
        (calling(&"r;".repeat(9000), &format!("steps = [{}]", "'',".repeat(9000))), "64 MiB"),
        (
            calling(&format!("if {}: r", "1 ".repeat(40_000)), &format!("steps = ['{}']", "REQA;".repeat(39_000))),
            "64 MiB",
        ),
        (
            scenario("x", &format!("{request}\nvariants = [{{ a = '{long}' }}]\neach.b = [{}]", "1,".repeat(5000))),
            "64 MiB",
        ),
        (family(&format!("{request}\nwith.a = '{long}'"), 900, |_| "like = '0'".into()), "64 MiB"),
        (family(request, 70, |id| format!("includes = ['{id}', '{id}']")), "16 deep"),
        (family(request, 1001, |_| "like = '0'".into()), "1000 scenarios"),
    ] {
        run_on("a.toml", format!("format = 1\n{script}"), "test picc --device sim:card-a --script").refuses(reason);
    }
}

#[test]
fn a_profile_cannot_multiply_without_end() {
    let profile = |shared: &str, rows| {
        let text = format!("format = 1\n[[limit]]\nrule = 'fwt'\nmax = 1\n{shared}\nrows = [{}]", "{},".repeat(rows));
        run_on("a.toml", text, "rules fwt --profile")
    };
    profile("", 100_000).refuses("at most 1000 limits");
    profile(&format!("divisor = [{}]", "2,".repeat(33)), 1).refuses("at most 32 items");
    assert!((1000..10_000).contains(&profile(&format!("clause = '{}'", "x".repeat(400_000)), 1).out.len()));
}

#[test]
fn twelve_bits_that_clip_in_a_16_bit_file_are_announced() {
    let warns = |amplitude: f64, rail: f64| {
        let sample = |index| (amplitude * f64::from(index).sin()).clamp(-rail - 1.0, rail) as i16;
        let file = wav(10_000_000, 40_000, &(0..20_000).map(sample).collect::<Vec<_>>());
        run_on("a.wav", file, "decode").err.contains("12-bit radio that clips")
    };
    assert_eq!([warns(2200.0, 2047.0), warns(2000.0, 2047.0), warns(2200.0, 32_767.0)], [true, false, false]);
}
