//! Shows that the route entries of every switch give every address the fate that the topology does.
//!
//! Both sides are cut into ranges of addresses with one longest match, and compared range by range.
//! For an address whose longest listed prefix has the places P, a switch with hosts must
//!
//! - deliver it on its own ports in P, if it has any, and to packets that are only passing it must
//!   do so only if P is that one port;
//! - otherwise label it for the nodes in P, and leave the label of a passing packet alone unless P
//!   is at one node;
//! - split by the weights, to one member of a full group;
//!
//! and an address in no listed prefix must match nothing. Every node in P has hosts, so it is the
//! end of commodities that the walk shows to arrive, and there the first rule holds. So every prefix
//! arrives from everywhere. This shares no code with what makes the entries.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;
use rayon::prelude::*;

use crate::bundle::tables::{FabricTables, Route, Routes};
use crate::bundle::target::Target;
use crate::topology::{Host, NodeId, Topology};

/// Fails, with the cause, at the first switch whose routes are wrong.
pub fn check(fabric: &FabricTables) -> Result<(), String> {
    let topology = &fabric.topology;
    let listed = Listed::new(topology);
    let edges: Vec<NodeId> =
        topology.node_ids().filter(|&node| !topology.node(node).hosts.is_empty()).collect();
    let fault = edges.par_iter().find_map_first(|&here| {
        let node = topology.node(here);
        if node.capacity == 0.0 {
            return Some(format!("{} has hosts, but no traffic is routed to it", node.name));
        }
        let cause = listed.compare(here, &fabric.routes(here)).err()?;
        Some(format!("the routes of {} {cause}", node.name))
    });
    fault.map_or(Ok(()), Err)
}

/// Whether it is IPv6, and its bits.
type Address = (bool, u128);

/// The first address of each range, in order, and the position of its longest match.
type Ranges = Vec<(Address, Option<usize>)>;

fn bounds(prefix: IpNet) -> (Address, Address) {
    let bits = |address| match address {
        IpAddr::V4(address) => (false, address.to_bits().into()),
        IpAddr::V6(address) => (true, address.to_bits()),
    };
    (bits(prefix.network()), bits(prefix.broadcast()))
}

fn show((is_ipv6, bits): Address) -> IpAddr {
    if is_ipv6 { Ipv6Addr::from(bits).into() } else { Ipv4Addr::from(bits as u32).into() }
}

/// Fails with a prefix that is there twice.
fn ranges(prefixes: impl Iterator<Item = IpNet>) -> Result<Ranges, IpNet> {
    let mut sorted: Vec<(IpNet, usize)> = prefixes.map(|prefix| prefix.trunc()).zip(0..).collect();
    sorted.sort();
    if let Some(pair) = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(pair[0].0);
    }
    let mut ranges = vec![((false, 0), None)];
    let mut start = |first: Address, matched| {
        ranges.pop_if(|empty| empty.0 == first);
        ranges.push((first, matched));
    };
    // The prefixes around the current address, each with its last address.
    let mut open: Vec<(Address, usize)> = Vec::new();
    for next in sorted.iter().map(|&(prefix, at)| Some((bounds(prefix), at))).chain([None]) {
        let ends = |last: Address| next.is_none_or(|((first, _), _)| last < first);
        while let Some(((is_ipv6, last), _)) = open.pop_if(|inner| ends(inner.0)) {
            if let Some(after) = last.checked_add(1) {
                start((is_ipv6, after), open.last().map(|outer| outer.1));
            }
        }
        if let Some(((first, last), at)) = next {
            start(first, Some(at));
            open.push((last, at));
        }
    }
    Ok(ranges)
}

/// What the topology says.
struct Listed<'a> {
    places: Vec<Vec<(NodeId, &'a Host)>>,
    ranges: Ranges,
}

impl<'a> Listed<'a> {
    fn new(topology: &'a Topology) -> Self {
        let mut places = BTreeMap::<IpNet, Vec<_>>::new();
        for node in topology.node_ids() {
            for host in &topology.node(node).hosts {
                places.entry(host.prefix).or_default().push((node, host));
            }
        }
        let ranges = ranges(places.keys().copied()).expect("a map's keys are distinct");
        Self { places: places.into_values().collect(), ranges }
    }

    fn compare(&self, here: NodeId, held: &Routes) -> Result<(), String> {
        let prefixes = (held.routes.iter().map(|entry| entry.0))
            .chain(held.exits.iter().map(|entry| entry.0))
            .chain(held.bonded.iter().map(|entry| entry.0));
        let theirs = ranges(prefixes).map_err(|prefix| format!("have {prefix} twice"))?;
        let (mut ours, mut theirs) = (&self.ranges[..], &theirs[..]);
        loop {
            let places = ours[0].1.map_or(&[][..], |position| &self.places[position]);
            if !theirs[0].1.map_or(places.is_empty(), |entry| is_right(here, held, entry, places)) {
                let address = show(ours[0].0.max(theirs[0].0));
                return Err(match (places.first(), theirs[0].1) {
                    (None, _) => format!("match {address}, which is in no listed prefix"),
                    (Some((_, host)), None) => format!("lack {address} of {}", host.prefix),
                    (Some((_, host)), _) => format!("misdirect {address} of {}", host.prefix),
                });
            }
            let Some(next) = ours.get(1).into_iter().chain(theirs.get(1)).map(|r| r.0).min() else {
                return Ok(());
            };
            for side in [&mut ours, &mut theirs] {
                *side = &side[usize::from(side.get(1).is_some_and(|range| range.0 == next))..];
            }
        }
    }
}

/// `entry` counts through the routes, the exits and the bonded prefixes.
fn is_right(here: NodeId, held: &Routes, entry: usize, places: &[(NodeId, &Host)]) -> bool {
    let own = || places.iter().filter(|place| place.0 == here).map(|place| place.1);
    if let Some(&(_, route)) = held.routes.get(entry) {
        return match (route, places) {
            (Route::Local(port, mac), [(node, host)]) => {
                (here, port, mac) == (*node, host.port, host.mac)
            }
            (Route::Remote(owner), [_, ..]) => {
                owner != here && places.iter().all(|place| place.0 == owner)
            }
            _ => false,
        };
    }
    if let Some((_, group)) = held.exits.get(entry - held.routes.len()) {
        let weights = places.iter().map(|&(node, _)| (node, 1 /* WEIGHT */));
        return own().next().is_none() && splits_as(group, weights);
    }
    let bond = held.bonded[entry - held.routes.len() - held.exits.len()].1;
    let weights = own().map(|host| ((host.port, host.mac), 1 /* WEIGHT */));
    held.bonds.get(usize::from(bond)).is_some_and(|group| splits_as(group, weights))
}

/// Whether a group has the planned shares: exactly, or if it is full, to less than one member.
fn splits_as<T: Copy + Ord>(group: &[(T, u32)], planned: impl Iterator<Item = (T, u32)>) -> bool {
    let mut shares = BTreeMap::<T, (u64, u64)>::new();
    planned.for_each(|(choice, weight)| shares.entry(choice).or_default().0 += u64::from(weight));
    group.iter().for_each(|&(choice, size)| shares.entry(choice).or_default().1 += u64::from(size));
    let (total, size) = shares.values().fold((0, 0), |sum, each| (sum.0 + each.0, sum.1 + each.1));
    let error = if size == u64::from(Target::MAX_GROUP_SIZE) { total } else { 1 };
    let close = |&(weight, members): &(u64, u64)| (weight * size).abs_diff(members * total) < error;
    total > 0 && size > 0 && shares.values().all(close)
}
