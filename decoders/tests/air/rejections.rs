//! Modulation that gives no frame says why.

use proxscope_decoders::{ActivityKind, BitRate, CardType, Event, Periods, Rejection, Side, Transmission};

use crate::bench::{Bench, block};

fn activities(hz: f64, frame: Transmission) -> Vec<(ActivityKind, Option<Rejection>)> {
    let mut bench = Bench::new(hz, 1);
    bench.send(0.0, frame);
    let activity = |event| if let Event::Activity(found) = event { Some((found.kind, found.rejection)) } else { None };
    bench.events().into_iter().filter_map(activity).collect()
}

#[test]
fn the_reason_is_that_of_the_attempt_that_got_furthest() {
    let mut bare_subcarrier = Transmission::new(CardType::B, Side::Picc, BitRate::FC_128, Vec::new());
    let framing = bare_subcarrier.characters.as_mut().unwrap();
    (framing.sof, framing.eof, bare_subcarrier.shape.depth) = (None, None, 0.2);
    let mut slow_pauses = block(CardType::A, Side::Pcd, BitRate::FC_128, 8, 1);
    slow_pauses.etu = Periods(300.0);
    for (hz, frame, rejection) in [
        (10e6, bare_subcarrier, Rejection::NoStartBit),
        (10e6, slow_pauses, Rejection::NoBitRate),
        (2.4e6, block(CardType::B, Side::Pcd, BitRate::FC_8, 20, 1), Rejection::SampleRateTooLow),
    ] {
        assert_eq!(activities(hz, frame), [(ActivityKind::Unknown, Some(rejection))]);
    }
}

#[test]
fn a_type_b_reader_without_its_sof_is_not_taken_for_nfc_v() {
    for byte in [0x55, 0xAA, 0xDB, 0xED, 0x77, 0xF7, 0xFB] {
        let mut frame = Transmission::new(CardType::B, Side::Pcd, BitRate::FC_128, vec![byte | 1; 6]);
        let framing = frame.characters.as_mut().unwrap();
        (framing.sof, framing.eof) = (None, None);
        let found = activities(10e6, frame);
        assert!(
            !found.is_empty() && found.iter().all(|found| found.0 == ActivityKind::Unknown),
            "{byte:02x}: {found:?}"
        );
    }
}
