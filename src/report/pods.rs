//! Places every node of a Clos: the pods side by side, and the planes above them.
//!
//! The pods are the pieces that the lower tiers fall into without the higher ones, and the planes
//! are the meshes of those higher tiers. The nodes of one tier of either are a *block*. Names only
//! order and label what the cables have decided.

use std::collections::{BTreeMap, BTreeSet};

use super::clos::{Clos, commonest};
use super::layout::{HEIGHT, Point, WIDTH};
use super::words::{self, counted, grouped, listed};
use crate::Topology;
use crate::graph::network::Network;
use crate::math::Partition;

/// In pixels: beside the outermost frames, and from the edge to the middle of the outermost tiers.
const MARGIN: Point = [14.0, 66.0];
/// The distance between the dots of a block that takes several rows, and the most that all rows of
/// all tiers may take together.
const PITCH: f64 = 7.5;
const HEIGHT_OF_ROWS: f64 = 170.0;
const LARGEST_RADIUS: f64 = 10.0;
/// The parts of a pod's or a plane's width that stay free on each side: outside its frame, and
/// outside its dots.
const OUTSIDE_FRAME: f64 = 0.05;
const OUTSIDE_DOTS: f64 = 0.11;
/// The room that a letter takes, and a line of them.
pub const LETTER: Point = [7.0, 18.0];

pub struct Pods {
    /// For each node.
    pub points: Vec<Point>,
    /// For each node, the width that its name may take.
    pub room: Vec<f64>,
    /// For each node, the bytes at the start of its name that the label of its frame shows.
    pub stems: Vec<usize>,
    pub radius: f64,
    pub blocks: Partition,
    /// For each block, its middle and half its height.
    pub extents: Vec<(Point, f64)>,
    pub frames: Vec<Frame>,
    pub caption: String,
}

/// The outline of a pod or a plane.
pub struct Frame {
    pub corner: Point,
    pub size: Point,
    pub label: Option<(Point, String)>,
    pub title: String,
}

/// The blocks of a pod, from the bottom; or the one block of a plane. Each is in order.
type Stack = Vec<Vec<usize>>;

impl Pods {
    pub fn of(topology: &Topology, network: &Network, clos: &Clos) -> Self {
        let (cut, pod) = pods(network, clos);
        let key = |node: usize| match clos.tier[node] {
            tier if tier <= cut => (0, Some(pod.class(node)), tier),
            tier => (tier, clos.below[node], tier),
        };
        let (count, ranks) = (network.node_count(), words::ranks(topology));
        let mut pods = Self {
            points: vec![[0.0; 2]; count],
            room: vec![0.0; count],
            stems: vec![0; count],
            radius: LARGEST_RADIUS,
            blocks: Partition::by_key((0..count).map(key)),
            extents: Vec::new(),
            frames: Vec::new(),
            caption: String::new(),
        };
        pods.extents.resize(pods.blocks.count(), ([0.0; 2], 0.0));
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|&node| (key(node), ranks[node]));
        let mut levels: BTreeMap<usize, Vec<Stack>> = BTreeMap::new();
        for stack in order.chunk_by(|&a, &b| (key(a).0, key(a).1) == (key(b).0, key(b).1)) {
            let blocks = stack.chunk_by(|&a, &b| key(a) == key(b)).map(<[usize]>::to_vec);
            levels.entry(key(stack[0]).0).or_default().push(blocks.collect());
        }

        // The cables between pods and planes fan out, so they get twice the height of the others.
        let steps = |tier: usize| (tier + usize::from(tier > cut)) as f64;
        let height = |tier| (HEIGHT - 2.0 * MARGIN[1]) * steps(tier) / steps(clos.top());
        let middle = |node: usize| HEIGHT - MARGIN[1] - height(clos.tier[node]);
        let band = HEIGHT_OF_ROWS / (clos.top() + 1) as f64;
        let mut framed = Vec::new();
        for (&level, stacks) in &mut levels {
            stacks.sort_by_key(|stack| ranks[stack[0][0]]);
            let spans = spans(stacks);
            for (stack, span) in stacks.iter().zip(&spans) {
                stack.iter().for_each(|block| pods.place(block, *span, middle(block[0]), band));
            }
            if stacks.len() > 1 {
                framed.push((level, spans));
            }
        }
        for (level, spans) in framed {
            pods.frame(topology, &levels[&level], &spans, level == 0);
        }
        pods.caption = caption(topology, clos, &levels);
        pods
    }

    /// In as few rows as fit between `left` and `right`.
    fn place(&mut self, block: &[usize], (left, right): (f64, f64), middle: f64, band: f64) {
        let (width, count) = ((right - left) * (1.0 - 2.0 * OUTSIDE_DOTS), block.len());
        let pitch = PITCH.min((width * band / count as f64).sqrt());
        let rows = count.div_ceil(((width / pitch).round() as usize).max(1));
        let columns = count.div_ceil(rows);
        let (step, centre) = (width / columns as f64, left.midpoint(right));
        let pitch = pitch.min(band / rows as f64);
        for (index, &node) in block.iter().enumerate() {
            let from_middle = |at: usize, of: usize| at as f64 - (of - 1) as f64 / 2.0;
            self.points[node] = [
                centre + step * from_middle(index % columns, columns),
                middle + pitch * from_middle(index / columns, rows),
            ];
            self.room[node] = if rows == 1 { step } else { 0.0 };
        }
        self.radius = self.radius.min(0.42 * if rows == 1 { step } else { step.min(pitch) });
        let half = pitch * (rows - 1) as f64 / 2.0;
        self.extents[self.blocks.class(block[0])] = ([centre, middle], half);
    }

    fn frame(
        &mut self,
        topology: &Topology,
        stacks: &[Stack],
        spans: &[(f64, f64)],
        are_pods: bool,
    ) {
        let word = if are_pods { "pod" } else { "plane" };
        let stems: Vec<&str> = stacks.iter().map(|stack| stem(topology, stack)).collect();
        let are_named = !stems.contains(&"") && BTreeSet::from_iter(&stems).len() == stems.len();
        for (index, (stack, &(left, right))) in stacks.iter().zip(spans).enumerate() {
            let extent = |block: &Vec<usize>| self.extents[self.blocks.class(block[0])];
            let ((bottom, below), (top, above)) =
                (extent(&stack[0]), extent(&stack[stack.len() - 1]));
            let has_names = self.room[stack[0][0]] >= 3.0 * LETTER[0];
            let padding = self.radius + 4.0 + if has_names { LETTER[1] } else { 0.0 };
            let (top, bottom) = (top[1] - above - padding, bottom[1] + below + padding);
            let (free, name) = (OUTSIDE_FRAME * (right - left), format!("{word} {index}"));
            let labels =
                if are_named { [stems[index].to_owned(), name] } else { [name, index.to_string()] };
            let fits = |label: &&String| label.chars().count() as f64 * LETTER[0] <= right - left;
            let baseline = if are_pods { bottom + 14.0 } else { top - 5.0 };
            if are_named && fits(&&labels[0]) {
                stack.iter().flatten().for_each(|&node| self.stems[node] = stems[index].len());
            }
            let members = listed(stack.iter().map(|block| words::span(topology, block)));
            self.frames.push(Frame {
                corner: [left + free, top],
                size: [right - left - 2.0 * free, bottom - top],
                label: labels
                    .iter()
                    .find(fits)
                    .map(|own| ([left.midpoint(right), baseline], own.clone())),
                title: format!("{}: {members}", labels[0]),
            });
        }
    }
}

