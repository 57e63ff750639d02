//! `topo2p4 compile`.

use std::path::PathBuf;

use serde_json::{Value, json};
use topo2p4::bundle::{Layout, Scheme};
use topo2p4::tables::Usage;
use topo2p4::target::Target;
use topo2p4::{Bundle, CompileOptions, Compiled, Result};

use super::memory;
use super::outcome::{Outcome, columns, figure, percent};
use super::solve::Solving;
use super::source::{Failures, Source};

/// Solve, make tables that fit a switch, check them, and write a bundle
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 compile fatclique:4 -o out
  topo2p4 compile fatclique:12 --target tofino -o out
  topo2p4 compile fabric.yaml --max-members 2000 -o out
  topo2p4 compile fabric.yaml --previous out --without-link s1,s2 -o repaired")]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// The bundle's folder: new, empty, or holding only a bundle
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The switch to fit
    #[arg(long, value_enum, default_value_t)]
    target: Target,
    /// How tables match packets
    #[arg(long, value_enum, default_value_t)]
    layout: LayoutChoice,
    /// The routing to compile
    #[arg(long, value_enum, default_value_t)]
    scheme: Scheme,
    /// Keep the ids, ports and addresses of this bundle, for a hitless update
    #[arg(long, value_name = "DIR")]
    previous: Option<PathBuf>,
    /// Entries per switch, all tables together [default: the target's table sizes]
    #[arg(long, value_name = "N", help_heading = "Budget")]
    max_entries: Option<usize>,
    /// Groups per switch [default: the target's]
    #[arg(long, value_name = "N", help_heading = "Budget")]
    max_groups: Option<usize>,
    /// The sum of the sizes of a switch's groups [default: the target's]
    #[arg(long, value_name = "N", help_heading = "Budget")]
    max_members: Option<usize>,
    /// Members in one group
    #[arg(long, value_name = "N", default_value_t = Target::MAX_GROUP_SIZE, help_heading = "Budget")]
    max_group_size: u32,
    /// Ignore the target's limits; those given here still hold
    #[arg(long, help_heading = "Budget")]
    no_budget: bool,
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    failures: Failures,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum LayoutChoice {
    /// The lowest congestion that fits and, within 0.5%, the shorter paths
    #[default]
    Auto,
    /// By source and destination: the shortest paths
    Commodity,
    /// Through a random waypoint: a few entries per node
    TwoPhase,
}

impl Args {
    fn options(&self) -> CompileOptions {
        let mut options = CompileOptions::default();
        options.solve = self.solving.options();
        options.target = self.target;
        options.scheme = self.scheme;
        options.layout = match self.layout {
            LayoutChoice::Auto => None,
            LayoutChoice::Commodity => Some(Layout::Commodity),
            LayoutChoice::TwoPhase => Some(Layout::TwoPhase),
        };
        options.budget.max_entries = self.max_entries;
        options.budget.max_groups = self.max_groups;
        options.budget.max_members = self.max_members;
        options.budget.max_group_size = self.max_group_size;
        options.budget.target_limits = !self.no_budget;
        options
    }
}

pub fn run(args: Args) -> Result<Outcome> {
    Bundle::check_destination(&args.output)?;
    let previous = args.previous.as_ref().map(Bundle::open).transpose()?;
    let topology = args.source.damaged(&args.failures, previous.as_ref().map(Bundle::topology))?;
    let compiled = topo2p4::compile(&topology, &args.options())?;
    compiled.bundle.save(&args.output)?;
    let text = format!(
        "{}\n{}\nwrote {}\n",
        quality(&compiled),
        accounting(&compiled),
        args.output.display()
    );
    Ok(Outcome::new(text, as_json(&compiled)))
}

fn quality(compiled: &Compiled) -> String {
    let (summary, topology) = (compiled.bundle.summary(), compiled.bundle.topology());
    let (name, nodes, cables) = (topology.name(), topology.nodes().len(), topology.links().len());
    let heading = format!(
        "{name}: {nodes} nodes, {cables} cables; {} layout for {}\n",
        summary.layout.name(),
        summary.target.name()
    );
    let above = |value: f64| format!("+{}", percent(value / summary.lower_bound - 1.0));
    let figures = columns(&[
        vec!["lower bound on congestion".into(), figure(summary.lower_bound)],
        vec![
            "congestion of the routing".into(),
            figure(summary.congestion),
            above(summary.congestion),
        ],
        vec![
            "congestion of the tables".into(),
            figure(summary.tables_congestion),
            above(summary.tables_congestion),
        ],
        vec!["mean hops".into(), format!("{:.3}", compiled.verdict.mean_hops)],
    ]);
    let cost = percent(summary.tables_congestion / summary.congestion - 1.0);
    let note = if compiled.coarsened {
        format!("To fit the budget, groups were shrunk and merged, at a cost of {cost}.\n")
    } else {
        String::new()
    };
    heading + "\n" + &figures + &note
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
            .map(|count| json!({ "ungrouped": count.ungrouped, "grouped": count.grouped }))
            .into();
        switch["ecmp"] = compiled.ecmp.get(node.index()).map(memory::totals).into();
        switch
    };
    json!({
        "congestion": summary.congestion,
        "lower_bound": summary.lower_bound,
        "tables_congestion": summary.tables_congestion,
        "mean_hops": compiled.verdict.mean_hops,
        "layout": summary.layout,
        "target": summary.target,
        "coarsened": compiled.coarsened,
        "switches": bundle.topology().node_ids().map(switch).collect::<Vec<_>>(),
    })
}
