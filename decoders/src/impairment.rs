//! What the antenna, the receiver or the surroundings did to the signal.

use std::fmt;
use std::ops::Range;

/// One way in which a capture differs from the reader's field. None is a fault of the reader or the card.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Impairment {
    /// An impulse or a burst of noise, which was blanked. It can spoil a bit or move an edge.
    Click,
    /// The level stepped, as when a receiver changes its gain. A step can pass for a Type B reader's edge.
    GainStep,
    /// The samples were clipped, at full scale or below it.
    Clipping,
    /// The level rose or fell steadily, as when a second carrier beats with the reader's.
    Beat,
    /// The carrier had steady amplitude modulation, which was cancelled.
    Ripple,
    /// A station or a spur lay beside the carrier, and was cancelled.
    Interferer,
    /// The envelope came through a capacitor, or sits on an offset. Its levels are estimates, and the field's state is not known.
    AcCoupled,
    /// DC correction had removed the carrier from IQ, with the same consequences.
    DcBlocked,
    /// The envelope was upside down, and was turned over.
    Inverted,
    /// The carrier's phase jumped, so samples were lost without notice. There is an [`Event::Gap`](crate::Event::Gap) too.
    LostSamples,
}

impl Impairment {
    const ALL: [Self; 10] = [
        Self::Click,
        Self::GainStep,
        Self::Clipping,
        Self::Beat,
        Self::Ripple,
        Self::Interferer,
        Self::AcCoupled,
        Self::DcBlocked,
        Self::Inverted,
        Self::LostSamples,
    ];
}

impl fmt::Display for Impairment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Click => "a click",
            Self::GainStep => "a step in level",
            Self::Clipping => "clipping",
            Self::Beat => "a level that beats or drifts",
            Self::Ripple => "ripple on the carrier",
            Self::Interferer => "an interferer",
            Self::AcCoupled => "AC coupling",
            Self::DcBlocked => "DC correction",
            Self::Inverted => "an inverted envelope",
            Self::LostSamples => "lost samples",
        })
    }
}

/// A set of [`Impairment`]s.
///
/// ```
/// use proxscope_decoders::{Impairment, Impairments};
///
/// let found: Impairments = [Impairment::Click, Impairment::Beat].into_iter().collect();
/// assert!(found.contains(Impairment::Click) && !found.contains(Impairment::Clipping));
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Impairments(u16);

impl Impairments {
    /// Adds `impairment`.
    pub fn insert(&mut self, impairment: Impairment) {
        self.0 |= 1 << impairment as u16;
    }

    /// Whether `impairment` is in the set.
    pub fn contains(self, impairment: Impairment) -> bool {
        self.0 & 1 << impairment as u16 != 0
    }

    /// Whether the set is empty.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The members, in the order of their declaration.
    pub fn iter(self) -> impl Iterator<Item = Impairment> {
        Impairment::ALL.into_iter().filter(move |&impairment| self.contains(impairment))
    }
}

impl Extend<Impairment> for Impairments {
    fn extend<T: IntoIterator<Item = Impairment>>(&mut self, impairments: T) {
        impairments.into_iter().for_each(|impairment| self.insert(impairment));
    }
}

impl FromIterator<Impairment> for Impairments {
    fn from_iter<T: IntoIterator<Item = Impairment>>(impairments: T) -> Self {
        let mut set = Self::default();
        set.extend(impairments);
        set
    }
}

impl fmt::Debug for Impairments {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// Where in the recent signal each impairment was found.
#[derive(Default)]
pub(crate) struct ImpairmentLog(Vec<(Impairment, Range<f64>)>);

impl ImpairmentLog {
    pub(crate) fn note(&mut self, impairment: Impairment, span: Range<f64>) {
        match self.0.iter_mut().rfind(|(kind, _)| *kind == impairment) {
            Some((_, last)) if last.end >= span.start => last.end = last.end.max(span.end),
            _ => self.0.push((impairment, span)),
        }
    }

    pub(crate) fn within(&self, span: Range<f64>) -> Impairments {
        let overlapping = self.0.iter().filter(|(_, found)| found.start < span.end && span.start < found.end);
        overlapping.map(|(impairment, _)| *impairment).collect()
    }

    pub(crate) fn forget_before(&mut self, position: f64) {
        self.0.retain(|(_, span)| span.end > position);
    }
}
