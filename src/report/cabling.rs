//! The bad cables of a Clos: those that are missing, slower than their peers, or out of place.
//!
//! No plan is known, so a cable is held against the others of its mesh at each of its ends, and is
//! bad only if it falls short at both. An older rack whose uplinks are all slow has no bad cable.

use std::collections::BTreeMap;

use super::clos::{Clos, Mesh, commonest};
use super::marks::{Kind, Mark};
use super::words::{self, counted, grouped, listed};
use crate::Topology;
use crate::graph::network::{Arc, Network};
use crate::text::number;

/// More maps than this fill more than a few screens. The table has all bad cables.
const MOST_MAPS: usize = 64;
/// The longer side of a map, in pixels, unless that makes its cells leave this range.
const MAP_SIDE: usize = 128;
const CELL_SIDES: (usize, usize) = (4, 10);

/// One mesh as a grid with a cell for each pair of its nodes, the longer side across.
pub struct Map {
    pub across: String,
    pub down: String,
    pub columns: usize,
    pub rows: usize,
    /// The side of a cell, in pixels.
    pub side: usize,
    /// Column, row and what is there.
    pub cells: Vec<(usize, usize, Mark)>,
}

/// What most neighbours of one node in one mesh get.
#[derive(Clone, Copy, Default)]
struct Usual {
    cables: usize,
    capacity: f64,
}

impl Usual {
    fn of<'a>(trunks: impl Iterator<Item = &'a [Arc]> + Clone) -> Self {
        // The bits of floats that are not negative have the order of the floats.
        let capacities = trunks.clone().flatten().map(|arc| arc.capacity.to_bits());
        Self {
            cables: commonest(trunks.map(<[Arc]>::len).filter(|&cables| cables > 0)).unwrap_or(0),
            capacity: f64::from_bits(commonest(capacities).unwrap_or(0)),
        }
    }
}

/// By kind, and then by name. A mark of missing cables stands once for each of them.
pub fn bad_cables(topology: &Topology, network: &Network, clos: &Clos) -> Vec<Mark> {
    let is_misplaced =
        |arc: &&Arc| clos.tier[arc.tail] < clos.tier[arc.head] && !clos.joins(arc.tail, arc.head);
    let misplaced = network.arcs.iter().filter(is_misplaced);
    let mut marks: Vec<Mark> =
        misplaced.map(|arc| Mark::on(Kind::Misplaced, topology, network, arc)).collect();
    let unit = topology.links().iter().map(|link| link.capacity).fold(0.0, f64::max);
    let rate = |capacity: f64| number::show(words::figure(capacity * unit).parse().unwrap_or(0.0));
    let trunk = |lower: usize, upper: usize| &network.arcs[network.between(lower, upper)];
    for Mesh { lower: lowers, upper: uppers } in &clos.meshes {
        let from_above =
            |&upper: &usize| Usual::of(lowers.iter().map(|&lower| trunk(lower, upper)));
        let from_above: Vec<Usual> = uppers.iter().map(from_above).collect();
        for &lower in lowers {
            let own = Usual::of(uppers.iter().map(|&upper| trunk(lower, upper)));
            for (&upper, theirs) in uppers.iter().zip(&from_above) {
                let (found, usual) = (trunk(lower, upper), own.capacity.min(theirs.capacity));
                marks.extend(found.iter().filter(|arc| arc.capacity < usual).map(|arc| Mark {
                    finding: format!(
                        "{}, where its peers have {}",
                        rate(arc.capacity),
                        rate(usual)
                    ),
                    ..Mark::on(Kind::Slow, topology, network, arc)
                }));
                let wanted = own.cables.min(theirs.cables);
                marks.extend(
                    (found.len()..wanted).map(|_| missing(topology, [lower, upper], wanted)),
                );
            }
        }
    }
    let ranks = words::ranks(topology);
    marks.sort_by_key(|mark| (std::cmp::Reverse(mark.kind), mark.nodes.map(|node| ranks[node])));
    marks
}

fn missing(topology: &Topology, nodes: [usize; 2], wanted: usize) -> Mark {
    let [lower, upper] = nodes.map(|node| &topology.nodes()[node].name);
    let finding = match wanted {
        1 => "missing".to_owned(),
        _ => format!("missing: one of the {wanted} that its peers have"),
    };
    Mark { kind: Kind::Missing, nodes, cable: format!("{lower} – {upper}"), finding }
}

/// `12 bad cables: 7 missing and 5 slow.`
pub fn summary(bad: &[Mark]) -> String {
    let kinds = bad.chunk_by(|a, b| a.kind == b.kind);
    let counts = kinds.map(|run| format!("{} {}", grouped(run.len()), run[0].kind.name()));
    match bad.len() {
        0 => "No cable is missing, or slower than its peers.".to_owned(),
        count => format!("{}: {}.", counted(count, "bad cable"), listed(counts)),
    }
}

/// The meshes that hold any of the marks.
pub fn maps(topology: &Topology, clos: &Clos, marks: &[Mark]) -> Vec<Map> {
    let mut marked: BTreeMap<usize, Vec<&Mark>> = BTreeMap::new();
    for mark in marks {
        let [a, b] = mark.nodes;
        let lower = [(a, b), (b, a)].into_iter().find(|&(lower, upper)| clos.joins(lower, upper));
        if let Some(mesh) = lower.and_then(|(lower, _)| clos.above[lower]) {
            marked.entry(mesh).or_default().push(mark);
        }
    }
    let ranks = words::ranks(topology);
    let mut marked: Vec<_> =
        marked.into_iter().map(|(mesh, own)| (&clos.meshes[mesh], own)).collect();
    marked.sort_by_key(|(mesh, _)| {
        (clos.tier[mesh.lower[0]], mesh.lower.iter().map(|&node| ranks[node]).min())
    });
    let map = |(mesh, mut marks): (&Mesh, Vec<&Mark>)| {
        let mut sides = [mesh.lower.clone(), mesh.upper.clone()];
        sides.iter_mut().for_each(|side| side.sort_by_key(|&node| ranks[node]));
        sides.sort_by_key(|side| std::cmp::Reverse(side.len()));
        marks.sort_by_key(|mark| mark.kind);
        let cell = |mark: &Mark| {
            let at = |side: &[usize]| side.iter().position(|node| mark.nodes.contains(node));
            Some((at(&sides[0])?, at(&sides[1])?, mark.clone()))
        };
        Map {
            across: words::span(topology, &sides[0]),
            down: words::span(topology, &sides[1]),
            columns: sides[0].len(),
            rows: sides[1].len(),
            side: (MAP_SIDE / sides[0].len()).clamp(CELL_SIDES.0, CELL_SIDES.1),
            cells: marks.into_iter().filter_map(cell).collect(),
        }
    };
    marked.into_iter().take(MOST_MAPS).map(map).collect()
}
