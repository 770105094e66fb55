//! Frame logs: JSON Lines, CSV, pcap, pcapng, and those of other tools. What is read must also survive being written again.
#![no_main]

use std::fs::{self, File};

use proxscope_conformance::Profile;
use proxscope_decoders::{Event, Frame, SampleRate, SampleTime};
use proxscope_fuzz::files::{read_stream, save};
use proxscope_fuzz::judge;
use proxscope_recordings::{LogFormat, LogWriter, Overrides, Record};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let events = read_stream(bytes, "a.trace", &Overrides::default());
    if !events.is_empty() {
        judge::check(&events, &Profile::default(), SampleRate::CARRIER, None);
        let format = [LogFormat::JsonLines, LogFormat::Csv, LogFormat::Pcapng][bytes.len() % 3];
        let again = read_stream(&written(&events, format), "-", &Overrides::default());
        assert_eq!((again.len(), untimed(&again)), (events.len(), untimed(&events)), "{format}");
    }
});

fn written(events: &[Event], format: LogFormat) -> Vec<u8> {
    let path = save("log", &[]);
    let mut writer = LogWriter::new(File::create(&path).unwrap(), "log", format).unwrap();
    events.iter().try_for_each(|event| writer.write(&Record::of(event, SampleRate::CARRIER).unwrap())).unwrap();
    writer.flush().unwrap();
    fs::read(path).unwrap()
}

fn untimed(events: &[Event]) -> Vec<Frame> {
    let frame = |event: &Event| {
        let Event::Frame(mut frame) = event.clone() else { return None };
        (frame.start, frame.end) = (SampleTime::default(), SampleTime::default());
        // CSV has no column for it.
        frame.made_up_pcb = false;
        Some(*frame)
    };
    events.iter().filter_map(frame).collect()
}
