//! The test suites of ISO/IEC 10373-6, and the engine that runs them.

pub mod pcd;
pub mod picc;
pub mod procedure;
pub mod scenario;
mod tester;
