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
use crate::bundle::{Bundle, Proof};
use crate::graph::load::OVERSHOOT;
use crate::sys::pulse::{self, Pulse};
use tables::SAME;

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
    let mut verdict = examine(fabric, summary.planned_splits.as_deref())?;
    require_recorded(
        "tables_congestion",
        "the tables have",
        &verdict,
        Some(summary.tables_congestion),
    )?;
    if let Some(base) = examine_base(fabric)? {
        require_recorded(
            "base_congestion",
            "without their layers the tables have",
            &base,
            summary.base_congestion,
        )?;
    }
    if summary.failure_congestion.is_some() || failure::has_detours(fabric) {
        let protection = failure::examine(fabric, &verdict.loads)?;
        require_promise(summary.failure_congestion, protection.failure_congestion)?;
        verdict.protection = Some(protection);
    }
    let reached = verdict.tables_congestion.min(summary.congestion);
    require_bound(summary.lower_bound, reached * OVERSHOOT, "a congestion of")?;
    if let Some(proof) = &bundle.proof {
        let proven = check_proof(fabric, proof, &mut verdict)?;
        require_bound(summary.lower_bound, proven * SAME, "what its witness proves,")?;
    }
    if let Some((tuned_for, recorded)) = bundle.tuned_for.as_ref().zip(summary.tuning) {
        tuning::require_kept(fabric, tuned_for, recorded, verdict.tables_congestion)?;
    }
    let excesses = summary.budget.excesses(&summary.limits, fabric);
    if !excesses.is_empty() {
        return Err(Misfit::OverBudget { smallest: None, excesses }.into());
    }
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

/// Another release may have bounded the worst case more tightly, so any figure in the range agrees.
fn require_recorded(
    key: &'static str,
    subject: &str,
    verdict: &Verdict,
    recorded: Option<f64>,
) -> Result<(), Flaw> {
    let (least, most) = (verdict.tables_congestion_at_least, verdict.tables_congestion);
    if recorded.is_some_and(|recorded| (least / SAME..=most * SAME).contains(&recorded)) {
        return Ok(());
    }
    let found = if least == most { most.to_string() } else { format!("{least} to {most}") };
    let recorded = recorded.map_or("none".to_owned(), |recorded| recorded.to_string());
    let words = format!(
        "{subject} a worst-case congestion of {found}, but the manifest records {recorded}"
    );
    Err(Flaw::new(FlawKind::Figure(key), words))
}

/// The manifest may promise less than the entries are proven to keep, but not more.
fn require_promise(recorded: Option<f64>, proven: f64) -> Result<(), Flaw> {
    if recorded.is_some_and(|recorded| proven <= recorded * SAME) {
        return Ok(());
    }
    let recorded = recorded.map_or("none".to_owned(), |recorded| recorded.to_string());
    let words = format!(
        "with a cable down the congestion is only proven to stay within {proven}, but the manifest \
         records {recorded}"
    );
    Err(Flaw::new(FlawKind::Figure("failure_congestion"), words))
}

fn require_bound(recorded: f64, most: f64, what: &str) -> Result<(), Flaw> {
    if recorded <= most {
        return Ok(());
    }
    let words = format!(
        "the manifest records a lower bound of {recorded}, which is above {what} {most:.6e}"
    );
    Err(Flaw::new(FlawKind::Figure("lower_bound"), words))
}
