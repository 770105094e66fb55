//! A user's script for a card or a reader, or a card's declaration: read, and then run against the reference device.
#![no_main]

use proxscope_conformance::pcd::ReaderTester;
use proxscope_conformance::picc::{CardTester, Declaration};
use proxscope_conformance::scenario::Script;
use proxscope_decoders::CardType;
use proxscope_fuzz::assert_plain;
use proxscope_fuzz::suites::{CARD_SUITE, READER_SUITE, test_card, test_reader};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let card_type = [CardType::A, CardType::B][bytes.len() % 2];
    // Most mutations break the TOML, and that needs no copy of a suite to find.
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
