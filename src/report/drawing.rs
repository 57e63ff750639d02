//! The fabric as dots and lines, with each line's worst-case load.
//!
//! A small fabric, and a Clos of any usual size, has a dot for each node. In a large Clos a line
//! joins two blocks. Any other large fabric is drawn as it looks from one endpoint: a dot for each
//! orbit of the symmetries that fix that endpoint or, where those are too many, for each band of
//! distances from it. In each case every cable is part of exactly one line.

use std::collections::BTreeMap;

use super::clos::Clos;
use super::layout::{self, HEIGHT, Point, WIDTH};
use super::marks::{Kind, Mark};
use super::pods::{Frame, LETTER, Pods};
use super::words::{at_most, counted, figure};
use crate::graph::orbits::Orbits;
use crate::math::Partition;
use crate::text::number;
use crate::{Topology, Verdict};

const MARGIN: Point = [80.0, 36.0];
/// Beyond this the dots of a Clos are smaller than a pixel.
const MOST_NODES_OF_A_CLOS: usize = 12_000;
/// Beyond this the cables of a Clos hide each other, and a line stands for those between two blocks.
const MOST_CABLES_OF_A_CLOS: usize = 256;
/// From the middle of the outermost dots of a block to where its lines end.
const BLOCK_GAP: f64 = 5.0;
/// Beyond this the marks of one kind are drawn thin.
const MOST_BOLD_MARKS: usize = 24;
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
    pub frames: Vec<Frame>,
    pub dots: Vec<Dot>,
    /// The busiest last, so that they are on top.
    pub lines: Vec<Line>,
    /// The marks of each kind that occurs.
    pub overlays: Vec<Overlay>,
    /// The endpoint from which the fabric is seen, if a dot stands for more than one node.
    pub root: Option<usize>,
    /// Whether a line stands for the cables between two blocks of a Clos.
    pub joins_blocks: bool,
    pub caption: String,
    /// For a dense drawing, whose lines must show through each other.
    pub opacity: f64,
}

pub struct Overlay {
    pub kind: Kind,
    pub is_thin: bool,
    /// Each one's path and title.
    pub strokes: Vec<(String, String)>,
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

/// The cables between two dots, or two blocks.
#[derive(Default)]
struct Trunk {
    directions: usize,
    capacity: f64,
    load: f64,
}

/// Which nodes share a dot or a block, and where lines end for each of those.
struct Ends {
    groups: Partition,
    /// The middle, and half the height.
    extents: Vec<(Point, f64)>,
    shape: Shape,
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Nodes,
    Blocks,
    Columns,
}

impl Drawing {
    pub fn of(
        topology: &Topology,
        orbits: &Orbits,
        verdict: &Verdict,
        clos: Option<&Clos>,
        marks: &[Mark],
    ) -> Self {
        let (count, cables) = (topology.nodes().len(), topology.links().len());
        let (mut groups, mut shape) = (Partition::by_key(0..count), Shape::Nodes);
        let (mut frames, mut blocks, mut root, mut caption) =
            (Vec::new(), None, None, String::new());
        let dots = if let Some(clos) = clos.filter(|_| count <= MOST_NODES_OF_A_CLOS) {
            let pods = Pods::of(topology, &orbits.network, clos);
            let dots = (0..count).map(|node| dot_in_pods(topology, &groups, &pods, node)).collect();
            let ends = Ends { groups: pods.blocks, extents: pods.extents, shape: Shape::Blocks };
            (frames, caption) = (pods.frames, pods.caption);
            blocks = (cables > MOST_CABLES_OF_A_CLOS).then_some(ends);
            dots
        } else if count <= MOST_NODES && cables <= MOST_CABLES {
            dots(topology, &groups, layout::place(&orbits.network))
        } else {
            let (points, seen_from);
            (groups, points, seen_from, caption) = seen_from_an_endpoint(topology, orbits);
            (root, shape) = (Some(seen_from), Shape::Columns);
            dots(topology, &groups, points)
        };
        let extents = dots.iter().map(|dot: &Dot| (dot.at, dot.radius)).collect();
        let of_dots = Ends { groups, extents, shape };
        let lines = blocks.as_ref().unwrap_or(&of_dots).lines(topology, verdict);
        // Between blocks the lines are a background for the marks.
        let fullness = if blocks.is_some() && !marks.is_empty() { 4.5 } else { 14.0 };
        let opacity = (fullness / (lines.len() as f64).sqrt()).min(1.0);
        let (overlays, joins_blocks) = (of_dots.overlays(topology, marks), blocks.is_some());
        Self { frames, dots, lines, overlays, root, joins_blocks, caption, opacity }
    }
}

impl Ends {
    fn pair(&self, nodes: [usize; 2]) -> [usize; 2] {
        let [a, b] = nodes.map(|node| self.groups.class(node));
        [a.min(b), a.max(b)]
    }

