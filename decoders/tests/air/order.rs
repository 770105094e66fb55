//! Events come in order of time, whatever a gap cuts through.

use proxscope_decoders::{
    BitRate, CardType, Decoder, DecoderConfig, Event, Modulator, Periods, SampleKind, SampleRate, Side, Transmission,
};

#[test]
fn a_field_that_went_off_during_a_frame_is_not_dated_inside_the_gap_that_cut_it() {
    let (rate, start) = (SampleRate::new(12e6).unwrap(), Periods(3672.0));
    let mut modulator = Modulator::new(rate, true);
    modulator.send(start, &Transmission::new(CardType::B, Side::Picc, BitRate::FC_128, vec![0x35; 40]));
    modulator.switch_field(start, false);
    let samples: Vec<f32> = modulator.render_until(Periods(40_000.0)).iter().map(|iq| iq.norm() / 2.0).collect();
    for cut in (20_000..samples.len()).step_by(211) {
        let mut decoder = Decoder::new(DecoderConfig::new(rate, SampleKind::Magnitude)).unwrap();
        let mut events: Vec<Event> = decoder.push(&samples[..cut]).collect();
        events.extend(decoder.skip(0));
        assert!(events.is_sorted_by_key(Event::at), "{cut}: {events:?}");
    }
}
