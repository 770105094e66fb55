//! Our own frame logs, and the times in a Proxmark3's.

mod common;

use std::fs;
use std::io::{Cursor, Read};

use common::*;
use proxscope_decoders::{BitRate, CardType, Event, Frame, FrameError, SampleRate, Side};
use proxscope_recordings::{LogFormat, LogWriter, Overrides, Problem, Record, open, open_stream};

/// What plain pcap can hold of the frames.
fn essentials(events: Vec<Event>) -> Vec<Record> {
    let without_end = |mut frame: Frame| {
        frame.end = frame.start;
        Event::Frame(frame.into())
    };
    records(&only_frames(events).into_iter().map(without_end).collect::<Vec<_>>())
}

#[test]
fn every_field_of_every_event_reads_back() {
    let mut odd = Frame::new(CardType::A, Side::Picc, BitRate::FC_16, vec![0xe0, 0x01]);
    (odd.start, odd.end) = (at_ms(86_400_000.000_001), at_ms(86_400_000.1));
    (odd.bits, odd.skipped_bits, odd.collision_at, odd.enciphered) = (5, 5, Some(10), true);
    [FrameError::Collision, FrameError::Parity].into_iter().for_each(|error| odd.mark(error));
    let mut empty = Frame::new(CardType::B, Side::Pcd, BitRate::FC_2, Vec::new());
    (empty.start, empty.end) = (odd.end, odd.end);
    let unknown_gap = Event::Gap { at: odd.end, lost: 0 };
    let written = [session(), vec![Event::Frame(odd.into()), unknown_gap, Event::Frame(empty.into())]].concat();
    for name in ["a.pcapng", "a.csv", "a.jsonl"] {
        let folder = tempfile::tempdir().unwrap();
        write_log(&folder.path().join(name), &written);
        assert_eq!(records(&events(folder.path().join(name))), records(&written), "{name}");
        let slow = Trickle(Cursor::new(fs::read(folder.path().join(name)).unwrap()), 1);
        let piped: Vec<Event> = frames(open_stream(slow, "-", &Overrides::default())).map(Result::unwrap).collect();
        assert_eq!(records(&piped), records(&written), "{name} through a pipe");
        assert!(matches!(LogWriter::create(folder.path().join(name), false).err().unwrap().problem(), Problem::Exists));
    }
}

#[test]
fn plain_pcap_gets_its_types_bit_counts_and_errors_back() {
    let folder = tempfile::tempdir().unwrap();
    write_log(&folder.path().join("a.pcap"), &session());
    assert_eq!(essentials(events(folder.path().join("a.pcap"))), essentials(session()));
}

#[test]
fn the_stored_sample_of_each_format_still_opens() {
    for name in ["session.pcapng", "session.csv", "session.jsonl"] {
        assert_eq!(records(&events(stored(name))), records(&session()), "{name}");
    }
    assert_eq!(essentials(events(stored("session.pcap"))), essentials(session()));
    for name in ["capture.sigmf-meta", "capture.wav", "capture.cs16", "killed.wav", "killed.sigmf-meta"] {
        assert_eq!(pieces(&mut reader(stored(name))), short_capture(), "{name}");
    }
}

#[test]
fn a_live_stream_is_whole_after_each_flush() {
    for format in [LogFormat::Pcapng, LogFormat::Pcap, LogFormat::Csv, LogFormat::JsonLines] {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut writer = LogWriter::new(file.reopen().unwrap(), "live", format).unwrap();
        writer.write(&records(&session())[0]).unwrap();
        writer.flush().unwrap();
        let live = Cursor::new(fs::read(file.path()).unwrap()).chain(Stalled);
        let first = frames(open_stream(live, "-", &Overrides::default())).next().unwrap().unwrap();
        assert_eq!(records(&[first])[0], records(&session())[0], "{format}");
    }
}

#[test]
fn a_cut_off_log_gives_its_whole_events_and_then_says_so() {
    for name in ["session.pcapng", "session.pcap", "session.csv", "session.jsonl"] {
        let bytes = fs::read(stored(name)).unwrap();
        let mut results: Vec<_> = log(&bytes[..bytes.len() - 3], name).collect();
        assert!(matches!(results.pop().unwrap().unwrap_err().problem(), Problem::CutOff(_)), "{name}");
        assert_eq!(results.len(), events(stored(name)).len() - 1);
    }
}

