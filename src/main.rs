//! The `drs` command.

fn main() {}
