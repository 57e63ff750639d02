//! Adds a detour for each direction of every cable that has a way round, as wide as the budget allows.
//!
//! The input is finished tables and the worst load of each arc under them. A detour is a flow between
//! the cable's ends that crosses only nodes that route, so it serves any layout.
//!
//! | Step | Where |
//! |---|---|
//! | take one cable of each orbit, and the symmetry that it leaves | [`ways`], [`quotient`] |
//! | spread its load over short paths that have room | [`flow`] |
//! | round the splits | [`weights`] |
//! | write them and their images into the tables | [`entries`] |

mod entries;
mod flow;
mod quotient;
mod ways;
mod weights;

use crate::bundle::tables::{Detour, FabricTables, Orbit};
use crate::bundle::target::Target;
use crate::bundle::{Budget, Excess, Limits};
use crate::compile::options::CompileOptions;
use crate::graph::index::PerArc;
use crate::graph::load;
use crate::graph::orbits::{Cables, Orbits};
use crate::sys::pulse;
use crate::{Error, Result, Topology};
use flow::Aim;

/// The disjoint paths that detours aim for, in the order in which they are tried. With the first, a
/// failure costs a twelfth; each further path would gain under 1%, for two more entries a port.
const PATHS: [u32; 6] = [12, 8, 5, 3, 2, 1];

/// How detours came to fit.
#[derive(Default)]
pub struct Fitted {
    /// What the widest needed too much of, if they did.
    pub binding: Option<Excess>,
    /// Whether every switch now has tables of its own.
    pub is_unfolded: bool,
}

/// Why the tag of a detour cannot name every switch, if so.
pub fn unnameable(topology: &Topology) -> Option<String> {
    let (nodes, most) = (topology.nodes().len(), Detour::MOST_NODES);
    (nodes > most)
        .then(|| format!("detours take at most {most} nodes, and this fabric has {nodes}"))
}

/// Fails on that if detours are insisted on.
pub fn require_nameable(topology: &Topology, options: &CompileOptions) -> Result<()> {
    let cause = unnameable(topology).filter(|_| options.asked_detours() == Some(true));
    cause.map_or(Ok(()), |cause| Err(Error::input(topology.name(), cause)))
}

/// Adds the widest detours that fit. Otherwise it returns what the narrowest need too much of.
pub fn add(
    fabric: &mut FabricTables,
    loads: &PerArc<f64>,
    target: Target,
    budget: Budget,
) -> Result<Fitted, Vec<Excess>> {
    pulse::stage("looking for detours");
    Room { limits: Limits::of(target), budget }.fit(fabric, Some(loads))
}

/// What the tables need too much of, with the narrowest detours. If nothing, [`add`] succeeds.
pub fn excesses_with_narrowest(
    fabric: &FabricTables,
    target: Target,
    budget: Budget,
) -> Vec<Excess> {
    let room = Room { limits: Limits::of(target), budget };
    room.fit(&mut fabric.clone(), None).err().unwrap_or_default()
}

struct Room {
    limits: Limits,
    budget: Budget,
}

impl Room {
    /// A detour with the symmetry of the tables takes all equivalent paths or none. Where that is too
    /// wide, a fabric that can be checked without its symmetry gives it up.
    fn fit(
        &self,
        fabric: &mut FabricTables,
        loads: Option<&PerArc<f64>>,
    ) -> Result<Fitted, Vec<Excess>> {
        let fitted = self.narrow(fabric, loads);
        if fitted.is_ok()
            || fabric.generators.is_empty()
            || !load::is_cheap_without_symmetry(&fabric.network)
        {
            return fitted;
        }
        let own = |switch| Orbit { switch, forwarding: fabric.switch(switch).forwarding };
        let switches = fabric.topology.node_ids().map(own).collect();
        let mut unfolded =
            FabricTables::new(fabric.topology.clone(), Vec::new(), switches, fabric.route_form)
                .expect("relabelled tables are well formed");
        let fitted = self.narrow(&mut unfolded, loads)?;
        *fabric = unfolded;
        Ok(Fitted { is_unfolded: true, ..fitted })
    }

    /// The last try is one path for each cable, whatever the loads, so it can be counted without them.
    fn narrow(
        &self,
        fabric: &mut FabricTables,
        loads: Option<&PerArc<f64>>,
    ) -> Result<Fitted, Vec<Excess>> {
        let orbits =
            Orbits::generated(fabric.network.clone(), fabric.generators.clone(), Cables::Distinct);
        let even = fabric.network.per_arc(1.0);
        let wide = loads.into_iter().flat_map(|loads| PATHS.map(|paths| (loads, paths, false)));
        let (mut binding, mut excesses) = (None, Vec::new());
        for (loads, paths, is_least) in wide.chain([(&even, 1, true)]) {
            let max_group_size = self.budget.max_group_size;
            let aim = Aim { congestion: loads.most(), paths, is_least, max_group_size };
            let written = entries::write(fabric, &orbits, ways::find(&orbits, loads.values(), aim));
            excesses = self.budget.excesses(&self.limits, fabric);
            if excesses.is_empty() {
                return Ok(Fitted { binding, is_unfolded: false });
            }
            written.undo(fabric);
            binding = binding.or(excesses.first().cloned());
        }
        Err(excesses)
    }
}
