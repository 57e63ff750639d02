//! Shortest paths from one point.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The distance of each of `count` points. `leaving` gives the steps from one, with lengths of at
/// least 0.
pub fn dijkstra<I: Iterator<Item = (usize, f64)>>(
    count: usize,
    source: usize,
    leaving: impl Fn(usize) -> I,
) -> Vec<f64> {
    let mut distance = vec![f64::INFINITY; count];
    distance[source] = 0.0;
    // The bits of floats that are not negative have the order of the floats.
    let mut queue = BinaryHeap::from([Reverse((0, source))]);
    while let Some(Reverse((bits, node))) = queue.pop() {
        if bits == distance[node].to_bits() {
            for (head, length) in leaving(node) {
                if distance[node] + length < distance[head] {
                    distance[head] = distance[node] + length;
                    queue.push(Reverse((distance[head].to_bits(), head)));
                }
            }
        }
    }
    distance
}
