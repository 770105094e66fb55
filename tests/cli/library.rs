//! The library's reader, against cards that make it work.

use proxscope::{BitRate, CardType, Error, Reader};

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
