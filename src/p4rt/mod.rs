//! Installs a bundle on switches over P4Runtime, reports what they hold, and keeps them forwarding.
//!
//! Input: a [`Bundle`](crate::Bundle) and a list of [`Switches`]. Output: a [`Report`] with the
//! state of every switch. Invariant: no switch labels its hosts' packets with a version before
//! every switch holds all of that version, and a version is removed only after no switch uses it.
//! All state is on the switches, so a [`deploy`] that was cut short is completed by the next.
//!
//! [`status`] and [`watch`] only read. [`link`] turns a cable's detours on or off, [`cabling`] finds
//! where each cable ends, and a [`Controller`] does all of this unattended.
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

mod cabling;
mod controller;
mod deploy;
mod device;
mod election;
mod fault;
mod fleet;
mod line;
mod link;
mod list;
mod listing;
mod options;
mod preflight;
mod probe;
mod rates;
mod removal;
mod report;
mod rollout;
mod running;
mod runtime;
mod session;
mod status;
mod tables;

pub use cabling::{Cabling, Finding, cabling};
pub use controller::{Cause, Controller, ControllerOptions, Event, Remote};
pub use deploy::deploy;
pub use link::{LinkState, link};
pub(crate) use list::Switch;
pub use list::Switches;
pub use options::Options;
pub use rates::{Rate, Rates, watch};
pub use report::{Changes, Count, Counters, DownPort, Holdings, Report, State, SwitchReport};
pub use status::status;

pub use crate::pipeline::Artefacts;
