//! `topo2p4 diff`.

use std::path::PathBuf;

use serde_json::json;
use topo2p4::diff::{Change, Changes, Diff, Figures, Link, Node, Place, Prefix};
use topo2p4::topology::show_capacity;
use topo2p4::{Bundle, Result};

use super::outcome::{Outcome, columns, figure, thousands};

/// The lines of one kind of change that fit on a screen beside the others. `--json` has all.
const MOST_LINES: usize = 30;

/// Show what changes between two bundles: nodes, links, prefixes, congestion and memory
#[derive(clap::Args)]
#[command(after_help = "Examples:
  topo2p4 compile fabric.yaml --previous live --without-link leaf2:136 -o next
  topo2p4 diff live next")]
pub struct Args {
    /// The bundle that is replaced
    #[arg(value_name = "OLD")]
    old: PathBuf,
    /// The bundle that replaces it
    #[arg(value_name = "NEW")]
    new: PathBuf,
}

pub fn run(args: Args) -> Result<Outcome> {
    let (old, new) = (Bundle::open(&args.old)?, Bundle::open(&args.new)?);
    let diff = topo2p4::diff(&old, &new);
    let same_tables = old.fingerprint() == new.fingerprint();
    let mut text = [
        section("Nodes", &diff.nodes, node, node_change),
        section("Links", &diff.links, link, link_change),
        section("Prefixes", &diff.prefixes, prefix, prefix_change),
    ]
    .concat();
    if text.is_empty() {
        let tables = if same_tables { ", and so are the tables" } else { "" };
        text = format!("Nodes, links and prefixes are the same{tables}.\n\n");
    }
    text += &columns(&figures(&diff, [&old, &new]));

    let mut json = json!(diff);
    json["same_tables"] = same_tables.into();
    for (key, bundle) in [("before", &old), ("after", &new)] {
        let summary = bundle.summary();
        json[key]["target"] = json!(summary.target);
        json[key]["layout"] = json!(summary.layout);
        json[key]["scheme"] = json!(summary.scheme);
    }
    Ok(Outcome::new(text, json))
}

fn section<T>(
    heading: &str,
    changes: &Changes<T>,
    show: fn(&T) -> String,
    show_change: fn(&Change<T>) -> String,
) -> String {
    let kinds: [(_, _, Vec<String>); 3] = [
        ('-', "removed", changes.removed.iter().map(show).collect()),
        ('+', "added", changes.added.iter().map(show).collect()),
        ('~', "changed", changes.changed.iter().map(show_change).collect()),
    ];
    let (mut counts, mut text) = (Vec::new(), String::new());
    for (mark, word, lines) in kinds.iter().filter(|kind| !kind.2.is_empty()) {
        counts.push(format!("{} {word}", thousands(lines.len())));
        text.extend(lines.iter().take(MOST_LINES).map(|line| format!("  {mark} {line}\n")));
        if lines.len() > MOST_LINES {
            let more = thousands(lines.len() - MOST_LINES);
            text += &format!("  {mark} and {more} more, which --json lists\n");
        }
    }
    if text.is_empty() { text } else { format!("{heading}: {}\n{text}\n", counts.join(", ")) }
}

/// `capacity 100G -> 400G`, for each property that differs.
fn differences<const N: usize>(names: [&str; N], [before, after]: [[String; N]; 2]) -> String {
    let differing = (0..N).filter(|&i| before[i] != after[i]);
    let each = differing.map(|i| format!("{} {} -> {}", names[i], before[i], after[i]));
    each.collect::<Vec<_>>().join(", ")
}

fn state(drained: bool) -> String {
    if drained { "drained" } else { "in service" }.to_owned()
}

fn node(node: &Node) -> String {
    let hose =
        (node.capacity > 0.0).then(|| format!(", capacity {}", show_capacity(node.capacity)));
    let routing = if node.routing { "" } else { ", does not route" };
    format!("{}{}{routing}", node.name, hose.unwrap_or_default())
}

