//! The one set of rules that turns any foreign file into a topology.
//!
//! In: a [`Graph`], which is what a reader found and nothing more. Out: a draft, and an
//! [`Assumption`] for every decision that the file did not make. Readers know syntax; what hosts,
//! repeated links, missing speeds and the like mean is decided here alone.

mod addresses;
mod attributes;
mod cables;
mod exclude;
mod graph;
mod nodes;
mod panels;
mod ports;
mod roles;
mod speed;
mod speed_words;
pub mod vocabulary;

use rustc_hash::{FxHashMap, FxHashSet};

pub use attributes::{Attribute, is_blank, is_bond_key, is_cable_type_key};
pub use graph::{Device, Edge, End, Graph, Listing, MAX_DEVICES, Role};
pub use speed_words::{OTHER_RATES, is_medium_key, is_speed_key, rate_of_medium};

use super::{Assumption, Builder};
use crate::Result;
use crate::text::some_of;

pub fn interpret(mut graph: Graph) -> Result<(Builder, Vec<Assumption>)> {
    if graph.edges.is_empty() {
        return Err(graph.error("there are no links"));
    }
    name_devices(&mut graph);
    let unclear = Vec::from_iter(std::mem::take(&mut graph.unclear));
    graph.assume_of(&unclear, "value", "not understood, and without effect", None);

    let was_cabled = exclude::cabled(&graph);
    exclude::what_is_no_link(&mut graph);
    let chosen = roles::chosen(&graph)?;
    let mut roles = roles::decide(&mut graph, &chosen)?;
    exclude::devices(&mut graph, &mut roles, &chosen)?;
    cables::merge_directions(&mut graph);
    exclude::cables(&mut graph)?;
    exclude::stranded(&mut graph, &mut roles, &was_cabled);
    if graph.edges.is_empty() {
        let reasons: Vec<String> = graph.assumptions.iter().map(ToString::to_string).collect();
        return Err(graph.error(format!("there are no links left: {}", reasons.join("; "))));
    }

    let cables =
        nodes::Cables { speeds: cables::speeds(&mut graph)?, ports: ports::of_cables(&mut graph)? };
    let draft = nodes::assemble(&mut graph, &roles, &cables)?;
    Ok((draft, graph.assumptions))
}

/// A label becomes the name; one that repeats gets the file's own key as a suffix.
fn name_devices(graph: &mut Graph) {
    let tidy = |text: &str| text.replace(char::is_control, " ").trim().to_owned();
    let labels: Vec<String> = (graph.devices.iter())
        .map(|device| match device.label.as_deref().map(tidy) {
            Some(label) if (1..=200).contains(&label.len()) => label,
            _ => device.name.clone(),
        })
        .collect();
    let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
    labels.iter().for_each(|label| *uses.entry(label).or_default() += 1);
    let mut suffixed = FxHashSet::default();
    let mut renamed = Vec::new();
    for (device, label) in graph.devices.iter_mut().zip(&labels) {
        if uses[label.as_str()] == 1 {
            device.name.clone_from(label);
            continue;
        }
        device.name = format!("{label}_{}", device.name);
        while uses.contains_key(device.name.as_str()) || !suffixed.insert(device.name.clone()) {
            device.name.push('_');
        }
        renamed.push(device.name.clone());
    }
    graph.assume_of(&renamed, "node", "with a repeated label, kept apart by their ids", None);

    let mut spellings: FxHashMap<String, &str> = FxHashMap::default();
    let alike = graph.devices.iter().filter(|device| device.label.is_none()).filter_map(|device| {
        Some([spellings.insert(device.name.to_lowercase(), &device.name)?, &device.name])
    });
    let alike = some_of(alike.flatten());
    if !alike.is_empty() {
        graph.assume(
            format!("names that differ only in letter case are different nodes: {alike}"),
            None,
        );
    }
}
