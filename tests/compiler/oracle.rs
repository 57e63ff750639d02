//! A slow second checker that shares no code with the first. It expands every switch, follows every
//! path of every commodity, and solves problem (5) for every cable as a plain linear program.

use std::collections::BTreeMap;

use topo2p4::Bundle;
use topo2p4::tables::{Group, NO_POOL, Route, SwitchTables};
use topo2p4::topology::{NodeId, Port};

/// A commodity's share of each (node, port).
pub type Shares = BTreeMap<(NodeId, Port), f64>;

pub struct Oracle<'a> {
    bundle: &'a Bundle,
    switches: Vec<SwitchTables>,
    /// For each (node, port), the node at the other end and the capacity.
    cables: BTreeMap<(NodeId, Port), (NodeId, f64)>,
}

fn fractions<T: Copy>(group: &Group<T>) -> impl Iterator<Item = (T, f64)> {
    let total: u32 = group.iter().map(|member| member.1).sum();
    group.iter().map(move |&(choice, weight)| (choice, f64::from(weight) / f64::from(total)))
}

impl<'a> Oracle<'a> {
    pub fn new(bundle: &'a Bundle) -> Self {
        let links = bundle.topology().links().iter();
        let cables = links.flat_map(|l| {
            [((l.a, l.a_port), (l.b, l.capacity)), ((l.b, l.b_port), (l.a, l.capacity))]
        });
        Self {
            bundle,
            switches: bundle.topology().node_ids().map(|node| bundle.tables(node)).collect(),
            cables: cables.collect(),
        }
    }

    pub fn commodities(&self) -> Vec<(NodeId, NodeId)> {
        let topology = self.bundle.topology();
        let endpoints = || topology.node_ids().filter(|&node| topology.node(node).capacity > 0.0);
        endpoints().flat_map(|a| endpoints().map(move |b| (a, b))).filter(|(a, b)| a != b).collect()
    }

    pub fn shares(&self, source: NodeId, destination: NodeId) -> Shares {
        let ingress = &self.switches[source.index()];
        let address = self.bundle.topology().node(destination).hosts[0].prefix;
        let matching = ingress.routes.iter().filter(|route| route.0.contains(&address));
        assert_eq!(
            matching.max_by_key(|route| route.0.prefix_len()).unwrap().1,
            Route::Remote(destination)
        );
        let tables = &ingress.forwarding;
        let own = tables.destination_pool.iter().find(|entry| entry.0 == destination);
        let pools = own.map_or(&tables.waypoint_pool, |entry| &entry.1);
        let mut packets = Vec::from_iter(pools.is_empty().then_some((source, None, 1.0, 0)));
        for (pool, p) in fractions(pools) {
            if pool == NO_POOL {
                packets.push((source, None, p, 0));
            } else {
                let waypoints = fractions(&tables.waypoint[usize::from(pool)]);
                packets.extend(waypoints.map(|(waypoint, q)| (source, Some(waypoint), p * q, 0)));
            }
        }

        let mut shares = Shares::new();
        while let Some((node, waypoint, mass, hops)) = packets.pop() {
            if node == destination {
                continue;
            }
            assert!(hops < 2 * self.switches.len(), "a loop");
            assert!(hops == 0 || self.bundle.topology().node(node).routing, "a forbidden node");
            let tables = &self.switches[node.index()].forwarding;
            let detour = tables.to_waypoint.iter().find(|entry| Some(entry.0) == waypoint);
            let rule =
                detour.map_or_else(|| self.last_leg(node, source, destination), |entry| entry.1);
            let cables = |(port, part): (u16, f64)| -> Vec<(u16, f64)> {
                match tables.trunk.iter().find(|entry| entry.0 == port) {
                    Some((_, strand)) => {
                        fractions(strand).map(|(own, of)| (own, part * of)).collect()
                    }
                    None => vec![(port, part)],
                }
            };
            for (port, fraction) in fractions(&tables.next_hop[rule as usize]).flat_map(cables) {
                *shares.entry((node, port)).or_default() += mass * fraction;
                packets.push((
                    self.cables[&(node, port)].0,
                    detour.map(|entry| entry.0),
                    mass * fraction,
                    hops + 1,
                ));
            }
        }
        shares
    }

    fn last_leg(&self, node: NodeId, source: NodeId, destination: NodeId) -> u32 {
        let tables = &self.switches[node.index()].forwarding;
        let &(_, to, default) =
            tables.to_destination.iter().find(|entry| entry.0 == destination).expect("a rule");
        let from =
            tables.source_class.iter().find(|entry| entry.0 == source).map_or(0, |entry| entry.1);
        let single =
            tables.commodity.iter().find(|entry| (entry.0, entry.1) == (source, destination));
        let pair = tables.class_pair.iter().find(|entry| (entry.0, entry.1) == (from, to));
        single.map(|entry| entry.2).or(pair.map(|entry| entry.2)).unwrap_or(default)
    }

    pub fn capacity(&self, cable: (NodeId, Port)) -> f64 {
        self.cables[&cable].1
    }

    /// The worst-case congestion and the mean hops.
    pub fn figures(&self) -> (f64, f64) {
        let (topology, commodities) = (self.bundle.topology(), self.commodities());
        let shares: Vec<Shares> = commodities.iter().map(|&(a, b)| self.shares(a, b)).collect();
        let worst = |(cable, &(_, capacity)): (&(NodeId, Port), &(NodeId, f64))| {
            let share = |a: usize, b: usize| {
                let position =
                    commodities.iter().position(|pair| (pair.0.index(), pair.1.index()) == (a, b));
                *shares[position.unwrap()].get(cable).unwrap_or(&0.0)
            };
            crate::optimum::worst_load(topology, share) / capacity
        };
        let hops: f64 = shares.iter().flat_map(Shares::values).sum();
        (self.cables.iter().map(worst).fold(0.0, f64::max), hops / commodities.len() as f64)
    }
}
