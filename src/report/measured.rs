//! The testbed's results: its checks, and each measured split against the planned one.

use std::collections::BTreeSet;
use std::path::Path;

use serde::Deserialize;

use crate::testbed::{Check, Report};
use crate::text::{self, quote};
use crate::{Error, Result, Topology};

/// The side of the plot, in pixels.
pub const SIDE: f64 = 240.0;
const GROUP_ROWS: usize = 6;

/// Reads the output of `testbed --json` from a file, or from standard input for `-`.
pub fn read_testbed(path: &Path) -> Result<Report> {
    serde_json::from_str(&text::read(path)?).map_err(|error| {
        let cause = format!("not the output of `topo2p4 testbed --json`: {error}");
        Error::at_line(text::origin(path), error.line(), cause)
    })
}

pub struct Measured<'a> {
    pub report: &'a Report,
    /// Planned and measured shares, in pixels, each place once.
    pub points: BTreeSet<(u32, u32)>,
    /// Those with the largest errors.
    pub groups: Vec<Group>,
}

#[derive(Deserialize)]
pub struct Group {
    pub switch: String,
    pub group: String,
    pub flows: usize,
    pub error: f64,
    pub tolerance: f64,
    choices: Vec<Choice>,
}

#[derive(Deserialize)]
pub struct Choice {
    pub choice: String,
    pub planned: f64,
    pub measured: f64,
}

impl Group {
    /// The choice that is furthest from its plan.
    pub fn furthest(&self) -> Option<&Choice> {
        let error = |choice: &Choice| (choice.measured - choice.planned).abs();
        self.choices.iter().max_by(|a, b| error(a).total_cmp(&error(b)))
    }
}

impl<'a> Measured<'a> {
    pub fn of(report: &'a Report, topology: &Topology) -> Result<Self> {
        let wrong = |cause: String| Error::input("the testbed's results", cause);
        let splits = report.checks.iter().find(|check| check.name == Check::Splits);
        let groups =
            splits.map(|check| Vec::<Group>::deserialize(&check.figures["judged"])).transpose();
        let mut groups = groups
            .map_err(|error| wrong(format!("the judged splits: {error}")))?
            .unwrap_or_default();
        let names: BTreeSet<&str> = topology.nodes().iter().map(|node| &*node.name).collect();
        if let Some(foreign) = groups.iter().find(|group| !names.contains(&*group.switch)) {
            return Err(wrong(format!(
                "they are of another fabric, with a switch {}",
                quote(&foreign.switch)
            )));
        }
        let pixel = |share: f64| (share.clamp(0.0, 1.0) * SIDE).round() as u32;
        let choices = groups.iter().flat_map(|group| &group.choices);
        let points =
            choices.map(|choice| (pixel(choice.planned), pixel(1.0 - choice.measured))).collect();
        groups.sort_by(|a, b| b.error.total_cmp(&a.error));
        groups.truncate(GROUP_ROWS);
        Ok(Self { report, points, groups })
    }
}
