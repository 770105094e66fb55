//! The library's reader, against cards that make it work.

use proxscope::{Activation, BitRate, CardType, Error, Periods, Reader, Side, Transmission};

use crate::bench::Bench;

fn active(device: &str, card_type: CardType) -> Reader {
    let mut reader = Reader::open(device, &[]).unwrap();
    reader.sense(card_type).unwrap().unwrap();
    reader.activate(BitRate::FC_16).unwrap();
    reader
}

#[test]
fn a_command_longer_than_a_frame_is_chained() {
    let mut reader = active("sim:card-b", CardType::B);
    assert_eq!(reader.transmit(&[0xEE; 9000]), Ok(vec![0x6D, 0x00]));
    assert_eq!(reader.deactivate(), Ok(()));
    assert!(matches!(reader.transmit(&[0; 4]), Err(Error::Card(_))));
}

#[test]
fn a_late_answer_is_recovered_and_a_broken_chain_is_an_error() {
    assert_eq!(active("sim:card-a,fault=no-wtx", CardType::A).transmit(&[0x80, 0x30, 0, 0]), Ok(vec![0x90, 0]));
    let cut_short = active("sim:card-a,fault=abandons-chain", CardType::A).transmit(&[0x80, 0x20, 2, 0]);
    assert!(matches!(cut_short, Err(Error::Card(_))), "{cut_short:?}");
}

#[test]
fn sensing_gives_the_whole_uid_or_nothing() {
    let mut reader = Reader::open("sim:card-a,uid=10,part4=no", &[]).unwrap();
    assert_eq!(reader.sense(CardType::B), Ok(None));
    let card = reader.sense(CardType::A).unwrap().unwrap();
    assert_eq!((card.id.len(), card.supports_part4), (10, false));
    assert!(matches!(reader.activate(BitRate::FC_128), Err(Error::Card(_))));
}

#[test]
fn a_cid_and_a_nad_go_through_chains_and_extensions_without_breaking_a_rule() {
    let bench = Bench::new();
    for (card_type, rate) in [(CardType::A, BitRate::FC_16), (CardType::B, BitRate::FC_8)] {
        let (device, recording) = (format!("sim:card-{card_type}").to_lowercase(), bench.path("air.sigmf-meta"));
        let mut reader = Reader::open(&device, &["--record", recording.to_str().unwrap(), "--force"]).unwrap();
        reader.sense(card_type).unwrap();
        reader.activate(Activation::new(rate).with_cid(14).with_nad(0x12)).unwrap();
        assert_eq!(reader.transmit(&[0xEE; 4100]), Ok(vec![0x6D, 0x00]));
        assert_eq!(reader.transmit(&[0x80, 0x20, 1, 0]).map(|response| response.len()), Ok(258));
        assert_eq!(reader.transmit(&[0x80, 0x30, 0, 0]), Ok(vec![0x90, 0]));
        assert_eq!(reader.deactivate().and(reader.close()), Ok(()));

        let run = bench.json("check air.sigmf-meta");
        assert!(run.frames().iter().any(|frame| frame.starts_with("1e0e12eeee")));
        assert!(run.records("violation").is_empty(), "{:?}", run.failures());
    }
}

#[test]
fn what_the_card_does_not_support_is_refused() {
    for (device, card_type) in [("sim:card-a,cid=no,nad=no", CardType::A), ("sim:card-b,cid=no,nad=no", CardType::B)] {
        let (mut reader, plain) = (Reader::open(device, &[]).unwrap(), Activation::new(BitRate::FC_128));
        for (activation, hint) in [
            (plain.with_cid(1), "support a CID"),
            (plain.with_nad(0), "support a NAD"),
            (plain.with_cid(15), "0 to 14"),
        ] {
            reader.sense(card_type).unwrap();
            assert!(reader.activate(activation).unwrap_err().to_string().contains(hint), "{device} {hint}");
        }
    }
}

#[test]
fn a_frame_that_cannot_be_sent_is_an_error() {
    let (mut reader, usual) = (Reader::open("sim:card-a", &[]).unwrap(), Periods(13_560.0));
    let spoilers: [fn(&mut Transmission); 6] = [
        |frame| frame.etu = Periods(1e15),
        |frame| frame.shape.rise = Periods(f64::NAN),
        |frame| frame.shape.depth = f64::INFINITY,
        |frame| frame.bits = usize::MAX,
        |frame| frame.data.clear(),
        |frame| frame.from = Side::Picc,
    ];
    for spoil in spoilers {
        let mut frame = Transmission::short(0x26);
        spoil(&mut frame);
        assert!(matches!(reader.exchange(&frame, usual), Err(Error::Usage(_))), "{frame:?}");
    }
    let request = Transmission::short(0x26);
    assert!(matches!(reader.exchange(&request, Periods(f64::INFINITY)), Err(Error::Usage(_))));
    assert_eq!(reader.exchange(&request, usual).unwrap().unwrap().data, [4, 0]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_simulated_card_leaves_ctrl_c_to_the_program() {
    let _reader = active("sim:card-a", CardType::A);
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
    assert_eq!(u64::from_str_radix(caught.trim(), 16).unwrap() >> (signal_hook::consts::SIGINT - 1) & 1, 0);
}
