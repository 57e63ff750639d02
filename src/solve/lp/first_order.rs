//! A first-order solver for programs too large to factorise: restarted Halpern iteration on the
//! primal-dual hybrid gradient step.
//!
//! Its points are only nearly feasible, and its callers repair them into routings and bounds that
//! hold exactly. HiGHS has a solver of this family, but on one thread and with no way to look at a
//! point and then go on, which the progress lines and `--gap` need.

use rayon::prelude::*;

use super::program::Program;

/// Iterations between two decisions about a restart.
const ROUND: usize = 40;
/// Rows or columns per parallel task.
const CHUNK: usize = 8192;

/// A sparse matrix by rows.
struct Matrix {
    starts: Vec<u32>,
    terms: Vec<(u32, f32)>,
}

impl Matrix {
    fn dot(&self, row: usize, vector: &[f64]) -> f64 {
        let terms = &self.terms[self.starts[row] as usize..self.starts[row + 1] as usize];
        terms.iter().map(|&(index, value)| f64::from(value) * vector[index as usize]).sum()
    }

    fn new(rows: usize, entries: impl Iterator<Item = (usize, usize, f64)> + Clone) -> Self {
        let mut starts = vec![0; rows + 1];
        entries.clone().for_each(|(row, ..)| starts[row + 1] += 1);
        (0..rows).for_each(|row| starts[row + 1] += starts[row]);
        let (mut next, mut terms) = (starts.clone(), vec![(0, 0.0); starts[rows] as usize]);
        for (row, column, value) in entries {
            terms[next[row] as usize] = (column as u32, value as f32);
            next[row] += 1;
        }
        Self { starts, terms }
    }
}

/// The primal or the dual half of the iteration, in scaled units.
struct Half {
    scale: Vec<f64>,
    current: Vec<f64>,
    /// The point of the last restart, which every iteration is pulled towards.
    anchor: Vec<f64>,
    /// The last step's result, mirrored about the point it started from.
    reflected: Vec<f64>,
}

impl Half {
    fn new(scale: Vec<f64>) -> Self {
        let zero = vec![0.0; scale.len()];
        Self { scale, current: zero.clone(), anchor: zero.clone(), reflected: zero }
    }

    fn reflect(&mut self, step: impl Fn(usize, f64) -> f64 + Sync) {
        let chunks = self.reflected.par_chunks_mut(CHUNK).zip(self.current.par_chunks(CHUNK));
        chunks.enumerate().for_each(|(chunk, (reflected, current))| {
            for (i, (reflected, &current)) in reflected.iter_mut().zip(current).enumerate() {
                *reflected = 2.0 * step(chunk * CHUNK + i, current) - current;
            }
        });
    }

    fn advance(&mut self, pull: f64) {
        let chunks = self.current.par_chunks_mut(CHUNK).zip(self.reflected.par_chunks(CHUNK));
        chunks.zip(self.anchor.par_chunks(CHUNK)).for_each(|((current, reflected), anchor)| {
            for ((current, reflected), anchor) in current.iter_mut().zip(reflected).zip(anchor) {
                *current = reflected + pull * (anchor - reflected);
            }
        });
    }

    fn stepped(&self) -> impl Iterator<Item = f64> + '_ {
        self.current
            .iter()
            .zip(&self.reflected)
            .map(|(current, reflected)| (current + reflected) / 2.0)
    }

    fn distance(&self, from: &[f64]) -> f64 {
        self.stepped().zip(from).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
    }

    fn restart(&mut self) {
        self.anchor = self.stepped().collect();
        self.current.clone_from(&self.anchor);
        self.reflected.clone_from(&self.anchor);
    }

    /// Elements beyond those given stay 0.
    fn start_at(&mut self, unscaled: &[f64]) {
        for ((own, value), scale) in self.anchor.iter_mut().zip(unscaled).zip(&self.scale) {
            *own = value / scale;
        }
        self.current.clone_from(&self.anchor);
        self.reflected.clone_from(&self.anchor);
    }

    fn unscaled(&self) -> Vec<f64> {
        self.stepped().zip(&self.scale).map(|(value, scale)| value * scale).collect()
    }
}

pub struct FirstOrder {
    by_row: Matrix,
    by_column: Matrix,
    cost: Vec<f64>,
    limits: Vec<(f64, f64)>,
    primal: Half,
    dual: Half,
    /// The ratio of the dual's step size to the primal's is its square.
    balance: f64,
    iterations: usize,
    since_restart: usize,
    /// The length of a step after the last restart, and at the last decision.
    first_error: f64,
    last_error: f64,
}

