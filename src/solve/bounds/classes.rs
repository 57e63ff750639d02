//! The distance-class bound, which is within a few percent of the optimum on expanders.
//!
//! Seen from an arc i→j, a node x is in the *class* (d(x,i), d(x,j)). Give the arc the length
//! H(u)·H(v)·T[class of u, class of v] for the commodity (u,v). As a traffic matrix, those lengths
//! are within y times the hose limits, where y is their largest row or column sum, and that needs
//! only the hose capacity in each class. On its way from u to v a packet is in a *state*
//! (d(u,x), d(x,v)), and the shortest path among all states that the triangle inequality allows is
//! no longer than its real one. So no routing is below Σ H(u)·H(v)·(that path) / Σ y·C.
//!
//! A linear program of a few hundred variables chooses T on a sample of the arcs. The bound is then
//! computed on all of them, so it holds whatever the sample was.

use rustc_hash::FxHashMap;

use crate::bundle::Proof;
use crate::graph::index::{ArcId, DistanceClass, Id, NodeId, Per, PerArc, PerNode};
use crate::graph::network::Network;
use crate::math::dijkstra;
use crate::solve::lp::program::{Algorithm, Program};
use crate::solve::progress::Bound;
use crate::sys::clock::Deadline;

/// Greater distances count as this. The program grows with its fourth power, and expanders of any
/// real size have no more.
const MOST_REACH: u8 = 5;
/// The arcs that the program sees. With mean figures alone it leans on rare classes and loses a tenth.
const SAMPLE: usize = 200;
/// A length that costs nothing on the sample may on other arcs. This keeps it as short as it can be.
const THRIFT: f64 = 1e-7;

/// The hose capacity in each class of one arc, as a part of all.
type Masses = Per<DistanceClass, f64>;

pub fn distance_classes(network: &Network, deadline: Deadline) -> Option<Bound> {
    let distances = Distances::of(network, deadline)?;
    let masses = PerArc::in_parallel(network.arcs.len(), |arc| distances.masses(arc));
    let table = distances.fit(&sample(network, &masses), deadline)?;

    let price = |(arc, masses)| network.capacity(arc) * table.largest_sum(masses);
    let prices: f64 = masses.iter().map(price).sum();
    let lengths = distances.apart.iter().zip(0..).map(|(mass, apart)| mass * table.shortest(apart));
    let value = distances.total_hose * lengths.sum::<f64>() / prices;
    value.is_finite().then(|| Bound { value, proof: table.proof() })
}

/// The kinds of arcs to fit, each with the capacity that it stands for: some drawn at random, and
/// one with each set of classes that those miss, whose lengths would otherwise seem free.
fn sample<'a>(network: &Network, masses: &'a PerArc<Masses>) -> Vec<(&'a Masses, f64)> {
    let mut arcs: Vec<ArcId> = network.arc_ids().collect();
    fastrand::Rng::with_seed(1).shuffle(&mut arcs);
    let (drawn, others) = arcs.split_at(SAMPLE.min(arcs.len()));
    let mut kinds: Vec<(&Masses, f64)> = Vec::new();
    for &arc in drawn {
        let capacity = network.capacity(arc) * arcs.len() as f64 / drawn.len() as f64;
        match kinds.iter_mut().find(|kind| *kind.0 == masses[arc]) {
            Some(kind) => kind.1 += capacity,
            None => kinds.push((&masses[arc], capacity)),
        }
    }
    let present = |masses: &Masses| {
        masses.iter().map(|(c, &mass)| u32::from(mass > 0.0) << c.position()).sum()
    };
    let mut seen: Vec<u32> = kinds.iter().map(|kind| present(kind.0)).collect();
    for &arc in others {
        let own: u32 = present(&masses[arc]);
        if !seen.iter().any(|&classes| classes & own == own) {
            seen.push(own);
            kinds.push((&masses[arc], network.capacity(arc)));
        }
    }
    kinds
}

