//! The `proxscope` command.

fn main() {}
