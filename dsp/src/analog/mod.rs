//! Blocks that work on a whole trace at once, for the waveform tools.
