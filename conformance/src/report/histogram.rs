//! A rule's values against its limits, as a small picture.

use maud::{Markup, html};
use proxscope_decoders::text::counted;

use crate::{Histogram, Statistics};

const BIN_WIDTH: usize = 7;
const HEIGHT: f64 = 30.0;

/// Empty for a rule without values.
pub(super) fn picture(statistics: &Statistics) -> Markup {
    let counts = statistics.histogram.counts();
    let (Some(worst), Some(&most @ 1..)) = (statistics.worst.measurement(), counts.iter().max()) else {
        return html! {};
    };
    let (width, inside) = (counts.len() * BIN_WIDTH, Histogram::INSIDE);
    let limits = [(worst.min, inside.start * BIN_WIDTH, "min"), (worst.max, inside.end * BIN_WIDTH, "max")];
    let allowed = worst.min.map_or(0, |_| limits[0].1)..worst.max.map_or(width, |_| limits[1].1);
    // A square root, so that one stray value still shows beside a million good ones.
    let height = |count: u64| ((count as f64 / most as f64).sqrt() * (HEIGHT - 2.0)).round().max(3.0);
    let outside = if statistics.counts.fail > 0 { "fail" } else { "marginal" };
    html! {
        svg.plot role="img" aria-label={ "Histogram of " (statistics.rule) } viewBox={ "0 0 " (width) " 43" } {
            rect.allowed x=(allowed.start) width=(allowed.len()) height=(HEIGHT) {}
            line.grid x2=(width) y1=(HEIGHT) y2=(HEIGHT) {}
            @for (bin, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
                rect class={ "bin " (if inside.contains(&bin) { "pass" } else { outside }) }
                    x=(bin * BIN_WIDTH + 1) y=(HEIGHT - height(count)) width=(BIN_WIDTH - 2) height=(height(count)) {
                    title { (counted(count, "value")) }
                }
            }
            @for (limit, at, name) in limits {
                @if let Some(limit) = limit {
                    line.limit x1=(at) x2=(at) y2=(HEIGHT + 2.0) {}
                    text.middle x=(at) y="41" { @if statistics.limits_vary { (name) } @else { (worst.unit.show(limit)) } }
                }
            }
        }
    }
}
