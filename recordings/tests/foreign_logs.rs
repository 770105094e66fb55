//! The logs of the Proxmark3, nfc-laboratory and NFCGate.

mod common;

use std::io::Cursor;
use std::time::Duration;

use common::*;
use pcap_file::DataLink;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketBlock;
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionBlock;
use proxscope_decoders::Side::{self, Pcd, Picc};
use proxscope_decoders::protocol::parse_hex;
use proxscope_decoders::text::hex;
use proxscope_decoders::{CardType, Event, SampleRate};
use proxscope_recordings::{LogReader, Overrides, Problem, open_stream};

/// A line for each event, such as `A pcd 52/7`.
fn lines(log: &mut LogReader) -> Vec<String> {
    let line = |event| match event {
        Event::Frame(frame) => {
            let errors: String = frame.errors.iter().map(|error| format!(" {error}")).collect();
            format!("{} {} {}/{}{errors}", frame.card_type, frame.from, hex(&frame.data, ""), frame.bits).to_lowercase()
        }
        Event::OtherFrame(frame) => format!("{} {} {:?}", frame.technology, frame.name, frame.errors),
        Event::Field { on, .. } => format!("field {on}"),
        Event::Gap { .. } => "gap".into(),
        _ => "unreadable".into(),
    };
    log.map(Result::unwrap).map(line).collect()
}

/// A `.trace` of records with their durations and right parity. A `+` stands for CRC_B.
fn trace(records: &[(Side, u16, &str)]) -> Vec<u8> {
    let mut file = Vec::new();
    for (&(from, duration, text), number) in records.iter().zip(1_u32..) {
        let data = parse_hex(text.trim_end_matches('+')).unwrap();
        let data = if text.ends_with('+') { CardType::B.with_crc(&data) } else { data };
        let mut parity = vec![0; data.len().div_ceil(8).max(1)];
        (0..data.len()).for_each(|at| parity[at / 8] |= u8::from(data[at].count_ones() % 2 == 0) << (7 - at % 8));
        let length = data.len() as u16 | u16::from(from == Picc) << 15;
        file.extend(
            [&(number * 50_000).to_le_bytes()[..], &duration.to_le_bytes(), &length.to_le_bytes(), &data, &parity]
                .concat(),
        );
    }
    file
}

fn traced(records: &[(Side, u16, &str)]) -> Vec<String> {
    lines(&mut log(trace(records), "a.trace"))
}

#[test]
fn a_duration_gives_the_bit_count_and_shows_fragments() {
    let records = [
        (Picc, 192, "01"),
        (Picc, 448, "02"),
        (Pcd, 416, "02"),
        (Pcd, 1568, "5503"),
        (Pcd, 992, "26"),
        (Picc, 2176, "4400"),
        (Pcd, 4768, "a0045a1b"),
        (Picc, 576, "0a"),
        (Pcd, 0, "52"),
    ];
    let read = traced(&records);
    assert_eq!(
        read[..4],
        ["a picc 01/1 framing", "a picc 02/3 framing", "a pcd 02/2 framing", "a pcd 5503/10 framing"]
    );
    assert_eq!([&read[4], &read[5], &read[7], &read[8]], ["a pcd 26/7", "a picc 4400/16", "a picc 0a/4", "a pcd 52/7"]);
}

#[test]
fn other_protocols_are_named_until_type_a_or_b_is_back() {
    let records = [
        (Pcd, 176, "0a"),
        (Picc, 64, ""),
        (Pcd, 560, "0c01fa22"),
        (Picc, 1408, "00112233445566770000"),
        (Pcd, 688, "260100+"),
        (Picc, 1664, "0000a1a2a3a4500104e0+"),
        (Pcd, 688, "022005+"),
        (Pcd, 3092, "050000+"),
        (Pcd, 3092, "022005+"),
        (Pcd, 1700, "222ba1a2a3a4500104e0+"),
        (Pcd, 1056, "52"),
        (Pcd, 672, "0a"),
        (Pcd, 5000, "b24d0600ffff00033942"),
    ];
    let expected = [
        "NFC-V iCLASS ACTALL []",
        "NFC-V iCLASS READ []",
        "NFC-V iCLASS READ answer [Crc]",
        "NFC-V Inventory []",
        "NFC-V Inventory answer []",
        "NFC-V Read single block []",
        "b pcd 05000071ff/40",
        "b pcd 022005ea07/40",
        "NFC-V Get system information []",
        "a pcd 52/7",
        "a pcd 0a/4 framing",
        "NFC-F Polling []",
    ];
    assert_eq!(traced(&records), expected);

    let read: Vec<Event> = log(trace(&records), "a.trace").map(Result::unwrap).collect();
    let folder = tempfile::tempdir().unwrap();
    for path in ["a.jsonl", "a.csv", "a.pcapng"].map(|name| folder.path().join(name)) {
        write_log(&path, &read);
        assert_eq!(common::records(&events(&path)), common::records(&read), "{path:?}");
    }
}

