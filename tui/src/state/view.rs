//! Which view is shown, and what lies over it.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum View {
    Overview,
    Frame,
    Timing,
    Violations,
    Signal,
    Taps,
}

impl View {
    pub(crate) const ALL: [Self; 6] =
        [Self::Overview, Self::Frame, Self::Timing, Self::Violations, Self::Signal, Self::Taps];
}

/// What lies over the view, and takes the keys.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Overlay {
    Help,
    Messages,
    Prompt(Prompt),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Question {
    Filter,
    Search,
    Seek,
    Export,
    Report,
    Send,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Prompt {
    pub(crate) question: Question,
    pub(crate) text: String,
}

impl Prompt {
    /// What is asked, and what may be answered.
    pub(crate) fn labels(&self) -> (&'static str, &'static str) {
        let words = "reader card type:a type:b errors violations, a name, a rule, hex, !not";
        match self.question {
            Question::Filter => ("Filter", words),
            Question::Search => ("Search", words),
            Question::Send => ("Send", "REQA, --crc 5000, --activate, --apdu 0084000008, or off"),
            Question::Seek => ("Play from", "a time, such as 1.5 or 20ms"),
            Question::Export => ("Export to", "a .pcapng, .pcap, .csv or .jsonl file; Enter alone picks a new name"),
            Question::Report => ("Report to", "an .html, .json or .xml (JUnit) file; Enter alone picks a new name"),
        }
    }
}
