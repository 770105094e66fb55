//! What holds for any bytes at all.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use proxscope_decoders::protocol::{Field, Session};
use proxscope_decoders::{BitRate, CardType, Frame, FrameError, Side};

/// Starts that lead into every parser; random bytes alone would hardly ever get there.
#[rustfmt::skip]
const STARTS: &[&[u8]] = &[
    &[], &[0x26], &[0x04, 0x00], &[0x93, 0x20], &[0x95, 0x33], &[0x93, 0x70, 0x88, 1, 2, 3], &[0x97, 0x70, 1, 2, 3, 4],
    &[1, 2, 3, 4, 4], &[0x20], &[0x50], &[0xE0], &[0x05, 0x78], &[0xD0, 0x11], &[0xD0], &[0x05, 0x00], &[0x60], &[0xA0],
    &[0x50, 1, 2, 3, 4, 0, 0, 0, 0, 0x77, 0x81], &[0x1D, 1, 2, 3, 4, 0, 8], &[0x02], &[0x13], &[0x1E], &[0xA2], &[0xF2],
    &[0x02, 0, 0xA4, 4, 0], &[0x03, 0, 0xD6, 0, 0, 0, 0], &[0x02, 0x90], &[0xF0, 0xA0], &[0xF0, 0xA0, 2, 0xA4, 0],
    &[0xF0, 0xA0, 8, 0xA3, 6, 0x83, 1, 4, 0x84, 1], &[0xF0, 0xA0, 0x81, 5, 0xA6, 3, 0x82, 1],
];

prop_compose! {
    fn frame(card_type: CardType)(
        start in select(STARTS),
        tail in prop_oneof![3 => vec(any::<u8>(), 0..3), 1 => vec(any::<u8>(), 0..20)],
        from in select(&[Side::Pcd, Side::Picc][..]),
        has_crc in prop::bool::weighted(0.7),
        oddity in 0..24,
        number in 0..200_usize,
    ) -> Frame {
        let bytes = [start, &tail].concat();
        let mut frame = Frame::new(card_type, from, BitRate::FC_128, if has_crc { card_type.with_crc(&bytes) } else { bytes });
        match oddity {
            0 => frame.bits = number,
            1 => frame.bits = frame.bits.saturating_sub(number % 8),
            2 => frame.skipped_bits = number as u8,
            3 => frame.collision_at = Some(number),
            4 => frame.enciphered = true,
            5 => frame.rate = BitRate::ALL[number % 7],
            6 => frame.mark(FrameError::Truncated),
            7 => frame.mark(FrameError::Parity),
            _ => {}
        }
        frame
    }
}

fn frames() -> impl Strategy<Value = Vec<Frame>> {
    prop_oneof![vec(frame(CardType::A), 0..200), vec(frame(CardType::B), 0..200)]
}

/// The number of bits that `fields` cover, if they follow each other without a hole or an overlap.
fn bits_covered(fields: &[Field]) -> Option<usize> {
    fields.iter().try_fold(0, |covered, field| {
        let (high, low) = field.bits.unwrap_or((8, 1));
        let start = field.byte * 8 + usize::from(8 - high);
        (start == covered).then_some(start + field.len * usize::from(high + 1 - low))
    })
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(14443), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_bit_is_explained_once_in_plain_text(frames in frames()) {
        let mut session = Session::new();
        for frame in &frames {
            let meaning = session.push_frame(frame);
            let fields = meaning.fields(frame);
            prop_assert_eq!(bits_covered(&fields), Some(frame.data.len() * 8), "{:?}", fields);
            let text: String = fields.iter().map(Field::to_string).chain([meaning.summary()]).collect();
            prop_assert!(text.bytes().all(|byte| (b' '..=b'~').contains(&byte)));
            prop_assert!(session.cards().count() <= 32);
        }
    }

    #[test]
    fn damaged_frames_teach_nothing(frames in frames()) {
        let mut session = Session::new();
        for mut frame in frames {
            frame.mark(FrameError::Parity);
            let meaning = session.push_frame(&frame);
            prop_assert!(!meaning.trusted && meaning.apdu.is_none() && meaning.switched_to.is_none());
            prop_assert_eq!(session.card(), None);
        }
    }
}
