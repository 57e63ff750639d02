//! Visits every commodity in turn, and then moves the aims: the method of multipliers.
//!
//! An arc's multiplier lowers its aim, and grows for as long as the arc stays above the others. The
//! limit of the worst case is never crossed, so the search can stop at any time.
//!
//! The constants come from trials on random graphs and Slim Fly. They decide only how much is gained:
//! every figure is computed from the choices themselves.

use super::Own;
use super::visit::{Allotment, Strain, Visit, excess, power, raise};
use super::ways::Commodity;
use crate::graph::index::PerArc;
use crate::graph::network::Network;
use crate::graph::series;
use crate::solve::Stop;
use crate::sys::clock::Deadline;

/// The sweeps that move the multipliers, and then those that only take the top off the loads.
const SWEEPS: usize = 22;
const LAST_SWEEPS: usize = 8;
/// The former end early when so many in a row have not lowered the congestion by this part.
const PATIENCE: usize = 6;
const LEAST_GAIN: f64 = 1e-3;
/// The part of the time that the former may take, since it is the latter that lower the fullest arc.
const TIME_FOR_PRESSING: f64 = 0.75;
/// The multiplier of a typical full arc, as a part of the congestion, in the first and the last sweep.
/// With a large one, short ways count for more than even loads.
const SOFTNESS: (f64, f64) = (0.08, 0.04);
/// No multiplier grows beyond so many times that.
const MOST_PRESSURE: f64 = 4.0;
/// The part of its step that the multiplier of a load takes.
const DAMPING: f64 = 0.5;
/// The bounds aim this part of their room below the limit, so that their multipliers can grow.
const MARGIN: f64 = 0.06;
/// The last sweeps aim this part below the highest load, and each keeps this part of the multipliers.
const TOP: f64 = 0.02;
const FADE: f64 = 0.75;
/// The part of a level's slots that a visit moves.
const MOVED: f64 = 0.2;
/// Once all levels could be free, a commodity tries one fewer and one more in so many sweeps.
const SWEEPS_PER_TRIAL: usize = 4;

pub struct Sweeps<'a> {
    network: &'a Network,
    commodities: &'a [Commodity<'a>],
    /// The positions of the matrices in their series.
    matrices: &'a [usize],
    allotments: Vec<Allotment>,
    loads: Vec<PerArc<f64>>,
    /// The multipliers of the loads, and the load that they aim at without one.
    pressure: Vec<PerArc<f64>>,
    aim: f64,
    /// For each arc, the room below the limit at the start, the part of it that is left, and the
    /// multiplier. There are none without a limit.
    bounds: Option<PerArc<Bound>>,
    margin: f64,
    weight: f64,
    accounts: Vec<f64>,
    slowness: PerArc<f64>,
}

#[derive(Clone, Copy)]
struct Bound {
    whole: f64,
    left: f64,
    pressure: f64,
}

