//! Maximum flows, minimum cuts and shortest flows on a quotient graph, by Dinic's method.
//!
//! Capacities are floats, so a residual capacity below a small threshold counts as none.

use std::collections::VecDeque;

use crate::solve::symmetry::Quotient;

const UNREACHED: u32 = u32::MAX;

/// Edge `2i` is the arc class `i`, and edge `2i + 1` undoes it.
pub struct Residual<'a> {
    graph: &'a Quotient,
    room: Vec<f64>,
    /// The edges that leave each node, with their heads, from `first[node]` on.
    edges: Vec<(u32, u32)>,
    first: Vec<u32>,
    level: Vec<u32>,
    dust: f64,
    wanted: f64,
    value: f64,
}

impl<'a> Residual<'a> {
    /// No more than `wanted` will be sent.
    pub fn new(graph: &'a Quotient, capacities: impl Iterator<Item = f64>, wanted: f64) -> Self {
        let dust = wanted * 1e-14;
        let room: Vec<f64> = capacities.flat_map(|capacity| [capacity, 0.0]).collect();
        let open = || graph.arcs.iter().enumerate().filter(|(i, _)| room[2 * i] > dust);
        let mut first = vec![0; graph.nodes.count() + 1];
        for (_, class) in open() {
            first[class.tail as usize] += 1;
            first[class.head as usize] += 1;
        }
        (1..first.len()).for_each(|node| first[node] += first[node - 1]);
        let mut edges = vec![(0, 0); first[graph.nodes.count()] as usize];
        for (i, class) in open() {
            for (tail, edge) in [
                (class.tail, (2 * i as u32, class.head)),
                (class.head, (2 * i as u32 + 1, class.tail)),
            ] {
                first[tail as usize] -= 1;
                edges[first[tail as usize] as usize] = edge;
            }
        }
        Self { graph, room, edges, first, level: Vec::new(), dust, wanted, value: 0.0 }
    }

    /// Before anything else is sent: sends the largest multiple of a unit flow that fits.
    pub fn start_with(&mut self, amounts: &[f64]) {
        let used = || amounts.iter().enumerate().filter(|class| *class.1 > 0.0);
        let fitting = used().map(|(class, amount)| self.room[2 * class] / amount);
        self.value = fitting.fold(self.wanted, f64::min);
        for (class, amount) in used() {
            self.room[2 * class] -= self.value * amount;
            self.room[2 * class + 1] += self.value * amount;
        }
    }

    /// Sends as much as is wanted and possible, and returns the amount.
    pub fn maximise(&mut self) -> f64 {
        self.saturate(|_, _, _| true);
        self.value
    }

    /// The same with the least total flow, and returns the amount on each class of arcs. Each round
    /// fills the shortest paths that are left, where undoing an arc counts as -1.
    pub fn shortest(mut self) -> Vec<f64> {
        while !self.is_done() {
            let distance = self.distances();
            if distance[self.graph.end()] == i32::MAX {
                break;
            }
            self.saturate(|tail, edge, head| {
                distance[tail].saturating_add(cost(edge)) == distance[head]
            });
        }
        self.room.chunks(2).map(|edges| edges[1]).collect()
    }

