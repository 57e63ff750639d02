//! The compiled P4 program, and tables as its P4Runtime entities.