    fn lines(&self, topology: &Topology, verdict: &Verdict) -> Vec<Line> {
        let mut trunks: BTreeMap<[usize; 2], Trunk> = BTreeMap::new();
        for (link, load) in verdict.link_loads() {
            let trunk = trunks.entry(self.pair([link.from.index(), link.to.index()])).or_default();
            (trunk.directions, trunk.load) = (trunk.directions + 1, trunk.load.max(load));
        }
        for link in topology.links() {
            let pair = self.pair([link.a.index(), link.b.index()]);
            trunks.entry(pair).or_default().capacity += link.capacity;
        }
        let mut trunks: Vec<_> = trunks.into_iter().collect();
        trunks.sort_by(|a, b| a.1.load.total_cmp(&b.1.load));

        let widest = trunks.iter().map(|(_, trunk)| trunk.capacity).fold(0.0, f64::max);
        let thickness = (18.0 / (trunks.len() as f64).sqrt()).clamp(1.0, 4.0);
        let has_room = self.shape != Shape::Nodes && self.groups.count() <= MOST_WITH_COUNTS;
        let line = |(pair, trunk): &([usize; 2], Trunk)| {
            let (path, middle) = self.route(*pair);
            let (cables, load) = (counted(trunk.directions / 2, "cable"), figure(trunk.load));
            let step = (trunk.load / verdict.tables_congestion * COLOURS.len() as f64) as usize;
            let [from, to] = pair.map(|group| name(topology, &self.groups, group));
            let short = format!("{}{load}", if verdict.exact { "" } else { "≤ " });
            let label = if has_room { format!("{cables}: {short}") } else { short };
            Line {
                path,
                colour: COLOURS[step.min(COLOURS.len() - 1)],
                width: (thickness * (trunk.capacity / widest).powf(0.3)).max(1.0),
                label: (trunks.len() <= MOST_FIGURES).then_some((middle, label)),
                title: format!(
                    "{from} – {to}: {cables}, capacity {}, worst-case load {}{load}",
                    number::show(trunk.capacity),
                    at_most(verdict.exact)
                ),
            }
        };
        trunks.iter().map(line).collect()
    }

    fn overlays(&self, topology: &Topology, marks: &[Mark]) -> Vec<Overlay> {
        let mut kinds: BTreeMap<Kind, BTreeMap<[usize; 2], Vec<&Mark>>> = BTreeMap::new();
        for mark in marks {
            kinds
                .entry(mark.kind)
                .or_default()
                .entry(self.pair(mark.nodes))
                .or_default()
                .push(mark);
        }
        let stroke = |(pair, marks): ([usize; 2], Vec<&Mark>)| {
            let [from, to] = pair.map(|group| name(topology, &self.groups, group));
            let title = match marks[..] {
                [only] => only.title(),
                _ => format!("{from} – {to}: {} {}", marks.len(), marks[0].kind.name()),
            };
            (self.route(pair).0, title)
        };
        let overlay = |(kind, pairs): (Kind, BTreeMap<_, _>)| Overlay {
            kind,
            is_thin: pairs.len() > MOST_BOLD_MARKS,
            strokes: pairs.into_iter().map(stroke).collect(),
        };
        kinds.into_iter().map(overlay).collect()
    }