#[test]
fn json_lines_skips_other_kinds_and_takes_hex_as_typed() {
    let text = r#"{"kind":"measurement","rule":"fwt"}
        {"kind":"frame","start":0.5,"type":"A","from":"pcd","divisor":128,"data":"0xE0:80 3173","new":1}
        {"kind":"frame","start":0.6,"type":"A","from":"picc","divisor":128,"data":"e080","errors":["novel"]}
        {"kind":"frame","start":0.7,"type":"A","from":"pcd","divisor":100,"data":"26"}
        "#;
    let mut log = log(text, "-");
    let frames = only_frames((&mut log).take(2).map(Result::unwrap));
    assert_eq!((&frames[0].data[..], frames[0].is_intact()), (&[0xe0, 0x80, 0x31, 0x73][..], true));
    assert!(!frames[1].is_intact());
    assert!(log.next().unwrap().unwrap_err().to_string().contains("line 4"));
}

#[test]
fn a_log_from_a_later_version_is_refused() {
    let error = log("{\"kind\":\"format\",\"version\":2}\n", "-").next().unwrap().unwrap_err();
    assert!(error.to_string().contains("update proxscope"));
}

#[test]
fn csv_reads_back_from_a_german_spreadsheet() {
    let text = fs::read_to_string(stored("session.csv")).unwrap().replace(',', ";").replace('.', ",");
    let text = format!("\u{feff}{}", text.replace("true", "WAHR").replace("false", "FALSCH").replace('\n', "\r\n"));
    let read: Vec<Event> =
        log(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), "a.csv").map(Result::unwrap).collect();
    assert_eq!(records(&read), records(&session()));
}

#[test]
fn a_name_cannot_become_a_formula() {
    let folder = tempfile::tempdir().unwrap();
    let mut writer = LogWriter::create(folder.path().join("a.csv"), false).unwrap();
    writer.write(&records(&session())[1].clone().named("=1+1\x1b")).unwrap();
    drop(writer);
    assert!(fs::read_to_string(folder.path().join("a.csv")).unwrap().contains(",'=1+1\u{fffd},"));
}

#[test]
fn proxmark_times_wrap_or_restart_and_parity_is_checked() {
    let anticollision = |start: u32, parity| [&start.to_le_bytes()[..], &[0xa0, 9, 2, 0, 0x93, 0x20, parity]].concat();
    let trace = [anticollision(u32::MAX - 9999, 0x80), anticollision(10_000, 0xc0), anticollision(5, 0x80)].concat();
    let events: Vec<Event> = log(trace, "a.trace").map(Result::unwrap).collect();
    assert!(matches!(events[2], Event::Gap { lost: 0, .. }));
    let frames = only_frames(events);
    assert!((SampleRate::CARRIER.periods_between(frames[0].start, frames[1].start).0 - 20_000.0).abs() < 1e-3);
    assert_eq!(frames.iter().map(|frame| &frame.errors[..]).collect::<Vec<_>>(), [&[][..], &[FrameError::Parity], &[]]);
}

#[needs::corpus]
#[test]
fn the_corpus_proxmark_traces_show_only_the_faults_that_they_hold() {
    let corpus = corpus();
    let traces = [
        ("hf_14a_reader_4b", CardType::A, 6, 0),
        // The ATQA is 04 03 with parity bits 0 0, and the second should be 1.
        ("hf_14a_reader_4b_rats", CardType::A, 8, 1),
        ("hf_14a_reader_7b_rats", CardType::A, 16, 0),
        ("hf_14b_reader", CardType::B, 2, 0),
        ("hf_14b_cryptorf_select", CardType::B, 12, 1),
    ];
    for (name, card_type, count, damaged) in traces {
        let path = corpus.join(format!("proxmark/{name}.trace"));
        let frames = only_frames(frames(open(&path, &Overrides::default())).map(Result::unwrap));
        assert!(frames.iter().all(|frame| frame.card_type == card_type && frame.timing.is_none()), "{name}");
        assert_eq!(
            (frames.len(), frames.iter().filter(|frame| !frame.is_intact()).count()),
            (count, damaged),
            "{name}"
        );
        assert_eq!(log(fs::read(path).unwrap(), "-").count(), count, "{name} without its name");
    }
}

#[test]
fn an_early_answer_after_the_clock_went_back_does_not_come_before_its_command() {
    let record = |ticks: u32, from_card: bool| {
        [&ticks.to_le_bytes()[..], &[0, 0, 1, u8::from(from_card) << 7, 0x26, 0]].concat()
    };
    let trace = [record(2_097_152, true), record(75_008, false), record(9000, true)].concat();
    let events: Vec<Event> = log(trace, "a.trace").map(Result::unwrap).collect();
    assert!(events.len() == 4 && events.is_sorted_by_key(Event::at), "{events:?}");
}