const LISTED: [&str; 4] = ["a pcd 52/7", "a picc 0400/16", "a pcd e0803173/32", "a picc 029000f109/40 parity"];

#[test]
fn a_listing_reads_the_same_from_each_client_and_however_it_was_pasted() {
    let plain = "\
      Start |        End | Src | Data (! denotes parity error) | CRC | Annotation
------------+------------+-----+-------------------------------+-----+-----------
          0 |       1056 | Rdr |52(7)                          |     | WUPA
       1056 |       2228 |     |Frame Delay Time 1172
       2228 |       4596 | Tag |04  00                         |     |
            |            |     | Frame Delay Time 9000         |     |
      13596 |      18364 | Rdr |E0  80 [31  73]                |  ok | RATS
            |            |  *  |30  04  26  EE                 |  ok | READBLOCK(4)
      19536 |      25360 | Tag |02  90! 00                     |     |
            |            |     |f1  09                         |  ok |
[usb] pm3 -->
";
    let coloured = plain.replace("Rdr", "\x1b[33mRdr\x1b[0m").replace("f1  09", "\x1b[0m \x1b[32mf1  09\x1b[0m");
    let narrow = |line: &str| format!("{}\n{}\n", line[..line.len().min(39)].trim_end(), &line[line.len().min(39)..]);
    let listings = [
        format!("{}{plain}", "[usb] pm3 --> hf 14a sniff\n".repeat(300)),
        plain.replace("(7)", "'  ").replace(" |0", " | 0").replace('\n', "\r\n"),
        plain.lines().skip(2).map(|line| format!("> {line}\n")).collect(),
        plain.lines().map(narrow).collect(),
        plain.replace("  ", " ").replace("  ", "\u{a0}"),
        coloured.replace('\x1b', "^["),
        coloured.replace('\x1b', ""),
        coloured,
    ];
    for listing in listings {
        let pipe = Trickle(Cursor::new(listing.clone().into_bytes()), 3);
        assert_eq!(lines(&mut frames(open_stream(pipe, "-", &Overrides::default()))), LISTED, "{listing}");
    }
}

#[test]
fn listed_times_may_be_microseconds_or_relative() {
    let listings = [
        "0 | 1056 | Rdr |52 |\n2228 | 4596 | Tag |04 00 |\n",
        "0.0 | 77.9 | Rdr |52 |\n164.3 | 338.9 | Tag |04 00 |\n",
        "Gap | Duration | Src | Data |\n0 | 1056 | Rdr |52 |\n1172 | 2368 | Tag |04 00 |\n",
    ];
    for listing in listings {
        let frames = only_frames(log(listing, "a.txt").map(Result::unwrap));
        let since = |time| SampleRate::CARRIER.periods_between(frames[0].start, time).0;
        assert!(
            (since(frames[1].start) - 2228.0).abs() < 1.0 && (since(frames[1].end) - 4596.0).abs() < 1.0,
            "{listing}"
        );
    }
}

#[test]
fn a_row_that_was_edited_is_unreadable_and_the_rest_is_kept() {
    let mut log = log("0 | 2464 | Rdr |93 20 |\n3636 | 9460 | Tag |04 xx xx xx 5c |\n0 | 1056 | Rdr |26 |\n", "a.txt");
    assert_eq!(lines(&mut log), ["a pcd 9320/16", "unreadable", "gap", "a pcd 26/7"]);
    assert!(log.warnings().iter().any(|warning| warning.starts_with("1 rows")));
}

