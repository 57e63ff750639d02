//! Follows a packet on a detour through the entries of `detour` and `to_detour`.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::bundle::tables::{Detour, FabricTables, Orbit, Rule};
use crate::check::decode::{Ports, inverse_relabellings};
use crate::check::refusal::{Flaw, FlawKind};
use crate::graph::load::{Choices, Explorer, Fault, Forwarder, Leg, Route};
use crate::graph::network::Network;
use crate::graph::orbits::Permutation;
use crate::topology::{NodeId, Port};

/// The detours at one switch, by the arcs that they replace.
struct Switch {
    /// Those that start here, with their first arcs and fractions.
    starts: FxHashMap<usize, Vec<(usize, f64)>>,
    /// Those that pass, with their rules, and without one those that rejoin.
    rules: FxHashMap<usize, Option<Rule>>,
    groups: FxHashMap<Rule, Vec<(usize, f64)>>,
}

impl Switch {
    fn new(network: &Network, arcs: &FxHashMap<(usize, Port), usize>, orbit: &Orbit) -> Self {
        let (ports, tables) = (Ports::new(network, orbit), &orbit.forwarding);
        let arc = |switch: NodeId, port: Port| arcs[&(switch.index(), port)];
        let mut groups = FxHashMap::default();
        for rule in tables.to_detour.iter().filter_map(|entry| entry.1) {
            groups.entry(rule).or_insert_with(|| ports.next_hops(&tables.next_hop[rule as usize]));
        }
        Self {
            starts: (tables.detour.iter())
                .map(|(port, group)| (arc(orbit.switch, *port), ports.cables(group)))
                .collect(),
            rules: (tables.to_detour.iter())
                .map(|&(Detour { switch, port }, rule)| (arc(switch, port), rule))
                .collect(),
            groups,
        }
    }
}

/// The two arcs of a dead cable, each with all that a packet can meet on its detour.
pub struct Down(pub(super) [(usize, Route); 2]);

impl Down {
    pub(super) fn detour(&self, arc: usize) -> Option<&Route> {
        self.0.iter().find(|own| own.0 == arc).map(|own| &own.1)
    }
}

/// The detours of a whole fabric. Each is looked up at every switch that it passes, so nothing rests
/// on their having the symmetry that the tables are stored with.
pub struct Detours<'a> {
    fabric: &'a FabricTables,
    switches: Vec<Switch>,
    back: Vec<Option<Permutation>>,
}

impl<'a> Detours<'a> {
    /// Indexes the entries.
    pub fn new(fabric: &'a FabricTables) -> Self {
        let network = &fabric.network;
        let arcs = network.arcs.iter().map(|arc| (arc.tail, arc.port)).zip(0..).collect();
        let switches = fabric.orbits.par_iter().map(|orbit| Switch::new(network, &arcs, orbit));
        Self { fabric, switches: switches.collect(), back: inverse_relabellings(fabric) }
    }

    /// The cable of an arc, if it has a detour in each direction. Fails if either is unsound.
    pub fn down(&self, arc: usize) -> Result<Option<Down>, Flaw> {
        let reverse = self.fabric.network.arcs[arc].reverse;
        let both = self.follow(arc)?.zip(self.follow(reverse)?);
        Ok(both.map(|(there, back)| Down([(arc, there), (reverse, back)])))
    }

    /// The flaw of a cable that should have both.
    pub(super) fn missing(&self, arc: usize) -> Flaw {
        let arc = if self.starts(arc) { self.fabric.network.arcs[arc].reverse } else { arc };
        flaw(self.fabric, arc, "is missing, though the cable has a way round")
    }

    fn starts(&self, arc: usize) -> bool {
        let (switch, own) = self.at(self.fabric.network.arcs[arc].tail, arc);
        switch.starts.contains_key(&own)
    }

    /// The tables of a node's representative, and what they call this arc.
    fn at(&self, node: usize, arc: usize) -> (&Switch, usize) {
        let own = self.back[node].as_ref().map_or(arc, |back| self.fabric.network.image(arc, back));
        (&self.switches[self.fabric.origin(node).0], own)
    }

    fn rejoins(&self, node: usize, arc: usize) -> bool {
        let (switch, own) = self.at(node, arc);
        switch.rules.get(&own) == Some(&None)
    }

    /// All that a packet can meet on the detour of an arc, if it has one.
    fn follow(&self, dead: usize) -> Result<Option<Route>, Flaw> {
        let (topology, network) = (&self.fabric.topology, &self.fabric.network);
        let arc = &network.arcs[dead];
        if !self.starts(dead) {
            return Ok(None);
        }
        let name = |node: usize| topology.nodes()[node].name.as_str();
        let on_detour = OnDetour { detours: self, dead };
        let what = match Explorer::new(network, &on_detour).arrive(arc.tail, &[arc.tail], arc.head)
        {
            Ok(route) if route.splits().flat_map(|split| split.1).any(|hop| hop.0 == dead) => {
                "takes the cable that it replaces".to_owned()
            }
            Ok(route) if self.rejoins(arc.head, dead) => return Ok(Some(route)),
            Ok(_) => format!("does not rejoin at {}", name(arc.head)),
            Err(Fault::NoRule { node, .. }) if self.rejoins(node, dead) => {
                format!("rejoins at {}, which is not the cable's far end", name(node))
            }
            Err(Fault::NoRule { node, .. }) => {
                format!("is dropped at {}, which has no rule for it", name(node))
            }
            Err(Fault::Loop { cycle, .. }) => {
                format!(
                    "can loop: {}",
                    cycle.into_iter().map(name).collect::<Vec<_>>().join(" -> ")
                )
            }
            Err(Fault::Forbidden { node, .. }) => {
                format!("crosses {}, which cannot route", name(node))
            }
        };
        Err(flaw(self.fabric, dead, &what))
    }
}

/// `what` goes on from "the detour for a:1 to b".
fn flaw(fabric: &FabricTables, arc: usize, what: &str) -> Flaw {
    let (topology, arc) = (&fabric.topology, &fabric.network.arcs[arc]);
    let detour = Detour { switch: NodeId::new(arc.tail), port: arc.port };
    let (from, to) = (topology.show_end(detour.switch, arc.port), &topology.nodes()[arc.head].name);
    Flaw::new(FlawKind::Detour(detour), format!("the detour for {from} to {to} {what}"))
}

/// The decisions for the packets of one detour, which ignore their label.
struct OnDetour<'a> {
    detours: &'a Detours<'a>,
    dead: usize,
}

impl Forwarder for OnDetour<'_> {
    fn choices(&self, _source: usize) -> Choices {
        Choices::direct()
    }

    fn split(&self, node: usize, _leg: Leg, hops: &mut Vec<(usize, f64)>) {
        let (fabric, (switch, own)) = (self.detours.fabric, self.detours.at(node, self.dead));
        let passing = || Some(&switch.groups[&(*switch.rules.get(&own)?)?]);
        let is_start = fabric.network.arcs[self.dead].tail == node;
        let group = if is_start { switch.starts.get(&own) } else { passing() };
        let map = fabric.origin(node).1;
        let relabel = |&(arc, fraction): &(usize, f64)| {
            (map.map_or(arc, |map| fabric.network.image(arc, map)), fraction)
        };
        hops.extend(group.into_iter().flatten().map(relabel));
    }
}
