//! The `ringfed` command.

fn main() {}
