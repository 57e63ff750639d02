//! Shows that the route entries of every switch give every address the fate that the topology does.
//!
//! Both sides are cut into ranges of addresses with one longest match, and compared range by range.
//! For an address whose longest listed prefix has the places P, not counting drained ones unless all
//! are, a switch with hosts must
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
        let is_drained =
            |&(node, host): &(NodeId, &Host)| host.drained || topology.node(node).drained;
        for places in places.values_mut().filter(|places| !places.iter().all(is_drained)) {
            places.retain(|place| !is_drained(place));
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
        let weights = places.iter().map(|&(node, host)| (node, host.weight));
        return own().next().is_none() && splits_as(group, weights);
    }
    let bond = held.bonded[entry - held.routes.len() - held.exits.len()].1;
    let weights = own().map(|host| ((host.port, host.mac), host.weight));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bundle::tables::{Forwarding, Orbit, RouteForm, Table};
    use crate::topology::{Builder, Mac, Port};

    /// A ring of switches with these hosts: node, prefix, port and weight.
    fn fabric(nodes: usize, hosts: &[(usize, IpNet, Port, u32)], form: RouteForm) -> FabricTables {
        let mut builder = Builder::new("test");
        let capacity = |node| f64::from(hosts.iter().any(|host| host.0 == node));
        let ids: Vec<_> = (0..nodes).map(|i| builder.node(format!("s{i}"), capacity(i))).collect();
        (0..nodes).for_each(|i| builder.link(ids[i], ids[(i + 1) % nodes], 1.0));
        for &(node, prefix, port, weight) in hosts {
            let mac = Mac([2, 0, 0, 0, node as u8, port as u8]);
            builder.weighted_host(ids[node], prefix, Some(port), Some(mac), weight);
        }
        let empty = |&switch| Orbit { switch, forwarding: Forwarding::default() };
        FabricTables::new(
            builder.build().unwrap(),
            Vec::new(),
            ids.iter().map(empty).collect(),
            form,
        )
        .unwrap()
    }

    fn net(text: &str) -> IpNet {
        text.parse().unwrap()
    }

    /// Prefixes crowded into 64 addresses of each family, so that they nest, meet and repeat.
    fn crowded(random: &mut fastrand::Rng) -> Vec<(usize, IpNet, Port, u32)> {
        let mut hosts = BTreeMap::new();
        for _ in 0..random.usize(1..120) {
            let (low, spare) = (random.u8(..64), random.u8(..7).min(random.u8(..7)));
            let prefix = match random.u8(..40) {
                0 => net("0.0.0.0/0"),
                1 => net("::/0"),
                2..10 => net(&format!("fd00::{low:x}/{}", 128 - spare)),
                _ => net(&format!("10.0.0.{low}/{}", 32 - spare)),
            };
            // Neighbouring addresses are mostly in one place.
            let node = if random.u8(..6) == 0 { random.usize(..4) } else { usize::from(low / 22) };
            let (port, weight) = (1 + random.u16(..8) / 7, [1, 1, 1, 1, 2, 997][random.usize(..6)]);
            hosts.insert((node, prefix.trunc(), port), weight);
        }
        hosts.into_iter().map(|((node, net, port), weight)| (node, net, port, weight)).collect()
    }

    fn prefixes(routes: &Routes) -> Vec<IpNet> {
        (routes.routes.iter().map(|entry| entry.0))
            .chain(routes.exits.iter().map(|entry| entry.0))
            .chain(routes.bonded.iter().map(|entry| entry.0))
            .collect()
    }

    #[test]
    fn random_routes_are_proven_and_counted_in_both_forms() {
        let (mut random, mut entries) = (fastrand::Rng::with_seed(12), [0; 2]);
        for case in 0..300 {
            let hosts = crowded(&mut random);
            for form in [RouteForm::Listed, RouteForm::Aggregated] {
                let fabric = fabric(4, &hosts, form);
                assert_eq!(check(&fabric), Ok(()), "case {case}, {form:?}");
                for node in fabric.topology.node_ids() {
                    let (routes, usage) = (fabric.routes(node), &fabric.usages()[node.index()]);
                    let of = |v4, v6| usage.of(v4) + usage.of(v6);
                    let weights = (routes.exits.iter().flat_map(|e| &e.1).map(|member| member.1))
                        .chain(routes.bonds.iter().flatten().map(|member| member.1));
                    assert_eq!(of(Table::RouteV4, Table::RouteV6), prefixes(&routes).len());
                    assert_eq!(of(Table::ExitV4, Table::ExitV6), routes.exits.len());
                    assert_eq!(usage.of(Table::Bond), routes.bonds.len());
                    assert_eq!(usage.members(), weights.sum::<u32>() as usize);
                    entries[form as usize] += prefixes(&routes).len();
                }
            }
        }
        assert!(entries[1] < entries[0], "{entries:?}");
    }

    #[test]
    fn ranges_give_the_longest_match_of_every_address() {
        let mut random = fastrand::Rng::with_seed(13);
        let edges = ["0.0.0.0", "255.255.255.255", "::", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff"];
        let near = (0..=64).flat_map(|low| [format!("10.0.0.{low}"), format!("fd00::{low:x}")]);
        let addresses: Vec<IpAddr> =
            near.chain(edges.map(String::from)).map(|text| text.parse().unwrap()).collect();
        for _ in 0..100 {
            let mut prefixes: Vec<IpNet> = crowded(&mut random).iter().map(|host| host.1).collect();
            prefixes.sort();
            prefixes.dedup();
            random.shuffle(&mut prefixes);
            let ranges = ranges(prefixes.iter().copied()).unwrap();
            for &address in &addresses {
                let matching = (0..prefixes.len()).filter(|&i| prefixes[i].contains(&address));
                let range = ranges.iter().rfind(|range| range.0 <= bounds(address.into()).0);
                assert_eq!(range.unwrap().1, matching.max_by_key(|&i| prefixes[i].prefix_len()));
            }
        }
    }

    #[test]
    fn each_kind_of_wrong_entry_is_named() {
        let hosts = [
            (0, net("10.0.0.1/32"), 1, 1),
            (0, net("10.0.0.9/32"), 2, 1),
            (1, net("10.0.0.9/32"), 2, 1),
            (1, net("10.0.1.0/24"), 1, 1),
            (1, net("10.8.0.0/16"), 3, 3),
            (2, net("10.8.0.0/16"), 3, 1),
        ];
        let fabric = fabric(3, &hosts, RouteForm::Aggregated);
        type Spoil = fn(&mut Routes);
        let faults: [(Spoil, &str); 9] = [
            (|r| r.routes[0].0 = net("10.0.0.0/23"), "match 10.0.0.0, which is in no listed"),
            (|r| r.routes[0].0 = net("10.0.1.0/25"), "lack 10.0.1.128 of 10.0.1.0/24"),
            (|r| r.routes[0].1 = Route::Remote(NodeId::new(2)), "misdirect 10.0.1.0"),
            (|r| r.routes[1].1 = Route::Local(1, Mac([2; 6])), "misdirect 10.0.0.1"),
            (|r| r.routes.push(r.routes[0]), "have 10.0.1.0/24 twice"),
            (|r| r.exits[0].1[0].1 = 2, "misdirect 10.8.0.0"),
            (|r| r.exits[0].1.truncate(1), "misdirect 10.8.0.0"),
            (|r| r.bonds[0][0].0.0 = 1, "misdirect 10.0.0.9"),
            // A plain delivery would take the packets that are on their way to the other place.
            (
                |r| {
                    let ((port, mac), _) = r.bonds[0][0];
                    r.routes.push((r.bonded.remove(0).0, Route::Local(port, mac)));
                },
                "misdirect 10.0.0.9",
            ),
        ];
        let (listed, here) = (Listed::new(&fabric.topology), NodeId::new(0));
        assert_eq!(listed.compare(here, &fabric.routes(here)), Ok(()));
        for (spoil, expected) in faults {
            let mut routes = fabric.routes(here);
            spoil(&mut routes);
            let cause = listed.compare(here, &routes).unwrap_err();
            assert!(cause.starts_with(expected), "{cause}");
        }
    }

    #[test]
    fn a_hall_of_5000_servers_fits_tofinos_routes() {
        let server = |i: usize| {
            let (leaf, slot) = (i % 120, i / 120);
            (leaf, net(&format!("10.20.{leaf}.{}/32", 11 + slot)), 1 + slot as Port, 1)
        };
        let hosts: Vec<_> = (0..5000).map(server).collect();
        let routes = |form| {
            let fabric = fabric(120, &hosts, form);
            assert_eq!(check(&fabric), Ok(()));
            fabric.usages()[0].of(Table::RouteV4)
        };
        assert_eq!(routes(RouteForm::Listed), 5000);
        // Its own 42; six prefixes for each leaf with .11 to .52, and five for .11 to .51.
        assert_eq!(routes(RouteForm::Aggregated), 42 + 79 * 6 + 40 * 5);
        assert_eq!(Target::Tofino.entry_limit(Table::RouteV4), 2048);
    }
}
