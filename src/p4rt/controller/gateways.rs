//! The addresses at which hosts can ping their gateway.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

use crate::topology::Node;
use crate::{Error, Result, Topology};

/// Gateway addresses that work on any link, and that no host can lay claim to.
const LINK_LOCAL_GATEWAYS: [IpAddr; 2] = [
    IpAddr::V4(Ipv4Addr::new(169, 254, 0, 1)),
    IpAddr::V6(Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0, 0, 1)),
];

/// For each node, the addresses that answer a ping. A switch takes any address for the gateway's,
/// so unless some are `given`, these are the usual ones of its hosts' subnets that lead nowhere else.
pub(super) fn gateways(topology: &Topology, given: &[IpAddr]) -> Result<Vec<Vec<IpAddr>>> {
    let prefixes = topology.nodes().iter().flat_map(|node| &node.hosts).map(|host| host.prefix);
    let prefixes: rustc_hash::FxHashSet<IpNet> = prefixes.collect();
    if let Some(taken) = given.iter().find(|&&address| prefixes.contains(&address.into())) {
        return Err(Error::input("--gateway", format!("{taken} is the address of a host")));
    }
    let is_free = |address: &IpAddr| {
        let mut around = std::iter::successors(Some(IpNet::from(*address)), IpNet::supernet);
        !around.any(|prefix| prefix.prefix_len() > 0 && prefixes.contains(&prefix))
    };
    let of = |node: &Node| {
        let hosts = node.hosts.iter().map(|host| host.prefix);
        let singles = hosts.filter(|prefix| prefix.prefix_len() == prefix.max_prefix_len());
        let mut usual: Vec<_> = singles.flat_map(|host| usual_gateways(host.addr())).collect();
        usual.sort_unstable();
        usual.dedup();
        usual.retain(|_| given.is_empty());
        let guessed = LINK_LOCAL_GATEWAYS.into_iter().chain(usual).filter(is_free);
        let mut all: Vec<_> = given.to_vec();
        all.sort_unstable();
        all.dedup();
        all.extend(guessed.filter(|address| !given.contains(address)));
        if node.hosts.is_empty() { Vec::new() } else { all }
    };
    Ok(topology.nodes().iter().map(of).collect())
}

/// The first and the last address of a /24, or the first of a /64.
fn usual_gateways(host: IpAddr) -> Vec<IpAddr> {
    match host {
        IpAddr::V4(host) => {
            [1, 254].map(|last| Ipv4Addr::from(host.to_bits() & !0xff | last).into()).into()
        }
        IpAddr::V6(host) => vec![Ipv6Addr::from(host.to_bits() >> 64 << 64 | 1).into()],
    }
}