fn laboratory_json() -> String {
    let listed = [
        (256, 257, 0, 0, ""),
        (257, 258, 105_938, 1, "26"),
        (257, 259, 423_750, 0x10, "02:90:00:F1:09"),
        (258, 258, 105_938, 0x20, "05:00:00:71:00"),
        (259, 258, 211_875, 0, "06:00:FF:FF:00:03:39:42"),
        (260, 258, 26_484, 0, "26:01:00:F6:0A"),
        (513, 528, 9600, 0, "3B:00"),
    ];
    let frames = listed.iter().zip(0..).map(|((technology, kind, rate, flags, data), ms)| {
        serde_json::json!({"techType": technology, "frameType": kind, "frameRate": rate, "frameFlags": flags,
            "frameData": data, "timeStart": f64::from(ms) / 1e3, "timeEnd": f64::from(ms) / 1e3 + 2e-4, "dateTime": 0})
    });
    serde_json::to_string_pretty(&serde_json::json!({"frames": frames.collect::<Vec<_>>()})).unwrap()
}

#[test]
fn nfc_laboratory_states_type_rate_and_errors() {
    let json = laboratory_json();
    let packed = gzip(&tar(&[("radio-0.apcm", &[7; 900]), ("frame.json", json.as_bytes())]));
    let expected = [
        "field true",
        "a pcd 26/7",
        "a picc 029000f109/40 parity",
        "b pcd 0500007100/40 crc",
        "NFC-F Polling []",
        "NFC-V Inventory []",
    ];
    for bytes in [json.clone().into_bytes(), json.replace(['\n', ' '], "").into_bytes(), packed] {
        let mut log = frames(open_stream(Trickle(Cursor::new(bytes), 1), "-", &Overrides::default()));
        assert_eq!(lines(&mut log), expected);
        assert!(log.warnings().concat().ends_with("1 frames of contact cards or of unknown kinds were skipped"));
    }
    let mut cut: Vec<_> = log(&json[..json.len() / 2], "a.json").collect();
    assert!(matches!(cut.pop().unwrap().unwrap_err().problem(), Problem::CutOff(_)));
    assert_eq!(only_frames(cut.into_iter().map(Result::unwrap))[1].rate.divisor(), 32);
}

fn pcapng(link_types: &[DataLink], packets: &[(u32, &str)]) -> Vec<u8> {
    let mut writer = PcapNgWriter::new(Vec::new()).unwrap();
    for &linktype in link_types {
        writer.write_pcapng_block(InterfaceDescriptionBlock { linktype, snaplen: 0, options: Vec::new() }).unwrap();
    }
    for (&(interface_id, text), number) in packets.iter().zip(1..) {
        let (data, timestamp) = (parse_hex(text).unwrap(), Duration::from_micros(number));
        let (original_len, data, options) = (data.len() as u32, data.into(), Vec::new());
        writer
            .write_pcapng_block(EnhancedPacketBlock { interface_id, timestamp, original_len, data, options })
            .unwrap();
    }
    writer.into_inner()
}

#[test]
fn only_nfcgate_is_taken_to_make_up_the_pcb() {
    let packets = [(1, "00fb0007 02 3904a1a2a3a4"), (0, "00fa0005 02 00840000"), (0, "00fb0003 02 9000")];
    let mut gate = log(pcapng(&[DataLink::ISO_14443, DataLink::USER0], &packets), "a.pcapng");
    let frames = only_frames((&mut gate).map(Result::unwrap));
    assert!(frames.len() == 2 && frames.iter().all(|frame| frame.made_up_pcb && frame.card_type == CardType::B));
    assert!(gate.warnings().concat().contains("NFCGate") && !gate.warnings().concat().contains("skipped"));

    let other = only_frames(log(pcapng(&[DataLink::ISO_14443], &packets[1..]), "a.pcapng").map(Result::unwrap));
    assert!(other.len() == 2 && other.iter().all(|frame| !frame.made_up_pcb));
}
