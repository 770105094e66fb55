//! ISO/IEC 14443 limits, measurements, verdicts and reports.