struct Distances<'a> {
    network: &'a Network,
    /// Over all nodes, whether they route or not.
    hops: PerNode<PerNode<u8>>,
    reach: u8,
    total_hose: f64,
    /// For each distance, Σ H(u)·H(v) over the commodities at it, as a part of (Σ H)².
    apart: Vec<f64>,
}

impl<'a> Distances<'a> {
    fn of(network: &'a Network, deadline: Deadline) -> Option<Self> {
        let hops = PerNode::in_parallel(network.node_count(), |node| {
            (!deadline.has_passed()).then(|| network.hops_up_to(node, MOST_REACH))
        });
        let hops: PerNode<PerNode<u8>> = hops.values().iter().cloned().collect::<Option<_>>()?;
        let reach = hops.values().iter().flat_map(PerNode::values).copied().max()?;
        let (total_hose, mut apart) =
            (network.hose.iter().sum::<f64>(), vec![0.0; usize::from(reach) + 1]);
        for source in network.senders() {
            for destination in network.senders().filter(|&node| node != source) {
                let pair = network.hose_of(source) * network.hose_of(destination);
                apart[usize::from(hops[source][destination])] += pair / total_hose.powi(2);
            }
        }
        Some(Self { network, hops, reach, total_hose, apart })
    }

    fn masses(&self, arc: ArcId) -> Masses {
        let [tail, head] =
            [self.network.tail(arc), self.network.head(arc)].map(|end| &self.hops[end]);
        let mut masses = Masses::filled(class_count(self.reach), 0.0);
        let add =
            |node: NodeId| masses[class(tail[node], head[node])] += self.network.hose_of(node);
        self.network.senders().for_each(add);
        masses.values().iter().map(|mass| mass / self.total_hose).collect()
    }

    /// Maximises the shortest paths, for Σ y·C = 1 over the sample. Lengths are scaled by the number
    /// of endpoints, which keeps the smallest masses near 1.
    fn fit(&self, kinds: &[(&Masses, f64)], deadline: Deadline) -> Option<Table> {
        let (count, scale) = (class_count(self.reach), self.network.endpoints.len() as f64);
        let mut program = Program::default();
        let mut columns: FxHashMap<[DistanceClass; 2], usize> = FxHashMap::default();
        for (apart, &mass) in (0..).zip(&self.apart).filter(|entry| *entry.1 > 0.0) {
            let states = States { reach: self.reach, apart };
            let first = program.add_columns(states.count(), 0.0);
            program.cost[first + states.end()] = -mass;
            program.rows.at_most(0.0, [(first + states.start(), 1.0)]);
            for from in 0..states.count() {
                for (to, classes) in states.steps(from) {
                    let length = *columns
                        .entry(canonical(classes))
                        .or_insert_with(|| program.add_columns(1, THRIFT));
                    program
                        .rows
                        .at_most(0.0, [(first + to, 1.0), (first + from, -1.0), (length, -1.0)]);
                }
            }
        }
        let column =
            |a, b| columns.get(&canonical([DistanceClass::at(a), DistanceClass::at(b)])).copied();

        let prices = program.add_columns(kinds.len(), 0.0);
        let total: f64 = kinds.iter().map(|kind| kind.1).sum();
        program
            .rows
            .at_most(1.0, kinds.iter().enumerate().map(|(i, kind)| (prices + i, kind.1 / total)));
        for (index, (masses, _)) in kinds.iter().enumerate() {
            let present = || {
                masses
                    .iter()
                    .filter(|entry| *entry.1 > 0.0)
                    .map(|(c, mass)| (c.position(), mass * scale))
            };
            for (line, _) in present() {
                let row = present().filter_map(|(other, mass)| Some((column(line, other)?, mass)));
                program.rows.at_most(0.0, row.chain([(prices + index, -1.0)]));
                let sum = present().filter_map(|(other, mass)| Some((column(other, line)?, mass)));
                program.rows.at_most(0.0, sum.chain([(prices + index, -1.0)]));
            }
        }
        let x = program.solve(Algorithm::Simplex, deadline).ok()?;
        let row = |a| (0..count).map(|b| column(a, b).map_or(0.0, |column| x[column])).collect();
        Some(Table { reach: self.reach, lengths: (0..count).map(row).collect() })
    }
}

