//! Tables for switches with more parallel cables than their groups can tell apart.
//!
//! Equal cables between two nodes are a *trunk*. It is cut into a few equal *strands*, each named by
//! one of its ports, and the narrower fabric that has a link for each strand is compiled as any
//! other. An entry of `trunk` then spreads a strand over its cables.
//!
//! Without that layer a strand is one cable. So the tables with the most strands that still come
//! near the routing are kept: they have the best base.

use super::choose::{self, Chosen};
use super::fit::{Job, Tables};
use super::options::CompileOptions;
use super::policy::{self, TIE};
use super::routings::Routings;
use crate::bundle::Scheme;
use crate::bundle::tables::{FabricTables, Group, Orbit};
use crate::check::{self, Refusal};
use crate::graph::network::{Arc, Network};
use crate::solve;
use crate::topology::{Builder, NodeId, Port, Topology};

/// Tables within this ratio of their routing are not worth a layer, or the loss to the base.
const WORTH_STRANDS: f64 = 1.01;
/// Strands within this ratio of equal get no larger groups.
const EVEN_ENOUGH: f64 = 1.002;

/// The better of `plain` and tables with strands. `congestion` is that of the routing.
pub fn improve(
    job: Job,
    plain: Result<Chosen, Refusal>,
    congestion: f64,
    options: &CompileOptions,
) -> Result<Chosen, Refusal> {
    let mut least = match &plain {
        Ok(chosen) => chosen.verdict.tables_congestion,
        Err(Refusal::DoesNotFit(_)) => f64::INFINITY,
        Err(_) => return plain,
    };
    // ECMP's equal split is over the cables, which strands of different sizes would not keep.
    if least <= congestion * WORTH_STRANDS || options.scheme == Scheme::Ecmp {
        return plain;
    }
    let (network, size) = (Network::new(job.topology), job.budget.max_group_size as usize);
    let (mut best, mut tried) = (plain, network.arcs.len());
    for most in std::iter::successors(Some(size), |&most| (most > 1).then_some(most / 2)) {
        if least <= congestion * WORTH_STRANDS || job.deadline.has_passed() {
            break;
        }
        let cut = Cut { network: &network, most, size };
        let is_new = cut.arcs() < tried;
        tried = cut.arcs();
        if is_new
            && let Some(chosen) = cut.tables(job, options)?
            && chosen.verdict.tables_congestion * TIE < least
        {
            least = chosen.verdict.tables_congestion;
            best = Ok(chosen);
        }
    }
    best
}

/// One way to cut all trunks.
struct Cut<'a> {
    network: &'a Network,
    /// The strands of a trunk, unless it needs more to fit in groups of this `size`.
    most: usize,
    size: usize,
}

