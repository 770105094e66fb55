//! Arithmetic on named values that have uncertainties.

use exmex::{BinOp, Express, FlatEx, MakeOperators, Operator};

use super::profile::with_points;

const LONGEST_TEXT: usize = 200;
const MOST_NAMES: usize = 12;

#[derive(Clone, Debug)]
struct Arithmetic;

impl MakeOperators<f64> for Arithmetic {
    fn make<'a>() -> Vec<Operator<'a, f64>> {
        let binary = |apply, prio| BinOp { apply, prio, is_commutative: false };
        vec![
            Operator::make_bin("^", binary(f64::powf, 4)),
            Operator::make_bin("*", binary(|a, b| a * b, 3)),
            Operator::make_bin("/", binary(|a, b| a / b, 3)),
            Operator::make_bin("+", binary(|a, b| a + b, 2)),
            Operator::make_bin_unary("-", binary(|a, b| a - b, 2), |a| -a),
            Operator::make_bin(">", binary(|a, b| f64::from(a > b), 1)),
            Operator::make_bin("min", binary(f64::min, 0)),
            Operator::make_bin("max", binary(f64::max, 0)),
            Operator::make_unary("sqrt", f64::sqrt),
            Operator::make_unary("log10", f64::log10),
        ]
    }
}

/// Boxed, since a parsed expression is kilobytes large, and a few of them would fill a thread's stack.
#[derive(Clone, Debug)]
pub(crate) struct Expression(Box<FlatEx<f64, Arithmetic>>);

impl Expression {
    /// The error is a message for its author.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        if text.len() > LONGEST_TEXT {
            return Err(format!("a formula may have at most {LONGEST_TEXT} characters"));
        }
        let unreadable = || format!("cannot read {text:?}; write a number, or arithmetic such as \"10.5*etu + 2*us\"");
        let plain = text.replace(['µ', 'μ'], "u");
        let plain = if pairs(&plain) == 0 { with_points(&plain) } else { plain };
        if !is_well_formed(&plain) {
            return Err(unreadable());
        }
        let expression = FlatEx::<f64, Arithmetic>::parse(&plain).map_err(|_| unreadable())?;
        if expression.var_names().len() > MOST_NAMES {
            return Err(format!("a formula may use at most {MOST_NAMES} names"));
        }
        Ok(Self(Box::new(expression)))
    }

    pub(crate) fn names(&self) -> &[String] {
        self.0.var_names()
    }

    /// Its value, and how far the uncertainties may move that. `known` gives both for a name, by its place.
    pub(crate) fn evaluate<E>(&self, known: impl Fn(usize) -> Result<(f64, f64), E>) -> Result<(f64, f64), E> {
        let (mut values, mut doubts) = ([0.0; MOST_NAMES], [0.0; MOST_NAMES]);
        for index in 0..self.names().len() {
            (values[index], doubts[index]) = known(index)?;
        }
        let at = |values: [f64; MOST_NAMES]| self.0.eval(&values[..self.names().len()]).unwrap_or(f64::NAN);
        let (value, mut spread) = (at(values), 0.0_f64);
        for (index, doubt) in doubts.into_iter().enumerate().filter(|(_, doubt)| *doubt > 0.0) {
            let [down, up] = [-doubt, doubt].map(|step| {
                let mut moved = values;
                moved[index] += step;
                (at(moved) - value).abs()
            });
            spread = spread.hypot(down.max(up));
        }
        Ok((value, spread))
    }
}

/// Rules out what the parser would misread or choke on: foreign characters, and a comma outside `min()` and `max()`.
fn is_well_formed(text: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || " _.,+-*/^>()".contains(c);
    text.chars().all(is_plain) && text.matches(',').count() == pairs(text)
}

/// How many commas it needs between arguments.
fn pairs(text: &str) -> usize {
    text.matches("min(").count() + text.matches("max(").count()
}
