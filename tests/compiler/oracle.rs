//! A slow second checker, written from `docs/pipeline.md`, that shares no code with the first. It
//! follows every packet through the expanded entries, with any ports down, and solves problem (5) for
//! every cable as a plain linear program.

use std::collections::BTreeMap;

use topo2p4::Bundle;
use topo2p4::tables::{Detour, Forwarding, Group, NO_POOL, Route, Rule};
use topo2p4::topology::{Link, NodeId, Port};
use topo2p4::traffic::Matrix;

pub type End = (NodeId, Port);

pub struct Oracle<'a> {
    bundle: &'a Bundle,
    switches: Vec<Forwarding>,
    /// For each end of a cable, the node at the other and the capacity.
    cables: BTreeMap<End, (NodeId, f64)>,
}

/// What becomes of one commodity.
#[derive(Default)]
pub struct Fate {
    pub shares: BTreeMap<End, f64>,
    pub delivered: f64,
}

#[derive(Clone, Copy)]
struct Packet {
    at: NodeId,
    waypoint: Option<NodeId>,
    tag: Option<Detour>,
    mass: f64,
    hops: usize,
}

fn fractions<T: Copy>(group: &Group<T>) -> Vec<(T, f64)> {
    let total: u32 = group.iter().map(|member| member.1).sum();
    group.iter().map(|&(choice, weight)| (choice, f64::from(weight) / f64::from(total))).collect()
}

fn look_up<K: PartialEq, V>(table: &[(K, V)], key: K) -> Option<&V> {
    table.iter().find(|entry| entry.0 == key).map(|entry| &entry.1)
}

impl<'a> Oracle<'a> {
    pub fn new(bundle: &'a Bundle) -> Self {
        let topology = bundle.topology();
        let both = |l: &Link| [(l.ends()[0], (l.b, l.capacity)), (l.ends()[1], (l.a, l.capacity))];
        Self {
            bundle,
            switches: topology.node_ids().map(|node| bundle.tables(node).forwarding).collect(),
            cables: topology.links().iter().flat_map(both).collect(),
        }
    }

    pub fn commodities(&self) -> Vec<(NodeId, NodeId)> {
        let topology = self.bundle.topology();
        let endpoints = || topology.node_ids().filter(|&node| topology.node(node).capacity > 0.0);
        endpoints().flat_map(|a| endpoints().map(move |b| (a, b))).filter(|(a, b)| a != b).collect()
    }

    pub fn capacity(&self, cable: End) -> f64 {
        self.cables[&cable].1
    }

    /// Panics if a packet loops, crosses a node that cannot route, or finds no rule.
    pub fn fates(&self, down: &[End]) -> BTreeMap<(NodeId, NodeId), Fate> {
        self.commodities().into_iter().map(|(a, b)| ((a, b), self.follow(a, b, down))).collect()
    }

    /// With no port down.
    pub fn shares(&self, source: NodeId, destination: NodeId) -> BTreeMap<End, f64> {
        let address = self.bundle.topology().node(destination).hosts[0].prefix;
        let routes = self.bundle.tables(source).routes;
        let matching = routes.iter().filter(|route| route.0.contains(&address));
        let longest = matching.max_by_key(|route| route.0.prefix_len()).unwrap();
        assert_eq!(longest.1, Route::Remote(destination));
        self.follow(source, destination, &[]).shares
    }

    /// The worst-case congestion and the mean hops, with no port down.
    pub fn figures(&self) -> (f64, f64) {
        let fates = self.fates(&[]);
        let hops: f64 = fates.values().flat_map(|fate| fate.shares.values()).sum();
        (self.worst_case(&fates), hops / fates.len() as f64)
    }

    /// The highest congestion under any of the matrices, with no port down.
    pub fn congestion(&self, traffic: &[Matrix]) -> f64 {
        let mut loads: BTreeMap<(usize, End), f64> = BTreeMap::new();
        for (index, matrix) in traffic.iter().enumerate() {
            for demand in &matrix.demands {
                for (end, share) in self.follow(demand.source, demand.destination, &[]).shares {
                    *loads.entry((index, end)).or_default() +=
                        demand.amount * share / self.capacity(end);
                }
            }
        }
        loads.into_values().fold(0.0, f64::max)
    }

