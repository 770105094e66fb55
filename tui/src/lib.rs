//! The terminal dashboard of proxscope.
