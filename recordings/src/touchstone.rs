//! A network analyser's sweep, as a Touchstone file of version 1 or 2.
//!
//! ```text
//! ! A comment
//! # Hz S RI R 50           the unit, S, Z or Y, the form of each pair, and the reference in ohms
//! 13560000 -0.68 0.71      a frequency and one pair; a two-port file has three more, which are ignored
//! ```

use std::io::{self, Read};
use std::path::Path;

use num_complex::Complex64;

use crate::error::printable;
use crate::input::Input;
use crate::text::{Lines, number};
use crate::{Error, Problem};

const MOST_POINTS: usize = 200_000;
const MOST_LINES: u64 = 1_000_000;
const OHMS: f64 = 50.0;

/// What a network analyser measured at its first port.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sweep {
    /// Rising frequencies in Hz, each with its reflection coefficient against 50 Ω. There is at least one.
    pub points: Vec<(f64, Complex64)>,
    /// What was left out, and why.
    pub warnings: Vec<String>,
}

impl Sweep {
    /// Reads a Touchstone file. `-` is standard input.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return Self::from_stream(io::stdin(), "standard input");
        }
        Input::open(path).map_err(Problem::from).and_then(read).map_err(|problem| problem.of(path.display()))
    }

    /// As [`open`](Self::open), from a pipe or from memory. `name` stands in for a file's name.
    ///
    /// ```
    /// let sweep = proxscope_recordings::Sweep::from_stream(&b"# MHz Z RI R 50\n13.56 3 0\n"[..], "coil.s1p")?;
    /// assert_eq!(sweep.points, [(13.56e6, 0.5.into())]);
    /// # Ok::<(), proxscope_recordings::Error>(())
    /// ```
    pub fn from_stream(stream: impl Read + Send + 'static, name: &str) -> Result<Self, Error> {
        read(Input::pipe(stream)).map_err(|problem| problem.of(name))
    }
}

#[derive(Clone, Copy)]
enum Parameter {
    Scattering,
    Impedance,
    Admittance,
}

/// What the option line says.
struct Options {
    hz: f64,
    parameter: Parameter,
    pair: fn(f64, f64) -> Complex64,
    reference: f64,
}

fn polar(magnitude: f64, degrees: f64) -> Complex64 {
    Complex64::from_polar(magnitude, degrees.to_radians())
}

fn ohms(word: Option<&str>) -> Result<f64, String> {
    let ohms = word.and_then(number).filter(|ohms| (1e-3..1e6).contains(ohms));
    ohms.ok_or_else(|| "the reference needs a resistance, as in `R 50`".to_owned())
}

impl Options {
    /// The words come in any order, and each has a default.
    fn parse(text: &str) -> Result<Self, String> {
        let mut options = Self { hz: 1e9, parameter: Parameter::Scattering, pair: polar, reference: OHMS };
        let mut words = text.split_whitespace();
        while let Some(word) = words.next() {
            match word {
                "hz" => options.hz = 1.0,
                "khz" => options.hz = 1e3,
                "mhz" => options.hz = 1e6,
                "ghz" => options.hz = 1e9,
                "s" => options.parameter = Parameter::Scattering,
                "z" => options.parameter = Parameter::Impedance,
                "y" => options.parameter = Parameter::Admittance,
                "ri" => options.pair = Complex64::new,
                "ma" => options.pair = polar,
                "db" => options.pair = |db, degrees| polar(10f64.powf(db / 20.0), degrees),
                "r" => options.reference = ohms(words.next())?,
                _ => {
                    return Err(format!(
                        "{:?} is no option; expected a line like `# Hz S RI R 50`",
                        printable(word, 20)
                    ));
                }
            }
        }
        Ok(options)
    }

    /// Version 1 divides Z and Y by the reference; version 2 gives ohms and siemens.
    fn reflection(&self, value: Complex64, is_version_2: bool) -> Complex64 {
        let (unit, one) = (if is_version_2 { 1.0 } else { self.reference }, Complex64::from(1.0));
        let (volts, amperes) = match self.parameter {
            Parameter::Scattering => ((one + value) * self.reference, one - value),
            Parameter::Impedance => (value * unit, one),
            Parameter::Admittance => (one * unit, value),
        };
        (volts - amperes * OHMS) / (volts + amperes * OHMS)
    }
}