impl<'a> Sweeps<'a> {
    /// `rest` has the loads of all other commodities, and `bounds` those of the worst case while
    /// these keep the usual choice.
    pub fn new(
        network: &'a Network,
        commodities: &'a [Commodity<'a>],
        matrices: &'a [usize],
        rest: &[PerArc<f64>],
        bounds: &PerArc<f64>,
        limit: f64,
    ) -> Self {
        let bound = |load: &f64| {
            let whole = (limit - load).max(0.0);
            Bound { whole, left: whole, pressure: 0.0 }
        };
        let accounts = commodities.iter().flat_map(|own| &own.payers).filter_map(|own| own.account);
        let mut this = Self {
            network,
            commodities,
            matrices,
            allotments: commodities.iter().map(Allotment::usual).collect(),
            loads: rest.to_vec(),
            pressure: vec![network.per_arc(0.0); rest.len()],
            aim: 0.0,
            bounds: limit.is_finite().then(|| bounds.values().iter().map(bound).collect()),
            margin: MARGIN,
            weight: 0.0,
            slowness: network.arc_ids().map(|arc| network.capacity(arc).recip()).collect(),
            accounts: vec![0.0; accounts.max().map_or(0, |last| last as usize + 1)],
        };
        for commodity in commodities {
            for (matrix, amount) in this.amounts(commodity) {
                for &(arc, usual) in &commodity.arcs {
                    this.loads[matrix][arc] += amount * f64::from(usual) / network.capacity(arc);
                }
            }
        }
        this.weight = (series::highest(&this.loads) / limit).powi(2);
        this
    }

    /// The choices with the lowest congestion that was reached.
    pub fn choices(mut self, deadline: Deadline) -> (Vec<Own>, Stop) {
        let mut best = (series::highest(&self.loads), self.allotments.clone());
        let mut keep = |this: &Self| {
            if series::highest(&this.loads) < best.0 {
                best = (series::highest(&this.loads), this.allotments.clone());
            }
        };
        let is_pressed = self.press_all(deadline.portion(TIME_FOR_PRESSING), &mut keep);
        for sweep in SWEEPS..SWEEPS + LAST_SWEEPS {
            self.aim_at_the_top();
            self.sweep(sweep, deadline);
            keep(&self);
        }
        let own = |(commodity, allotment): (&Commodity, Allotment)| {
            let slots = commodity.ways.iter().map(|way| way.waypoint).zip(allotment.slots);
            Own {
                source: commodity.named.source,
                destination: commodity.named.destination,
                grain: commodity.grain,
                kept: allotment.kept,
                slots: slots.filter(|own| own.1 > 0).collect(),
            }
        };
        let is_whole = is_pressed && !deadline.has_passed();
        let choices = self.commodities.iter().zip(best.1).map(own).collect();
        (choices, if is_whole { Stop::Stalled } else { Stop::TimeLimit })
    }

    /// For each matrix, the multipliers of the later sweeps together.
    pub fn multipliers(mut self, deadline: Deadline) -> Vec<PerArc<f64>> {
        let mut sums = vec![self.network.per_arc(0.0); self.loads.len()];
        self.press_all(deadline, &mut |this| {
            for (sum, own) in sums.iter_mut().zip(&this.pressure) {
                *sum = sum.iter().map(|(arc, sum)| FADE * sum + own[arc]).collect();
            }
        });
        sums
    }

    /// The sweeps that move the multipliers, each followed by `after`. Says whether they had time.
    fn press_all(&mut self, deadline: Deadline, after: &mut dyn FnMut(&Self)) -> bool {
        let (mut least, mut idle) = (series::highest(&self.loads), 0);
        for sweep in 0..SWEEPS {
            self.press(sweep);
            self.sweep(sweep, deadline);
            after(self);
            let most = series::highest(&self.loads);
            (least, idle) =
                if most < least * (1.0 - LEAST_GAIN) { (most, 0) } else { (least, idle + 1) };
            if idle == PATIENCE || deadline.has_passed() {
                break;
            }
        }
        !deadline.has_passed()
    }

    /// Moves the multipliers, scales them so that a typical one is as soft as is due, and aims at the
    /// mean load of the arcs that have one.
    fn press(&mut self, sweep: usize) {
        let (most, progress) = (series::highest(&self.loads), sweep as f64 / SWEEPS as f64);
        let softness = most * SOFTNESS.0 * (SOFTNESS.1 / SOFTNESS.0).powf(progress);
        let (aim, damping) = if sweep == 0 { (most - softness, 1.0) } else { (self.aim, DAMPING) };
        let (mut sum, mut squares, mut weighted) = (f64::MIN_POSITIVE, f64::MIN_POSITIVE, 0.0);
        for (pressure, loads) in self.pressure.iter_mut().zip(&self.loads) {
            for (own, load) in pressure.values_mut().iter_mut().zip(loads.values()) {
                *own = (*own + damping * (load - aim)).min(MOST_PRESSURE * softness).max(0.0);
                (sum, squares, weighted) =
                    (sum + *own, squares + *own * *own, weighted + *own * load);
            }
        }
        self.scale_pressure(softness * sum / squares);
        self.aim = weighted / sum;
        for bound in self.bounds.iter_mut().flat_map(PerArc::values_mut) {
            bound.pressure = (bound.pressure + self.margin * bound.whole - bound.left).max(0.0);
        }
    }

    fn aim_at_the_top(&mut self) {
        self.scale_pressure(FADE);
        self.bounds.iter_mut().flat_map(PerArc::values_mut).for_each(|own| own.pressure *= FADE);
        self.margin *= FADE;
        self.aim = series::highest(&self.loads) * (1.0 - TOP);
    }

    fn scale_pressure(&mut self, factor: f64) {
        self.pressure.iter_mut().flat_map(PerArc::values_mut).for_each(|own| *own *= factor);
    }

    fn sweep(&mut self, sweep: usize, deadline: Deadline) {
        for index in (0..self.commodities.len()).take_while(|_| !deadline.has_passed()) {
            let mut visit = self.without(index);
            let (kept, grain) = (visit.allotment.kept, visit.commodity.grain);
            let other = match (sweep + index) % SWEEPS_PER_TRIAL {
                _ if sweep < grain.levels as usize => kept.saturating_sub(1),
                0 => kept.saturating_sub(1),
                1 => (kept + 1).min(grain.levels),
                _ => kept,
            };
            if other != kept {
                visit.attempt(0, other);
            }
            visit.attempt(
                (f64::from(grain.slots_per_level) * MOVED).ceil() as u32,
                visit.allotment.kept,
            );
            self.settle(index, visit);
        }
    }

    /// Each matrix that names a commodity, by its position here, with its amount.
    fn amounts(&self, commodity: &Commodity) -> Vec<(usize, f64)> {
        let swept = |&(matrix, amount): &(usize, f64)| {
            Some((self.matrices.binary_search(&matrix).ok()?, amount))
        };
        commodity.named.amounts.iter().filter_map(swept).collect()
    }

    /// What a commodity finds on its arcs.
    fn without(&self, index: usize) -> Visit<'a> {
        let (commodity, allotment) = (&self.commodities[index], self.allotments[index].clone());
        let (shares, part) = (allotment.shares(commodity), allotment.usual_part(commodity));
        let amounts = self.amounts(commodity);
        let mut loads = Vec::with_capacity(commodity.arcs.len() * amounts.len());
        for (place, &(arc, usual)) in commodity.arcs.iter().enumerate() {
            let all = shares.get(place).unwrap_or(&0.0) + part * f64::from(usual);
            for &(matrix, amount) in &amounts {
                let whole = amount * self.slowness[arc];
                let over = self.loads[matrix][arc] + self.pressure[matrix][arc] - self.aim;
                loads.push((over - all * whole, whole));
            }
        }
        let strain = |bounds: &PerArc<Bound>, place: usize| {
            let ((arc, usual), payer) = (commodity.arcs[place], commodity.payers[place]);
            let excess = excess(shares[place], usual.into(), part);
            let others = payer
                .account
                .map_or(0.0, |at| (self.accounts[at as usize] - power(excess)).max(0.0));
            let unit = f64::from(payer.hose) * self.slowness[arc];
            let (bound, own) = (bounds[arc], unit * raise(others, excess));
            let over = bound.pressure + self.margin * bound.whole - bound.left - own;
            Strain { over, room: bound.left.max(0.0) + own, unit, others }
        };
        let strains =
            self.bounds.iter().flat_map(|own| (0..shares.len()).map(|place| strain(own, place)));
        let (strains, matrices) = (strains.collect(), amounts.len());
        Visit { commodity, allotment, shares, loads, matrices, strains, weight: self.weight }
    }

    /// Puts what a visit has changed on the arcs.
    fn settle(&mut self, index: usize, visit: Visit) {
        let (commodity, amounts) = (visit.commodity, self.amounts(visit.commodity));
        let old = std::mem::replace(&mut self.allotments[index], visit.allotment.clone());
        let shares = [old.shares(commodity), visit.shares];
        let parts = [&old, &visit.allotment].map(|own| own.usual_part(commodity));
        let places =
            if old.kept == visit.allotment.kept { shares[0].len() } else { commodity.arcs.len() };
        for (place, &(arc, usual)) in commodity.arcs[..places].iter().enumerate() {
            let (usual, share) =
                (f64::from(usual), |at: usize| *shares[at].get(place).unwrap_or(&0.0));
            let more = share(1) - share(0) + (parts[1] - parts[0]) * usual;
            for &(matrix, amount) in &amounts {
                self.loads[matrix][arc] += amount * more * self.slowness[arc];
            }
            if let (Some(bounds), Some(strain)) = (&mut self.bounds, visit.strains.get(place)) {
                let [before, after] = [0, 1].map(|at| excess(share(at), usual, parts[at]));
                bounds[arc].left -=
                    strain.unit * (raise(strain.others, after) - raise(strain.others, before));
                if let Some(account) = commodity.payers[place].account {
                    self.accounts[account as usize] = strain.others + power(after);
                }
            }
        }
    }
}
