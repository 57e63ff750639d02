//! A HiGHS model that keeps its basis while rows come and go.
#![allow(unsafe_code)]

use highs::{HighsModelStatus, Model, RowProblem, Sense};

use super::program::{Rows, TOLERANCE, Unsolved};
use crate::sys::clock::Deadline;

/// Minimises over `x ≥ 0`.
pub struct WarmProgram {
    /// `None` once HiGHS has reported an error, which consumes the model.
    model: Option<Model>,
}

pub struct Vertex {
    pub columns: Vec<f64>,
    pub duals: Vec<f64>,
}

impl WarmProgram {
    pub fn new(cost: &[f64]) -> Self {
        let mut problem = RowProblem::default();
        for &cost in cost {
            problem.add_column(cost, 0.0..);
        }
        let configure = |mut model: Model| {
            model.make_quiet();
            model.try_set_option("threads", 1).ok()?;
            model.try_set_option("solver", "simplex").ok()?;
            model.try_set_option("presolve", "off").ok()?;
            model.try_set_option("primal_feasibility_tolerance", TOLERANCE).ok()?;
            model.try_set_option("dual_feasibility_tolerance", TOLERANCE).ok()?;
            Some(model)
        };
        Self { model: problem.try_optimise(Sense::Minimise).ok().and_then(configure) }
    }

    pub fn add_rows(&mut self, rows: &Rows) {
        let Some(model) = &mut self.model else { return };
        // SAFETY: the model is live, `lower`, `upper` and `starts` have one element per row, and
        // `columns` and `values` one per term. HiGHS copies them and checks the indices.
        let status = unsafe {
            highs_sys::Highs_addRows(
                model.as_mut_ptr(),
                rows.len() as i32,
                rows.lower.as_ptr(),
                rows.upper.as_ptr(),
                rows.values.len() as i32,
                rows.starts.as_ptr(),
                rows.columns.as_ptr(),
                rows.values.as_ptr(),
            )
        };
        if status == highs_sys::STATUS_ERROR {
            self.model = None;
        }
    }

    /// Removes the rows for which `remove` holds. The others keep their order.
    pub fn remove_rows(&mut self, remove: impl Fn(usize) -> bool) {
        let Some(model) = &mut self.model else { return };
        let mut mask: Vec<i32> = (0..model.num_rows()).map(|row| i32::from(remove(row))).collect();
        // SAFETY: the model is live and the mask has one element per row.
        if unsafe { highs_sys::Highs_deleteRowsByMask(model.as_mut_ptr(), mask.as_mut_ptr()) }
            == highs_sys::STATUS_ERROR
        {
            self.model = None;
        }
    }

    pub fn solve(&mut self, deadline: Deadline) -> Result<Vertex, Unsolved> {
        let failed = |cause: &str| Unsolved::Failed(cause.to_owned());
        let mut model = self.model.take().ok_or_else(|| failed("it refused the program"))?;
        // SAFETY: the model is live. Without this call the time limit counts all earlier solves.
        unsafe { highs_sys::Highs_zeroAllClocks(model.as_mut_ptr()) };
        let limit = deadline.left().as_secs_f64();
        model
            .try_set_option("time_limit", limit)
            .map_err(|_| failed("it refused the time limit"))?;
        let solved = model.try_solve().map_err(|_| failed("the simplex method broke down"))?;
        let outcome = match solved.status() {
            HighsModelStatus::Optimal => {
                let solution = solved.get_solution();
                let columns = solution.columns().iter().map(|&x| x.max(0.0)).collect();
                Ok(Vertex { columns, duals: solution.dual_rows().to_vec() })
            }
            HighsModelStatus::ReachedTimeLimit => Err(Unsolved::OutOfTime),
            status => Err(Unsolved::Failed(format!("it ended with the status {status:?}"))),
        };
        self.model = Some(solved.into());
        outcome
    }
}
