//! Holds the figures of a manifest against what the checker finds.
//!
//! A figure that the files determine is recomputed, and must be equal. The others, such as the
//! congestion before rounding, are records of the compiler's work: they must be possible beside the
//! recomputed ones, and match the seal that the compiler put on them.

use super::refusal::{Flaw, FlawKind, Refusal};
use super::tables::{self, SAME};
use super::verdict::Verdict;
use crate::bundle::tables::FabricTables;
use crate::bundle::{Bundle, Seal, Summary};
use crate::graph::load::OVERSHOOT;

pub fn are_same(a: f64, b: f64) -> bool {
    a <= b * SAME && b <= a * SAME
}

fn show(recorded: Option<f64>) -> String {
    recorded.map_or("none".to_owned(), |recorded| recorded.to_string())
}

fn wrong(key: &'static str, words: String) -> Flaw {
    Flaw::new(FlawKind::Figure(key), words)
}

/// A worst case that the manifest records.
pub struct WorstCase {
    key: &'static str,
    subject: &'static str,
}

impl WorstCase {
    pub const TABLES: Self = Self { key: "tables_congestion", subject: "the tables have" };
    pub const BASE: Self =
        Self { key: "base_congestion", subject: "without their layers the tables have" };

    /// The recorded figure must be the proven one. A bundle without a seal is of a release that may
    /// have had the exact figure where `verdict` is a range, so for it that is computed too.
    pub fn confirm(
        &self,
        fabric: &FabricTables,
        mut verdict: Verdict,
        recorded: Option<f64>,
        is_sealed: bool,
    ) -> Result<Verdict, Refusal> {
        let (least, most) = (verdict.tables_congestion_at_least, verdict.tables_congestion);
        let is_proven = |verdict: &Verdict| {
            recorded.is_some_and(|own| are_same(own, verdict.tables_congestion))
        };
        let is_within = recorded.is_some_and(|own| (least / SAME..=most).contains(&own));
        if !is_proven(&verdict) && is_within && !is_sealed {
            let Some(exact) = tables::examine_exactly(fabric)? else {
                tracing::warn!(
                    "the manifest records a {} of {}, and only {most} can be proven; compile the \
                     bundle again",
                    self.key,
                    show(recorded)
                );
                return Ok(verdict);
            };
            verdict = exact;
        }
        if is_proven(&verdict) {
            return Ok(verdict);
        }
        let (least, most) = (verdict.tables_congestion_at_least, verdict.tables_congestion);
        let found = if least == most { most.to_string() } else { format!("at most {most}") };
        let (subject, recorded) = (self.subject, show(recorded));
        let words = format!(
            "{subject} a worst-case congestion of {found}, but the manifest records {recorded}"
        );
        Err(wrong(self.key, words).into())
    }
}

pub fn require_no_base(summary: &Summary) -> Result<(), Flaw> {
    let Some(recorded) = summary.base_congestion else { return Ok(()) };
    let words = format!(
        "no layer changes a path, but the manifest records a base_congestion of {recorded}"
    );
    Err(wrong("base_congestion", words))
}

/// A bundle without a seal may promise less than is proven now, from looser bounds on the loads.
pub fn require_promise(recorded: Option<f64>, proven: f64, is_sealed: bool) -> Result<(), Flaw> {
    if recorded.is_some_and(|own| are_same(own, proven) || own > proven && !is_sealed) {
        return Ok(());
    }
    let only = if recorded.is_some_and(|own| own > proven) { "" } else { "only " };
    let words = format!(
        "with a cable down the congestion is {only}proven to stay within {proven}, but the manifest \
         records {}",
        show(recorded)
    );
    Err(wrong("failure_congestion", words))
}

/// The lower bound is what its witness has `proven`, if there is one, and no routing is below it.
pub fn require_bound(summary: &Summary, tables: f64, proven: Option<f64>) -> Result<(), Flaw> {
    let (recorded, reached) = (summary.lower_bound, tables.min(summary.congestion));
    let (relation, figure) = match proven {
        _ if recorded > reached * OVERSHOOT => ("above a congestion of", reached),
        Some(proven) if recorded > proven * SAME => ("above what its witness proves,", proven),
        Some(proven) if recorded * OVERSHOOT < proven => ("below what its witness proves,", proven),
        _ => return Ok(()),
    };
    let words = format!(
        "the manifest records a lower bound of {recorded}, which is {relation} {figure:.6e}"
    );
    Err(wrong("lower_bound", words))
}

pub fn require_sealed(bundle: &Bundle) -> Result<(), Flaw> {
    if bundle.seal != Seal::Broken {
        return Ok(());
    }
    let words = "the manifest is not as `compile` wrote it: its congestion, slack, \
                 congestion_limit, untuned_congestion, budget, limits or flags were changed";
    Err(wrong("seal", words.to_owned()))
}
