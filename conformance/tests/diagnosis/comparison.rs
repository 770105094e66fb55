//! Good taps against failed ones.

use proxscope_conformance::diagnosis::{Comparison, Taps};
use proxscope_decoders::CardType;

use crate::air::{DATA, READ, play};

#[test]
fn it_finds_the_weak_load_modulation_and_the_first_frame_that_differs() {
    for (card_type, frame) in [(CardType::A, 11), (CardType::B, 7)] {
        let good = play(card_type, |air| air.good_tap());
        let bad = play(card_type, |air| {
            air.with(|air| air.depth = 0.04).activate().ask(READ).respond(DATA).retries(|air| air.respond(DATA)).reset()
        });
        let comparison = Comparison::new(&bad, &good).unwrap();
        let differing: Vec<_> = comparison.figures.iter().filter(|figure| figure.differs).collect();
        assert_eq!(differing.iter().map(|figure| figure.name).collect::<Vec<_>>(), ["load modulation"]);
        assert!((differing[0].failed / differing[0].good - 0.5).abs() < 0.05, "{differing:?}");
        let divergence = &comparison.divergences[0];
        assert_eq!(divergence.frame, frame);
        assert!(divergence.explanation.ends_with("the reader's R(NAK); good tap 1 has the reader's READ BINARY."));
        assert_eq!((Comparison::new(&good, &good), Comparison::new(&bad, &bad)), (None, None));

        let mut taps = Taps::default();
        good.iter().chain(bad.iter().cycle().take(60)).for_each(|tap| taps.add(tap));
        assert_eq!(
            taps.summary(),
            "60 of 61 taps failed; in 60 the reader did not hear an answer that was intact on the air."
        );
        assert_eq!(taps.kept().len(), 51);
    }
}
