//! The commands with which a reader only checks that the card is still there.

use proxscope_decoders::protocol::BlockKind;

use super::exchange::{Exchange, Heard, Purpose};

/// Presence checks come at least this many seconds apart. Retries come as soon as the waiting time is over.
pub(super) const INTERVAL: f64 = 0.05;

/// Whether `command` is an R-block when nothing is awaited, an empty I-block, or the last command again after a pause.
/// `is_checking` says that the exchange `before` was a presence check.
pub(super) fn is_check(command: &Heard, before: Option<&Exchange>, is_checking: bool) -> bool {
    let contents = |heard: &Heard| heard.block().map_or(heard.frame.data.clone(), |block| block.inf.clone());
    let is_repeat = |before: &Exchange| {
        let is_after_pause = before.intact_answer().is_some_and(|answer| command.start - answer.end >= INTERVAL);
        is_after_pause && before.intact_command().is_some_and(|earlier| contents(earlier) == contents(command))
    };
    let is_awaited =
        |before: &Exchange| before.is_unfinished() || command.is(BlockKind::Ack) && before.answer.is_none();
    match command.purpose() {
        Purpose::Block if command.is(BlockKind::Nak) || command.is(BlockKind::Ack) => {
            is_checking || !before.is_some_and(is_awaited)
        }
        Purpose::Block if !command.is(BlockKind::Information) => false,
        Purpose::Block | Purpose::Other => contents(command).is_empty() || before.is_some_and(is_repeat),
        _ => false,
    }
}
