//! Which channel `--channel` means.

use crate::{Overrides, Problem};

/// The number in a label such as `2`, `CH2`, `C2` or `Channel 2`.
pub(super) fn number_of(label: &str) -> Option<u32> {
    let label = label.trim().to_lowercase();
    let digits = label.trim_start_matches(|c: char| !c.is_ascii_digit());
    let prefix = label[..label.len() - digits.len()].trim_end_matches([' ', '_', '-']);
    digits.parse().ok().filter(|_| ["", "c", "ch", "chan", "channel", "kanal", "canal"].contains(&prefix))
}

/// The place of the channel that has the name or the number `wanted`.
fn by_label(names: &[String], wanted: &str) -> Option<usize> {
    let (wanted, number) = (wanted.trim().to_lowercase(), number_of(wanted));
    let named = |prefix| names.iter().position(|name| name.to_lowercase() == format!("{prefix}{wanted}"));
    let numbered = || names.iter().position(|name| number.is_some() && number_of(name) == number);
    named("").or_else(numbered).or_else(|| ["ch", "c", "channel "].into_iter().find_map(named))
}

/// The place in `names` of the channel labelled `wanted`, or else of the one that it counts to from 1.
pub(crate) fn find(names: &[String], wanted: &str) -> Result<usize, Problem> {
    let by_place = || wanted.trim().parse::<usize>().ok()?.checked_sub(1).filter(|&place| place < names.len());
    by_label(names, wanted).or_else(by_place).ok_or_else(|| {
        Problem::needs(format!("it has no channel {wanted:?}, only {}", names.join(", ")), "one of those as --channel")
    })
}

/// The channels of a file, and the one to read.
pub(super) struct Choice {
    pub(super) names: Vec<String>,
    pub(super) place: usize,
    pub(super) warning: Option<String>,
}

impl Choice {
    /// A channel whose label is empty is named by its place.
    pub(super) fn new(labels: &[String], overrides: &Overrides) -> Result<Self, Problem> {
        let name = |(label, number): (&String, u32)| if label.is_empty() { number.to_string() } else { label.clone() };
        let names: Vec<String> = labels.iter().zip(1..).map(name).collect();
        let (place, warning) = match (&overrides.channel, &names[..]) {
            (_, []) => return Err(Problem::invalid("it has no analog channel; save it again with one switched on")),
            (None, [_]) => (0, None),
            (None, [first, ..]) => {
                (0, Some(format!("it has {} channels; reading {first} (--channel picks another)", names.len())))
            }
            (Some(wanted), _) => {
                let place = find(&names, wanted)?;
                let taken = if labels[place].is_empty() { "which has no label" } else { &labels[place] };
                let warning = format!(
                    "no channel is labelled {}; reading number {} of the {} in the file, {taken}",
                    wanted.trim().escape_debug(),
                    place + 1,
                    names.len()
                );
                (place, by_label(labels, wanted).is_none().then_some(warning))
            }
        };
        Ok(Self { names, place, warning })
    }
}
