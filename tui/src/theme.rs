//! Colours and marks. The colours are mid-tones that read on black and on white, and each has a mark or a word beside it.

use proxscope_conformance::{Finding, Verdict};
use proxscope_decoders::Side;
use ratatui::style::{Color, Style};

pub(crate) const BLUE: Color = Color::Indexed(32);
pub(crate) const PURPLE: Color = Color::Indexed(134);
pub(crate) const RED: Color = Color::Indexed(196);
pub(crate) const ORANGE: Color = Color::Indexed(166);
pub(crate) const GREEN: Color = Color::Indexed(64);
pub(crate) const GREY: Color = Color::Indexed(244);

pub(crate) const PLAIN: Style = Style::new();
pub(crate) const STRONG: Style = Style::new().bold();
pub(crate) const FAINT: Style = Style::new().fg(GREY);
pub(crate) const BAD: Style = Style::new().fg(RED).bold();
pub(crate) const DOUBTFUL: Style = Style::new().fg(ORANGE);
pub(crate) const GOOD: Style = Style::new().fg(GREEN);
pub(crate) const KEY: Style = Style::new().fg(BLUE).bold();
pub(crate) const SELECTED: Style = Style::new().fg(Color::Reset).reversed();

pub(crate) fn side_colour(side: Side) -> Color {
    match side {
        Side::Pcd => BLUE,
        Side::Picc => PURPLE,
    }
}

pub(crate) fn side(side: Side) -> Style {
    Style::new().fg(side_colour(side))
}

/// How a finding turned out, gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Grade {
    Fail,
    Advisory,
    Marginal,
    Pass,
    Unmeasurable,
}

impl Grade {
    pub(crate) fn of(finding: &Finding) -> Self {
        match finding.verdict() {
            Verdict::Fail if finding.is_advisory() => Self::Advisory,
            Verdict::Fail => Self::Fail,
            Verdict::Marginal => Self::Marginal,
            Verdict::Pass => Self::Pass,
            Verdict::Unmeasurable => Self::Unmeasurable,
        }
    }

    /// Whether it belongs in the list of violations.
    pub(crate) fn is_breach(self) -> bool {
        self <= Self::Advisory
    }

    pub(crate) fn mark(self) -> &'static str {
        match self {
            Self::Fail => "✗",
            Self::Advisory => "!",
            Self::Marginal => "~",
            Self::Pass => "✓",
            Self::Unmeasurable => "?",
        }
    }

    pub(crate) fn style(self) -> Style {
        match self {
            Self::Fail => BAD,
            Self::Advisory | Self::Marginal => DOUBTFUL,
            Self::Pass => GOOD,
            Self::Unmeasurable => FAINT,
        }
    }
}
