//! Power spectra for display.