fn node_change(Change { before, after, .. }: &Change<Node>) -> String {
    let values = [before, after].map(|node| {
        [
            show_capacity(node.capacity),
            node.routing.to_string(),
            node.id.to_string(),
            state(node.drained),
        ]
    });
    format!("{}: {}", before.name, differences(["capacity", "routing", "id", "state"], values))
}

fn link(link: &Link) -> String {
    format!("{} to {}, {}", link.a, link.b, show_capacity(link.capacity))
}

fn link_change(Change { before, after, .. }: &Change<Link>) -> String {
    let values = [before, after].map(|link| {
        [link.a.to_string(), link.b.to_string(), show_capacity(link.capacity), state(link.drained)]
    });
    let mut what = differences(["end", "end", "capacity", "state"], values);
    if what.is_empty() {
        let numbers = [before, after].map(|link| [format!("{},{}", link.a.port, link.b.port)]);
        what = differences(["port numbers"], numbers);
    }
    format!("{} to {}: {what}", before.a, before.b)
}

fn prefix(prefix: &Prefix) -> String {
    let ends: Vec<String> = prefix.places.iter().map(|place| place.end.to_string()).collect();
    format!("{} at {}", prefix.prefix, ends.join(", "))
}

fn prefix_change(Change { before, after, .. }: &Change<Prefix>) -> String {
    fn namesake<'a>(place: &Place, among: &'a Prefix) -> Option<&'a Place> {
        among.places.iter().find(|other| other.end.to_string() == place.end.to_string())
    }
    let old = before.places.iter().filter_map(|place| match namesake(place, after) {
        None => Some(format!("leaves {}", place.end)),
        Some(other) if other == place => None,
        Some(other) => {
            let values = [place, other].map(|own| {
                [
                    own.mac.to_string(),
                    own.weight.to_string(),
                    own.end.port.to_string(),
                    state(own.drained),
                ]
            });
            Some(format!(
                "at {} {}",
                place.end,
                differences(["MAC", "weight", "port number", "state"], values)
            ))
        }
    });
    let new = after.places.iter().filter(|place| namesake(place, before).is_none());
    let all: Vec<String> = old.chain(new.map(|place| format!("comes to {}", place.end))).collect();
    format!("{}: {}", before.prefix, all.join(", "))
}

fn figures(diff: &Diff, bundles: [&Bundle; 2]) -> Vec<Vec<String>> {
    let row = |label: &str, [before, after]: [String; 2], change: String| {
        vec![label.to_owned(), before, after, change]
    };
    let number = |label, show: fn(f64) -> String, value: fn(&Figures) -> f64| {
        let [before, after] = [&diff.before, &diff.after].map(value);
        let is_visible = show(before) != show(after) && before > 0.0;
        let change = is_visible.then(|| format!("{:+.1}%", 100.0 * (after / before - 1.0)));
        row(label, [before, after].map(show), change.unwrap_or_default())
    };
    let whole = |value: f64| thousands(value as usize);
    let mut rows = vec![
        row("", ["before", "after"].map(String::from), String::new()),
        number("worst-case congestion", figure, |own| own.tables_congestion),
        number("lower bound", figure, |own| own.lower_bound),
        vec!["most on a switch".into()],
        number("  entries", whole, |own| own.entries as f64),
        number("  groups", whole, |own| own.groups as f64),
        number("  members", whole, |own| own.members as f64),
        number("  SRAM, bytes", whole, |own| own.sram_bytes as f64),
        number("  TCAM, bytes", whole, |own| own.tcam_bytes as f64),
    ];
    let [before, after] = bundles.map(|bundle| {
        let summary = bundle.summary();
        let scheme = format!("{:?}", summary.scheme).to_lowercase();
        [summary.target.name().to_owned(), summary.layout.name().to_owned(), scheme]
    });
    let settings = ["target", "layout", "scheme"].into_iter().zip(before.into_iter().zip(after));
    let changed = settings.filter(|(_, (before, after))| before != after);
    rows.extend(changed.map(|(label, both)| row(label, both.into(), String::new())));
    rows
}
