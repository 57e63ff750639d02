//! What the controller tells people. As JSON an event has its name under the key `event`.

use std::fmt;

use serde::Serialize;

use super::decision::Cause;
use crate::text::{count, some_of};

/// Something that the controller has seen or done. An end of a cable is written as `leaf1:29/0`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "docs/controller.md has the table of their fields")]
pub enum Event {
    /// It has taken on a bundle. `sweep_ms` is how long it takes to probe every cable once.
    #[non_exhaustive]
    Started { fingerprint: String, switches: usize, cables: usize, sweep_ms: u64 },
    /// It serves its figures.
    #[non_exhaustive]
    Listening { address: String },
    /// It is primary on a switch that it was not.
    #[non_exhaustive]
    Connected { switch: String },
    /// It has no use of a switch, which may still forward.
    #[non_exhaustive]
    Unreachable { switch: String, reason: String },
    /// A cable is out of use, and must work for `hold_down_ms` to be used again.
    #[non_exhaustive]
    CableDown { ends: [String; 2], hold_down_ms: u64 },
    #[non_exhaustive]
    CableUp { ends: [String; 2] },
    /// A cable loses at least the share `loss` of what is sent one way.
    #[non_exhaustive]
    CableLossy { from: String, to: String, loss: f64 },
    /// It has stopped that.
    #[non_exhaustive]
    CableSound { ends: [String; 2] },
    /// A switch has refused a probe, or an answer to a host.
    #[non_exhaustive]
    PacketRefused { switch: String, reason: String },
    #[non_exhaustive]
    Miswired { from: String, expected: String, found: String },
    /// All cables of a switch are down.
    #[non_exhaustive]
    SwitchDead { switch: String },
    /// So many cables of a sample fail that it changes nothing.
    #[non_exhaustive]
    Doubt { failing: usize, of: usize, has_heard: bool },
    /// That has passed.
    Trust,
    /// So many switches have had what is dead taken out of their groups.
    #[non_exhaustive]
    Pruned { switches: usize },
    /// One switch has been given the version in use again.
    #[non_exhaustive]
    Refilled { switch: String, updates: usize },
    /// It has tables for what is left. `cut_off` are the switches that they leave out, and `lost`
    /// the prefixes that only those have.
    #[non_exhaustive]
    Compiled { thorough: bool, tables_congestion: f64, cut_off: Vec<String>, lost: Vec<String> },
    #[non_exhaustive]
    CompileFailed { thorough: bool, reason: String },
    /// A deploy waits for switches that forward, but do not answer.
    #[non_exhaustive]
    Waiting { switches: Vec<String> },
    #[non_exhaustive]
    Deployed { version: u8, fingerprint: String, updates: usize, cables_down: usize },
    #[non_exhaustive]
    DeployFailed { reason: String },
    /// Every switch that answers holds the wanted tables, and they serve every pair of switches that
    /// can reach each other. `congestion` is the worst case that is now promised, if any is.
    #[non_exhaustive]
    Settled {
        cables_down: usize,
        cables_drained: usize,
        cut_off: Vec<String>,
        congestion: Option<f64>,
    },
    /// That does not hold, for this cause, which may concern some `switches`.
    #[non_exhaustive]
    Degraded { cause: Cause, switches: Vec<String> },
    /// A new bundle or switch list was not taken, and the old ones stay.
    #[non_exhaustive]
    ReloadRefused { reason: String },
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = |names: &[String]| some_of(names.iter().map(String::as_str));
        let how = |thorough: &bool| if *thorough { "thoroughly" } else { "quickly" };
        match self {
            Self::Started { fingerprint, switches, cables, sweep_ms } => write!(
                f,
                "bundle {fingerprint}: {switches} switches and {cables} cables, each probed every \
                 {sweep_ms} ms"
            ),
            Self::Listening { address } => write!(f, "metrics are at http://{address}/metrics"),
            Self::Connected { switch } => write!(f, "{switch} answers again"),
            Self::Unreachable { switch, reason } => write!(f, "{switch} is out of reach: {reason}"),
            Self::CableDown { ends: [a, b], hold_down_ms } => {
                let seconds = *hold_down_ms as f64 / 1e3;
                write!(f, "cable {a} - {b} is down, until it has worked for {seconds} s")
            }
            Self::CableUp { ends: [a, b] } => write!(f, "cable {a} - {b} is up"),
            Self::CableLossy { from, to, loss } => {
                write!(f, "cable {from} - {to} loses at least {:.1}% of what goes that way", 100.0 * loss)
            }
            Self::CableSound { ends: [a, b] } => write!(f, "cable {a} - {b} loses no more packets"),
            Self::PacketRefused { switch, reason } => write!(f, "{switch} refuses to send a packet: {reason}"),
            Self::Miswired { from, expected, found } => {
                write!(f, "the cable at {from} leads to {found}, and should lead to {expected}")
            }
            Self::SwitchDead { switch } => write!(f, "{switch} has no working cable"),
            Self::Doubt { has_heard: false, .. } => f.write_str(
                "no probe has arrived, so nothing is changed: is `cpu_port` right? BMv2 must be \
                 started with --cpu-port, and the SDE needs the module bf_kdrv, and not bf_kpkt. On \
                 Stratum, does the controller of another role read its stream?",
            ),
            Self::Doubt { failing, of, .. } => write!(
                f,
                "{failing} of {of} cables fail at once, and no counter shows why; the fault may well be \
                 here, so they stay in use (--doubt-above 1 would believe it)"
            ),
            Self::Trust => f.write_str("most cables answer again"),
            Self::Pruned { switches } => write!(f, "first aid is in place on {switches} of the switches"),
            Self::Refilled { switch, updates } => {
                write!(f, "{switch} has the version in use again: {}", count(*updates, "update"))
            }
            Self::Compiled { thorough, tables_congestion, cut_off, lost } => {
                let how = how(thorough);
                write!(f, "compiled {how} for what is left: congestion {tables_congestion:.4}")?;
                if !cut_off.is_empty() {
                    write!(f, ", without {}", names(cut_off))?;
                }
                if !lost.is_empty() {
                    write!(f, "; nothing leads to {} any more", names(lost))?;
                }
                Ok(())
            }
            Self::CompileFailed { thorough, reason } => {
                write!(f, "cannot compile {} for what is left: {reason}", how(thorough))
            }
            Self::Waiting { switches } => write!(
                f,
                "a deploy waits for {}, which may forward, and would drop a new version's packets",
                names(switches)
            ),
            Self::Deployed { version, updates, cables_down, .. } => {
                let (updates, down) = (count(*updates, "update"), count(*cables_down, "cable"));
                write!(f, "version {version} is in place, for {down} down: {updates}")
            }
            Self::DeployFailed { reason } => {
                write!(f, "a deploy failed, and will be redone: {reason}")
            }
            Self::Degraded { cause, switches } if switches.is_empty() => write!(f, "degraded: {cause}"),
            Self::Degraded { cause, switches } => write!(f, "degraded: {cause}: {}", names(switches)),
            Self::Settled { cables_down, cables_drained, cut_off, congestion } => {
                write!(f, "settled, with {} down", count(*cables_down, "cable"))?;
                if *cables_drained > 0 {
                    write!(f, ", {cables_drained} drained as lossy")?;
                }
                if !cut_off.is_empty() {
                    write!(f, ", and {} cut off", names(cut_off))?;
                }
                f.write_str(": ")?;
                match congestion {
                    Some(congestion) => write!(f, "congestion is at most {congestion:.4}"),
                    None => f.write_str("there is no bound on congestion"),
                }
            }
            Self::ReloadRefused { reason } => write!(f, "the bundle in use stays: {reason}"),
        }
    }
}
