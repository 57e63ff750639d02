//! Gets an answer to the host that asked. It leaves straight by that host's port, wherever the
//! packet expired, so it does not depend on the routing that the host is trying to see.

use std::net::IpAddr;

use super::icmp::Packet;
use super::site::Site;
use crate::pipeline::cpu::{self, Punt, Punted};
use crate::pipeline::wire::v1;
use crate::topology::{Mac, NodeId};

/// The answer to a packet that `node` has handed over, perhaps in several frames, and the switch that is
/// to send it.
pub(super) fn answer(
    site: &Site,
    node: NodeId,
    punted: &Punted,
) -> Option<(NodeId, Vec<v1::PacketOut>)> {
    let packet = Packet::parse(punted.ether_type, punted.payload)?;
    let answer = match punted.reason {
        Punt::ForGateway => packet.echo_reply()?,
        _ => vec![packet.time_exceeded(site.topology().node(node).id)?],
    };
    let (node, port, mac) = match site.host_ports(node).any(|port| port == punted.port) {
        true => (node, punted.port, punted.source),
        false => host_at(site, punted.entered_at(), packet.source)?,
    };
    Some((
        node,
        answer.iter().map(|it| cpu::packet_out(port, mac, punted.ether_type, it)).collect(),
    ))
}

/// Where the switch with this id delivers an address.
fn host_at(site: &Site, id: u16, address: IpAddr) -> Option<(NodeId, u32, Mac)> {
    let topology = site.topology();
    let node = topology.node_ids().find(|&node| topology.node(node).id == id)?;
    let hosts = topology.node(node).hosts.iter().filter(|host| host.prefix.contains(&address));
    let host = hosts.max_by_key(|host| host.prefix.prefix_len())?;
    Some((node, site.posts[node.index()].as_ref()?.listing.ports[&host.port], host.mac))
}
