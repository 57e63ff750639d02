//! What `compile` and `verify` both say of a verdict.

use serde_json::{Value, json};
use topo2p4::topology::show_capacity;
use topo2p4::{Bundle, Protection, Topology, Verdict};

use super::outcome::{figure, percent, thousands};

/// A congestion outside this range says less than the rate that it allows. It comes from a file that
/// gives its links in bit/s and no hose capacities.
const TELLING: std::ops::Range<f64> = 1e-3..1e3;

/// More unprotected cables than this are counted in the text, and listed only in the JSON.
const MOST_CABLES_NAMED: usize = 12;

pub fn is_exact(verdict: &Verdict) -> bool {
    verdict.tables_congestion == verdict.tables_congestion_at_least
}

/// The rows below the congestion of the tables.
pub fn rows(bundle: &Bundle, verdict: &Verdict) -> Vec<Vec<String>> {
    let reached = (!is_exact(verdict))
        .then_some(("  some traffic causes", verdict.tables_congestion_at_least));
    let base =
        bundle.summary().base_congestion.map(|base| ("  on switches without the layers", base));
    let mut rows: Vec<_> = reached
        .into_iter()
        .chain(base)
        .map(|(label, value)| vec![label.to_owned(), figure(value)])
        .collect();
    rows.extend(verdict.protection.iter().map(|protection| {
        let bound = protection.failure_congestion;
        let more = percent(bound / verdict.tables_congestion - 1.0);
        let shown = format!("at most {}", figure(bound));
        vec!["  with any one cable down".into(), shown, format!("{more} more")]
    }));
    rows.push(vec!["mean hops".into(), format!("{}{:.3}", at_most(verdict), verdict.mean_hops)]);
    rows.extend(bundle.summary().tuning.iter().flat_map(super::traffic::rows));
    rows
}

/// What goes before a figure of the paths.
pub fn at_most(verdict: &Verdict) -> &'static str {
    if verdict.exact { "" } else { "at most " }
}

pub fn sentences(topology: &Topology, verdict: &Verdict) -> String {
    let limit = verdict
        .bottleneck
        .as_ref()
        .map(|bottleneck| format!("\nWhat limits the fabric: {bottleneck}.\n"));
    let detours = verdict.protection.as_ref().map(|protection| detours(topology, protection));
    limit.unwrap_or_default()
        + &rate(topology, verdict.tables_congestion)
        + &detours.unwrap_or_default()
        + &drained(topology)
}

fn drained(topology: &Topology) -> String {
    let parts = topology.drained();
    if parts.is_empty() { String::new() } else { format!("Drained: {}.\n", parts.join(", ")) }
}

fn detours(topology: &Topology, protection: &Protection) -> String {
    let cable = |&(node, port): &_| {
        let ends = topology.link_at(node, port).into_iter().flat_map(|link| link.ends());
        let far = ends.filter(|end| end.0 != node).map(|end| topology.show_end(end.0, end.1));
        format!("{} to {}", topology.show_end(node, port), far.collect::<String>())
    };
    let (all, unprotected) = (topology.links().len(), &protection.unprotected);
    let mut text = match protection.worst() {
        None => "No cable has a way round it, through nodes that route".to_owned(),
        Some(worst) if unprotected.is_empty() => {
            format!(
                "Every cable has proven detours; the worst to lose is {}.\n",
                cable(&worst.cable)
            )
        }
        Some(worst) => format!(
            "{} of {} cables have proven detours; the worst of them to lose is {}.\n\
             The rest have no way round, through nodes that route",
            thousands(all - unprotected.len()),
            thousands(all),
            cable(&worst.cable)
        ),
    };
    if !unprotected.is_empty() {
        text += ":\n";
        let named = unprotected.iter().take(MOST_CABLES_NAMED);
        text.extend(named.map(|end| format!("  {}\n", cable(end))));
        let others = unprotected.len().saturating_sub(MOST_CABLES_NAMED);
        text.extend((others > 0).then(|| format!("  and {others} more, which --json lists\n")));
    }
    text
}

/// Adds the keys about detours and drains.
pub fn add_protection(json: &mut Value, topology: &Topology, verdict: &Verdict) {
    json["drained"] = topology.drained().into();
    json["failure_congestion"] = Value::Null;
    if let Some(protection) = &verdict.protection {
        let cables = protection.unprotected.iter();
        json["failure_congestion"] = protection.failure_congestion.into();
        json["unprotected"] = cables.map(|&(node, port)| topology.show_end(node, port)).collect();
    }
}

/// The rate that every endpoint can send, where all have one capacity and the congestion is extreme.
pub fn rate(topology: &Topology, congestion: f64) -> String {
    let mut hoses = topology.nodes().iter().map(|node| node.capacity).filter(|&hose| hose > 0.0);
    match hoses
        .next()
        .filter(|&first| !TELLING.contains(&congestion) && hoses.all(|hose| hose == first))
    {
        Some(hose) => {
            let rounded = format!("{:.3e}", hose / congestion).parse().unwrap_or(hose / congestion);
            format!("Every endpoint can send and receive {}.\n", show_capacity(rounded))
        }
        None => String::new(),
    }
}

pub fn bottleneck(topology: &Topology, verdict: &Verdict) -> Value {
    let describe = |bottleneck: &topo2p4::Bottleneck| {
        let nodes: Vec<&str> =
            bottleneck.nodes.iter().map(|&node| &*topology.node(node).name).collect();
        json!({ "text": bottleneck.to_string(), "links": bottleneck.links.len(), "nodes": nodes })
    };
    verdict.bottleneck.as_ref().map(describe).into()
}