/// The class of a node with these distances from the tail and from the head, which differ by at most 1.
fn class(tail: u8, head: u8) -> DistanceClass {
    DistanceClass::at(2 * usize::from(tail) + usize::from(head))
}

/// The inverse.
fn distances_of(class: DistanceClass) -> [u8; 2] {
    let tail = (class.position() + 1) / 3;
    [tail as u8, (class.position() - 2 * tail) as u8]
}

fn class_count(reach: u8) -> usize {
    class(reach, reach).position() + 1
}

/// Cables are the same both ways, so a commodity and its mirror image can share their lengths.
fn canonical([source, destination]: [DistanceClass; 2]) -> [DistanceClass; 2] {
    let mirror = |own| {
        let [tail, head] = distances_of(own);
        class(head, tail)
    };
    [source, destination].min([mirror(destination), mirror(source)])
}

/// The states of a commodity whose ends are `apart`, numbered by both distances.
struct States {
    reach: u8,
    apart: u8,
}

impl States {
    fn count(&self) -> usize {
        self.number(self.reach, self.reach) + 1
    }

    fn number(&self, behind: u8, ahead: u8) -> usize {
        usize::from(behind * (self.reach + 1) + ahead)
    }

    fn start(&self) -> usize {
        self.number(0, self.apart)
    }

    fn end(&self) -> usize {
        self.number(self.apart, 0)
    }

    /// The states that one arc can lead to, each with the classes of the source and the destination.
    fn steps(&self, from: usize) -> impl Iterator<Item = (usize, [DistanceClass; 2])> {
        let (behind, ahead) = (from as u8 / (self.reach + 1), from as u8 % (self.reach + 1));
        let is_possible = |p: u8, q: u8| p + q >= self.apart && p.abs_diff(q) <= self.apart;
        let near = |own: u8| own.saturating_sub(1)..=(own + 1).min(self.reach);
        let next = near(behind).flat_map(move |p| near(ahead).map(move |q| (p, q)));
        next.filter(move |&(p, q)| {
            is_possible(behind, ahead) && is_possible(p, q) && p > 0 && ahead > 0
        })
        .map(move |(p, q)| (self.number(p, q), [class(behind, p), class(ahead, q)]))
    }
}

/// T, by the classes of the source and of the destination.
struct Table {
    reach: u8,
    lengths: Per<DistanceClass, Per<DistanceClass, f64>>,
}

impl Table {
    fn largest_sum(&self, masses: &Masses) -> f64 {
        let present = || masses.iter().filter(|entry| *entry.1 > 0.0);
        let sums = present().flat_map(|(line, _)| {
            let row = present().map(|(other, mass)| self.lengths[line][other] * mass).sum();
            [row, present().map(|(other, mass)| self.lengths[other][line] * mass).sum()]
        });
        sums.fold(0.0, f64::max)
    }

    fn shortest(&self, apart: u8) -> f64 {
        let states = States { reach: self.reach, apart };
        let leaving = |from| states.steps(from).map(|(to, [a, b])| (to, self.lengths[a][b]));
        dijkstra(states.count(), states.start(), leaving)[states.end()]
    }

    fn proof(&self) -> Proof {
        let cells = self.lengths.iter().flat_map(|(a, row)| {
            row.iter().map(move |(b, &length)| {
                let ([p, q], [r, s]) = (distances_of(a), distances_of(b));
                ([p, q, r, s], length)
            })
        });
        Proof::DistanceClasses {
            reach: self.reach,
            lengths: cells.filter(|cell| cell.1 > 0.0).collect(),
        }
    }
}
