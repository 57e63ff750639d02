//! `topo2p4 status`, and what it shares with `deploy`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Map, Value, json};
use topo2p4::p4rt::{self, Artefacts, Count, Options, Report, State, SwitchReport, Switches};
use topo2p4::{Bundle, Result};

use super::outcome::{Outcome, columns};

/// Compare switches with a bundle, and show their counters
///
/// Only reads, so it does not disturb a controller. The exit status is 1 unless every switch holds
/// exactly the bundle.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 status out --switches switches.yaml
  topo2p4 status out --switches switches.yaml --json    # with every counter")]
pub struct Args {
    #[command(flatten)]
    fabric: Fabric,
}

/// A bundle, and how to reach its switches.
#[derive(clap::Args)]
pub struct Fabric {
    /// The bundle
    #[arg(value_name = "DIR")]
    bundle: PathBuf,
    /// The switch list, or - for standard input
    #[arg(long, value_name = "FILE")]
    switches: PathBuf,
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
}

impl Fabric {
    pub fn open(self) -> Result<(Bundle, Switches, Options)> {
        let mut options = Options::default();
        options.skip = self.skip;
        options.artefacts = self.artefacts;
        options.concurrency = self.concurrency.into();
        options.timeout = self.timeout;
        Ok((Bundle::open(self.bundle)?, Switches::read(self.switches)?, options))
    }
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds, from 0.001 to 86400")
}

pub fn run(args: Args) -> Result<Outcome> {
    let (bundle, switches, options) = args.fabric.open()?;
    let report = p4rt::status(&bundle, &switches, &options)?;
    let differs = |switch: &&SwitchReport| !matches!(switch.state, State::InSync | State::Skipped);
    let failure = report.failure().or_else(|| {
        let (differing, all) =
            (report.switches.iter().filter(differs).count(), report.switches.len());
        (differing > 0).then(|| format!("{differing} of {all} switches differ from the bundle"))
    });
    let json = json!({
        "in_sync": report.in_sync(),
        "switches": report.switches.iter().map(switch_json).collect::<Vec<_>>(),
    });
    Ok(Outcome::new(text(&report), json).failing(failure))
}

fn text(report: &Report) -> String {
    fn packets<K>(counts: &BTreeMap<K, Count>) -> u64 {
        counts.values().map(|count| count.packets).sum()
    }
    let mut text = table(report, ["drift", "sent", "dropped"], |switch| {
        let counters = switch.counters.as_ref();
        [
            cell(switch.pending.as_ref().map(p4rt::Changes::total)),
            cell(counters.map(|counters| packets(&counters.sent))),
            cell(counters.map(|counters| packets(&counters.dropped))),
        ]
    });

    let mut dropped = BTreeMap::<&str, u64>::new();
    for (reason, count) in report.switches.iter().flat_map(|s| &s.counters).flat_map(|c| &c.dropped)
    {
        *dropped.entry(reason).or_default() += count.packets;
    }
    let reasons: Vec<_> =
        dropped.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
    if !reasons.is_empty() {
        text += &format!("\nDropped: {}.\n", reasons.join(", "));
    }
    for switch in report.switches.iter().filter(|switch| switch.state == State::Drifted) {
        for example in switch.pending.iter().flat_map(|changes| &changes.examples) {
            text += &format!("\n{}: deploy would {example}", switch.name);
        }
        text += "\n";
    }
    text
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
        json["dropped"] = by_key(&counters.dropped, |count| count.packets);
        json["handled"] = by_key(&counters.handled, |count| count.packets);
    }
    json
}
