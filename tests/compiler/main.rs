//! The stages from a topology to a verified bundle, through the library and the real binary.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/mixed.rs"]
mod mixed;
#[path = "../common/optimum.rs"]
mod optimum;

mod baselines;
mod budgets;
mod bundles;
mod corruption;
mod detours;
mod diff;
mod drains;
mod edited;
mod habits;
mod imports;
mod manifests;
mod manual;
mod optima;
mod oracle;
mod proofs;
mod properties;
mod real;
mod support;
mod trunks;
mod tuning;
