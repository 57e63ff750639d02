//! The fabric as dots and lines, with each line's worst-case load.
//!
//! A small fabric has a dot for each node. A large one is drawn as it looks from one endpoint: a
//! dot for each orbit of the symmetries that fix that endpoint or, where those are too many, for
//! each band of distances from it. Either way every cable is part of exactly one line.

use std::collections::BTreeMap;

use super::layout::{self, Point};
use super::{counted, figure};
use crate::graph::orbits::Orbits;
use crate::math::Partition;
use crate::text::number;
use crate::{Topology, Verdict};

pub const WIDTH: f64 = 960.0;
pub const HEIGHT: f64 = 440.0;
const MARGIN: Point = [80.0, 36.0];
/// Up to these sizes every node is drawn.
const MOST_NODES: usize = 200;
const MOST_CABLES: usize = 1500;
const MOST_ORBITS: usize = 24;
const MOST_BANDS: usize = 8;
/// Up to these numbers, names and loads are written out rather than shown on hover.
const MOST_NAMES: usize = 64;
const MOST_FIGURES: usize = 20;
/// Between more dots than this there is no room to write the number of cables too.
const MOST_WITH_COUNTS: usize = 6;
/// From an idle link to the busiest.
pub const COLOURS: [&str; 5] = ["#cfdde3", "#93c4cf", "#509bb8", "#2f68a3", "#27307a"];

pub struct Drawing {
    pub dots: Vec<Dot>,
    /// The busiest last, so that they are on top.
    pub lines: Vec<Line>,
    /// What a dot stands for, if not for one node.
    pub grouping: Option<Grouping>,
    /// For a dense drawing, whose lines must show through each other.
    pub opacity: f64,
}

pub struct Grouping {
    /// The endpoint from which the fabric is seen.
    pub root: usize,
    pub caption: String,
}

pub struct Dot {
    pub at: Point,
    pub radius: f64,
    /// Its CSS class.
    pub kind: &'static str,
    /// The node, or one of them.
    pub node: usize,
    /// With the height of its baseline.
    pub label: Option<(f64, String)>,
    pub title: String,
}

pub struct Line {
    pub path: String,
    pub colour: &'static str,
    pub width: f64,
    pub label: Option<(Point, String)>,
    pub title: String,
}

/// The cables between two dots.
#[derive(Default)]
struct Trunk {
    directions: usize,
    capacity: f64,
    load: f64,
}

impl Drawing {
    pub fn of(topology: &Topology, orbits: &Orbits, verdict: &Verdict) -> Self {
        let count = topology.nodes().len();
        let (groups, points, grouping) =
            if count <= MOST_NODES && topology.links().len() <= MOST_CABLES {
                (Partition::by_key(0..count), layout::place(&orbits.network), None)
            } else {
                let (groups, points, grouping) = seen_from_an_endpoint(topology, orbits);
                (groups, points, Some(grouping))
            };
        let dots: Vec<Dot> = points
            .into_iter()
            .enumerate()
            .map(|(group, point)| dot(topology, &groups, group, point))
            .collect();

        let mut trunks: BTreeMap<(usize, usize), Trunk> = BTreeMap::new();
        let ends = |a: usize, b: usize| {
            (groups.class(a).min(groups.class(b)), groups.class(a).max(groups.class(b)))
        };
        for (link, load) in verdict.link_loads() {
            let trunk = trunks.entry(ends(link.from.index(), link.to.index())).or_default();
            (trunk.directions, trunk.load) = (trunk.directions + 1, trunk.load.max(load));
        }
        for link in topology.links() {
            trunks.entry(ends(link.a.index(), link.b.index())).or_default().capacity +=
                link.capacity;
        }
        let mut trunks: Vec<_> = trunks.into_iter().collect();
        trunks.sort_by(|a, b| a.1.load.total_cmp(&b.1.load));

        let widest = trunks.iter().map(|(_, trunk)| trunk.capacity).fold(0.0, f64::max);
        let thickness = (18.0 / (trunks.len() as f64).sqrt()).clamp(1.0, 4.0);
        let line = |&((a, b), ref trunk): &((usize, usize), Trunk)| {
            let (path, middle) = route(&dots[a], &dots[b], grouping.is_some());
            let (cables, load) = (counted(trunk.directions / 2, "cable"), figure(trunk.load));
            let step = (trunk.load / verdict.tables_congestion * COLOURS.len() as f64) as usize;
            let [from, to] = [a, b].map(|group| name(topology, &groups, group));
            let has_room = grouping.is_some() && dots.len() <= MOST_WITH_COUNTS;
            let label = if has_room { format!("{cables}: {load}") } else { load.clone() };
            Line {
                path,
                colour: COLOURS[step.min(COLOURS.len() - 1)],
                width: (thickness * (trunk.capacity / widest).powf(0.3)).max(1.0),
                label: (trunks.len() <= MOST_FIGURES).then_some((middle, label)),
                title: format!(
                    "{from} – {to}: {cables}, capacity {}, worst-case load {load}",
                    number::show(trunk.capacity)
                ),
            }
        };
        let lines = trunks.iter().map(line).collect();
        Self { lines, dots, grouping, opacity: (14.0 / (trunks.len() as f64).sqrt()).min(1.0) }
    }
}

