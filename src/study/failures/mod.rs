//! What one dead cable or switch does to a routing, before and after solving again.
//!
//! | Step | Where |
//! |---|---|
//! | list the failures that differ, the likeliest worst first | [`cases`] |
//! | find the loads and the loss under each | [`damage`] |
//! | solve what the worst ones leave of the fabric | [`survey`] |

mod cases;
mod damage;
mod findings;
mod survey;

use std::time::Instant;

pub use findings::{Failure, FailureStudy, Part};

use super::worst;
use crate::check::{Detours, Diverted, Entries, detour_shares};
use crate::graph::index::{ArcId, ArcOrbit, Id, PerArc};
use crate::graph::load::{self, Forwarder, Walks};
use crate::graph::orbits::Orbits;
use crate::solve::by_target::ByTarget;
use crate::solve::strategy::Size;
use crate::solve::{self, Solution, SolveOptions};
use crate::sys::clock::Deadline;
use crate::sys::pulse::Pulse;
use crate::{Bundle, Result, Topology};
use damage::Reaction;
use survey::Survey;

/// The part of the time that the intact fabric gets.
const TIME_FOR_THE_INTACT: f64 = 1.0 / 3.0;
/// However many failures there are, a repair gets this part of the time, unless the intact fabric
/// took less. A hundred good repairs say more than thousands that had no time to converge.
const LEAST_TIME_FOR_A_REPAIR: f64 = 0.01;

/// Fails one cable and one switch of each orbit under the optimal routing, for as many as the time
/// limit allows.
pub fn failures(topology: &Topology, options: &SolveOptions) -> Result<FailureStudy> {
    let (deadline, started) = (options.deadline()?, Instant::now());
    let (latest, _pulse) = (worst::latest(deadline), Pulse::start("looking for symmetry"));
    let orbits = solve::find_orbits(topology, options, deadline)?;
    let solve_by = deadline.portion(TIME_FOR_THE_INTACT);
    let solution = solve::solve_on(topology, orbits, options, solve_by)?;
    let least_repair = started.elapsed().min(options.time_limit.mul_f64(LEAST_TIME_FOR_A_REPAIR));
    solution.forwarding(|routing| {
        let survey = Survey {
            topology,
            orbits: &solution.orbits,
            routing,
            ignores_sources: !solution.by_commodity,
            reaction: Reaction::Spread,
            outage: &|_, _| None,
            loads: loads(&solution, routing, latest),
            options,
            least_repair,
            deadline,
            latest,
        };
        survey.run(solution.congestion, solution.exact)
    })
}

/// The same for the tables of a bundle, which it verifies first. A dead port sends by its detour,
/// and drops if it has none.
///
/// ```
/// let fabric = topo2p4::topology::load("leafspine:4,2")?;
/// let mut options = topo2p4::CompileOptions::default();
/// options.no_protect = true;
/// let bundle = topo2p4::compile(&fabric, &options)?.bundle;
/// let study = topo2p4::bundle_failures(&bundle, &Default::default())?;
/// // Half of the traffic from and to one leaf in four.
/// assert!((study.failures[0].lost - 0.25).abs() < 1e-9);
/// # Ok::<(), topo2p4::Error>(())
/// ```
pub fn bundle_failures(bundle: &Bundle, options: &SolveOptions) -> Result<FailureStudy> {
    let deadline = options.deadline()?;
    let latest = worst::latest(deadline);
    let verdict = crate::verify(bundle)?;
    let _pulse = Pulse::start("listing the failures");
    let (entries, scale) = (Entries::new(&bundle.fabric), bundle.fabric.network.scale);
    let (network, detours) = (&bundle.fabric.network, Detours::new(&bundle.fabric));
    let down = |arc: ArcId| detours.down(arc.position()).expect("the detours were verified");
    let detour = |arc: ArcId| {
        let shares = detour_shares(network, &down(arc)?, arc.position());
        Some(shares.into_iter().map(|(arc, share)| (ArcId::at(arc), share)).collect())
    };
    let singles =
        load::is_cheap_without_symmetry(network).then(|| Orbits::trivial(network.clone()));
    let outage = |arc, deadline| {
        let worst = worst::exactly(singles.as_ref()?, &Diverted(&entries, &down(arc)?), deadline);
        Some(worst?.congestion())
    };
    let survey = Survey {
        topology: bundle.topology(),
        orbits: &worst::confirmed_orbits(bundle, &verdict),
        routing: &entries,
        ignores_sources: worst::ignores_sources(bundle),
        reaction: Reaction::Divert(&detour),
        outage: &outage,
        loads: verdict.loads.values().iter().map(|load| load / scale).collect(),
        options,
        least_repair: options.time_limit.mul_f64(LEAST_TIME_FOR_A_REPAIR),
        deadline,
        latest,
    };
    let exact = verdict.tables_congestion == verdict.tables_congestion_at_least;
    survey.run(verdict.tables_congestion, exact)
}

/// The worst load of each arc. They only order the failures, so where they are dear all are equal.
fn loads(solution: &Solution, routing: &dyn Forwarder, latest: Deadline) -> PerArc<f64> {
    let (orbits, network) = (&solution.orbits, &solution.orbits.network);
    let found = match &solution.by_target {
        _ if Size::of(orbits).evaluation_time() <= worst::QUICK.min(latest.left()) => {
            worst::exactly(orbits, &Walks(network, routing), latest).map(|worst| {
                let orbit = |arc: ArcId| ArcOrbit::at(orbits.arcs.class(arc.position()));
                network.arc_ids().map(|arc| worst.loads[orbit(arc)]).collect()
            })
        }
        ByTarget::Balanced(_, routing) if worst::bounding_time(network) <= latest.left() => {
            Some(routing.load_bounds(network))
        }
        _ => None,
    };
    found.unwrap_or_else(|| network.per_arc(1.0))
}
