//! Runs a bundle on BMv2 switches in Mininet, and judges it by the packets that cross them.
//!
//! The input is a bundle and the output a [`Report`] of named checks. The work is done by the
//! Python package in `bmv2-testbed/`, which this crate embeds. It runs in namespaces of its own,
//! so nothing of it outlives the call. It needs Linux, root, Mininet and `simple_switch_grpc`.
//!
//! ```no_run
//! use topo2p4::{Bundle, testbed};
//!
//! let report = testbed::run(&Bundle::open("out")?, &testbed::Options::default())?;
//! assert!(report.passed);
//! # Ok::<(), topo2p4::Error>(())
//! ```

mod fault;
mod flow;
mod harness;
mod plan;
mod requirements;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use fault::Fault;
pub use flow::{Flow, FlowTracer, Hop};

use crate::traffic::Matrix;
use crate::{Bundle, Error, Result};
use harness::Harness;

/// One thing that the testbed can show. They run in the order of `docs/testbed.md`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Check {
    /// Each switch holds the entries, groups and members that were compiled
    Memory,
    /// Every flow arrives, unchanged, at the right host
    Delivery,
    /// Each group splits as its weights say, on every hop
    Splits,
    /// Whole paths have the planned distribution, and single flows the one that is traced
    Paths,
    /// Linux hosts work: ARP, neighbour discovery, ping, TCP, UDP, options, fragments
    Hosts,
    /// Packets that must go no further are dropped, and counted under the right reason
    Drops,
    /// The worst traffic matrix loads its link as much as the bundle promises
    Guarantee,
    /// Changing to the other layout under traffic loses nothing (slower)
    Update,
    /// ECMP tables under their own worst matrix are as bad as predicted (slower)
    Ecmp,
    /// After a link fails, a new bundle connects every pair again (slower)
    Failure,
    /// The matrix of --traffic loads the links as predicted
    Traffic,
    /// A prefix in several places gets flows at each, by weight, and outlives one
    Exits,
    /// With `run` in charge, traffic gets over a cable that is cut and mended
    Repair,
    /// With `run` in charge, traffic gets over a switch that dies and returns
    Heal,
    /// `run` names two swapped cables, and keeps traffic off them
    Cabling,
    /// Draining a cable, a switch, or one place of a prefix loses nothing, nor does undoing that
    Drain,
}

impl Check {
    /// The checks that need no other bundle.
    pub const DEFAULT: &[Self] = &[
        Self::Memory,
        Self::Delivery,
        Self::Splits,
        Self::Paths,
        Self::Hosts,
        Self::Drops,
        Self::Guarantee,
    ];

    /// The checks that compile and deploy another bundle.
    pub const SLOWER: &[Self] = &[Self::Update, Self::Ecmp, Self::Failure];

    /// [`Self::DEFAULT`], and [`Self::Exits`] if the bundle has a prefix in several places.
    pub fn default_for(bundle: &Bundle) -> Vec<Self> {
        let has_exits = bundle.topology().places_in_use().values().any(|places| places.len() > 1);
        Self::DEFAULT.iter().copied().chain(has_exits.then_some(Self::Exits)).collect()
    }
}

/// What to run, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The checks to run.
    pub checks: Vec<Check>,
    /// Scales the number of flows that each check sends, and so its tolerance.
    pub flows: u32,
    /// Chooses the flows.
    pub seed: u64,
    /// A fault to put into the switches, to see a check fail.
    pub fault: Option<Fault>,
    /// The `topo2p4` command, with which the testbed deploys and reads counters as a user would.
    pub program: PathBuf,
    /// Set this, from another thread or a signal handler, to take the network down early.
    pub stop: Arc<AtomicBool>,
    /// The matrices for [`Check::Traffic`], which replays the one that congests the tables most.
    pub traffic: Vec<Matrix>,
    /// A compiled program that includes the routing, for the switches to run in place of ours.
    pub bmv2_json: Option<PathBuf>,
    /// Its P4Info, unless that lies beside it.
    pub p4info: Option<PathBuf>,
    /// How often the controller probes a cable, in place of its default.
    pub probe_interval: Option<Duration>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            checks: Check::DEFAULT.to_vec(),
            flows: 20_000,
            seed: 1,
            fault: None,
            program: PathBuf::from("topo2p4"),
            stop: Arc::default(),
            traffic: Vec::new(),
            bmv2_json: None,
            p4info: None,
            probe_interval: None,
        }
    }
}

/// The result of one check.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The check.
    pub name: Check,
    /// Whether the fabric passed it.
    pub passed: bool,
    /// What was measured, in a sentence.
    pub summary: String,
    /// The measurements. `docs/testbed.md` lists those of each check.
    pub figures: serde_json::Value,
    /// How long it took.
    pub seconds: f64,
}

/// The result of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// Whether every check passed and no packet was lost.
    pub passed: bool,
    /// The largest difference between a measured and a planned fraction in any group that was
    /// judged, if [`Check::Splits`] ran.
    pub max_split_error: Option<f64>,
    /// The packets that should have arrived.
    pub sent: u64,
    /// Those of them that did not arrive intact.
    pub lost: u64,
    /// Each check that ran.
    pub checks: Vec<Verdict>,
}

/// Starts the fabric, deploys the bundle, runs the checks and takes everything down.
///
/// A check that fails is part of the report. An error means that the testbed could not run.
pub fn run(bundle: &Bundle, options: &Options) -> Result<Report> {
    if options.checks.contains(&Check::Traffic) && options.traffic.is_empty() {
        return Err(Error::input("--check traffic", "name a matrix with --traffic"));
    }
    Harness::new()?.run(bundle, options, None)
}

/// Starts the fabric, deploys the bundle, and gives the terminal to the Mininet prompt.
///
/// The switch list for `deploy` goes to `switches`, or else to a temporary file.
pub fn shell(bundle: &Bundle, options: &Options, switches: Option<&Path>) -> Result<()> {
    let harness = Harness::new()?;
    let switches = switches.map_or_else(|| harness.folder().join("switches.yaml"), Path::to_owned);
    // A place that cannot be written should not cost the user a start-up.
    let beside = switches.parent().filter(|folder| !folder.as_os_str().is_empty());
    tempfile::tempfile_in(beside.unwrap_or(Path::new("."))).map_err(Error::io(&switches))?;
    harness.run(bundle, options, Some(&switches)).map(drop)
}