impl Cut<'_> {
    fn trunks(&self, node: usize) -> impl Iterator<Item = &[Arc]> {
        let arcs = &self.network.arcs[self.network.out(node)];
        arcs.chunk_by(|a, b| (a.head, a.capacity) == (b.head, b.capacity))
    }

    fn all_trunks(&self) -> impl Iterator<Item = &[Arc]> {
        (0..self.network.node_count()).flat_map(|node| self.trunks(node))
    }

    fn strands(&self, trunk: &[Arc]) -> usize {
        self.most.clamp(trunk.len().div_ceil(self.size), trunk.len())
    }

    /// The arcs of the narrower fabric.
    fn arcs(&self) -> usize {
        self.all_trunks().map(|trunk| self.strands(trunk)).sum()
    }

    /// The cable that names each strand. Both ends list a trunk's cables in the same order.
    fn names<'a>(&self, trunk: &'a [Arc]) -> impl Iterator<Item = &'a Arc> + use<'a> {
        let strands = self.strands(trunk);
        (0..strands).map(move |strand| &trunk[strand * trunk.len() / strands])
    }

    /// `None` if they do not fit, or there is no time for them.
    fn tables(&self, job: Job, options: &CompileOptions) -> Result<Option<Chosen>, Refusal> {
        let narrow = self.narrow(job.topology)?;
        let Chosen { tables, binding, .. } =
            match compile(Job { topology: &narrow, ..job }, options) {
                Err(flaw @ Refusal::Unsound(_)) => return Err(flaw),
                Err(_) => return Ok(None),
                Ok(chosen) => chosen,
            };
        let fabric = self.widen(job.topology, &tables.fabric);
        if !job.excesses(&fabric).is_empty() {
            return Ok(None);
        }
        // The planned splits have been held against the same entries in the narrower fabric.
        let verdict = match check::examine(&fabric, None) {
            Err(Refusal::Other(_)) => return Ok(None),
            checked => checked?,
        };
        let tables = Tables { fabric, planned_splits: None, ..tables };
        Ok(Some(Chosen { tables, verdict, binding }))
    }

    /// The same nodes and hosts, and a link for each strand.
    fn narrow(&self, topology: &Topology) -> crate::Result<Topology> {
        let mut builder = Builder::new(topology.name());
        for node in topology.nodes() {
            let add =
                if node.carries_transit() { Builder::node } else { Builder::non_routing_node };
            let id = add(&mut builder, &node.name, node.capacity);
            for host in &node.hosts {
                builder.weighted_host(
                    id,
                    host.prefix,
                    Some(host.port),
                    Some(host.mac),
                    host.weight,
                );
            }
        }
        let unit = topology.links().iter().map(|link| link.capacity).fold(0.0, f64::max);
        for trunk in self.all_trunks().filter(|trunk| trunk[0].tail < trunk[0].head) {
            let cables = trunk.len() as f64 / self.strands(trunk) as f64;
            for arc in self.names(trunk) {
                let [a, b] = [arc, &self.network.arcs[arc.reverse]]
                    .map(|end| (NodeId::new(end.tail), end.port));
                builder.link_ports(a, b, arc.capacity * unit * cables);
            }
        }
        builder.build()
    }

    /// The tables of the narrower fabric, with the layer. Different trunks can have equal strands, and
    /// where that made a symmetry which the fabric lacks, every switch gets its own tables.
    fn widen(&self, topology: &Topology, narrow: &FabricTables) -> FabricTables {
        let (generators, switches): (_, Vec<NodeId>) =
            match narrow.generators.iter().all(|map| self.network.is_automorphism(map)) {
                true => {
                    (narrow.generators.clone(), narrow.orbits.iter().map(|o| o.switch).collect())
                }
                false => (Vec::new(), topology.node_ids().collect()),
            };
        let orbit = |switch: NodeId| {
            let mut forwarding = narrow.switch(switch).forwarding;
            let trunks = self.trunks(switch.index());
            forwarding.trunk = trunks.flat_map(|trunk| self.entries(trunk)).collect();
            Orbit { switch, forwarding }
        };
        let orbits = switches.into_iter().map(orbit).collect();
        FabricTables::new(topology.clone(), generators, orbits, narrow.route_form)
            .expect("a strand's cables are parallel")
    }

    fn entries(&self, trunk: &[Arc]) -> Vec<(Port, Group<Port>)> {
        let strands = self.strands(trunk);
        if strands == trunk.len() {
            return Vec::new();
        }
        let ports =
            |group: Group<usize>| group.iter().map(|&(at, w)| (trunk[at].port, w)).collect();
        let groups = share_out(trunk.len(), strands, self.size).into_iter().map(ports);
        self.names(trunk).map(|arc| arc.port).zip(groups).collect()
    }
}

fn compile(job: Job, options: &CompileOptions) -> Result<Chosen, Refusal> {
    let orbits = solve::find_orbits(job.topology, &options.solve, job.deadline)?;
    let (strategy, solving, solve_by) =
        policy::solving(job.topology.name(), &orbits, options, job.deadline)?;
    let solution = solve::follow(strategy, job.topology, orbits, &solving, solve_by)?;
    let routings = Routings::of(&solution, options, job.deadline)?;
    choose::best(job, &routings, routings.congestion().0, options)
}

/// Lays the cables side by side, each as the same number of members, and cuts that row into groups
/// of at most `size` that are as good as equal. A cable may so belong to two strands.
fn share_out(cables: usize, strands: usize, size: usize) -> Vec<Group<usize>> {
    // The members of the smallest group get this many times their due.
    let excess = |each: usize| {
        let members = cables * each;
        (members as f64 / (members / strands * strands) as f64).max(EVEN_ENOUGH)
    };
    let each = (1..=size * strands / cables).min_by(|&a, &b| excess(a).total_cmp(&excess(b)));
    let each = each.expect("there are strands enough for all cables");
    let group = |strand: usize| {
        let [start, end] = [strand, strand + 1].map(|cut| cut * cables * each / strands);
        let members: Vec<usize> = (start..end).map(|member| member / each).collect();
        members.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as u32)).collect()
    };
    (0..strands).map(group).collect()
}