fn name(topology: &Topology, groups: &Partition, group: usize) -> String {
    let first = &topology.nodes()[groups.representative(group)].name;
    match groups.size(group) {
        1 => first.clone(),
        size => format!("{} like {first}", counted(size, "node")),
    }
}

fn dot(topology: &Topology, groups: &Partition, group: usize, point: Point) -> Dot {
    let (index, size) = (groups.representative(group), groups.size(group));
    let (node, name) = (&topology.nodes()[index], name(topology, groups, group));
    let (kind, role) = match (node.capacity > 0.0, node.routing) {
        (true, true) => ("endpoint", format!("hose capacity {}", number::show(node.capacity))),
        (true, false) => (
            "endpoint server",
            format!("hose capacity {}, cannot route", number::show(node.capacity)),
        ),
        (false, _) => ("transit", "transit".into()),
    };
    let label = match size {
        1 if name.chars().count() > 18 => name.chars().take(17).chain(['…']).collect(),
        1 => name.clone(),
        _ => counted(size, "node"),
    };
    let [x, y] = [0, 1].map(|i| MARGIN[i] + point[i] * ([WIDTH, HEIGHT][i] - 2.0 * MARGIN[i]));
    let radius =
        (50.0 / (groups.count() as f64).sqrt()).clamp(3.5, 10.0) + 2.0 * (size as f64).ln();
    // Names go on the outside, away from most lines. Above a group is the place of its loop.
    let baseline = if point[1] < 0.5 && size == 1 { y - radius - 6.0 } else { y + radius + 14.0 };
    Dot {
        at: [x.round(), y.round()],
        radius,
        kind,
        node: index,
        label: (groups.count() <= MOST_NAMES).then_some((baseline.round(), label)),
        title: format!("{name}: {role}"),
    }
}

/// The SVG path between two dots, and the place for its label.
fn route(a: &Dot, b: &Dot, in_columns: bool) -> (String, Point) {
    let ([x, y], [to_x, to_y]) = (a.at, b.at);
    if a.at == b.at {
        let rise = a.radius + 44.0;
        let path = format!("M{x} {y}c-44 -{rise:.0} 44 -{rise:.0} 0 0");
        (path, [x, y - 0.75 * rise - 12.0])
    } else if in_columns && x == to_x {
        let (bulge, middle) = ((y - to_y).abs() / 3.0, y.midpoint(to_y));
        (format!("M{x} {y}Q{:.0} {middle} {x} {to_y}", x + bulge), [x + bulge / 2.0, middle])
    } else {
        // Off the middle, where the lines of a Clos cross.
        let (along, lift) = if in_columns { (0.5, 11.0) } else { (0.38, 0.0) };
        (format!("M{x} {y}L{to_x} {to_y}"), [x + along * (to_x - x), y + along * (to_y - y) - lift])
    }
}

/// Groups of nodes, their places in columns by distance, and what they are.
fn seen_from_an_endpoint(
    topology: &Topology,
    orbits: &Orbits,
) -> (Partition, Vec<Point>, Grouping) {
    let view = orbits
        .endpoint_views()
        .min_by_key(|view| view.nodes.count())
        .expect("a bundle has endpoints");
    let hops = layout::hops_from(&orbits.network, view.root);
    let farthest = hops.iter().copied().max().unwrap_or(1);
    let by_orbit = view.nodes.count() <= MOST_ORBITS;
    let width = if by_orbit { 1 } else { farthest.div_ceil(MOST_BANDS) };
    let band = |node: usize| hops[node].div_ceil(width);
    let root = &topology.nodes()[view.root].name;
    let (groups, what) = if by_orbit {
        (
            Partition::clone(&view.nodes),
            "an orbit: nodes that the fabric's symmetry cannot tell apart from there",
        )
    } else {
        let kinds = topology
            .nodes()
            .iter()
            .enumerate()
            .map(|(i, node)| (band(i), node.capacity > 0.0, node.routing));
        (Partition::by_key(kinds), "the nodes of one kind at about one distance")
    };
    let columns: Vec<usize> = groups.representatives().map(band).collect();
    let last = columns.iter().copied().max().unwrap_or(1) as f64;
    let point = |(group, column): (usize, &usize)| {
        let share =
            |groups: &[usize]| groups.iter().filter(|&other| other == column).count() as f64;
        [*column as f64 / last, (share(&columns[..group]) + 0.5) / share(&columns)]
    };
    let points = columns.iter().enumerate().map(point).collect();
    let caption = format!("The fabric as seen from {root}, by distance. Each dot is {what}.");
    (groups, points, Grouping { root: view.root, caption })
}