    /// The SVG path between two groups, and the place for its label.
    fn route(&self, [a, b]: [usize; 2]) -> (String, Point) {
        let (([x, mut y], half), ([to_x, mut to_y], to_half)) = (self.extents[a], self.extents[b]);
        if self.shape == Shape::Blocks && y != to_y {
            let down = (to_y - y).signum();
            (y, to_y) = (y + down * (half + BLOCK_GAP), to_y - down * (to_half + BLOCK_GAP));
        }
        let (start, end) = (format!("M{x:.1} {y:.1}"), format!("{to_x:.1} {to_y:.1}"));
        if a == b {
            let rise = half + 44.0;
            (format!("{start}c-44 -{rise:.0} 44 -{rise:.0} 0 0"), [x, y - 0.75 * rise - 12.0])
        } else if self.shape == Shape::Columns && x == to_x {
            let (bulge, middle) = ((y - to_y).abs() / 3.0, y.midpoint(to_y));
            (format!("{start}Q{:.0} {middle} {end}", x + bulge), [x + bulge / 2.0, middle])
        } else {
            // Off the middle, where the lines of a Clos cross.
            let (along, lift) =
                if self.shape == Shape::Columns { (0.5, 11.0) } else { (0.38, 0.0) };
            (format!("{start}L{end}"), [x + along * (to_x - x), y + along * (to_y - y) - lift])
        }
    }
}

fn name(topology: &Topology, groups: &Partition, group: usize) -> String {
    let first = &topology.nodes()[groups.representative(group)].name;
    match groups.size(group) {
        1 => first.clone(),
        size => format!("{} like {first}", counted(size, "node")),
    }
}

/// For places in the unit square.
fn dots(topology: &Topology, groups: &Partition, points: Vec<Point>) -> Vec<Dot> {
    let placed = |(group, point): (usize, Point)| {
        let at = [0, 1].map(|i| MARGIN[i] + point[i] * ([WIDTH, HEIGHT][i] - 2.0 * MARGIN[i]));
        let radius = (50.0 / (groups.count() as f64).sqrt()).clamp(3.5, 10.0)
            + 2.0 * (groups.size(group) as f64).ln();
        let mut dot = dot(topology, groups, group, at.map(f64::round), radius);
        dot.label.take_if(|_| groups.count() > MOST_NAMES);
        dot
    };
    points.into_iter().enumerate().map(placed).collect()
}

fn dot_in_pods(topology: &Topology, nodes: &Partition, pods: &Pods, node: usize) -> Dot {
    let at = pods.points[node].map(|own| (own * 10.0).round() / 10.0);
    let mut dot = dot(topology, nodes, node, at, pods.radius);
    let own = topology.nodes()[node].name[pods.stems[node]..].trim_start_matches(['-', '_', '.']);
    // A bare number would not read as a name.
    if let Some(label) = dot.label.as_mut().filter(|_| own.starts_with(char::is_alphabetic)) {
        own.clone_into(&mut label.1);
    }
    dot.label.take_if(|label| label.1.chars().count() as f64 * LETTER[0] > pods.room[node]);
    dot
}

fn dot(topology: &Topology, groups: &Partition, group: usize, at: Point, radius: f64) -> Dot {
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
    // Names go on the outside, away from most lines. Above a group is the place of its loop.
    let is_above = at[1] < HEIGHT / 2.0 && size == 1;
    let baseline = if is_above { at[1] - radius - 6.0 } else { at[1] + radius + 14.0 };
    let (label, title) = (Some((baseline.round(), label)), format!("{name}: {role}"));
    Dot { at, radius, kind, node: index, label, title }
}

/// Groups of nodes, their places in columns by distance, the endpoint, and a caption.
fn seen_from_an_endpoint(
    topology: &Topology,
    orbits: &Orbits,
) -> (Partition, Vec<Point>, usize, String) {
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
    (groups, points, view.root, caption)
}
