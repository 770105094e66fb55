//! What frames mean: session state, names and fields.
