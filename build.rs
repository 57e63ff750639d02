//! Generates the P4Runtime wire types.

fn main() {}