impl FirstOrder {
    pub fn new(program: &Program) -> Self {
        let rows = &program.rows;
        let entries = || {
            (0..rows.len())
                .flat_map(|row| rows.terms(row).map(move |(column, value)| (row, column, value)))
        };
        let entries: Vec<_> =
            entries().map(|(row, column, value)| (row as u32, column as u32, value)).collect();
        // Pock and Chambolle's scaling, under which the matrix has a norm of at most 1.
        let (mut row_scale, mut column_scale) =
            (vec![0.0; rows.len()], vec![0.0; program.cost.len()]);
        for &(row, column, value) in &entries {
            row_scale[row as usize] += value.abs();
            column_scale[column as usize] += value.abs();
        }
        for sum in row_scale.iter_mut().chain(&mut column_scale) {
            *sum = if *sum > 0.0 { sum.sqrt().recip() } else { 1.0 };
        }
        let scaled = entries.iter().map(|&(row, column, value)| {
            let (row, column) = (row as usize, column as usize);
            (row, column, value * row_scale[row] * column_scale[column])
        });
        let cost: Vec<f64> =
            program.cost.iter().zip(&column_scale).map(|(cost, scale)| cost * scale).collect();
        let limits: Vec<_> = (0..rows.len())
            .map(|row| (rows.lower[row] * row_scale[row], rows.upper[row] * row_scale[row]))
            .collect();
        let norm = |values: &mut dyn Iterator<Item = f64>| {
            values.map(|value| value * value).sum::<f64>().sqrt()
        };
        let mut sides =
            limits.iter().map(|&(lower, upper)| if lower.is_finite() { lower } else { upper });
        Self {
            by_row: Matrix::new(rows.len(), scaled.clone()),
            by_column: Matrix::new(
                cost.len(),
                scaled.map(|(row, column, value)| (column, row, value)),
            ),
            balance: norm(&mut cost.iter().copied()) / norm(&mut sides),
            cost,
            limits,
            primal: Half::new(column_scale),
            dual: Half::new(row_scale),
            iterations: 0,
            since_restart: 0,
            first_error: 0.0,
            last_error: f64::INFINITY,
        }
    }

    /// Goes on from this point with a program that has gained rows at its end.
    pub fn with_more_rows(self, program: &Program) -> Self {
        let mut next =
            Self { balance: self.balance, iterations: self.iterations, ..Self::new(program) };
        next.primal.start_at(&self.primal());
        next.dual.start_at(&self.dual());
        next
    }

    pub fn iterations(&self) -> usize {
        self.iterations
    }

    pub fn primal(&self) -> Vec<f64> {
        self.primal.unscaled()
    }

    /// Negative on rows that limit from above.
    pub fn dual(&self) -> Vec<f64> {
        self.dual.unscaled()
    }

    /// Runs about `iterations` more, or until `interrupt` says so.
    pub fn run(&mut self, iterations: usize, interrupt: impl Fn() -> bool) {
        let end = self.iterations + iterations;
        while self.iterations < end && !interrupt() {
            self.step();
            if self.since_restart == 1 {
                self.first_error = self.error();
            } else if self.since_restart.is_multiple_of(ROUND) {
                self.consider_restart();
            }
        }
    }

    fn step(&mut self) {
        if self.since_restart > 0 {
            let pull = 1.0 / (self.since_restart + 1) as f64;
            self.primal.advance(pull);
            self.dual.advance(pull);
        }
        let (primal_step, dual_step) = (0.99 / self.balance, 0.99 * self.balance);
        let y = &self.dual.current;
        self.primal.reflect(|column, x| {
            (x - primal_step * (self.cost[column] - self.by_column.dot(column, y))).max(0.0)
        });
        let x = &self.primal.reflected;
        self.dual.reflect(|row, y| {
            let (moved, (lower, upper)) =
                (y - dual_step * self.by_row.dot(row, x), self.limits[row]);
            moved - moved.clamp(-dual_step * upper, -dual_step * lower)
        });
        self.iterations += 1;
        self.since_restart += 1;
    }

    fn error(&self) -> f64 {
        let (primal, dual) =
            (self.primal.distance(&self.primal.current), self.dual.distance(&self.dual.current));
        (self.balance * primal * primal + dual * dual / self.balance).sqrt()
    }

    /// Restarts when the steps have shrunk enough, have begun to grow, or have gone on for long.
    fn consider_restart(&mut self) {
        let error = self.error();
        let stalled = error <= 0.8 * self.first_error && error > self.last_error;
        self.last_error = error;
        if error <= 0.2 * self.first_error || stalled || self.since_restart * 3 >= self.iterations {
            let moved =
                (self.primal.distance(&self.primal.anchor), self.dual.distance(&self.dual.anchor));
            if moved.0 > 1e-12 && moved.1 > 1e-12 {
                self.balance = (self.balance * moved.1 / moved.0).sqrt();
            }
            self.primal.restart();
            self.dual.restart();
            (self.since_restart, self.last_error) = (0, f64::INFINITY);
        }
    }
}
