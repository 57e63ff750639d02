//! The paper's rival [12]: route for a set of traffic matrices, add each link's worst matrix for
//! that routing, and repeat. Both steps use the symmetry.

use rustc_hash::FxHashMap;

use super::highs::WarmProgram;
use super::model::Model;
use super::program::{Program, Rows, Unsolved};
use crate::solve::progress::Bounds;
use crate::solve::routing::{CommodityRouting, Flow};

const CONGESTION: usize = 0;

/// The routing program before any matrix is added, and the first column of each commodity.
pub fn program(model: &Model) -> (Program, Vec<usize>) {
    let mut program = Program::default();
    program.add_columns(1, 1.0);
    let firsts = model.graphs.iter().map(|graph| program.add_unit_flow(graph, 0.0)).collect();
    (program, firsts)
}

/// The best routing found. `unit` is a congestion near the optimum.
pub fn solve(model: &Model, unit: f64, bounds: &mut Bounds) -> Result<CommodityRouting, Unsolved> {
    let orbits = model.orbits;
    let (program, firsts) = program(model);
    let mut master = WarmProgram::new(&program.cost);
    master.add_rows(&program.rows);

    // The share variables behind each cell of the transportation problems, each with the congestion
    // that one unit of it and one unit of traffic cause.
    let mut cells: FxHashMap<(usize, usize), Vec<(usize, f64)>> = FxHashMap::default();
    for (graph, first) in model.graphs.iter().zip(&firsts) {
        for (index, class) in graph.arcs.iter().enumerate() {
            let cell =
                (class.pairs[0] as usize, orbits.pair(graph.destination, class.arc as usize));
            cells.entry(cell).or_default().push((first + index, class.capacity.recip()));
        }
    }

    let mut best: Option<(CommodityRouting, f64)> = None;
    loop {
        let vertex = match master.solve(bounds.deadline) {
            Err(Unsolved::OutOfTime) => break,
            solved => solved?,
        };
        let x = &vertex.columns;
        let flow =
            |(graph, &first): (&std::sync::Arc<crate::solve::symmetry::Quotient>, &usize)| {
                Flow::unit(graph.clone(), x[first..][..graph.arcs.len()].to_vec())
            };
        let routing =
            CommodityRouting { flows: model.graphs.iter().zip(&firsts).map(flow).collect() };
        let worst = routing.worst_case(orbits);
        if best.as_ref().is_none_or(|best| worst.congestion() < best.1) {
            best = Some((routing, worst.congestion()));
        }
        bounds.raise(x[CONGESTION] * unit);
        bounds.cap(worst.congestion());

        let mut rows = Rows::default();
        for matrix in &worst.matrices {
            let term = |cell: &crate::graph::load::Shipment| {
                let shares = cells.get(&(cell.row, cell.column))?.iter();
                let &(column, load) =
                    shares.max_by(|a, b| (x[a.0] * a.1).total_cmp(&(x[b.0] * b.1)))?;
                Some((column, cell.amount * load / unit))
            };
            let terms: Vec<_> = matrix.iter().filter_map(term).collect();
            if terms.iter().map(|&(column, value)| x[column] * value).sum::<f64>()
                > x[CONGESTION] + 1e-9
            {
                rows.at_most(0.0, terms.into_iter().chain([(CONGESTION, -1.0)]));
            }
        }
        let solved = best.as_ref().is_some_and(|best| best.1 <= bounds.lower * (1.0 + bounds.gap));
        if solved || rows.len() == 0 || bounds.deadline.has_passed() {
            break;
        }
        master.add_rows(&rows);
    }
    best.map(|best| best.0).ok_or(Unsolved::OutOfTime)
}