/// The highest tier of the pods, and each node's pod. Without pods all nodes form one.
fn pods(network: &Network, clos: &Clos) -> (usize, Partition) {
    let count = network.node_count();
    let up_to = |cut: usize| {
        let cables = network.arcs.iter().map(|arc| (arc.tail, arc.head));
        let within =
            |&(lower, upper): &(usize, usize)| clos.tier[upper] <= cut && clos.joins(lower, upper);
        (cut, Partition::joining(count, cables.filter(within)))
    };
    let are_several = |(_, pieces): &(usize, Partition)| {
        (0..pieces.count()).filter(|&piece| pieces.size(piece) > 1).count() > 1
    };
    let found = (1..clos.top()).rev().map(up_to).find(are_several);
    found.unwrap_or_else(|| (clos.top(), Partition::by_key((0..count).map(|_| ()))))
}

/// Each stack's left and right edge. One with more nodes is wider, but less than in proportion.
fn spans(stacks: &[Stack]) -> Vec<(f64, f64)> {
    let weight = |stack: &Stack| (stack.iter().map(Vec::len).max().unwrap_or(1) as f64).sqrt();
    let unit = (WIDTH - 2.0 * MARGIN[0]) / stacks.iter().map(weight).sum::<f64>();
    let span = |left: &mut f64, stack: &Stack| {
        let right = *left + unit * weight(stack);
        Some((std::mem::replace(left, right), right))
    };
    stacks.iter().scan(MARGIN[0], span).collect()
}

/// What all names begin with, up to a separator: `p11` for `p11-tor0` and `p11-agg1`.
fn stem<'a>(topology: &'a Topology, stack: &Stack) -> &'a str {
    let name = |&node: &usize| topology.nodes()[node].name.as_str();
    let first = name(&stack[0][0]);
    let is_shared = |&(at, mark): &(usize, &str)| {
        stack.iter().flatten().all(|node| name(node).starts_with(&first[..at + mark.len()]))
    };
    let mut separators = first.rmatch_indices(|c: char| !c.is_alphanumeric());
    separators.find(is_shared).map_or("", |(at, _)| &first[..at])
}

fn caption(topology: &Topology, clos: &Clos, levels: &BTreeMap<usize, Vec<Stack>>) -> String {
    let size = |tier| grouped(clos.tier.iter().filter(|&&own| own == tier).count());
    let mut caption = format!("A Clos with tiers of {} nodes", listed((0..=clos.top()).map(size)));
    let pods = &levels[&0];
    if pods.len() > 1 {
        caption += &format!(", in {}", counted(pods.len(), "pod"));
    }
    if let Some(planes) = levels.values().nth(1).filter(|planes| planes.len() > 1) {
        caption += &format!(" under {}", counted(planes.len(), "plane"));
    }
    caption += ".";
    let nodes = |pod: &Stack| pod.iter().map(Vec::len).sum::<usize>();
    let shape = |pod: &Stack| listed(pod.iter().map(|block| grouped(block.len())));
    let usual = commonest(pods.iter().map(nodes));
    let (full, odd): (Vec<&Stack>, Vec<&Stack>) =
        pods.iter().partition(|pod| Some(nodes(pod)) == usual);
    if let ([full, _, ..], [odd]) = (&full[..], &odd[..]) {
        let name = &topology.nodes()[odd[0][0]].name;
        caption += &format!(
            " The pod of {name} has {} where the others have {}.",
            shape(odd),
            shape(full)
        );
    }
    caption
}
