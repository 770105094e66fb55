//! The dissector and the rules, on any sequence of frames. The first byte chooses the profile.
#![no_main]

use proxscope_conformance::Profile;
use proxscope_conformance::link::ideal_frame;
use proxscope_decoders::{Activity, ActivityKind, Event, FrameError, Periods, SampleRate, Verifier};
use proxscope_fuzz::air::{self, Sent};
use proxscope_fuzz::judge;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((mode, mut bytes)) = bytes.split_first() else { return };
    let (mut events, mut verifier, mut now) = (Vec::new(), Verifier::default(), Periods(0.0));
    while let Some(Sent { frame: sent, delay, oddity, amount }) = air::next(&mut bytes) {
        let mut frame = ideal_frame(&sent, now + delay);
        now = now + delay + sent.duration();
        verifier.verify(&mut frame);
        let at = frame.start;
        match oddity {
            16 => events.push(Event::Field { at, on: amount % 2 == 1 }),
            17 => events.push(Event::Gap { at, lost: amount.into() }),
            18 => events.push(Event::Activity(Activity::new(at, at, ActivityKind::Unknown))),
            19 => (frame.timing, frame.reception) = (None, None),
            20 => frame.mark(FrameError::Truncated),
            21 => frame.collision_at = Some(amount.into()),
            22 => frame.enciphered = true,
            23 => frame.reception.iter_mut().for_each(|reception| reception.certain = false),
            _ => {}
        }
        events.push(Event::Frame(Box::new(frame)));
    }
    match Profile::built_in_names().nth(usize::from(mode % 4)).and_then(Profile::built_in) {
        Some(profile) => judge::check(&events, &profile, SampleRate::CARRIER, None),
        None => judge::watch(&events, SampleRate::CARRIER),
    }
});
