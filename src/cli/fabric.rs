//! What the commands that speak to switches share: their arguments, and the table of switches.

use std::collections::BTreeMap;
use std::num::NonZeroU128;
use std::path::PathBuf;
use std::time::Duration;

use rustix::process::{Resource, getrlimit, setrlimit};
use serde_json::{Map, Value, json};
use topo2p4::p4rt::{self, Artefacts, Count, Options, Report, SwitchReport, Switches};
use topo2p4::{Bundle, Result};

use super::outcome::columns;

/// A bundle, and how to reach its switches.
#[derive(clap::Args)]
pub struct Fabric {
    /// The bundle
    #[arg(value_name = "DIR")]
    pub bundle: PathBuf,
    /// The switch list, or - for standard input
    #[arg(long, value_name = "FILE")]
    pub switches: PathBuf,
    /// Leave out a switch that is known to be dead (repeatable)
    #[arg(long, value_name = "NAME")]
    skip: Vec<String>,
    #[command(flatten)]
    artefacts: Artefacts,
    /// How many switches to work on at once
    #[arg(long, value_name = "N", default_value_t = 16)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=512))]
    concurrency: u16,
    /// The longest wait for one answer of a switch
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "30")]
    timeout: Duration,
    /// Use this election id everywhere; one above another controller's takes over from it
    #[arg(long, value_name = "ID")]
    election_id: Option<NonZeroU128>,
    /// Speak without TLS to switches off this machine, where the list has no `tls`
    #[arg(long)]
    plain_text: bool,
}

/// What a deploy may do to switches.
#[derive(clap::Args)]
pub struct Deploying {
    /// Load the program where another, or another build, runs; that empties the switch's tables
    #[arg(long)]
    replace_pipeline: bool,
    /// Let a switch that holds the tables of one node become another
    #[arg(long)]
    reassign: bool,
    /// Cut off the ports that the bundle lacks, even if they still carry traffic
    #[arg(long)]
    allow_removal: bool,
    /// The longest wait for the old version's packets to leave the fabric; after that it stays
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "10")]
    drain_timeout: Duration,
}

impl Deploying {
    pub fn apply(&self, options: &mut Options) {
        options.replace_pipeline = self.replace_pipeline;
        options.reassign = self.reassign;
        options.allow_removal = self.allow_removal;
        options.drain_timeout = self.drain_timeout;
    }
}

impl Fabric {
    pub fn open(&self) -> Result<(Bundle, Switches, Options)> {
        allow_many_connections();
        let mut options = Options::default();
        options.skip = self.skip.clone();
        options.artefacts = self.artefacts.clone();
        options.concurrency = self.concurrency.into();
        options.timeout = self.timeout;
        options.plain_text = self.plain_text;
        options.election_id = self.election_id.map(Into::into);
        Ok((Bundle::open(&self.bundle)?, self.read_list()?, options))
    }

    pub fn read_list(&self) -> Result<Switches> {
        super::strict::reading(|| Switches::read(&self.switches))
    }
}

/// The usual limit of 1,024 open files is less than one for each switch of a large fabric.
fn allow_many_connections() {
    let mut files = getrlimit(Resource::Nofile);
    files.current = files.maximum;
    let _stays_as_it_was = setrlimit(Resource::Nofile, files);
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds, from 0.001 to 86400")
}

pub fn cell(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

/// A row for each switch: the columns that all reports have, `more`, and any error.
pub fn table<const N: usize>(
    report: &Report,
    titles: [&str; N],
    more: impl Fn(&SwitchReport) -> [String; N],
) -> String {
    let common = ["switch", "state", "version", "entries", "groups", "members"];
    let mut rows = vec![common.into_iter().chain(titles).map(str::to_owned).collect::<Vec<_>>()];
    rows.extend(report.switches.iter().map(|switch| {
        let common = [
            switch.name.clone(),
            switch.state.name().to_owned(),
            cell(switch.version),
            cell(switch.holdings.map(|held| held.entries)),
            cell(switch.holdings.map(|held| held.groups)),
            cell(switch.holdings.map(|held| held.members)),
        ];
        common.into_iter().chain(more(switch)).collect()
    }));
    let errors = std::iter::once(&None).chain(report.switches.iter().map(|switch| &switch.error));
    let line = |(row, error): (&str, &Option<String>)| match error {
        Some(error) => format!("{row}  {error}\n"),
        None => format!("{row}\n"),
    };
    columns(&rows).lines().zip(errors).map(line).collect()
}

pub fn switch_json(switch: &SwitchReport) -> Value {
    fn by_key<K: ToString>(counts: &BTreeMap<K, Count>, part: fn(&Count) -> u64) -> Value {
        let pairs = counts.iter().map(|(key, count)| (key.to_string(), part(count).into()));
        pairs.collect::<Map<_, _>>().into()
    }
    let mut json = json!({
        "name": switch.name,
        "state": switch.state.name(),
        "version": switch.version,
        "fingerprint": switch.fingerprint.map(|fingerprint| format!("{fingerprint:016x}")),
        "entries": switch.holdings.map(|held| held.entries),
        "groups": switch.holdings.map(|held| held.groups),
        "members": switch.holdings.map(|held| held.members),
        "updates": switch.updates,
        "error": switch.error,
    });
    if let Some(changes) = &switch.pending {
        let p4rt::Changes { missing, changed, extra, examples, .. } = changes;
        json["drift"] =
            json!({ "missing": missing, "changed": changed, "extra": extra, "examples": examples });
    }
    if let Some(counters) = &switch.counters {
        json["sent"] = by_key(&counters.sent, |count| count.packets);
        json["sent_bytes"] = by_key(&counters.sent, |count| count.bytes);
        json["received"] = by_key(&counters.received, |count| count.packets);
        json["dropped"] = by_key(&counters.dropped, |count| count.packets);
        json["handled"] = by_key(&counters.handled, |count| count.packets);
    }
    json
}