#[derive(Default)]
struct Parser {
    options: Option<Options>,
    is_version_2: bool,
    /// The keyword of version 2 that the next lines belong to.
    section: String,
    declared: Option<f64>,
    columns: Option<usize>,
    points: Vec<(f64, Complex64)>,
}

impl Parser {
    /// `text` is in lower case, without its comment.
    fn line(&mut self, text: &str) -> Result<(), String> {
        if let Some((keyword, rest)) = text.strip_prefix('[').and_then(|text| text.split_once(']')) {
            keyword.clone_into(&mut self.section);
            self.is_version_2 |= keyword == "version";
            return if rest.is_empty() { Ok(()) } else { self.line(rest.trim_matches(['[', ' ', '\t'])) };
        }
        match (text.strip_prefix('#'), self.section.as_str(), &mut self.options) {
            (Some(options), _, None) => (self.options, self.section) = (Some(Options::parse(options)?), String::new()),
            (Some(_), ..) if !self.points.is_empty() => return Err("a second sweep begins; save each by itself".into()),
            (None, "" | "network data", _) => self.row(text)?,
            (None, "number of frequencies", _) => self.declared = number(text),
            (None, "reference", Some(options)) => {
                options.reference = ohms(text.split_whitespace().next())?;
                self.section = "other ports".to_owned();
            }
            _ => {}
        }
        Ok(())
    }

    fn row(&mut self, text: &str) -> Result<(), String> {
        let options = self
            .options
            .as_ref()
            .ok_or("a Touchstone file has a line like `# Hz S RI R 50` before its data; save the sweep as .s1p")?;
        // A comma parts the numbers where nothing else does; otherwise it is a decimal comma.
        let is_by_commas = !text.contains([' ', '\t', ';']);
        let words = text.split(|c: char| c.is_whitespace() || c == ';' || is_by_commas && c == ',');
        let words = words.map(|word| word.trim_matches(',')).filter(|word| !word.is_empty());
        let read = |word| number(word).ok_or_else(|| format!("{:?} is not a number", printable(word, 20)));
        let numbers = words.map(read).collect::<Result<Vec<_>, _>>()?;
        match (numbers.len(), *self.columns.get_or_insert(numbers.len())) {
            (3, 3) | (5, 5) | (9, 9) => {}
            (count, first) if count != first => {
                return Err(format!("it has {count} numbers, and the first row {first}"));
            }
            (count, _) => return Err(format!("it has {count} numbers, and a row of an .s1p file has 3")),
        }
        let reflection = options.reflection((options.pair)(numbers[1], numbers[2]), self.is_version_2);
        self.points.push((numbers[0] * options.hz, reflection));
        Ok(())
    }
}

fn read(input: Input) -> Result<Sweep, Problem> {
    let (mut lines, mut parser, mut warnings) = (Lines::new(input)?, Parser::default(), Vec::new());
    while let Some(line) = lines.next()? {
        if line.number > MOST_LINES || parser.points.len() > MOST_POINTS {
            return Err(Problem::invalid(format!(
                "it has over {MOST_POINTS} points or {MOST_LINES} lines; save fewer"
            )));
        }
        let text = line.text.split('!').next().unwrap_or_default().trim().to_lowercase();
        match if text.is_empty() { Ok(()) } else { parser.line(&text) } {
            Err(_) if !line.ended && !parser.points.is_empty() => {
                warnings.push(format!("it is cut off in line {}, which is left out", line.number));
            }
            Err(problem) => return Err(Problem::invalid(format!("line {}: {problem}", line.number))),
            Ok(()) => {}
        }
    }
    let (mut points, count) = (parser.points.clone(), parser.points.len());
    if let Some(declared) = parser.declared.filter(|&declared| declared != count as f64) {
        warnings.push(format!("it has {count} points, and its header says {declared}"));
    }
    // Nothing passive reflects more than it is sent, but a poor calibration may show a little more.
    points.retain(|(hz, reflection)| (0.0..1e13).contains(hz) && reflection.norm() < 2.0);
    match count - points.len() {
        _ if count == 0 => return Err(Problem::invalid("it holds no points; save the sweep again, as .s1p")),
        0 => {}
        bad if bad * 4 < count => warnings.push(format!("{bad} of its points are out of range, and are left out")),
        _ => return Err(Problem::invalid("its values are no reflections; check RI, MA or DB in its `#` line")),
    }
    // A sweep that is made in segments may repeat the frequencies where they meet.
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points.dedup_by_key(|point| point.0);
    Ok(Sweep { points, warnings })
}
