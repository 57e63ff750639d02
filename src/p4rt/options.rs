//! What a caller can ask of every call that speaks to switches.

use std::time::Duration;

use crate::pipeline::Artefacts;

/// How [`deploy`](super::deploy) and the other calls go about their work.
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
    /// The longest wait for an old version's packets to leave the fabric. If they have not, that
    /// version stays and the deploy fails.
    pub drain_timeout: Duration,
    /// An election id for all switches, in place of those in the list.
    pub election_id: Option<u128>,
    /// Whether to load the program into switches that run another, or another build of it. That
    /// empties their tables.
    pub replace_pipeline: bool,
    /// Only work out what [`deploy`](super::deploy) would write.
    pub dry_run: bool,
    /// Whether a switch that holds the tables of one node may be made another.
    pub reassign: bool,
    /// Whether a port may be cut off although it still carries traffic.
    pub allow_removal: bool,
    /// Whether switches off this machine may be spoken to without TLS, where their list is silent.
    pub plain_text: bool,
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
            reassign: false,
            allow_removal: false,
            plain_text: false,
        }
    }
}
