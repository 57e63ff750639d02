//! Tunes a fabric of any size: the oblivious routing stays, and the heaviest commodities of the
//! traffic get waypoints of their own.
//!
//! Such a commodity is cut into a few *levels*. A level keeps the usual choice, or is a number of
//! *slots*, each with one waypoint. Those are the groups that a switch will hold, so nothing is
//! rounded afterwards. The worst case is held down by the checker's own [`Prices`].
//!
//! | File | Job |
//! |---|---|
//! | `ways` | what each commodity may take, and what that puts on which arcs |
//! | `sweeps` | the loads and their multipliers, from one pass over the commodities to the next |
//! | `visit` | the moves of one commodity |
//! | `tolls` | the lower bound |

mod sweeps;
mod tolls;
mod visit;
mod ways;

use std::sync::Arc;

use crate::graph::index::{NodeId, PerArc};
use crate::graph::load::{Choice, Choices};
use crate::graph::network::Network;
use crate::graph::series::{self, Named, Series, Tolls};
use crate::graph::targets::{Prices, TargetRouting};
use crate::solve::Stop;
use crate::solve::goal::Goal;
use crate::sys::clock::Deadline;
use crate::sys::pulse;
use sweeps::Sweeps;
use ways::Commodity;

/// The search keeps its sums in single precision, so the worst case may end this far above its limit.
pub const NOISE: f64 = 1.0 + 1e-5;
/// More levels than this gain nothing, and each takes a sweep to reach.
const MOST_LEVELS: u32 = 12;
/// The commodities that are tuned, times the arcs of the fabric: each is priced on every arc.
const MOST_PAIRS: usize = 300_000_000;
/// The matrices that are swept at first, and that are added when others turn out worse.
const MATRICES_PER_PASS: usize = 8;
/// The part of the time left that one pass may take while there are more matrices.
const TIME_FOR_A_PASS: f64 = 0.5;
/// The part of a pass that the search for the bound may take, beside that for the choices.
const TIME_FOR_TOLLS: f64 = 0.8;

/// What one source can hold beside its tables.
#[derive(Clone, Copy)]
pub struct Room {
    pub pools: usize,
    pub group_size: u32,
    /// The members that its usual choice takes in a group.
    pub usual_size: u32,
}

impl Room {
    /// About what a switch has, for a routing that is not to become tables.
    pub const AMPLE: Self = Self { pools: 64, group_size: 120, usual_size: 1 };
}

/// How a commodity is cut.
#[derive(Clone, Copy)]
pub struct Grain {
    pub levels: u32,
    pub slots_per_level: u32,
    pub slots_per_pool: u32,
}

impl Grain {
    /// The finest, for each of so many commodities of one source.
    fn within(room: Room, commodities: usize) -> Self {
        let levels = (room.group_size / room.usual_size).clamp(1, MOST_LEVELS);
        let pools = ((room.pools / commodities) as u32).min(MOST_LEVELS);
        let size = room.group_size;
        if pools < levels {
            let levels_per_pool = levels.div_ceil(pools);
            let slots_per_level = size / levels_per_pool;
            return Self {
                levels,
                slots_per_level,
                slots_per_pool: slots_per_level * levels_per_pool,
            };
        }
        // A level's weight is that of the usual choice, which its pools must share evenly.
        let parts = (1..=pools / levels).rfind(|&parts| room.usual_size.is_multiple_of(parts));
        Self { levels, slots_per_level: size * parts.unwrap_or(1), slots_per_pool: size }
    }

    fn slot(self) -> f64 {
        f64::from(self.levels * self.slots_per_level).recip()
    }
}

/// The choice of one commodity.
pub struct Own {
    pub source: NodeId,
    pub destination: NodeId,
    pub grain: Grain,
    /// The levels that keep the usual choice.
    pub kept: u32,
    /// The slots of the others. The source itself stands for no waypoint.
    pub slots: Vec<(NodeId, u32)>,
}

pub struct Found {
    /// Sorted by source and destination.
    pub choices: Vec<Own>,
    /// They prove a bound that ignores the limit.
    pub tolls: Tolls,
    pub stop: Stop,
}

