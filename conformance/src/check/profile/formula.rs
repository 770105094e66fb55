//! A limit written as arithmetic, such as `10*etu + 32/fs`. Times come out in carrier periods.

use proxscope_decoders::CARRIER_HZ;

use super::{Situation, Variable};
use crate::Rule;
use crate::check::expression::Expression;

/// What a name in a formula stands for.
#[derive(Clone, Copy, Debug)]
enum Name {
    Constant(f64),
    Etu,
    SubcarrierCycle,
    Variable(Variable),
}

const UNITS: [(&str, Name); 6] = [
    ("fc", Name::Constant(1.0)),
    ("fs", Name::Constant(1.0 / 16.0)),
    ("us", Name::Constant(CARRIER_HZ / 1e6)),
    ("ms", Name::Constant(CARRIER_HZ / 1e3)),
    ("etu", Name::Etu),
    ("cycle", Name::SubcarrierCycle),
];

/// The variables that come with the values of `rule`.
fn variables_of(rule: Rule) -> &'static [Variable] {
    use Variable::{FieldStrength, Fwi, LastBit, ReaderEtu, Residual, Sfgi, T1, T2, T4, T5, T6, Tf, Tr, Wtxm};
    match rule {
        Rule::AFdtPicc => &[LastBit, ReaderEtu],
        Rule::Fwt | Rule::BFwt | Rule::RetryDelay | Rule::ResetDelay => &[Fwi, Wtxm],
        Rule::BTr0 => &[Fwi, Wtxm, ReaderEtu],
        Rule::Sfgt => &[Sfgi],
        Rule::AT1 | Rule::AT2 | Rule::AT3 | Rule::AT4 | Rule::AT5 | Rule::AT6 => &[T1, T2, T4, T5, T6, Residual],
        Rule::AResidual | Rule::AOvershoot | Rule::AUndershoot => &[T1, T2, T4, T5, T6, Residual],
        Rule::BTf | Rule::BTr | Rule::BHf | Rule::BHr => &[Tf, Tr],
        Rule::LmaUpper | Rule::LmaLower => &[FieldStrength],
        _ => &[],
    }
}

#[derive(Clone, Debug)]
pub(super) struct Formula {
    pub text: String,
    expression: Expression,
    names: Vec<Name>,
}

impl Formula {
    /// The error is a message for the profile's author.
    pub(super) fn parse(text: &str, rule: Rule) -> Result<Self, String> {
        let expression = Expression::parse(text)?;
        let variables = variables_of(rule).iter().map(|&variable| (variable.name(), Name::Variable(variable)));
        let known: Vec<_> = UNITS.into_iter().chain(variables).collect();
        let look_up = |name: &String| {
            known.iter().find(|(known, _)| known == name).map(|(_, meaning)| *meaning).ok_or_else(|| {
                let names: Vec<_> = known.iter().map(|(name, _)| *name).collect();
                format!("{text:?} uses {name:?}, but this rule knows only {}", names.join(", "))
            })
        };
        let names = expression.names().iter().map(look_up).collect::<Result<_, _>>()?;
        Ok(Self { text: text.to_owned(), expression, names })
    }

    /// Its value, and how far the uncertainty of its variables may move that. The error is a missing variable.
    pub(super) fn evaluate(&self, situation: &Situation) -> Result<(f64, f64), Variable> {
        self.expression.evaluate(|index| {
            Ok(match self.names[index] {
                Name::Constant(value) => (value, 0.0),
                Name::Etu => (situation.rate.etu().0, 0.0),
                Name::SubcarrierCycle => (situation.rate.subcarrier_period().0, 0.0),
                Name::Variable(variable) => situation.get(variable).ok_or(variable)?,
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use proxscope_decoders::{BitRate, CardType, Side};

    use super::*;

    fn value(text: &str) -> (f64, f64) {
        let situation = Situation::new(CardType::A, Side::Pcd, BitRate::FC_64).with(Variable::T1, 33.0, 2.0);
        Formula::parse(text, Rule::AT2).unwrap().evaluate(&situation).unwrap()
    }

    #[test]
    fn arithmetic_follows_the_usual_order() {
        assert_eq!(value("10*etu + 32/fs").0, 1152.0);
        assert_eq!(value("20 - 8/2*3 - 1 + 2^3").0, 15.0);
        assert_eq!(value("min(4*2^3, 2^26) + max(1, sqrt(9))").0, 35.0);
        assert_eq!((value("10,5*etu").0, value("min(10,5)").0), (672.0, 5.0));
        assert_eq!(value("-etu/8").0, -8.0);
        assert_eq!(value("100*µs").0, 1356.0);
    }

    #[test]
    fn a_variable_passes_on_its_uncertainty() {
        assert_eq!(value("t1/2 + 4"), (20.5, 1.0));
        assert_eq!(value("10 - 3*(t1 > 34)"), (10.0, 3.0));
    }

    #[test]
    fn what_is_not_a_formula_is_refused() {
        for text in ["", "10 etu", "1,172", "min(10,5*etu, 3)", "(1", "1+", "fwi", "{x}", "1 × 2"] {
            assert!(Formula::parse(text, Rule::AT2).is_err(), "{text}");
        }
    }
}
