//! The stages from a topology to a verified bundle, through the library and the real binary.

#[path = "../common/mod.rs"]
mod common;

mod baselines;
mod budgets;
mod bundles;
mod corruption;
mod habits;
mod manual;
mod optima;
mod oracle;
mod properties;
mod support;
