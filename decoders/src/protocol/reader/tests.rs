use super::*;
use crate::FrameError;

fn sent(outcome: Outcome) -> Request {
    let Ok(Progress::Send(request)) = outcome else { panic!("{outcome:?}") };
    *request
}

fn bare(data: &[u8]) -> Frame {
    Frame::new(CardType::A, Side::Picc, BitRate::FC_128, data.to_vec())
}

fn answer(machine: &mut ReaderMachine, payload: &[u8]) -> Outcome {
    machine.resume(Some(&bare(&CardType::A.with_crc(payload))))
}

/// With a card of FWI 4 and `sfgi`.
fn active(sfgi: u8) -> ReaderMachine {
    let mut machine = ReaderMachine::default();
    sent(machine.sense(CardType::A));
    sent(machine.resume(Some(&bare(&[4, 0]))));
    sent(machine.resume(Some(&bare(&[1, 2, 3, 4, 4]))));
    assert_eq!(answer(&mut machine, &[0x20]), Ok(Progress::Done(vec![1, 2, 3, 4])));
    sent(machine.activate());
    assert_eq!(answer(&mut machine, &[3, 0x28, 0x40 | sfgi]), Ok(Progress::Done(Vec::new())));
    machine
}

#[test]
fn only_a_wtxm_of_1_to_59_is_granted() {
    for (wtxm, is_granted) in [(0, false), (1, true), (59, true), (60, false), (63, false)] {
        let mut machine = active(0);
        sent(machine.transmit(&[0; 4]));
        let next = sent(answer(&mut machine, &[0xF2, 0x40 | wtxm]));
        if is_granted {
            assert_eq!(next.frame.data[..2], [0xF2, wtxm]);
            assert_eq!(next.timeout, Periods(65_536.0 * f64::from(wtxm)) + FWT_MARGIN);
        } else {
            assert_eq!((next.name, answer(&mut machine, &[0xC2])), (Name::SDeselect, Err(Failure::ReservedWtxm(wtxm))));
        }
    }
}

#[test]
fn sfgt_delays_only_the_frame_after_the_ats() {
    let mut machine = active(8);
    assert_eq!(sent(machine.transmit(&[0; 4])).delay, Periods(4480.0 * 256.0));
    assert_eq!(sent(machine.resume(None)).delay, machine.settings.turnaround);
    assert_eq!(sent(active(15).transmit(&[0; 4])).delay, machine.settings.turnaround);
}

#[test]
fn a_collision_in_the_uid_is_resolved() {
    let mut machine = ReaderMachine::default();
    sent(machine.sense(CardType::A));
    sent(machine.resume(Some(&bare(&[4, 0]))));
    let mut collided = bare(&[0x11, 0xF1, 0xFF, 0xFF, 0xFF]);
    collided.collision_at = Some(10);
    collided.mark(FrameError::Collision);
    let split = sent(machine.resume(Some(&collided))).frame;
    assert_eq!((&split.data[..], split.bits), (&[0x93, 0x33, 0x11, 0x05][..], 27));

    let mut rest = bare(&[0x20, 0x33, 0x44, 0x43]);
    (rest.bits, rest.skipped_bits) = (29, 3);
    assert_eq!(sent(machine.resume(Some(&rest))).frame.data[..7], [0x93, 0x70, 0x11, 0x25, 0x33, 0x44, 0x43]);
}

#[test]
fn colliding_type_b_cards_are_given_slots() {
    let atqb = CardType::B.with_crc(&[0x50, 1, 2, 3, 4, 0, 0, 0, 0, 0, 0x81, 0x41]);
    let frame = |data: &[u8]| Frame::new(CardType::B, Side::Picc, BitRate::FC_128, data.to_vec());
    let mut machine = ReaderMachine::default();
    sent(machine.sense(CardType::B));
    assert_eq!(sent(machine.resume(Some(&frame(&atqb[1..])))).frame.data[..3], [5, 0, 2]);
    assert_eq!(sent(machine.resume(None)).frame.data[0], 0x15);
    assert_eq!(machine.resume(Some(&frame(&atqb))), Ok(Progress::Done(vec![1, 2, 3, 4])));
}

#[test]
fn a_mute_card_gets_two_naks_and_is_then_deselected() {
    let mut machine = active(0);
    sent(machine.transmit(&[0; 4]));
    let names = [(); 4].map(|()| sent(machine.resume(None)).name);
    assert_eq!(names, [Name::RNak, Name::RNak, Name::SDeselect, Name::SDeselect]);
    assert!(matches!(machine.resume(None), Err(Failure::Mute(what)) if what.starts_with("a block")));
    assert_eq!(machine.transmit(&[0; 4]), Err(Failure::NotActive));
}
