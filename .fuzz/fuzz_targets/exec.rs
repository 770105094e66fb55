//! The replies of an `exec:` program, in the midst of a built-in scenario.
//!
//! Two bytes choose the side, the type and the scenario. Each line after them is a reply. An empty one is left to the
//! reference device, and so are all after the last, so that a bad reply can come at any point of a sound session.
#![no_main]

#[path = "../../src/device/exec/wire.rs"]
#[expect(dead_code, reason = "only replies are read here")]
mod wire;

use proxscope_conformance::link::LinkError;
use proxscope_conformance::pcd::Move;
use proxscope_decoders::{CardType, Periods, Transmission};
use proxscope_fuzz::suites::{CARD_PLAN, CARD_SUITE, READER_SUITE, test_card, test_reader};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [mode, number, text @ ..] = bytes else { return };
    let lines = text.split(|&byte| byte == b'\n').map(|line| (!line.is_empty()).then(|| wire::object(line).ok_or(())));
    let Ok(replies) = lines.map(Option::transpose).collect::<Result<Vec<_>, _>>() else { return };
    let mut replies = replies.into_iter();

    let card_type = [CardType::A, CardType::B][usize::from(mode & 1)];
    let script = [&CARD_SUITE, &CARD_PLAN, &READER_SUITE, &READER_SUITE][usize::from(mode >> 1 & 3)];
    let scenarios = [&script.scenarios()[usize::from(*number) % script.scenarios().len()]];
    if mode & 4 == 0 {
        return test_card(script, &scenarios, card_type, None, |command, sound| {
            replies
                .next()
                .flatten()
                .map_or(Ok(sound), |reply| wire::card_answer(reply, command, Periods(0.0)).map_err(broken))
        });
    }
    let mut last = Transmission::short(0);
    test_reader(script, &scenarios, card_type, move |sound| {
        let next =
            replies.next().flatten().map_or(Ok(sound), |reply| wire::reader_move(reply, &last).map_err(broken))?;
        if let Move::Send { frame, .. } = &next {
            last.clone_from(frame);
        }
        Ok(next)
    });
});

fn broken(error: anyhow::Error) -> LinkError {
    LinkError::Broken(format!("{error:#}"))
}
