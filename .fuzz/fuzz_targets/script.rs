//! A user's script for a card or a reader, or a card's declaration: read, and then run against the reference device.
//!
//! Most mutations would break the TOML, so text after a `>` is taken as steps, and put into a file.
#![no_main]

use proxscope_conformance::pcd::ReaderTester;
use proxscope_conformance::picc::{CardTester, Declaration};
use proxscope_conformance::scenario::Script;
use proxscope_decoders::CardType;
use proxscope_fuzz::assert_plain;
use proxscope_fuzz::suites::{CARD_SUITE, READER_SUITE, test_card, test_reader};

const FILE: &str = "format = 1\n[[scenario]]\nid = 'x'\nsteps = ['''";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let card_type = [CardType::A, CardType::B][bytes.len() % 2];
    let wrapped = bytes.strip_prefix(b">").map(|steps| [FILE.as_bytes(), steps, b"''']"].concat());
    let bytes = wrapped.as_deref().unwrap_or(bytes);
    // What is no script at all needs no copy of a suite to find out.
    if Script::default()
        .add::<CardTester>("a.toml", bytes)
        .is_err_and(|error| error.to_string().starts_with("a.toml: "))
    {
        if let Ok(declaration) = Declaration::from_toml("a.toml", bytes).map_err(assert_plain) {
            let scenarios = CARD_SUITE.select(&[["G.32", "G.33", "G.51"][bytes.len() % 3]]).unwrap();
            test_card(&CARD_SUITE, &scenarios, card_type, Some(declaration), |_, answer| Ok(answer));
        }
    } else if let Ok(script) = CARD_SUITE.clone().unlisted().add::<CardTester>("a.toml", bytes).map_err(assert_plain) {
        test_card(&script, &Vec::from_iter(script.scenarios()), card_type, None, |_, answer| Ok(answer));
    } else if let Ok(script) = READER_SUITE.clone().unlisted().add::<ReaderTester>("a.toml", bytes) {
        test_reader(&script, &Vec::from_iter(script.scenarios()), card_type, Ok);
    }
});
