//! Places the nodes of a small fabric in the unit square, the same way every time.
//!
//! A fabric in tiers, such as a BCube, gets a row for each tier. A dense regular one, which has no
//! shape to show, gets a circle. Any other is laid out so that distances on the page follow those in
//! hops.

use std::f64::consts::TAU;

use super::clos::neighbours;
use crate::graph::network::Network;

pub type Point = [f64; 2];

/// The size of the drawing, in pixels.
pub const WIDTH: f64 = 960.0;
pub const HEIGHT: f64 = 440.0;
/// Enough for 200 nodes to come to rest.
const STRESS_ROUNDS: usize = 200;

pub fn place(network: &Network) -> Vec<Point> {
    let count = network.node_count();
    let hops: Vec<Vec<usize>> = (0..count).map(|node| hops_from(network, node)).collect();
    let is_regular = (0..count).all(|node| network.out(node).len() == network.out(0).len());
    if let Some(rows) = tiers(network, &hops) {
        in_rows(network, rows)
    } else if is_regular && network.out(0).len() > 4 {
        fitted((0..count).map(|node| on_circle(node as f64 / count as f64)).collect())
    } else {
        fitted(by_stress(&hops))
    }
}

/// The hops from `start` to each node. One that is out of reach is as far as the farthest.
pub fn hops_from(network: &Network, start: usize) -> Vec<usize> {
    let hops = network.distances(start);
    let far = hops.iter().copied().filter(|&hops| hops != u32::MAX).max().unwrap_or(0).max(2);
    hops.into_iter().map(|hops| hops.min(far) as usize).collect()
}

/// The nodes by their distance from the nearest endpoint, if most links join one tier to the next.
fn tiers(network: &Network, hops: &[Vec<usize>]) -> Option<Vec<Vec<usize>>> {
    let tier = |node: usize| {
        network.endpoints.iter().map(|&endpoint| hops[endpoint][node]).min().unwrap_or(0)
    };
    let tier: Vec<usize> = (0..hops.len()).map(tier).collect();
    let within = network.arcs.iter().filter(|arc| tier[arc.tail] == tier[arc.head]).count();
    let rows = (0..=*tier.iter().max()?)
        .map(|row| (0..hops.len()).filter(|&node| tier[node] == row).collect());
    (8 * within <= network.arcs.len())
        .then(|| rows.filter(|row: &Vec<usize>| !row.is_empty()).collect())
}

/// The endpoints are at the bottom, and each row above is ordered by its neighbours below.
fn in_rows(network: &Network, rows: Vec<Vec<usize>>) -> Vec<Point> {
    let mut points: Vec<Option<Point>> = vec![None; network.node_count()];
    let top = (rows.len() - 1).max(1) as f64;
    for (tier, row) in rows.into_iter().enumerate() {
        let centre = |node| {
            let below: Vec<f64> =
                neighbours(network, node).filter_map(|other| Some(points[other]?[0])).collect();
            below.iter().sum::<f64>() / below.len().max(1) as f64
        };
        let mut row: Vec<(f64, usize)> = row.into_iter().map(|node| (centre(node), node)).collect();
        row.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (place, &(_, node)) in row.iter().enumerate() {
            points[node] = Some([(place as f64 + 0.5) / row.len() as f64, 1.0 - tier as f64 / top]);
        }
    }
    points.into_iter().flatten().collect()
}

fn on_circle(turns: f64) -> Point {
    [(turns * TAU).sin(), -(turns * TAU).cos()]
}

/// Stress majorisation, from the distances to two pairs of nodes that are far apart.
fn by_stress(hops: &[Vec<usize>]) -> Vec<Point> {
    let nodes = || 0..hops.len();
    let farthest = |from: &[usize]| {
        nodes().max_by_key(|&node| from.iter().map(|&i| hops[i][node]).min()).unwrap_or(0)
    };
    let west = farthest(&[0]);
    let east = farthest(&[west]);
    let north = farthest(&[west, east]);
    let south = farthest(&[west, east, north]);
    let start = |node: usize| {
        let between = |a: usize, b: usize| (hops[a][node] as f64 - hops[b][node] as f64) / 2.0;
        // A small turn by the golden ratio parts the nodes that would start at one point.
        let [x, y] = on_circle(node as f64 * 0.618);
        [between(west, east) + 0.2 * x, between(north, south) + 0.2 * y]
    };
    let mut points: Vec<Point> = nodes().map(start).collect();
    for node in (0..STRESS_ROUNDS).flat_map(|_| nodes()) {
        let (own, mut sum, mut total) = (points[node], [0.0; 2], 0.0);
        for (other, point) in points.iter().enumerate().filter(|&(other, _)| other != node) {
            let wanted = hops[node][other].max(hops[other][node]) as f64;
            let stretch = wanted / (own[0] - point[0]).hypot(own[1] - point[1]).max(1e-9);
            let weight = wanted.powi(-2);
            (0..2).for_each(|i| sum[i] += weight * (point[i] + stretch * (own[i] - point[i])));
            total += weight;
        }
        points[node] = sum.map(|sum| sum / total);
    }
    points
}

fn fitted(mut points: Vec<Point>) -> Vec<Point> {
    for axis in 0..2 {
        let least = points.iter().map(|point| point[axis]).fold(f64::INFINITY, f64::min);
        let span = points.iter().map(|point| point[axis] - least).fold(0.0, f64::max);
        for point in &mut points {
            // A fabric that is a line stays one.
            point[axis] = if span < 0.5 { 0.5 } else { (point[axis] - least) / span };
        }
    }
    points
}
