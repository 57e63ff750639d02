//! The addresses in use, and new ones for hosts that have none.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::topology::{Builder, Mac, Port, Topology};

/// The addresses of a node's `k`th host.
pub fn own_addresses(id: u16, k: u8) -> [IpAddr; 2] {
    let [high, low] = id.to_be_bytes();
    [[10, low, high, k].into(), [0xfd00, 0, 0, id, 0, 0, 0, k.into()].into()]
}

/// The prefixes and MACs in use.
#[derive(Default)]
pub struct Addresses {
    /// What each server with several cables was given.
    pub of_server: FxHashMap<usize, Vec<IpNet>>,
    pub prefixes: FxHashSet<IpNet>,
    macs: FxHashSet<Mac>,
    /// The lengths of the routed prefixes that an assigned address must not fall into.
    routed_lengths: FxHashSet<u8>,
    /// How many addresses have been tried in each node's own range, and in the spare range.
    tried: FxHashMap<u16, u8>,
    spare_tried: u32,
}

impl Addresses {
    pub fn given(draft: &Builder) -> Self {
        let mut addresses = Self::default();
        for host in draft.nodes.iter().flat_map(|node| &node.hosts) {
            addresses.macs.extend(host.mac);
            host.prefix.into_iter().for_each(|prefix| addresses.reserve(prefix));
        }
        addresses
    }

    fn reserve(&mut self, prefix: IpNet) {
        self.prefixes.insert(prefix);
        // A default route covers everything, and means "whatever is not here".
        if (8..prefix.max_prefix_len()).contains(&prefix.prefix_len()) {
            self.routed_lengths.insert(prefix.prefix_len());
        }
    }

    pub fn avoid(&mut self, previous: &Topology) {
        for host in previous.nodes.iter().flat_map(|node| &node.hosts) {
            self.reserve(host.prefix);
            self.macs.insert(host.mac);
        }
    }

    /// The next free `10.X.Y.K` and `fd00:0:0:ID::K`, where the id is `256 * Y + X`; failing that,
    /// the next of `100.64.0.0/10` and `fd01::/64`.
    pub fn pair(&mut self, id: u16) -> [IpNet; 2] {
        loop {
            let tried = self.tried.entry(id).or_default();
            let own = *tried < 254;
            let pair: [IpAddr; 2] = if own {
                *tried += 1;
                own_addresses(id, *tried)
            } else {
                self.spare_tried += 1;
                let v4 = Ipv4Addr::from_bits(0x6440_0000 + self.spare_tried);
                [
                    v4.into(),
                    Ipv6Addr::from_bits(0xfd01 << 112 | u128::from(self.spare_tried)).into(),
                ]
            };
            let routed = |address| {
                let mut around = self.routed_lengths.iter().flat_map(|&n| IpNet::new(address, n));
                around.any(|prefix| self.prefixes.contains(&prefix.trunc()))
            };
            let used = |&address: &IpAddr| {
                self.prefixes.contains(&address.into()) || own && routed(address)
            };
            if !pair.iter().any(used) {
                return pair.map(IpNet::from);
            }
        }
    }

    /// `02:00`, the node's id and the port, or the next free address after that.
    pub fn mac(&mut self, id: u16, port: Port) -> Mac {
        let mut number = 0x0200 << 32 | u64::from(id) << 16 | u64::from(port);
        loop {
            let [_, _, bytes @ ..] = number.to_be_bytes();
            if self.macs.insert(Mac(bytes)) {
                return Mac(bytes);
            }
            number += 1;
        }
    }
}