pub fn search(
    network: &Network,
    base: &TargetRouting,
    goal: &Goal,
    room: &dyn Fn(NodeId) -> Room,
    deadline: Deadline,
) -> Found {
    pulse::stage("choosing waypoints for the traffic");
    let (series, chosen) = (goal.series(), heaviest(network, goal.series(), room));
    let usual = |&(named, grain): &(&Named, Grain)| {
        let Named { source, destination, .. } = *named;
        Own { source, destination, grain, kept: grain.levels, slots: Vec::new() }
    };
    let start = applied(base, &chosen.iter().map(usual).collect::<Vec<_>>());
    let prices = Prices::new(network, &start);
    let commodities =
        ways::of_all(network, &start, &prices, &chosen, series.matrices.len(), deadline);
    let bounds = prices.loads();

    let mut loads = match series.matrices.len() <= MATRICES_PER_PASS {
        true => vec![network.per_arc(1.0); series.matrices.len()],
        false => start.loads_under(network, series),
    };
    let (mut swept, mut best) = (Vec::new(), None::<(f64, Found)>);
    while add_fullest(&mut swept, &loads) {
        let is_all = swept.len() == series.matrices.len();
        let by = if is_all { deadline } else { deadline.portion(TIME_FOR_A_PASS) };
        let rest = start.loads_under(network, &without(series, &swept, &commodities));
        let sweeps = |limit| Sweeps::new(network, &commodities, &swept, &rest, &bounds, limit);
        let ((choices, stop), tolls) = rayon::join(
            || sweeps(goal.limit).choices(by),
            || {
                let multipliers = sweeps(f64::INFINITY).multipliers(by.portion(TIME_FOR_TOLLS));
                tolls::best(network, series, &swept, &multipliers)
            },
        );
        let found = Found { choices, tolls, stop };
        if is_all && best.is_none() {
            return found;
        }
        loads = applied(base, &found.choices).loads_under(network, series);
        if best.as_ref().is_none_or(|best| series::highest(&loads) < best.0) {
            best = Some((series::highest(&loads), found));
        }
        if deadline.has_passed() {
            break;
        }
    }
    best.expect("a series has a matrix").1
}

/// The commodities to tune: for each source as many as it has pools, the heaviest first.
fn heaviest<'a>(
    network: &Network,
    series: &'a Series,
    room: &dyn Fn(NodeId) -> Room,
) -> Vec<(&'a Named, Grain)> {
    let sources = series.by_source();
    let most = (MOST_PAIRS / network.arcs.len() / sources.len()).max(1);
    let of_source = |own: &'a [Named]| {
        let (room, mut own): (_, Vec<&Named>) = (room(own[0].source), own.iter().collect());
        // Of equal demands the sources take different ones, so that no destination gets them all.
        let lot = |named: &Named| (named.destination <= named.source, named.destination);
        own.sort_by(|a, b| b.peak().total_cmp(&a.peak()).then(lot(a).cmp(&lot(b))));
        own.truncate(most.min(room.pools));
        own.sort_by_key(|named| named.destination);
        let count = own.len();
        own.into_iter().map(move |named| (named, Grain::within(room, count)))
    };
    sources.into_iter().flat_map(of_source).collect()
}

/// Adds the matrices with the highest loads, if those are above all that are `swept`.
fn add_fullest(swept: &mut Vec<usize>, loads: &[PerArc<f64>]) -> bool {
    let most: Vec<f64> = loads.iter().map(PerArc::most).collect();
    let level = swept.iter().map(|&matrix| most[matrix]).fold(0.0, f64::max);
    let mut above: Vec<usize> = (0..loads.len()).filter(|&matrix| most[matrix] > level).collect();
    above.sort_by(|&a, &b| most[b].total_cmp(&most[a]));
    swept.extend(above.iter().take(MATRICES_PER_PASS));
    swept.sort_unstable();
    !above.is_empty()
}

/// Some of the matrices, less the commodities that are tuned.
fn without(series: &Series, matrices: &[usize], tuned: &[Commodity]) -> Series {
    let ends = |own: &Commodity| (own.named.source.index(), own.named.destination.index());
    let stays =
        |cell: &&(usize, usize, f64)| tuned.binary_search_by_key(&(cell.0, cell.1), ends).is_err();
    let rest = |&matrix: &usize| series.matrices[matrix].iter().filter(stays).copied().collect();
    Series::new(matrices.iter().map(rest).collect())
}

/// The routing in which these commodities have these choices.
pub fn applied(base: &TargetRouting, choices: &[Own]) -> TargetRouting {
    let mut routing = base.clone();
    for own in choices {
        let Choices { all, by_destination } = Arc::make_mut(&mut routing.choices[own.source]);
        by_destination.resize(base.choices.values().len(), 0);
        by_destination[own.destination.index()] =
            if own.slots.is_empty() { 0 } else { all.len() as u32 };
        all.extend((!own.slots.is_empty()).then(|| own.choice(&base.choices[own.source].all[0])));
    }
    routing
}

impl Own {
    fn choice(&self, usual: &Choice) -> Choice {
        let kept = f64::from(self.kept) / f64::from(self.grain.levels);
        let mut choice = Choice { direct: kept * usual.direct, waypoints: Vec::new() };
        let mut weights: std::collections::BTreeMap<usize, f64> =
            usual.waypoints.iter().map(|&(node, weight)| (node, kept * weight)).collect();
        for &(node, slots) in &self.slots {
            let part = match node == self.source {
                true => &mut choice.direct,
                false => weights.entry(node.index()).or_default(),
            };
            *part += f64::from(slots) * self.grain.slot();
        }
        choice.waypoints.extend(weights.into_iter().filter(|own| own.1 > 0.0));
        choice
    }
}
