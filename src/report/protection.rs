//! What the detours of a protected bundle promise while one cable is down.

use super::marks::{Kind, Mark};
use super::words::{counted, figure, percent};
use crate::topology::{NodeId, Port};
use crate::{Bundle, Outage, Verdict};

const OUTAGE_ROWS: usize = 8;

pub struct Protection {
    pub headline: String,
    pub detail: String,
    /// The dearest first.
    pub outages: Vec<Outages>,
    /// The protected cables that `outages` leaves out.
    pub cheaper: usize,
    pub unprotected: Vec<Mark>,
}

/// The cables whose failures have one bound.
pub struct Outages {
    pub congestion: String,
    pub cables: usize,
    /// One of them, and the port on its detours that is then fullest.
    pub example: String,
    pub fullest: String,
}

impl Protection {
    /// `None` for a bundle without detours.
    pub fn of(bundle: &Bundle, verdict: &Verdict) -> Option<Self> {
        let found = verdict.protection.as_ref()?;
        let mut protected = found.protected.clone();
        protected.sort_by(|a, b| b.congestion.total_cmp(&a.congestion));
        let show = |(node, port): (NodeId, Port)| bundle.topology().show_end(node, port);
        let row = |alike: &[Outage]| Outages {
            congestion: figure(alike[0].congestion),
            cables: alike.len(),
            example: show(alike[0].cable),
            fullest: show(alike[0].fullest),
        };
        let runs = protected.chunk_by(|a, b| figure(a.congestion) == figure(b.congestion));
        let outages: Vec<Outages> = runs.take(OUTAGE_ROWS).map(row).collect();
        let headline = match found.unprotected.len() {
            0 => "Every cable has a detour".to_owned(),
            count => format!("No detour for {}", counted(count, "cable")),
        };
        let detail = format!(
            "With any one protected cable down, the congestion is at most {}, which is {} more.",
            figure(found.failure_congestion),
            percent(found.failure_congestion / verdict.tables_congestion - 1.0)
        );
        Some(Self {
            headline,
            detail: if protected.is_empty() { String::new() } else { detail },
            cheaper: protected.len() - outages.iter().map(|row| row.cables).sum::<usize>(),
            outages,
            unprotected: Mark::at(Kind::Unprotected, bundle, &found.unprotected),
        })
    }
}
