//! `topo2p4 compile`.

use std::path::PathBuf;

use serde_json::{Value, json};
use topo2p4::bundle::{Budget, Layout, Scheme};
use topo2p4::tables::Usage;
use topo2p4::target::Target;
use topo2p4::topology::ReadOptions;
use topo2p4::{Bundle, CompileOptions, Compiled, Error, Result, Topology};

use super::outcome::{Outcome, columns, figure, percent};
use super::solve::Solving;
use super::source::{Failures, Source, show_prefixes};
use super::traffic::{self, Traffic};
use super::{findings, memory};

const CHANGING: &str = "Changing a fabric";

/// Solve, make tables that fit a switch, check them, and write a bundle
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 compile fatclique:4 -o out
  topo2p4 compile fatclique:12 --target tofino -o out
  topo2p4 compile fabric.yaml --traffic last-week --slack 0.2 -o out
  topo2p4 compile fabric.yaml --max-members 2000 -o out
  topo2p4 compile fabric.yaml --previous out --drain s1 -o out")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// The bundle's folder: new, empty, or holding only a bundle
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The switch to fit [default: bmv2]
    #[arg(long, value_enum)]
    target: Option<Target>,
    /// How tables match packets [default: auto]
    #[arg(long, value_enum)]
    layout: Option<LayoutChoice>,
    /// The routing to compile [default: optimal]
    #[arg(long, value_enum)]
    scheme: Option<Scheme>,
    /// Insist on a detour round every cable, with smaller tables if need be [default: detours where
    /// they fit beside the best tables]
    #[arg(long, overrides_with = "no_protect")]
    protect: bool,
    /// Add no detours, even if --previous has them
    #[arg(long)]
    no_protect: bool,
    /// Keep the ids, ports and addresses of this bundle, for a hitless update, and its target,
    /// drains, reading flags, layout, scheme, protection, traffic and budget where no flag says otherwise
    #[arg(long, value_name = "DIR", help_heading = CHANGING)]
    previous: Option<PathBuf>,
    /// Move traffic off a switch (A), or a cable or host port (A:PORT); may be repeated
    #[arg(long, value_name = "PART", help_heading = CHANGING)]
    drain: Vec<String>,
    /// Take a drained part back into service; may be repeated
    #[arg(long, value_name = "PART", help_heading = CHANGING)]
    undrain: Vec<String>,
    /// Let the change lose prefixes that --previous has
    #[arg(long, help_heading = CHANGING)]
    allow_removal: bool,
    /// Read the topology without the flags with which that of --previous was read; its drains stay
    #[arg(long, requires = "previous", help_heading = CHANGING)]
    reset_reading: bool,
    /// Entries per switch, all tables together [default: the target's table sizes]
    #[arg(long, value_name = "N", help_heading = "Budget")]
    max_entries: Option<usize>,
    /// Groups per switch [default: the target's]
    #[arg(long, value_name = "N", help_heading = "Budget")]
    max_groups: Option<usize>,
    /// The sum of the sizes of a switch's groups [default: the target's]
    #[arg(long, value_name = "N", help_heading = "Budget")]
    max_members: Option<usize>,
    /// Members in one group [default: 120]
    #[arg(long, value_name = "N", help_heading = "Budget")]
    max_group_size: Option<u32>,
    /// Ignore the target's limits; those given here still hold
    #[arg(long, help_heading = "Budget")]
    no_budget: bool,
    /// Start from the target's limits, and not from the budget of --previous
    #[arg(long, requires = "previous", help_heading = "Budget")]
    reset_budget: bool,
    #[command(flatten)]
    traffic: Traffic,
    /// Tune for no traffic, even if --previous was
    #[arg(long, conflicts_with = "traffic", help_heading = "Traffic")]
    no_traffic: bool,
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    failures: Failures,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LayoutChoice {
    /// The lowest congestion that fits and, within 0.5%, the shorter paths
    Auto,
    /// By source and destination: the shortest paths
    Commodity,
    /// Through a random waypoint: a few entries per node
    TwoPhase,
}

impl Args {
    fn read_options(&self, previous: Option<&Bundle>) -> ReadOptions {
        let mut options = self.source.options();
        (options.drain, options.undrain) = (self.drain.clone(), self.undrain.clone());
        options.previous = previous.map(|bundle| bundle.topology().clone());
        options.inherited = previous.map(|bundle| Box::new(bundle.read_options()));
        if let Some(inherited) = options.inherited.as_deref_mut().filter(|_| self.reset_reading) {
            inherited.drain = std::mem::take(inherited).drain;
        }
        options
    }

    fn options(&self, previous: Option<&Bundle>) -> CompileOptions {
        let mut options = previous.map(CompileOptions::like).unwrap_or_default();
        options.solve = self.solving.options();
        options.target = self.target.unwrap_or(options.target);
        options.scheme = self.scheme.unwrap_or(options.scheme);
        options.layout = match self.layout {
            None if options.scheme == Scheme::Ecmp => None,
            None => options.layout,
            Some(LayoutChoice::Auto) => None,
            Some(LayoutChoice::Commodity) => Some(Layout::Commodity),
            Some(LayoutChoice::TwoPhase) => Some(Layout::TwoPhase),
        };
        options.protect = (options.protect || self.protect) && !self.no_protect;
        options.no_protect |= self.no_protect;
        let budget = &mut options.budget;
        if self.reset_budget {
            *budget = Budget::default();
        }
        budget.max_entries = self.max_entries.or(budget.max_entries);
        budget.max_groups = self.max_groups.or(budget.max_groups);
        budget.max_members = self.max_members.or(budget.max_members);
        budget.max_group_size = self.max_group_size.unwrap_or(budget.max_group_size);
        budget.target_limits &= !self.no_budget;
        options
    }
}

