//! The analog tools, on signals whose figures are known.

mod coverage;
mod limits;
mod plans;
mod radio;
mod sidebands;
mod signals;
mod traces;