    /// The highest congestion that hose traffic causes, by a linear program for each arc.
    pub fn worst_case(&self, fates: &BTreeMap<(NodeId, NodeId), Fate>) -> f64 {
        let nodes: Vec<NodeId> = self.bundle.topology().node_ids().collect();
        let worst = |(end, &(_, capacity)): (&End, &(NodeId, f64))| {
            let share = |a: usize, b: usize| {
                fates[&(nodes[a], nodes[b])].shares.get(end).copied().unwrap_or(0.0)
            };
            crate::optimum::worst_load(self.bundle.topology(), share) / capacity
        };
        self.cables.iter().map(worst).fold(0.0, f64::max)
    }

    fn follow(&self, source: NodeId, destination: NodeId, down: &[End]) -> Fate {
        let (mut packets, mut fate) = (self.enter(source, destination), Fate::default());
        while let Some(mut packet) = packets.pop() {
            let (at, tables) = (packet.at, &self.switches[packet.at.index()]);
            if at == destination {
                fate.delivered += packet.mass;
                continue;
            }
            // Two phases, in which every hop may be a detour.
            assert!(packet.hops < 2 * self.switches.len().pow(2), "a loop");
            assert!(packet.hops == 0 || self.bundle.topology().node(at).routing, "forbidden");
            let on_detour = packet.tag.and_then(|tag| *look_up(&tables.to_detour, tag).unwrap());
            let rule = on_detour.unwrap_or_else(|| {
                let rule = packet.waypoint.and_then(|node| look_up(&tables.to_waypoint, node));
                (packet.tag, packet.waypoint) = (None, packet.waypoint.filter(|_| rule.is_some()));
                rule.copied().unwrap_or_else(|| last_leg(tables, source, destination))
            });
            for (cable, part) in cables(tables, rule) {
                let (tag, ports) = match look_up(&tables.detour, cable) {
                    _ if !down.contains(&(at, cable)) => (packet.tag, vec![(cable, 1.0)]),
                    Some(first) if packet.tag.is_none() => {
                        (Some(Detour { switch: at, port: cable }), fractions(first))
                    }
                    _ => continue,
                };
                for (port, fraction) in ports.into_iter().filter(|hop| !down.contains(&(at, hop.0)))
                {
                    let (mass, hops) = (packet.mass * part * fraction, packet.hops + 1);
                    *fate.shares.entry((at, port)).or_default() += mass;
                    packets.push(Packet {
                        at: self.cables[&(at, port)].0,
                        tag,
                        mass,
                        hops,
                        ..packet
                    });
                }
            }
        }
        fate
    }

    fn enter(&self, source: NodeId, destination: NodeId) -> Vec<Packet> {
        let tables = &self.switches[source.index()];
        let pools = look_up(&tables.destination_pool, destination).unwrap_or(&tables.waypoint_pool);
        let packet = |waypoint, mass| Packet { at: source, waypoint, tag: None, mass, hops: 0 };
        let mut packets = Vec::from_iter(pools.is_empty().then(|| packet(None, 1.0)));
        for (pool, p) in fractions(pools) {
            if pool == NO_POOL {
                packets.push(packet(None, p));
            } else {
                let waypoints = fractions(&tables.waypoint[usize::from(pool)]);
                packets.extend(waypoints.into_iter().map(|(node, q)| packet(Some(node), p * q)));
            }
        }
        packets
    }
}

fn last_leg(tables: &Forwarding, source: NodeId, destination: NodeId) -> Rule {
    let &(_, to, default) = tables.to_destination.iter().find(|e| e.0 == destination).unwrap();
    let from = look_up(&tables.source_class, source).copied().unwrap_or(0);
    let single = tables.commodity.iter().find(|e| (e.0, e.1) == (source, destination));
    let pair = tables.class_pair.iter().find(|e| (e.0, e.1) == (from, to));
    single.map(|e| e.2).or(pair.map(|e| e.2)).unwrap_or(default)
}

fn cables(tables: &Forwarding, rule: Rule) -> Vec<(Port, f64)> {
    let through_trunk = |(port, p): (Port, f64)| {
        let cables = look_up(&tables.trunk, port).map_or(vec![(port, 1.0)], fractions);
        cables.into_iter().map(move |(cable, q)| (cable, p * q))
    };
    fractions(&tables.next_hop[rule as usize]).into_iter().flat_map(through_trunk).collect()
}
