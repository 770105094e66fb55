//! The catalogues of faults.

/// One rule that a reference device can be told to break.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NamedFault {
    name: &'static str,
    description: &'static str,
    scenarios: &'static str,
}

impl NamedFault {
    /// Its name in `fault=NAME`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// What the device does, as one sentence.
    pub fn description(self) -> &'static str {
        self.description
    }

    /// Scenarios of the ISO suite that such a device fails; it may fail others too.
    pub fn caught_by(self) -> impl Iterator<Item = &'static str> {
        self.scenarios.split_whitespace().filter(|id| !is_in_passport_plan(id))
    }

    /// The same for the ePassport plan.
    pub fn caught_in_passport_plan(self) -> impl Iterator<Item = &'static str> {
        self.scenarios.split_whitespace().filter(|id| is_in_passport_plan(id))
    }
}

fn is_in_passport_plan(id: &str) -> bool {
    id.starts_with(['L', 'M'])
}

/// A row of a catalogue.
pub(super) struct Entry<Fault, Scenarios> {
    pub(super) fault: Fault,
    pub(super) name: &'static str,
    /// The options without which it cannot show.
    pub(super) options: &'static str,
    pub(super) description: &'static str,
    pub(super) caught_by: Scenarios,
}

impl<Fault, Scenarios> Entry<Fault, Scenarios> {
    pub(super) fn named(&self, scenarios: &'static str) -> NamedFault {
        NamedFault { name: self.name, description: self.description, scenarios }
    }
}

/// Makes the enum `Fault` and the table `FAULTS`, in the same order.
macro_rules! faults {
    (caught_by: $scenarios:ty; $($fault:ident $name:literal $(with $options:literal)? $what:literal $caught_by:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Fault {
            $($fault,)*
        }

        pub(super) const FAULTS: &[Entry<Fault, $scenarios>] = &[$(Entry {
            fault: Fault::$fault,
            name: $name,
            options: concat!($($options)?),
            description: $what,
            caught_by: $caught_by,
        }),*];
    };
}
pub(super) use faults;
