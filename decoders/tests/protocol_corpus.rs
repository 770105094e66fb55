//! The session against the frames of real and synthetic recordings, and of Proxmark3 traces.

use std::fs;
use std::path::{Path, PathBuf};

use proxscope_decoders::protocol::{Completeness, Meaning, Name, Session};
use proxscope_decoders::{BitRate, CardType, Frame, Side};
use serde_json::Value;

fn corpus() -> PathBuf {
    std::env::var_os("PROXSCOPE_CORPUS").expect("PROXSCOPE_CORPUS").into()
}

fn listed_frame(record: &Value) -> Frame {
    let hex = record["data"].as_str().unwrap();
    let data = (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect();
    let card_type = serde_json::from_value(record["type"].clone()).unwrap();
    let from = serde_json::from_value(record["from"].clone()).unwrap();
    let rate = BitRate::from_divisor(record["divisor"].as_u64().unwrap() as u32).unwrap();
    let mut frame = Frame::new(card_type, from, rate, data);
    frame.bits = record["bits"].as_u64().map_or(frame.bits, |bits| bits as usize);
    if from == Side::Picc {
        frame.skipped_bits = (frame.data.len() * 8 - frame.bits) as u8;
    }
    frame
}

fn listed_frames(path: &Path) -> Vec<Frame> {
    let text = fs::read_to_string(path).unwrap();
    let records = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let mut records: Vec<_> = records.filter(|record| record["kind"] == "frame").collect();
    records.sort_by(|a, b| a["start"].as_f64().partial_cmp(&b["start"].as_f64()).unwrap());
    records.iter().map(listed_frame).collect()
}

fn traced_frames(path: &Path) -> Vec<Frame> {
    let card_type = if path.file_name().unwrap().to_string_lossy().contains("14a") { CardType::A } else { CardType::B };
    let bytes = fs::read(path).unwrap();
    let (mut rest, mut frames) = (&bytes[..], Vec::new());
    while let Some((header, body)) = rest.split_first_chunk::<8>() {
        let len = usize::from(u16::from_le_bytes([header[6], header[7] & 0x7F]));
        let from = if header[7] & 0x80 == 0 { Side::Pcd } else { Side::Picc };
        frames.push(Frame::new(card_type, from, BitRate::FC_128, body[..len].to_vec()));
        rest = &body[len + len.div_ceil(8)..];
    }
    frames
}

fn follow(corpus: &Path, file: &str) -> (Vec<Meaning>, Session) {
    let frames = match file.strip_suffix(".trace") {
        Some(_) => traced_frames(&corpus.join("proxmark").join(file)),
        None => listed_frames(&corpus.join(format!("{file}.expected.jsonl"))),
    };
    let mut session = Session::new();
    (frames.iter().map(|frame| session.push_frame(frame)).collect(), session)
}

#[needs::corpus]
#[test]
fn names_the_frames_of_real_devices() {
    let corpus = corpus();
    let select = "ANTICOLLISION UID SELECT SAK";
    for (file, expected, uid) in [
        ("real/NFC-A_106kbps_001", format!("WUPA ATQA SELECT SAK AUTH A NONCE{}", " enciphered".repeat(4)), "4630acc9"),
        ("real/NFC-A_106kbps_002", format!("WUPA ATQA {select} RATS ATS PPS PPS answer"), "b0b56494"),
        (
            "real/NFC-A_106kbps_003",
            format!("WUPA ATQA HLTA WUPB WUPA ATQA {select} ANTICOLLISION UID SELECT REQA SELECT SAK SELECT SAK"),
            "043c7002524880",
        ),
        ("real/NFC-A_212kbps_001", ["I-block"; 8].join(" "), ""),
        ("real/NFC-A_424kbps_001", ["I-block"; 6].join(" "), ""),
        ("real/NFC-B_106kbps_001", "REQB ATQB ATTRIB ATTRIB answer Slot-MARKER".into(), "566473f2"),
        ("real/NFC-B_106kbps_002", format!("I-block I-block{}", " I-block R(ACK) I-block I-block".repeat(2)), ""),
        ("real/POLL_AB_001", "REQA WUPB INITIATE INITIATE".into(), ""),
        ("real/POLL_ABF_001", "REQA REQA REQB REQB REQA REQA".into(), ""),
        ("hf_14a_reader_4b.trace", format!("WUPA ATQA {select}"), "b0bb8904"),
        ("hf_14a_reader_4b_rats.trace", format!("WUPA ATQA {select} RATS ATS"), "a1a2a3a4"),
        (
            "hf_14a_reader_7b_rats.trace",
            format!("{}ATQA {select} {select} RATS ATS", "WUPA ".repeat(5)),
            "048d2432273b80",
        ),
        ("hf_14b_reader.trace", "WUPB ATQB".into(), "820de174"),
        (
            "hf_14b_cryptorf_select.trace",
            "REQB ATQB ATTRIB ATTRIB HLTB REQB ATTRIB HLTB HLTB answer REQB ATQB ATTRIB".into(),
            "ffffffff",
        ),
    ] {
        let (meanings, session) = follow(&corpus, file);
        let names: Vec<_> = meanings.iter().map(|meaning| meaning.name().as_str()).collect();
        assert_eq!(names.join(" "), expected, "{file}");
        let found = session.last_identified().and_then(|card| card.uid).map(|uid| uid.to_string());
        assert_eq!(found.unwrap_or_default(), uid, "{file}");
    }
}

#[needs::corpus]
#[test]
fn joins_a_real_chain_in_a_capture_that_starts_late() {
    let corpus = corpus();
    let (meanings, session) = follow(&corpus, "real/NFC-B_106kbps_002");
    let apdus: Vec<_> = meanings.iter().filter_map(|meaning| meaning.apdu.as_ref()).collect();
    assert_eq!(apdus[0].to_string(), "GET DATA, P1-P2 7f68, Le 256");
    assert_eq!(apdus[2].to_string(), "SELECT a00000030800001000, in 2 blocks");
    assert_eq!(apdus[3].to_string(), "SW 6a82 file or application not found");
    assert!(apdus[1..].iter().all(|apdu| apdu.completeness == Completeness::Whole));
    let card = session.card().unwrap();
    assert_eq!((card.cid, card.fwi, card.fsc, card.rates), (Some(1), None, None, None));
}

#[needs::corpus]
#[test]
fn follows_every_synthetic_session_to_the_rate_on_the_air() {
    let corpus = corpus();
    let mut blocks = 0;
    for entry in fs::read_dir(corpus.join("synthetic")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_none_or(|extension| extension != "jsonl") {
            continue;
        }
        let mut session = Session::new();
        for frame in listed_frames(&path) {
            let meaning = session.push_frame(&frame);
            assert!(meaning.trusted && meaning.name() != Name::Unknown, "{path:?}: {meaning:?}");
            if meaning.name() == Name::IBlock {
                blocks += 1;
                assert_eq!(meaning.card.unwrap().rates.unwrap().of(frame.from), frame.rate, "{path:?}");
                assert_eq!(meaning.apdu.unwrap().completeness, Completeness::Whole, "{path:?}");
            }
        }
    }
    assert!(blocks > 0);
}

#[needs::corpus]
#[test]
fn every_split_of_a_uid_gives_the_same_uid() {
    let corpus = corpus();
    let (meanings, _) = follow(&corpus, "synthetic/rate-a-split");
    let uids: Vec<_> = meanings.iter().filter_map(|meaning| Some(meaning.uid?.to_string())).collect();
    assert_eq!(uids, ["08e9946a"; 5]);
}
