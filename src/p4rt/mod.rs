//! Installs a bundle on switches over P4Runtime, and reports what they hold.
//!
//! Input: a [`Bundle`](crate::Bundle) and a list of [`Switches`]. Output: a [`Report`] with the
//! state of every switch. Invariant: no switch labels its hosts' packets with a version before
//! every switch holds all of that version, and a version is removed only after no switch uses it.
//! All state is on the switches, so a [`deploy`] that was cut short is completed by the next.
//!
//! The calls block. This module owns the only async runtime in the crate.
//!
//! ```no_run
//! use topo2p4::{Bundle, p4rt};
//!
//! let bundle = Bundle::open("out")?;
//! let switches = p4rt::Switches::read("switches.yaml")?;
//! let report = p4rt::deploy(&bundle, &switches, &p4rt::Options::default())?;
//! match report.failure() {
//!     None => println!("{} updates", report.updates()),
//!     Some(reasons) => eprintln!("{reasons}"),
//! }
//! # Ok::<(), topo2p4::Error>(())
//! ```

mod address;
mod deploy;
mod fleet;
mod report;
mod rollout;
mod seat;
mod session;
mod sheet;
mod status;
mod switches;

use std::time::Duration;

pub use deploy::deploy;
pub use report::{Changes, Count, Counters, Holdings, Report, State, SwitchReport};
pub use status::status;
pub(crate) use switches::Switch;
pub use switches::Switches;

pub use crate::pipeline::Artefacts;

/// How [`deploy`] and [`status`] go about their work.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The compiled programs.
    pub artefacts: Artefacts,
    /// Switches that are known to be dead, and are left out.
    pub skip: Vec<String>,
    /// How many switches are worked on at once.
    pub concurrency: usize,
    /// The longest wait for one answer. Loading a pipeline may take four times as long.
    pub timeout: Duration,
    /// The longest wait for an old version's packets to leave the fabric.
    pub drain_timeout: Duration,
    /// An election id for all switches, in place of those in the list.
    pub election_id: Option<u128>,
    /// Whether a different P4 program may be replaced, which empties that switch's tables.
    pub replace_pipeline: bool,
    /// Only work out what [`deploy`] would write.
    pub dry_run: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            artefacts: Artefacts::default(),
            skip: Vec::new(),
            concurrency: 16,
            timeout: Duration::from_secs(30),
            drain_timeout: Duration::from_secs(10),
            election_id: None,
            replace_pipeline: false,
            dry_run: false,
        }
    }
}
