//! Moves the price of each arc by its load, as a controller would.
//!
//! An arc above the level gets dearer and one below it cheaper, down to 0, by the logarithm of the
//! ratio. That evens out the loads, but stops at whatever level the fullest arcs then share. To lower
//! that level, a *pressure* makes the arcs that limit it dearer together, and learns which they are
//! from which of them stay above the others. It tends to the dual solution of the two-phase program.
//!
//! The constants come from trials on random graphs, damaged fabrics and wide-area maps. They decide
//! only how soon the loads settle: every congestion is computed from the splits themselves.

use crate::graph::index::PerArc;
use crate::graph::network::Network;

/// Each arc's step grows while its error keeps its sign and shrinks when that flips, since the load
/// of one arc may answer many times as strongly as another's.
const FIRST_GAIN: f64 = 0.7;
const GAINS: (f64, f64) = (0.05, 1.5);
const GAIN_UP: f64 = 1.2;
const GAIN_DOWN: f64 = 0.7;
/// No price moves by more in a round, which changes a path's weight by a factor of e.
const MOST_STEP: f64 = 1.0;
/// What the pressure adds to the price of a typical limiting arc in a round.
const PRESSURE: f64 = 0.25;
/// No arc takes more than this many times that.
const MOST_PRESSURE: f64 = 3.0;
/// The part of an arc's step that stays in its pressure. With more, the loads swing.
const LEARNING: f64 = 0.5;
/// The pressure starts on the dear arcs, weighted by this power of how full they are.
const FOCUS: i32 = 4;

pub struct Control<'a> {
    network: &'a Network,
    gain: PerArc<f64>,
    last_error: PerArc<f64>,
    pressure: PerArc<f64>,
}

impl<'a> Control<'a> {
    pub fn new(network: &'a Network) -> Self {
        let (gain, zero) = (network.per_arc(FIRST_GAIN), network.per_arc(0.0));
        Self { network, gain, last_error: zero.clone(), pressure: zero }
    }

    /// Takes the arcs that are dear and full for those that limit the congestion.
    pub fn focus(&mut self, prices: &PerArc<f64>, loads: &PerArc<f64>) {
        let most = loads.most();
        let weight =
            |(arc, load): (_, &f64)| (prices[arc] + f64::EPSILON) * (load / most).powi(FOCUS);
        self.pressure = loads.iter().map(weight).collect();
    }

    /// The mean of a value over the capacity of the limiting arcs; before any is known, of all.
    fn mean(&self, value: &PerArc<f64>) -> f64 {
        let is_focused = self.pressure.most() > 0.0;
        let (mut sum, mut total) = (0.0, 0.0);
        for (arc, &pressure) in self.pressure.iter() {
            let weight = self.network.capacity(arc) * if is_focused { pressure } else { 1.0 };
            (sum, total) = (sum + weight * value[arc], total + weight);
        }
        sum / total
    }

    /// The load to aim at, where no routing gets below `floor`.
    pub fn level(&self, loads: &PerArc<f64>, floor: f64) -> f64 {
        self.mean(loads).max(floor)
    }

    /// Moves the prices, and returns the factor by which each arc's weight changes.
    pub fn step(
        &mut self,
        prices: &mut PerArc<f64>,
        loads: &PerArc<f64>,
        level: f64,
        press: bool,
    ) -> PerArc<f64> {
        let typical = self.mean(&self.pressure).max(f64::MIN_POSITIVE);
        let factor = |(arc, load): (_, &f64)| {
            let error = (load / level).max(f64::MIN_POSITIVE).ln();
            let trend = error * std::mem::replace(&mut self.last_error[arc], error);
            let change = if trend < 0.0 { GAIN_DOWN } else { GAIN_UP };
            self.gain[arc] = match prices[arc] > 0.0 || error > 0.0 {
                true => (self.gain[arc] * change).clamp(GAINS.0, GAINS.1),
                false => FIRST_GAIN,
            };
            let mut step = self.gain[arc] * error;
            if press {
                let pressure = (self.pressure[arc] / typical).min(MOST_PRESSURE);
                self.pressure[arc] = (pressure + LEARNING * step / PRESSURE).max(0.0);
                step += PRESSURE * pressure;
            }
            let old = prices[arc];
            prices[arc] = (old + step.clamp(-MOST_STEP, MOST_STEP)).max(0.0);
            (old - prices[arc]).exp()
        };
        loads.iter().map(factor).collect()
    }
}
