//! The checker: what the entries of a bundle do, found by walking them.
//!
//! It reads a topology, table entries and a witness. It imports nothing from `solve` or `compile`;
//! with them it shares only `graph` and `math`. It shows that for every commodity and every choice
//! that the hashes can make, a packet
//!
//! - arrives: each switch that it reaches has a rule for it;
//! - does not loop: it passes no switch twice in one phase;
//! - crosses no node that cannot route.
//!
//! It also bounds the congestion that hose traffic can cause from both sides, and rechecks the proof
//! that no routing does better than the manifest's lower bound. [`failure`] does as much for the
//! detours.

mod bottleneck;
mod decode;
mod failure;
mod figures;
mod invariance;
mod proof;
mod refusal;
mod routes;
mod tables;
mod trace;
pub(crate) mod tuning;
mod verdict;

pub use bottleneck::Bottleneck;
pub(crate) use decode::Entries;
pub(crate) use failure::examine as examine_detours;
pub(crate) use failure::{Detours, Diverted, detour_shares};
pub use failure::{Outage, Protection};
#[cfg(test)]
pub(crate) use proof::check as recheck;
pub use refusal::{Flaw, FlawKind, Journey, Misfit, Refusal};
pub(crate) use tables::{by_target, examine};
pub use trace::Tracer;
pub use verdict::{Direction, Verdict};

use crate::Result;
use crate::bundle::tables::FabricTables;
use crate::bundle::{Bundle, Proof, Seal};
use crate::sys::pulse::{self, Pulse};

/// Checks a bundle's tables, and that they are what its manifest says and fit its budget.
///
/// ```
/// let fabric = topo2p4::topology::load("bcube:4,2")?;
/// let bundle = topo2p4::compile(&fabric, &Default::default())?.bundle;
/// assert!(topo2p4::verify(&bundle)?.tables_congestion < 2.5 * 1.01);
/// # Ok::<(), topo2p4::Error>(())
/// ```
pub fn verify(bundle: &Bundle) -> Result<Verdict> {
    Ok(diagnose(bundle)?)
}

/// [`verify`], with the cause of a refusal as data.
pub fn diagnose(bundle: &Bundle) -> Result<Verdict, Refusal> {
    let (fabric, summary) = (&bundle.fabric, bundle.summary());
    let _pulse = Pulse::start("checking the tables");
    check_routes(fabric)?;
    let verdict = examine(fabric, summary.planned_splits.as_deref())?;
    let is_sealed = bundle.seal != Seal::Absent;
    let mut verdict = figures::WorstCase::TABLES.confirm(
        fabric,
        verdict,
        Some(summary.tables_congestion),
        is_sealed,
    )?;
    match base(fabric) {
        Some(base) => {
            let found = examine(&base, None)?;
            figures::WorstCase::BASE.confirm(&base, found, summary.base_congestion, is_sealed)?;
        }
        None => figures::require_no_base(summary)?,
    }
    if summary.failure_congestion.is_some() || failure::has_detours(fabric) {
        let protection = failure::examine(fabric, &verdict.loads)?;
        figures::require_promise(
            summary.failure_congestion,
            protection.failure_congestion,
            is_sealed,
        )?;
        verdict.protection = Some(protection);
    }
    let proven = bundle.proof.as_ref().map(|proof| check_proof(fabric, proof, &mut verdict));
    figures::require_bound(summary, verdict.tables_congestion, proven.transpose()?)?;
    if let Some((tuned_for, recorded)) = bundle.tuned_for.as_ref().zip(summary.tuning) {
        tuning::require_kept(fabric, tuned_for, recorded, verdict.tables_congestion)?;
        tuning::require_consistent(recorded, summary.lower_bound)?;
    }
    let excesses = summary.budget.excesses(&summary.limits, fabric);
    if !excesses.is_empty() {
        return Err(Misfit::OverBudget { smallest: None, excesses }.into());
    }
    figures::require_sealed(bundle)?;
    verdict.warn_about_ttl();
    Ok(verdict)
}

/// Fails unless every packet arrives, none loops and none crosses a node that cannot route, with the
/// layers and without them, and on the detours.
pub(crate) fn require_sound(bundle: &Bundle) -> Result<()> {
    check_routes(&bundle.fabric)?;
    tables::deliver(&bundle.fabric)?;
    failure::require_sound(&bundle.fabric)?;
    Ok(base(&bundle.fabric).as_ref().map_or(Ok(()), tables::deliver)?)
}

pub(crate) fn check_routes(fabric: &FabricTables) -> Result<(), Flaw> {
    routes::check(fabric).map_err(|cause| Flaw::new(FlawKind::Routes, cause))
}

/// The tables without the layers that change where traffic goes, if they have any.
fn base(fabric: &FabricTables) -> Option<FabricTables> {
    let mut switches = fabric.orbits.iter().map(|orbit| &orbit.forwarding);
    switches
        .any(|own| !own.destination_pool.is_empty() || !own.trunk.is_empty())
        .then(|| fabric.base())
}

pub(crate) fn examine_base(fabric: &FabricTables) -> Result<Option<Verdict>, Refusal> {
    base(fabric).map(|base| examine(&base, None)).transpose()
}

/// Returns the lower bound that the witness proves, and notes in the verdict what limits the fabric.
pub(crate) fn check_proof(
    fabric: &FabricTables,
    proof: &Proof,
    verdict: &mut Verdict,
) -> Result<f64, Flaw> {
    pulse::stage("checking the lower bound");
    let damaged = |cause| {
        Flaw::new(FlawKind::Witness, format!("the witness of the lower bound is damaged: {cause}"))
    };
    let proven = proof::check(&fabric.network, proof).map_err(damaged)?;
    verdict.bottleneck = Some(Bottleneck::of(
        &fabric.topology,
        &fabric.network,
        proof,
        &proven.prices,
        &verdict.loads,
    ));
    Ok(proven.value)
}
