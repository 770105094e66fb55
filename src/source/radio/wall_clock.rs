//! Finds samples that were lost without a word, by holding their count against the computer's clock.
//!
//! A block's *lag* is how much later it arrives than the promptest block did, for its place in the stream.
//!
//! ```text
//! lag    a busy computer      a loss
//!             |\              |\
//!             | \             | \________
//!        _____|  \____   _____|
//! ```
//!
//! A busy computer catches up. After a loss the lag stays, though we are waiting for the radio again.

/// Two crystals, and a clock that is being slewed, part by at most this much.
const DRIFT: f64 = 500e-6;
/// A read that takes this long found the driver's queue empty.
const WAIT_SECONDS: f64 = 0.5e-3;
/// A reader that is merely slow never waits, except when it is descheduled within a read.
const FEWEST_WAITS: u32 = 5;
/// A lag that falls by less than this has not improved.
pub(super) const JITTER_SECONDS: f64 = 2e-3;
/// A block that lags by more is held back, since the loss would lie just before it.
const LATE_SECONDS: f64 = 15e-3;
/// How long a lag must last to count as a loss. A slight one takes longer to tell from a busy spell.
pub(super) const SETTLING_SECONDS: f64 = 0.12;
const SLIGHT_SETTLING_SECONDS: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Arrival {
    OnTime,
    /// With this lag. It is not yet known whether samples were lost.
    Late(f64),
    /// About so many seconds were lost, just before the first late block whose lag had come down to that.
    Lost(f64),
    /// About so many seconds were lost some time ago, too few to find the place.
    LostEarlier(f64),
}

pub(super) struct WallClock {
    /// The arrival time that would give the next sample no lag; `None` at the start and after a gap.
    due: Option<f64>,
    late: Option<Plateau>,
    slightly_late: Option<Plateau>,
}

/// A lag that has stopped falling.
#[derive(Clone, Copy)]
struct Plateau {
    lag: f64,
    since: f64,
    waits: u32,
}

impl WallClock {
    pub(super) fn new() -> Self {
        Self { due: None, late: None, slightly_late: None }
    }

    /// Takes a block that spans `seconds`, was asked for at `asked` and came at `now`.
    pub(super) fn block(&mut self, asked: f64, now: f64, seconds: f64) -> Arrival {
        let due = self.due.map_or(now, |due| now.min(due + seconds * (1.0 + DRIFT)));
        let (lag, has_waited) = (now - due, now - asked >= WAIT_SECONDS);
        self.due = Some(due);
        let follow = |plateau: Option<Plateau>, least: f64| {
            let old = plateau.filter(|old| lag > old.lag - JITTER_SECONDS);
            let old = old.unwrap_or(Plateau { lag, since: now, waits: 0 });
            (lag > least).then_some(Plateau { lag: old.lag.min(lag), waits: old.waits + u32::from(has_waited), ..old })
        };
        (self.late, self.slightly_late) = (follow(self.late, LATE_SECONDS), follow(self.slightly_late, JITTER_SECONDS));

        let has_settled = |plateau: &Plateau, time: f64| plateau.waits >= FEWEST_WAITS && now - plateau.since >= time;
        match (self.late, self.slightly_late) {
            (Some(late), _) if has_settled(&late, SETTLING_SECONDS) => Arrival::Lost(self.accept(late)),
            (Some(_), _) => Arrival::Late(lag),
            (_, Some(late)) if has_settled(&late, SLIGHT_SETTLING_SECONDS) => Arrival::LostEarlier(self.accept(late)),
            _ => Arrival::OnTime,
        }
    }

    /// Takes the lag as the new normal.
    fn accept(&mut self, plateau: Plateau) -> f64 {
        *self = Self { due: self.due.map(|due| due + plateau.lag), ..Self::new() };
        plateau.lag
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BLOCK: f64 = 0.01;

    /// What is found in 600 blocks, when the radio has each ready at `ready(n)` and we need `work(n)` before asking.
    fn losses(ready: impl Fn(f64) -> f64, work: impl Fn(f64) -> f64) -> Vec<Arrival> {
        let (mut clock, mut now) = (WallClock::new(), 0.0);
        let arrivals = (1..=600).map(f64::from).map(|n| {
            let asked = now + work(n);
            now = ready(n).max(asked + 1e-5);
            clock.block(asked, now, BLOCK)
        });
        arrivals.filter(|arrival| matches!(arrival, Arrival::Lost(_) | Arrival::LostEarlier(_))).collect()
    }

    #[test]
    fn a_late_reader_a_slow_reader_and_a_late_bus_lose_nothing() {
        assert_eq!(losses(|n| n * BLOCK, |n| if n == 50.0 { 0.7 } else { 1e-3 }), []);
        assert_eq!(losses(|n| n * BLOCK, |_| 1.5 * BLOCK), []);
        // The bus stalls for 0.3 s, and then delivers its queue at twice real time.
        assert_eq!(losses(|n| if n < 50.0 { n * BLOCK } else { (n * BLOCK).max(0.55 + n * BLOCK / 2.0) }, |_| 0.0), []);
    }

    #[test]
    fn a_slow_crystal_and_jitter_lose_nothing() {
        assert_eq!(losses(|n| n * BLOCK * (1.0 + 200e-6) + (n % 7.0) * 4e-3, |_| 0.0), []);
    }

    #[test]
    fn a_stall_that_outlasts_the_queue_is_one_loss_of_the_right_length() {
        let ready = |n: f64| match n {
            ..50.0 => n * BLOCK,
            ..54.0 => 0.69,
            _ => n * BLOCK + 0.16,
        };
        assert!(matches!(losses(ready, |_| 0.0)[..], [Arrival::Lost(lost)] if (lost - 0.16).abs() < 1e-3));
    }

    #[test]
    fn a_slight_loss_is_found_later_and_a_steady_one_again_and_again() {
        let found = losses(|n| n * BLOCK + if n < 50.0 { 0.0 } else { 6e-3 }, |_| 0.0);
        assert!(matches!(found[..], [Arrival::LostEarlier(lost)] if (lost - 6e-3).abs() < 1.5e-3), "{found:?}");
        assert!(losses(|n| n * BLOCK * 1.2, |_| 0.0).len() > 20);
    }
}
