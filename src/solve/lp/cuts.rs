//! The tuned method: a small master program over the allotment, and minimum cuts added as needed.
//!
//! The master maximises the throughput under the cuts found so far, which bounds the congestion from
//! below. Cuts are sought between the master's point and the best known one, not at the master's
//! point itself, where they would be weak and convergence would crawl.

use rayon::prelude::*;

use super::highs::WarmProgram;
use super::model::{Model, Point};
use super::program::{Rows, Unsolved};
use super::witness::Witness;
use crate::solve::progress::Bounds;

/// The weight of the best known point in the point where cuts are sought.
const CAUTION: f64 = 0.9;
/// A cut that has had no dual value for this many rounds is removed.
const STALE_AFTER: u32 = 5;
/// That is done only when there are more than this many, since it costs HiGHS its factorisation.
const MOST_STALE: usize = 50;
/// A flow within this part of the throughput falls short by rounding errors alone.
const NOISE: f64 = 1e-10;

type Terms = Vec<(usize, f64)>;

struct Cut {
    commodity: usize,
    /// The classes of arcs that it crosses.
    classes: Vec<usize>,
    terms: Terms,
    dual: f64,
    idle: u32,
}

/// Improves `best` and the bounds until they meet or time runs out.
pub fn improve(
    model: &Model,
    best: &mut Point,
    bounds: &mut Bounds,
    witness: &mut Witness,
) -> Result<(), Unsolved> {
    let mut master = Master::new(model, best.throughput);
    let mut outer =
        Point { allotment: best.allotment.clone(), throughput: model.throughput_limit() };
    let mut caution = CAUTION;
    while !bounds.should_stop() {
        let blend = |inner: f64, outer: f64| caution * inner + (1.0 - caution) * outer;
        let allotment =
            best.allotment.iter().zip(&outer.allotment).map(|(&a, &b)| blend(a, b)).collect();
        let probe = Point { allotment, throughput: blend(best.throughput, outer.throughput) };
        let (throughput, cuts) = separate(model, &probe, outer.throughput);
        if throughput > best.throughput {
            *best = Point { throughput, ..probe };
            bounds.cap(1.0 / throughput);
        }
        if cuts.is_empty() {
            if caution == 0.0 {
                break;
            }
            // The probe was feasible. Perhaps the master's own point is too.
            caution = 0.0;
            continue;
        }
        caution = CAUTION;

        master.add(cuts);
        let (point, lower_bound) = master.solve(bounds)?;
        outer = point;
        bounds.raise(lower_bound);
        witness.offer(lower_bound, || master.lengths());
    }
    Ok(())
}

/// The probe's true throughput, up to `limit`, and the cuts that fall short of its claimed one.
fn separate(model: &Model, probe: &Point, limit: f64) -> (f64, Vec<Cut>) {
    let betas = model.betas(&probe.allotment);
    let examine = |&(commodity, _): &(usize, usize)| {
        let mut residual = model.residual(commodity, &betas, limit);
        let flow = residual.maximise();
        let mut cuts: Vec<Vec<usize>> = Vec::new();
        if flow < probe.throughput * (1.0 - NOISE) {
            cuts.extend([true, false].map(|near_source| residual.cut(near_source).collect()));
            cuts.dedup();
        }
        let cut = |classes: Vec<usize>| {
            let (mut row, arcs) = (Rows::default(), &model.graphs[commodity].arcs);
            row.at_least(0.0, classes.iter().flat_map(|&class| model.capacity_terms(&arcs[class])));
            Cut { commodity, classes, terms: row.terms(0).collect(), dual: 0.0, idle: 0 }
        };
        (flow, cuts.into_iter().map(cut).collect::<Vec<Cut>>())
    };
    let results: Vec<_> = model.unmirrored.par_iter().map(examine).collect();
    let throughput = results.iter().map(|result| result.0).fold(limit, f64::min);
    let mut seen = rustc_hash::FxHashSet::default();
    let is_new = |cut: &Cut| {
        seen.insert(
            cut.terms.iter().map(|&(pair, value)| (pair, value.to_bits())).collect::<Vec<_>>(),
        )
    };
    (throughput, results.into_iter().flat_map(|result| result.1).filter(is_new).collect())
}

/// Its columns are the allotment and then the throughput; its rows the cables and then the cuts.
struct Master<'a> {
    model: &'a Model<'a>,
    program: WarmProgram,
    cuts: Vec<Cut>,
    /// The throughput that is 1 in the program, so that tolerances are relative.
    unit: f64,
}

impl<'a> Master<'a> {
    fn new(model: &'a Model<'a>, unit: f64) -> Self {
        let mut cost = vec![0.0; model.weight.len()];
        cost.push(-1.0);
        let mut program = WarmProgram::new(&cost);
        let mut rows = Rows::default();
        for pairs in model.cables() {
            rows.at_most(1.0, pairs.into_iter().map(|pair| (pair, 1.0)));
        }
        program.add_rows(&rows);
        Self { model, program, cuts: Vec::new(), unit }
    }

    fn add(&mut self, cuts: Vec<Cut>) {
        let (cables, throughput) = (self.model.cable_count, self.model.weight.len());

        let stale = |cut: &Cut| cut.idle >= STALE_AFTER;
        if self.cuts.iter().filter(|cut| stale(cut)).count() > MOST_STALE {
            self.program.remove_rows(|row| row >= cables && stale(&self.cuts[row - cables]));
            self.cuts.retain(|cut| !stale(cut));
        }
        let mut rows = Rows::default();
        for cut in cuts {
            let scaled = cut.terms.iter().map(|&(pair, value)| (pair, value / self.unit));
            rows.at_least(0.0, scaled.chain([(throughput, -1.0)]));
            self.cuts.push(cut);
        }
        self.program.add_rows(&rows);
    }

    /// Each cut's multiplier, as a length of the arcs that it crosses.
    fn lengths(&self) -> Vec<(usize, usize, f64)> {
        let active = self.cuts.iter().filter(|cut| cut.dual > 0.0);
        active
            .flat_map(|cut| cut.classes.iter().map(|&class| (cut.commodity, class, cut.dual)))
            .collect()
    }

    /// The master's optimum, and the lower bound on the congestion that its duals prove.
    ///
    /// The throughput is at most any weighted mean of cuts, and that mean is largest when each cable
    /// gives everything to its best β. This holds for any weights, whatever the solver's tolerance.
    fn solve(&mut self, bounds: &Bounds) -> Result<(Point, f64), Unsolved> {
        let vertex = self.program.solve(bounds.deadline)?;
        let (&throughput, parts) = vertex.columns.split_last().expect("the throughput is a column");
        let (mut worth, mut total) = (vec![0.0; parts.len()], 0.0);
        for (cut, &dual) in self.cuts.iter_mut().zip(&vertex.duals[self.model.cable_count..]) {
            cut.dual = dual;
            cut.idle = if dual > 0.0 { 0 } else { cut.idle + 1 };
            if dual > 0.0 {
                cut.terms.iter().for_each(|&(pair, value)| worth[pair] += dual * value);
                total += dual;
            }
        }
        let lower_bound = total / self.model.best_spending(&worth);
        let point =
            Point { allotment: self.model.normalise(parts), throughput: throughput * self.unit };
        Ok((point, lower_bound))
    }
}
