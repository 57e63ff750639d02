//! The baseline of the paper's Table I: equal splits over BCube's parallel paths.
//!
//! For each digit in which two addresses differ, one path corrects the digits from that one
//! downwards, cyclically. For each digit in which they agree, a path through each neighbour along it
//! corrects the others in the same order, and restores that digit last.

use crate::graph::load::{Fault, Shares, Traffic, Visit};
use crate::graph::network::Network;
use crate::graph::orbits::{Cables, Orbits, Permutation};

/// Servers are the first nodes, in the order of their addresses.
pub struct BCube<'a> {
    network: &'a Network,
    ports: usize,
    /// For each server and level, the arc to its switch.
    uplinks: Vec<Vec<usize>>,
}

impl<'a> BCube<'a> {
    /// `None` unless every switch joins the servers that differ in just one digit.
    pub fn recognise(network: &'a Network) -> Option<Self> {
        let servers = network.endpoints.len();
        let (ports, levels) = (
            (servers < network.node_count()).then(|| network.out(servers).len())?,
            network.out(0).len(),
        );
        if ports < 2
            || ports.checked_pow(levels as u32)? != servers
            || network.node_count() != servers + servers / ports * levels
        {
            return None;
        }
        let mut bcube = Self { network, ports, uplinks: Vec::new() };
        for server in 0..servers {
            let uplink = |level| {
                let row = || (0..ports).map(|digit| bcube.with_digit(server, level, digit));
                let joins_row =
                    |switch| network.out(switch).map(|arc| network.arcs[arc].head).eq(row());
                network.out(server).find(|&arc| {
                    network.arcs[arc].head >= servers && joins_row(network.arcs[arc].head)
                })
            };
            let uplinks = (0..levels).map(uplink).collect::<Option<Vec<_>>>()?;
            bcube.uplinks.push(uplinks);
        }
        let all_route = network.routes.iter().all(|&routes| routes);
        (all_route && network.endpoints.iter().copied().eq(0..servers)).then_some(bcube)
    }

    fn levels(&self) -> usize {
        self.uplinks[0].len()
    }

    fn digit(&self, server: usize, level: usize) -> usize {
        server / self.ports.pow(level as u32) % self.ports
    }

    fn with_digit(&self, server: usize, level: usize, digit: usize) -> usize {
        let unit = self.ports.pow(level as u32);
        server - self.digit(server, level) * unit + digit * unit
    }

    /// The paths depend on the order of the digits but not on their values, so the automorphisms
    /// that permute one digit's values leave them unchanged.
    pub fn orbits(&self) -> Orbits {
        let lift = |level: usize, change: &dyn Fn(usize) -> usize| {
            let mut map: Permutation = vec![0; self.network.node_count()];
            for (server, uplinks) in self.uplinks.iter().enumerate() {
                let image = self.with_digit(server, level, change(self.digit(server, level)));
                map[server] = image as u32;
                for (&arc, &moved) in uplinks.iter().zip(&self.uplinks[image]) {
                    map[self.network.arcs[arc].head] = self.network.arcs[moved].head as u32;
                }
            }
            map
        };
        let swap = |digit: usize| if digit < 2 { 1 - digit } else { digit };
        let maps = (0..self.levels())
            .flat_map(|level| [lift(level, &|digit| (digit + 1) % self.ports), lift(level, &swap)]);
        let generators = maps.filter(|map| self.network.is_automorphism(map)).collect();
        Orbits::generated(self.network.clone(), generators, Cables::Distinct)
    }

    /// The arcs of the path that sets these (level, digit) in turn.
    fn path(&self, mut server: usize, steps: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
        let mut arcs = Vec::new();
        for (level, digit) in steps {
            let next = self.with_digit(server, level, digit);
            if next != server {
                arcs.extend([
                    self.uplinks[server][level],
                    self.network.arcs[self.uplinks[next][level]].reverse,
                ]);
            }
            server = next;
        }
        arcs
    }

    fn paths(&self, source: usize, destination: usize) -> Vec<Vec<usize>> {
        let levels = self.levels();
        let mut paths = Vec::new();
        for level in 0..levels {
            let downwards = (0..=levels).map(|step| (level + levels - step) % levels);
            let corrections = downwards.map(|level| (level, self.digit(destination, level)));
            let own = self.digit(source, level);
            if own != self.digit(destination, level) {
                paths.push(self.path(source, corrections));
            } else {
                let aside = |digit| {
                    self.path(
                        source,
                        [(level, digit)].into_iter().chain(corrections.clone().skip(1)),
                    )
                };
                paths.extend((0..self.ports).filter(|&digit| digit != own).map(aside));
            }
        }
        paths
    }
}

impl Traffic for BCube<'_> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        for &destination in destinations {
            each(destination, &Shares::of_paths(&self.paths(source, destination)));
        }
        Ok(())
    }
}
