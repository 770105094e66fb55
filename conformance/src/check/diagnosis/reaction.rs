//! What the reader's next command shows it to have heard. This tells an answer that the sniffer missed from one that
//! was never sent, and an answer that the reader missed from one that it took.

use proxscope_decoders::protocol::{BlockKind, Name};

use super::exchange::{Exchange, Heard, Purpose, Reply};

/// How far back to look for the reader's block number, past S(WTX) blocks.
const LOOK_BACK: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reaction {
    /// It went on to the next step.
    Accepted,
    /// It asked for the same answer again.
    Retried,
    /// It polled, released the card, or did nothing more.
    Left,
    Unknown,
}

pub(super) fn to(exchanges: &[Exchange], index: usize) -> Reaction {
    let this = &exchanges[index];
    let Some(next) = exchanges.get(index + 1) else {
        return if this.has_gap { Reaction::Unknown } else { Reaction::Left };
    };
    let Some(next) = next.intact_command().filter(|_| !this.has_gap) else { return Reaction::Unknown };
    if matches!(next.purpose(), Purpose::Request | Purpose::Release) {
        return Reaction::Left;
    }
    let Some(command) = this.intact_command() else {
        // The R(NAK) for a command that the sniffer also found damaged.
        let is_retry =
            this.reply() == Reply::Silence && this.command.as_ref().is_some_and(|one| !one.failures.is_empty());
        return if is_retry && next.is(BlockKind::Nak) { Reaction::Retried } else { Reaction::Unknown };
    };
    match (command.purpose(), next.purpose()) {
        (Purpose::Block, Purpose::Block) => to_block(&exchanges[..=index], command, next),
        // A memory card is often asked the same thing twice.
        (Purpose::Other, _) if this.reply() == Reply::Intact => Reaction::Accepted,
        _ if command.frame.data == next.frame.data && command.frame.bits == next.frame.bits => Reaction::Retried,
        // A reader that knows the UID may send SELECT whether or not the request was answered.
        (Purpose::Request, _) if next.meaning.name() == Name::Select && this.reply() == Reply::Silence => {
            Reaction::Unknown
        }
        (Purpose::Request, Purpose::Selection(_) | Purpose::Activation) => Reaction::Accepted,
        (Purpose::Selection(place), Purpose::Selection(later)) if later < place => Reaction::Left,
        (Purpose::Selection(_), _) => Reaction::Accepted,
        (Purpose::Activation, Purpose::Block) if command.meaning.name() != Name::Pps => Reaction::Accepted,
        (Purpose::Activation, _) if next.meaning.name() == Name::Pps => Reaction::Accepted,
        _ => Reaction::Unknown,
    }
}

/// The reader toggles its block number when, and only when, it has taken an I-block or R(ACK) (ISO/IEC 14443-4, 7.5.3).
fn to_block(exchanges: &[Exchange], command: &Heard, next: &Heard) -> Reaction {
    let (Some(sent), Some(following)) = (command.block(), next.block()) else { return Reaction::Unknown };
    let mut earlier = exchanges.iter().rev().take(LOOK_BACK).map_while(Exchange::intact_command);
    let number = earlier.find_map(|one| one.block()?.number());
    match (following.kind(), following.number(), number) {
        _ if sent.cid() != following.cid() || sent.kind() == BlockKind::Parameters => Reaction::Unknown,
        (BlockKind::Wtx, ..) => Reaction::Accepted,
        (_, Some(new), Some(old)) if new != old => Reaction::Accepted,
        // Other bytes under the same number: a whole exchange went by unseen.
        (BlockKind::Information, ..) if sent.kind() == BlockKind::Information && sent != following => Reaction::Unknown,
        (_, Some(_), Some(_)) => Reaction::Retried,
        _ => Reaction::Unknown,
    }
}