pub fn run(args: Args) -> Result<Outcome> {
    Bundle::check_destination(&args.output)?;
    let previous = args.previous.as_ref().map(Bundle::open).transpose()?;
    let reading = args.source.read_with(&args.read_options(previous.as_ref()))?;
    let topology = args.failures.of(&reading)?;
    let mut options = args.options(previous.as_ref());
    let tuned = previous.as_ref().filter(|_| !args.no_traffic && options.scheme != Scheme::Ecmp);
    let topology = args.traffic.apply(topology, tuned, &mut options.solve)?;
    if let Some(previous) = previous.as_ref().filter(|_| !args.allow_removal) {
        require_prefixes_kept(previous.topology(), &reading.topology, &topology)?;
    }
    let mut compiled = topo2p4::compile(&topology, &options)?;
    compiled.bundle.set_read_options(reading.options);
    compiled.bundle.save(&args.output)?;
    let text = format!(
        "{}\n{}\nwrote {}\n",
        quality(&compiled),
        accounting(&compiled),
        args.output.display()
    );
    Ok(Outcome::new(text, as_json(&compiled)))
}

/// A prefix that is in the file as it was `read` can only have been taken out by a flag.
fn require_prefixes_kept(previous: &Topology, read: &Topology, compiled: &Topology) -> Result<()> {
    let (mut lost, kept) = (previous.lost_prefixes(read), compiled.places());
    lost.retain(|prefix| !kept.contains_key(prefix));
    let Some(lost) = show_prefixes(lost) else { return Ok(()) };
    let cause = format!(
        "nothing would lead to {lost} any more, which the previous bundle routes; is the file cut \
         short, or an address mistyped? If that is meant, add --allow-removal"
    );
    Err(Error::input(read.name(), cause))
}

fn quality(compiled: &Compiled) -> String {
    let (summary, topology) = (compiled.bundle.summary(), compiled.bundle.topology());
    let (name, nodes, cables) = (topology.name(), topology.nodes().len(), topology.links().len());
    let heading = format!(
        "{name}: {nodes} nodes, {cables} cables; {} layout for {}\n",
        summary.layout.name(),
        summary.target.name()
    );
    let row = |label: &str, value: f64, exact: bool| {
        let shown = if exact { figure(value) } else { format!("at most {}", figure(value)) };
        vec![label.to_owned(), shown, format!("+{}", percent(value / summary.lower_bound - 1.0))]
    };
    let mut rows = vec![
        vec!["lower bound on congestion".into(), figure(summary.lower_bound)],
        row("congestion of the routing", summary.congestion, summary.exact),
        row(
            "congestion of the tables",
            summary.tables_congestion,
            findings::is_exact(&compiled.verdict),
        ),
    ];
    rows.extend(findings::rows(&compiled.bundle, &compiled.verdict));
    let figures = columns(&rows) + &findings::sentences(topology, &compiled.verdict);
    let cost = percent(summary.tables_congestion / summary.congestion - 1.0);
    let note = if compiled.coarsened {
        format!("To fit the budget, groups were shrunk and merged, at a cost of {cost}.\n")
    } else {
        String::new()
    };
    let bare = compiled.without_detours.iter().map(|cause| {
        format!(
            "No cable has a detour: {cause}. --protect makes the tables smaller, if that helps.\n"
        )
    });
    heading + "\n" + &figures + &bare.collect::<String>() + &note
}

fn accounting(compiled: &Compiled) -> String {
    let mut rows = memory::rows(&compiled.bundle);
    if !compiled.paper_rules.is_empty() {
        let rules = || compiled.paper_rules.iter();
        rows.push(memory::row(
            "the paper's rules, ungrouped",
            rules().map(|count| count.ungrouped),
            None,
        ));
        rows.push(memory::row("  after Algorithm 4", rules().map(|count| count.grouped), None));
    }
    if !compiled.ecmp.is_empty() {
        rows.push(memory::row(
            "plain ECMP, entries",
            compiled.ecmp.iter().map(Usage::entries),
            None,
        ));
        rows.push(memory::row("  groups", compiled.ecmp.iter().map(Usage::groups), None));
        rows.push(memory::row("  members", compiled.ecmp.iter().map(Usage::members), None));
    }
    columns(&rows)
}

fn as_json(compiled: &Compiled) -> Value {
    let (bundle, summary) = (&compiled.bundle, compiled.bundle.summary());
    let switch = |node: topo2p4::topology::NodeId| {
        let mut switch = memory::switch(bundle, node);
        let rules = compiled.paper_rules.get(node.index());
        switch["paper_rules"] = rules
            .map(|count| json!({ "ungrouped": count.ungrouped, "grouped": count.grouped, "by_value": count.by_value }))
            .into();
        switch["ecmp"] = compiled.ecmp.get(node.index()).map(memory::totals).into();
        switch
    };
    let mut json = json!({
        "congestion": summary.congestion,
        "lower_bound": summary.lower_bound,
        "tables_congestion": summary.tables_congestion,
        "tables_congestion_at_least": compiled.verdict.tables_congestion_at_least,
        "base_congestion": summary.base_congestion,
        "exact": summary.exact,
        "bottleneck": findings::bottleneck(bundle.topology(), &compiled.verdict),
        "mean_hops": compiled.verdict.mean_hops,
        "layout": summary.layout,
        "target": summary.target,
        "coarsened": compiled.coarsened,
        "switches": bundle.topology().node_ids().map(switch).collect::<Vec<_>>(),
    });
    findings::add_protection(&mut json, bundle.topology(), &compiled.verdict);
    traffic::add_keys(&mut json, summary.tuning);
    json
}
