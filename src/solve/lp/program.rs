//! A sparse linear program as plain data, and the one-shot way to solve it: good_lp over HiGHS.

use good_lp::{Expression, ProblemVariables, Solution, SolutionStatus, SolverModel, variable};

use crate::solve::symmetry::Quotient;
use crate::sys::clock::Deadline;

/// HiGHS's default of 1e-7 would use up all of the default gap.
pub const TOLERANCE: f64 = 1e-9;

/// Why a program has no solution.
#[derive(Clone, Debug, PartialEq)]
pub enum Unsolved {
    OutOfTime,
    /// With HiGHS's reason. Every program here has an optimum, so that is always a numerical one.
    Failed(String),
}

/// Minimise `cost · x` over `x ≥ 0`, subject to the rows.
#[derive(Default)]
pub struct Program {
    pub cost: Vec<f64>,
    pub rows: Rows,
    /// The variables that are 0 or 1, in order.
    binaries: Vec<usize>,
}

/// Constraints `lower ≤ terms · x ≤ upper`, in compressed rows.
#[derive(Default)]
pub struct Rows {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Where each row begins in `columns` and `values`.
    pub starts: Vec<i32>,
    pub columns: Vec<i32>,
    pub values: Vec<f64>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.lower.len()
    }

    /// Adds a row and returns its index. Terms may repeat a column.
    pub fn add(
        &mut self,
        lower: f64,
        upper: f64,
        terms: impl IntoIterator<Item = (usize, f64)>,
    ) -> usize {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_by_key(|term| term.0);
        self.starts.push(self.columns.len() as i32);
        for same in terms.chunk_by(|a, b| a.0 == b.0) {
            let value: f64 = same.iter().map(|term| term.1).sum();
            if value != 0.0 {
                self.columns.push(same[0].0 as i32);
                self.values.push(value);
            }
        }
        self.lower.push(lower);
        self.upper.push(upper);
        self.len() - 1
    }

    pub fn at_most(&mut self, upper: f64, terms: impl IntoIterator<Item = (usize, f64)>) -> usize {
        self.add(f64::NEG_INFINITY, upper, terms)
    }

    pub fn at_least(&mut self, lower: f64, terms: impl IntoIterator<Item = (usize, f64)>) -> usize {
        self.add(lower, f64::INFINITY, terms)
    }

    pub fn terms(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let end = self.starts.get(row + 1).map_or(self.columns.len(), |&start| start as usize);
        (self.starts[row] as usize..end).map(|i| (self.columns[i] as usize, self.values[i]))
    }
}

impl Program {
    /// Adds variables of equal cost and returns the index of the first.
    pub fn add_columns(&mut self, count: usize, cost: f64) -> usize {
        self.cost.resize(self.cost.len() + count, cost);
        self.cost.len() - count
    }

    /// Adds variables of which one is 1 and the others are 0, and returns the index of the first.
    pub fn add_choice(&mut self, count: usize) -> usize {
        let first = self.add_columns(count, 0.0);
        self.binaries.extend(first..first + count);
        self.rows.add(1.0, 1.0, (first..first + count).map(|column| (column, 1.0)));
        first
    }

    /// Adds a variable for each class of arcs and a conservation row for each class of nodes but the
    /// destination. `supply` gives what enters there: a constant, and terms in other variables.
    pub fn add_flow(
        &mut self,
        graph: &Quotient,
        cost: f64,
        supply: impl Fn(usize) -> (f64, Vec<(usize, f64)>),
    ) -> usize {
        let first = self.add_columns(graph.arcs.len(), cost);
        let mut balance = vec![Vec::new(); graph.nodes.count()];
        for (class, arcs) in graph.arcs.iter().enumerate() {
            balance[arcs.tail as usize].push((first + class, 1.0));
            balance[arcs.head as usize].push((first + class, -1.0));
        }
        for (node, terms) in
            balance.into_iter().enumerate().filter(|&(node, _)| node != graph.end())
        {
            let (constant, entering) = supply(node);
            let entering = entering.into_iter().map(|(column, value)| (column, -value));
            self.rows.add(constant, constant, terms.into_iter().chain(entering));
        }
        first
    }

    /// The same for one unit from the graph's source.
    pub fn add_unit_flow(&mut self, graph: &Quotient, cost: f64) -> usize {
        self.add_flow(graph, cost, |node| (f64::from(node == graph.start()), Vec::new()))
    }

    pub fn solve(&self, algorithm: Algorithm, deadline: Deadline) -> Result<Vec<f64>, Unsolved> {
        let mut variables = ProblemVariables::new();
        let kind = |column| {
            if self.binaries.binary_search(&column).is_ok() {
                variable().binary()
            } else {
                variable().min(0)
            }
        };
        let x: Vec<_> = (0..self.cost.len()).map(|column| variables.add(kind(column))).collect();
        let objective: Expression = x.iter().zip(&self.cost).map(|(&x, &cost)| cost * x).sum();
        let mut model = variables.minimise(objective).using(good_lp::highs);
        for row in 0..self.rows.len() {
            let sum: Expression =
                self.rows.terms(row).map(|(column, value)| value * x[column]).sum();
            model.add_constraint(match (self.rows.lower[row], self.rows.upper[row]) {
                (lower, upper) if lower == upper => sum.eq(lower),
                (lower, _) if lower.is_finite() => sum.geq(lower),
                (_, upper) => sum.leq(upper),
            });
            if row % 4096 == 0 && deadline.has_passed() {
                return Err(Unsolved::OutOfTime);
            }
        }
        let model = model
            .set_threads(1)
            .set_time_limit(deadline.left().as_secs_f64())
            .set_option("solver", algorithm.name())
            .set_option("primal_feasibility_tolerance", TOLERANCE)
            .set_option("dual_feasibility_tolerance", TOLERANCE);
        match model.solve() {
            Ok(solution) if !matches!(solution.status(), SolutionStatus::TimeLimit) => {
                Ok(x.iter().map(|&x| solution.value(x).max(0.0)).collect())
            }
            // At its limit HiGHS also reports an error, if it has no feasible point yet.
            Err(error) if !deadline.has_passed() => Err(Unsolved::Failed(error.to_string())),
            _ => Err(Unsolved::OutOfTime),
        }
    }
}

/// How HiGHS solves a program.
#[derive(Clone, Copy)]
pub enum Algorithm {
    Simplex,
    InteriorPoint,
    /// For a program with choices, to HiGHS's default gap of 0.01%.
    Branching,
}

impl Algorithm {
    /// The faster one for a program of that many variables.
    pub fn for_size(variables: usize) -> Self {
        if variables < 2000 { Self::Simplex } else { Self::InteriorPoint }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Simplex => "simplex",
            Self::InteriorPoint => "ipm",
            Self::Branching => "choose",
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_failure_is_not_a_time_out() {
        let mut program = Program::default();
        program.add_columns(1, 1.0);
        program.rows.at_least(2.0, [(0, 1.0)]);
        let solve =
            |program: &Program, limit| program.solve(Algorithm::Simplex, Deadline::after(limit));
        assert_eq!(solve(&program, Duration::MAX), Ok(vec![2.0]));
        assert_eq!(solve(&program, Duration::ZERO), Err(Unsolved::OutOfTime));
        program.rows.at_most(1.0, [(0, 1.0)]);
        assert!(matches!(solve(&program, Duration::MAX), Err(Unsolved::Failed(_))));
    }
}