    /// After a [`Self::maximise`] that fell short: the arc classes of the minimum cut that is
    /// nearest to the source, or to the destination.
    pub fn cut(&mut self, near_source: bool) -> impl Iterator<Item = usize> + '_ {
        let root = if near_source { self.graph.start() } else { self.graph.end() };
        self.search(root, u32::from(!near_source), |_, _, _| true);
        let on_source_side =
            move |level: &[u32], node: u32| (level[node as usize] != UNREACHED) == near_source;
        let level = &self.level;
        let crosses = move |class: &crate::solve::symmetry::ArcClass| {
            on_source_side(level, class.tail) && !on_source_side(level, class.head)
        };
        self.graph.arcs.iter().enumerate().filter(move |(_, class)| crosses(class)).map(|(i, _)| i)
    }

    fn is_done(&self) -> bool {
        self.wanted - self.value <= self.dust
    }

    fn leaving(&self, node: usize) -> &[(u32, u32)] {
        &self.edges[self.first[node] as usize..self.first[node + 1] as usize]
    }

    /// Breadth-first levels from `root`, along edges or, with `flip` 1, against them.
    fn search(&mut self, root: usize, flip: u32, allowed: impl Fn(usize, u32, usize) -> bool) {
        let mut level = std::mem::take(&mut self.level);
        level.clear();
        level.resize(self.graph.nodes.count(), UNREACHED);
        level[root] = 0;
        let mut queue = VecDeque::from([root]);
        while let Some(node) = queue.pop_front() {
            for &(edge, head) in self.leaving(node) {
                let head = head as usize;
                if level[head] == UNREACHED
                    && self.room[(edge ^ flip) as usize] > self.dust
                    && allowed(node, edge, head)
                {
                    level[head] = level[node] + 1;
                    queue.push_back(head);
                }
            }
        }
        self.level = level;
    }

    /// Augments until no path of allowed edges is left. Levels count from the destination, so that
    /// the search for paths never strays.
    fn saturate(&mut self, allowed: impl Fn(usize, u32, usize) -> bool) {
        let (start, end) = (self.graph.start(), self.graph.end());
        while !self.is_done() {
            self.search(end, 1, |head, edge, tail| allowed(tail, edge ^ 1, head));
            if self.level[start] == UNREACHED {
                return;
            }
            let mut next = self.first.clone();
            let mut path: Vec<(usize, u32)> = Vec::new();
            let mut node = start;
            while !self.is_done() {
                if node == end {
                    let room = |&(_, edge): &(usize, u32)| self.room[edge as usize];
                    let amount = path.iter().map(room).fold(self.wanted - self.value, f64::min);
                    for &(_, edge) in &path {
                        self.room[edge as usize] -= amount;
                        self.room[edge as usize ^ 1] += amount;
                    }
                    self.value += amount;
                    let full = path
                        .iter()
                        .position(|&(_, edge)| self.room[edge as usize] <= self.dust)
                        .unwrap_or(0);
                    node = path[full].0;
                    path.truncate(full);
                    continue;
                }
                let closer = |&(edge, head): &(u32, u32)| {
                    self.level[head as usize] == self.level[node] - 1
                        && self.room[edge as usize] > self.dust
                        && allowed(node, edge, head as usize)
                };
                let untried = &self.edges[next[node] as usize..self.first[node + 1] as usize];
                if let Some(skipped) = untried.iter().position(closer) {
                    next[node] += skipped as u32;
                    path.push((node, untried[skipped].0));
                    node = untried[skipped].1 as usize;
                } else {
                    self.level[node] = UNREACHED;
                    let Some((before, _)) = path.pop() else { break };
                    node = before;
                }
            }
        }
    }

    /// Bellman-Ford from the source. A flow of least total has no negative residual cycle.
    fn distances(&self) -> Vec<i32> {
        let count = self.graph.nodes.count();
        let (mut distance, mut queued) = (vec![i32::MAX; count], vec![false; count]);
        distance[self.graph.start()] = 0;
        let mut queue = VecDeque::from([self.graph.start()]);
        while let Some(node) = queue.pop_front() {
            queued[node] = false;
            for &(edge, head) in self.leaving(node) {
                let (head, length) = (head as usize, distance[node] + cost(edge));
                if length < distance[head] && self.room[edge as usize] > self.dust {
                    distance[head] = length;
                    if !std::mem::replace(&mut queued[head], true) {
                        queue.push_back(head);
                    }
                }
            }
        }
        distance
    }
}

fn cost(edge: u32) -> i32 {
    if edge.is_multiple_of(2) { 1 } else { -1 }
}
