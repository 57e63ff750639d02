//! Moves the slots of one commodity while all others stay.
//!
//! The cost is the sum of the squares of what the loads and the bounds of the worst case exceed their
//! aims by. A move takes out the slots that save most, may change the number of levels, puts slots
//! back where they cost least, and is undone unless it has gained.

use std::collections::BinaryHeap;

use super::ways::{Commodity, Way};

/// What a unit beyond the limit of the worst case costs: more than any move can gain.
const FORBIDDEN: f64 = 1e6;
/// A move must gain this part of the cost, so that rounding errors move nothing.
const LEAST_GAIN: f64 = 1e-12;

/// How much of a commodity takes which way.
#[derive(Clone)]
pub struct Allotment {
    pub kept: u32,
    /// For each way.
    pub slots: Vec<u32>,
}

impl Allotment {
    pub fn usual(commodity: &Commodity) -> Self {
        Self { kept: commodity.grain.levels, slots: vec![0; commodity.ways.len()] }
    }

    /// The share of the usual choice.
    pub fn usual_part(&self, commodity: &Commodity) -> f64 {
        f64::from(self.kept) / f64::from(commodity.grain.levels)
    }

    /// What the slots put on each place of the ways.
    pub fn shares(&self, commodity: &Commodity) -> Vec<f64> {
        let mut shares = vec![0.0; commodity.payers.len()];
        for (way, &slots) in commodity.ways.iter().zip(&self.slots).filter(|own| *own.1 > 0) {
            add(&mut shares, way, f64::from(slots) * commodity.grain.slot());
        }
        shares
    }
}

fn add(shares: &mut [f64], way: &Way, amount: f64) {
    way.steps
        .iter()
        .for_each(|&(place, share)| shares[place as usize] += amount * f64::from(share));
}

/// By how much a share of the slots, beside that part of the usual choice, exceeds the usual share.
pub fn excess(share: f64, usual: f64, usual_part: f64) -> f64 {
    (share - (1.0 - usual_part) * usual).max(0.0)
}

/// An endpoint's price must rise by the largest excess among its commodities. This is their 8-norm,
/// which is at least that, and which rewards each commodity for lowering its own.
pub fn raise(powers_of_others: f64, excess: f64) -> f64 {
    if powers_of_others == 0.0 {
        excess
    } else {
        (powers_of_others + power(excess)).sqrt().sqrt().sqrt()
    }
}

pub fn power(excess: f64) -> f64 {
    excess.powi(8)
}

/// One place of the ways as it would be without the commodity. All but `others` are congestions.
#[derive(Clone, Copy)]
pub struct Strain {
    /// The bound less its aim, and the room below its limit, without the payer's raise.
    pub over: f64,
    pub room: f64,
    /// What a raise of 1 adds.
    pub unit: f64,
    pub others: f64,
}

pub struct Visit<'a> {
    pub commodity: &'a Commodity<'a>,
    pub allotment: Allotment,
    pub shares: Vec<f64>,
    /// For each place and each matrix that names the commodity: the load without it less the aim, and
    /// what all of it would add.
    pub loads: Vec<(f64, f64)>,
    pub matrices: usize,
    pub strains: Vec<Strain>,
    /// What a unit of the bound weighs against one of the loads, squared.
    pub weight: f64,
}

impl Visit<'_> {
    /// Moves `slots` slots, and as many more as it takes to keep so many levels.
    pub fn attempt(&mut self, slots: u32, kept: u32) {
        let before = (self.allotment.clone(), self.shares.clone());
        let per_level = self.commodity.grain.slots_per_level;
        let held = before.0.slots.iter().sum::<u32>();
        let wanted = (self.commodity.grain.levels - kept) * per_level;
        let staying = held.min(wanted).saturating_sub(slots);
        let mut change = self.shift(held - staying, -1.0);
        if kept != before.0.kept {
            change -= self.total();
            self.allotment.kept = kept;
            change += self.total();
        }
        change += self.shift(wanted - staying, 1.0);
        if change > -LEAST_GAIN {
            (self.allotment, self.shares) = before;
        }
    }

    /// Adds or takes out so many slots, each time the best, and returns the change in cost.
    fn shift(&mut self, count: u32, sign: f64) -> f64 {
        if count == 0 {
            return 0.0;
        }
        let (ways, amount) = (&self.commodity.ways, sign * self.commodity.grain.slot());
        let part = self.allotment.usual_part(self.commodity);
        let mut costs: Vec<f64> = (0..self.shares.len())
            .map(|place| self.cost(place, self.shares[place], part))
            .collect();
        let change = |visit: &Self, costs: &[f64], way: usize| -> f64 {
            let step = |&(place, share): &(u32, f32)| {
                let moved = visit.shares[place as usize] + amount * f64::from(share);
                visit.cost(place as usize, moved, part) - costs[place as usize]
            };
            ways[way].steps.iter().map(step).sum()
        };
        let is_open = |visit: &Self, way: usize| sign > 0.0 || visit.allotment.slots[way] > 0;
        // The cost is convex, so what a way offers only gets worse, and is looked up when it is due.
        let open = (0..ways.len()).filter(|&way| is_open(self, way));
        let mut offers: BinaryHeap<_> =
            open.map(|way| (rank(change(self, &costs, way)), way)).collect();
        let (mut total, mut left) = (0.0, count);
        while left > 0
            && let Some((_, way)) = offers.pop()
        {
            let own = change(self, &costs, way);
            if offers.peek().is_none_or(|next| rank(own) >= next.0) {
                add(&mut self.shares, &ways[way], amount);
                for &(place, _) in &ways[way].steps {
                    costs[place as usize] =
                        self.cost(place as usize, self.shares[place as usize], part);
                }
                self.allotment.slots[way] =
                    self.allotment.slots[way].wrapping_add_signed(sign as i32);
                (total, left) = (total + own, left - 1);
            }
            offers.extend(is_open(self, way).then_some((rank(own), way)));
        }
        total
    }

    fn total(&self) -> f64 {
        let part = self.allotment.usual_part(self.commodity);
        let share = |place: usize| self.shares.get(place).copied().unwrap_or(0.0);
        (0..self.commodity.arcs.len()).map(|place| self.cost(place, share(place), part)).sum()
    }

    #[inline]
    fn cost(&self, place: usize, share: f64, usual_part: f64) -> f64 {
        let (usual, matrices) = (f64::from(self.commodity.arcs[place].1), self.matrices);
        let all = share + usual_part * usual;
        let loads = self.loads[place * matrices..][..matrices].iter();
        let loads: f64 = loads.map(|(over, whole)| (over + all * whole).max(0.0).powi(2)).sum();
        let Some(strain) = self.strains.get(place) else { return loads };
        let raise = strain.unit * raise(strain.others, excess(share, usual, usual_part));
        loads
            + self.weight * (strain.over + raise).max(0.0).powi(2)
            + FORBIDDEN * (raise - strain.room).max(0.0)
    }
}

/// Higher for a lower change in cost.
fn rank(change: f64) -> i64 {
    let bits = (-change).to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
