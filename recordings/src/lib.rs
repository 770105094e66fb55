//! IQ files, oscilloscope traces and frame logs for proxscope.
