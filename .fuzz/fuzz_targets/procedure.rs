//! A bench procedure, or the logbook of a built-in one.
#![no_main]

use proxscope_conformance::procedure::{Logbook, Procedure, Session, TraceOptions};
use proxscope_fuzz::assert_plain;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (procedure, logbook) = match (Procedure::from_toml(bytes), Logbook::from_toml(bytes)) {
        (Ok(procedure), _) => (procedure, Logbook::default()),
        (_, Ok(logbook)) => (Procedure::find("load-modulation").unwrap(), logbook),
        (Err(one), Err(other)) => return assert_plain(format!("{one} {other}")),
    };
    let Ok(mut session) = Session::new(procedure, logbook, TraceOptions::default()) else { return };
    for index in 0..session.tasks().len().min(20) {
        let _ = ["yes", "1.5", "0; 3"].iter().any(|answer| session.answer(index, answer).is_ok());
    }
    session.result().readings.iter().for_each(|reading| assert_plain(reading.label()));
});
