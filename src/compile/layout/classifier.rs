//! An exact classifier with few entries: from a rule per (source, destination) to three layers.
//!
//! A default per destination is overridden by a rule per (source class, destination class), and that
//! by single commodities. Classes need not be exact, because the last layer mends whatever they get
//! wrong; they are found by clustering at several tolerances, and the smallest result is kept.
//! Commodities that never pass the switch may get any rule.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::bundle::tables::{Class, Forwarding, Rule};
use crate::topology::NodeId;

/// In a [`Matrix`], a commodity that never passes.
pub const NEVER: Rule = Rule::MAX;

/// The parts of a line that may disagree with its class. At 1, everything is one class.
const TOLERANCES: [f64; 7] = [0.0, 0.02, 0.06, 0.15, 0.3, 0.5, 1.0];

/// A rule for each source (row) and destination (column).
pub struct Matrix(pub Vec<Vec<Rule>>);

impl Matrix {
    /// The commodities that pass, as (row, column, rule).
    pub fn cells(&self) -> impl Iterator<Item = (usize, usize, Rule)> {
        let cells = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(i, row)| row.iter().enumerate().map(move |(j, &rule)| (i, j, rule)));
        cells.filter(|cell| cell.2 != NEVER)
    }

    fn transposed(&self) -> Self {
        Self(
            (0..self.0[0].len())
                .map(|column| self.0.iter().map(|row| row[column]).collect())
                .collect(),
        )
    }
}

pub struct Classifier<'a> {
    matrix: &'a Matrix,
    source_class: Vec<usize>,
    destination_class: Vec<usize>,
    /// [`NEVER`] for a destination to which nothing passes.
    defaults: Vec<Rule>,
    /// By source class and destination class; [`NEVER`] for no entry.
    pairs: Vec<Vec<Rule>>,
}

pub fn classify(matrix: &Matrix) -> Classifier<'_> {
    let columns = matrix.transposed();
    let attempt = |&tolerance: &f64| {
        let sources = Clusters::new(matrix, tolerance);
        // Columns are compared on the centres, where a common source and a rare one count the same.
        let destinations = Clusters::new(&sources.centres.transposed(), tolerance / 2.0);
        let classifier = Classifier::new(matrix, &columns, &sources, &destinations);
        (classifier.size(), classifier)
    };
    let attempts: Vec<_> = TOLERANCES.par_iter().map(attempt).collect();
    attempts.into_iter().min_by_key(|attempt| attempt.0).expect("there are tolerances").1
}

/// The commonest rule and how often it occurs; the least such rule on a tie.
fn commonest(rules: impl Iterator<Item = Rule>, scratch: &mut Vec<Rule>) -> (Rule, usize) {
    scratch.clear();
    scratch.extend(rules.filter(|&rule| rule != NEVER));
    scratch.sort_unstable();
    let runs = scratch.chunk_by(|a, b| a == b).map(|run| (run[0], run.len()));
    runs.rev().max_by_key(|run| run.1).unwrap_or((NEVER, 0))
}

/// Similar rows of a matrix.
struct Clusters {
    members: Vec<Vec<usize>>,
    /// Each cluster's commonest rule in each column.
    centres: Matrix,
}

impl Clusters {
    /// Each row, fullest first, joins the cluster that it disagrees with least, or starts one.
    fn new(matrix: &Matrix, tolerance: f64) -> Self {
        let filled: Vec<usize> =
            matrix.0.iter().map(|row| row.iter().filter(|&&rule| rule != NEVER).count()).collect();
        let mut order: Vec<usize> = (0..filled.len()).collect();
        order.sort_by_key(|&row| std::cmp::Reverse(filled[row]));
        let (mut members, mut leaders) = (Vec::<Vec<usize>>::new(), Vec::<Vec<Rule>>::new());
        for index in order {
            let row = &matrix.0[index];
            match nearest(&leaders, row, (tolerance * filled[index] as f64) as usize) {
                Some(cluster) => {
                    members[cluster].push(index);
                    let blanks = leaders[cluster]
                        .iter_mut()
                        .zip(row)
                        .filter(|(leader, _)| **leader == NEVER);
                    blanks.for_each(|(leader, &rule)| *leader = rule);
                }
                None => {
                    members.push(vec![index]);
                    leaders.push(row.clone());
                }
            }
        }
        let mut scratch = Vec::new();
        for (leader, members) in leaders
            .iter_mut()
            .zip(&members)
            .filter(|(_, members)| tolerance > 0.0 && members.len() > 2)
        {
            for (column, rule) in leader.iter_mut().enumerate() {
                *rule = commonest(members.iter().map(|&row| matrix.0[row][column]), &mut scratch).0;
            }
        }
        Self { members, centres: Matrix(leaders) }
    }

    fn class_of_each(&self) -> Vec<usize> {
        let mut classes = vec![0; self.members.iter().map(Vec::len).sum()];
        for (class, members) in self.members.iter().enumerate() {
            members.iter().for_each(|&member| classes[member] = class);
        }
        classes
    }
}

/// The first leader with the fewest disagreements, if those are at most `allowed`.
fn nearest(leaders: &[Vec<Rule>], row: &[Rule], mut allowed: usize) -> Option<usize> {
    const BLOCK: usize = 128;
    let mut best = None;
    for (index, leader) in leaders.iter().enumerate() {
        let mut blocks = leader.chunks(BLOCK).zip(row.chunks(BLOCK));
        let conflicts = blocks.try_fold(0, |sum, (a, b)| {
            let block: u32 = a
                .iter()
                .zip(b)
                .map(|(&a, &b)| u32::from((a != b) & (a != NEVER) & (b != NEVER)))
                .sum();
            Some(sum + block as usize).filter(|&sum| sum <= allowed)
        });
        match conflicts {
            Some(0) => return Some(index),
            Some(conflicts) => (best, allowed) = (Some(index), conflicts - 1),
            None => {}
        }
    }
    best
}

impl<'a> Classifier<'a> {
    /// Chooses the pairs for the defaults and the defaults for the pairs, twice.
    fn new(
        matrix: &'a Matrix,
        columns: &Matrix,
        sources: &Clusters,
        destinations: &Clusters,
    ) -> Self {
        let mut scratch = Vec::new();
        let by_class = |column| {
            commonest(
                sources.centres.0.iter().map(|centre: &Vec<Rule>| centre[column]),
                &mut scratch,
            )
            .0
        };
        let mut this = Self {
            matrix,
            defaults: (0..columns.0.len()).map(by_class).collect(),
            source_class: sources.class_of_each(),
            destination_class: destinations.class_of_each(),
            pairs: Vec::new(),
        };
        for _ in 0..2 {
            let mut pair = |rows: &[usize], columns: &[usize]| {
                let cells = || {
                    rows.iter().flat_map(|&row| {
                        columns.iter().map(move |&column| (matrix.0[row][column], column))
                    })
                };
                let (rule, served) = commonest(cells().map(|cell| cell.0), &mut scratch);
                let by_default = cells()
                    .filter(|&(rule, column)| rule != NEVER && rule == this.defaults[column])
                    .count();
                if served > by_default + 1 { rule } else { NEVER }
            };
            let pairs = sources.members.iter().map(|rows| {
                destinations.members.iter().map(|columns| pair(rows, columns)).collect()
            });
            this.pairs = pairs.collect();
            for (column, rules) in columns.0.iter().enumerate() {
                let open = |row: &usize| {
                    this.pairs[this.source_class[*row]][this.destination_class[column]] == NEVER
                };
                let (rule, served) =
                    commonest((0..rules.len()).filter(open).map(|row| rules[row]), &mut scratch);
                if served > 0 {
                    this.defaults[column] = rule;
                }
            }
        }
        this
    }

    fn exceptions(&self) -> impl Iterator<Item = (usize, usize, Rule)> {
        self.matrix.cells().filter(|&(row, column, rule)| {
            let by_class = self.pairs[self.source_class[row]][self.destination_class[column]];
            rule != if by_class == NEVER { self.defaults[column] } else { by_class }
        })
    }

    /// Each source class's number in the tables. Number 0 needs no `source_class` entries, so it
    /// goes to the largest set of sources with the same pairs, and classes with equal pairs merge.
    fn numbers(&self) -> Vec<Class> {
        let mut sizes: FxHashMap<&[Rule], (usize, usize)> = FxHashMap::default();
        for &class in &self.source_class {
            sizes.entry(&self.pairs[class]).or_insert((0, class)).0 += 1;
        }
        let mut ranked: Vec<_> = sizes.into_iter().collect();
        ranked.sort_by_key(|&(_, (size, first))| (std::cmp::Reverse(size), first));
        let numbers: FxHashMap<_, Class> =
            ranked.into_iter().map(|(pairs, _)| pairs).zip(0..).collect();
        self.pairs.iter().map(|pairs| numbers[&pairs[..]]).collect()
    }

    fn size(&self) -> usize {
        let tables = self.classes(NodeId::new);
        tables.source_class.len() + tables.class_pair.len() + self.exceptions().count()
    }

    fn classes(&self, node: impl Fn(usize) -> NodeId) -> Forwarding {
        let numbers = self.numbers();
        let sources =
            self.source_class.iter().enumerate().map(|(row, &class)| (node(row), numbers[class]));
        let destinations = self.defaults.iter().enumerate().filter(|&(_, &rule)| rule != NEVER);
        let mut class_pair: Vec<_> = (self.pairs.iter().zip(&numbers))
            .flat_map(|(rules, &from)| {
                rules.iter().zip(0..).map(move |(&rule, to)| (from, to, rule))
            })
            .filter(|entry| entry.2 != NEVER)
            .collect();
        class_pair.sort_unstable();
        class_pair.dedup();
        Forwarding {
            source_class: sources.filter(|entry| entry.1 != 0).collect(),
            to_destination: destinations
                .map(|(column, &rule)| {
                    (node(column), self.destination_class[column] as Class, rule)
                })
                .collect(),
            class_pair,
            ..Forwarding::default()
        }
    }

    /// The four match tables. `node` gives the node of a row or column.
    pub fn entries(&self, node: impl Fn(usize) -> NodeId) -> Forwarding {
        let commodity =
            self.exceptions().map(|(row, column, rule)| (node(row), node(column), rule)).collect();
        Forwarding { commodity, ..self.classes(node) }
    }
}
