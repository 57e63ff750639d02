//! The addresses of hosts, cable by cable.
//!
//! `10.0.1.1/24` is one address, on an interface. `10.0.1.0/24` and `0.0.0.0/0` are prefixes behind
//! a router. Different hosts may have the same prefix, or the same address if it is written as a
//! /32 or /128, as anycast addresses are. Any other address on two hosts is a mistake.

use std::net::IpAddr;

use ipnet::IpNet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{End, Graph, Role};
use crate::Result;
use crate::text::quote;
use crate::topology::Mac;
use crate::topology::draft::HostDraft;

/// A cable, and which of its two ends is meant.
pub type Plug = (usize, usize);

/// Prefixes with this many host bits or fewer number the two ends of a link.
const POINT_TO_POINT_BITS: u8 = 2;

#[derive(Clone, Copy, PartialEq)]
enum Written {
    /// Without a length.
    Bare,
    /// With the length of its subnet.
    OnSubnet,
    /// As a route: a prefix, or an address with its full length.
    Route,
}

fn parse(word: &str) -> Option<(IpNet, Written)> {
    let (address, length) =
        word.split_once('/').map_or((word, None), |(ip, length)| (ip, Some(length)));
    let address: IpAddr = address.parse().ok().filter(|ip: &IpAddr| !ip.is_multicast())?;
    let length = length.map(|length| length.parse().or_else(|_| mask_length(length).ok_or(())));
    let subnet = length.and_then(|length| IpNet::new(address, length.ok()?).ok());
    match subnet {
        // Both addresses of a /31 are interfaces.
        Some(net) if net.max_prefix_len() - net.prefix_len() > 1 && net == net.trunc() => {
            Some((net, Written::Route))
        }
        _ if address.is_unspecified() => None,
        Some(net) if net.prefix_len() == net.max_prefix_len() => Some((net, Written::Route)),
        Some(_) => Some((address.into(), Written::OnSubnet)),
        None => Some((address.into(), Written::Bare)),
    }
}

fn mask_length(mask: &str) -> Option<u8> {
    ipnet::ip_mask_to_prefix(mask.parse().ok()?).ok()
}

/// A cell may hold several addresses.
fn words(texts: &[String]) -> impl Iterator<Item = &str> {
    let words =
        texts.iter().flat_map(|text| text.split(|c: char| c.is_whitespace() || ",;".contains(c)));
    words.filter(|word| !word.is_empty())
}

/// The lengths of those among `texts` that are prefixes behind a router.
pub fn routed_lengths(texts: &[String]) -> impl Iterator<Item = u8> {
    let prefixes = words(texts).filter_map(parse).map(|(prefix, _)| prefix);
    prefixes
        .filter(|net| net.max_prefix_len() - net.prefix_len() > POINT_TO_POINT_BITS)
        .map(|net| net.prefix_len())
}

/// The addresses in one entry of the file.
#[derive(Clone, Default)]
struct Entry {
    prefixes: Vec<IpNet>,
    mac: Option<Mac>,
    line: usize,
}

/// Reads the addresses of all hosts, and keeps what is to be said about them.
#[derive(Default)]
pub struct Addresses {
    owners: FxHashMap<IpNet, (usize, Written)>,
    shared: Vec<String>,
    unusable: Vec<String>,
    unaddressed: Vec<String>,
}

impl Addresses {
    fn entry(
        &mut self,
        graph: &Graph,
        device: usize,
        texts: &[String],
        line: usize,
    ) -> Result<Entry> {
        let mut entry = Entry { line, ..Entry::default() };
        for word in words(texts).filter(|_| !graph.options.assign_addresses) {
            if let Some((prefix, written)) = parse(word) {
                self.claim(graph, device, prefix, written, line)?;
                entry.prefixes.push(prefix);
            } else if let Some(mac) =
                word.parse().ok().filter(|mac: &Mac| mac.unfit_for_host().is_none())
            {
                entry.mac.get_or_insert(mac);
            } else {
                self.unusable.push(word.to_owned());
            }
        }
        Ok(entry)
    }

    fn claim(
        &mut self,
        graph: &Graph,
        device: usize,
        prefix: IpNet,
        written: Written,
        line: usize,
    ) -> Result<()> {
        let (owner, first) = *self.owners.entry(prefix).or_insert((device, written));
        let may_share = |written| {
            written == Written::Route || written == Written::Bare && graph.options.plain_hosts
        };
        if owner != device && may_share(written) && may_share(first) {
            self.shared.push(prefix.to_string());
        } else if owner != device {
            let [own, other] = [device, owner].map(|host| quote(&graph.devices[host].name));
            let cause = format!(
                "{own} and {other} both have {}; correct one of them, write an anycast address as \
                 {prefix} on both, or let --assign-addresses give all hosts new ones",
                prefix.addr()
            );
            return Err(graph.error_at(line, cause));
        }
        Ok(())
    }

    fn of_end(&mut self, graph: &Graph, (cable, side): Plug) -> Result<Vec<Entry>> {
        let (edge, end) = (&graph.edges[cable], &graph.edges[cable].ends[side]);
        let more = end.more_addresses.iter().map(|(texts, line)| (texts, *line));
        let all = [(&end.addresses, edge.line)].into_iter().chain(more);
        all.map(|(texts, line)| self.entry(graph, end.device, texts, line)).collect()
    }

    /// The entries that reach a host which is a node: all its addresses, on one port.
    pub(in crate::topology) fn of_node(
        &mut self,
        graph: &Graph,
        device: usize,
        plugs: &[Plug],
    ) -> Result<Vec<HostDraft>> {
        let host = &graph.devices[device];
        let mut all = self.entry(graph, device, &host.addresses, host.line)?;
        for &plug in plugs {
            for entry in self.of_end(graph, plug)? {
                all.prefixes.extend(entry.prefixes);
                all.mac = all.mac.or(entry.mac);
            }
        }
        drafts(graph, &[all], None)
    }

    /// For each cable of a host that is no node, the entries that are reached over it: the host's
    /// own addresses, and those of that interface or of its bond. A host without any address gets
    /// the same new ones on all its cables.
    pub(in crate::topology) fn of_cables(
        &mut self,
        graph: &Graph,
        device: usize,
        plugs: &[Plug],
    ) -> Result<Vec<Vec<HostDraft>>> {
        let host = &graph.devices[device];
        let own = self.entry(graph, device, &host.addresses, host.line)?;
        let stated =
            plugs.iter().map(|&plug| self.of_end(graph, plug)).collect::<Result<Vec<_>>>()?;
        let has_address =
            |entries: &[Entry]| entries.iter().any(|entry| !entry.prefixes.is_empty());
        let addressed: Vec<usize> = (0..plugs.len()).filter(|&i| has_address(&stated[i])).collect();
        // Where only the switch's end names a bond, that one stands for the host's.
        let bond = |i: usize| {
            let ((cable, side), edges) = (plugs[i], &graph.edges);
            edges[cable].ends[side].bond.as_ref().or(edges[cable].ends[1 - side].bond.as_ref())
        };
        let is_bonded = |i: usize, j: usize| {
            bond(i).is_some() && bond(i) == bond(j)
                || stated[i][0].mac.is_some() && stated[i][0].mac == stated[j][0].mac
        };
        let mut all = Vec::new();
        for (i, &(cable, side)) in plugs.iter().enumerate() {
            let mut entries = stated[i].clone();
            if !has_address(&entries) {
                let partner = addressed.iter().find(|&&j| is_bonded(i, j));
                entries.extend(partner.into_iter().flat_map(|&j| stated[j].clone()));
            }
            let mac = entries.iter().find_map(|entry| entry.mac).or(own.mac);
            entries.insert(0, Entry { mac, ..own.clone() });
            entries.iter_mut().for_each(|entry| entry.mac = entry.mac.or(mac));
            if !has_address(&entries) && !addressed.is_empty() {
                let port = graph.edges[cable].ends[side].port.as_deref().unwrap_or("?");
                self.unaddressed.push(format!("{}:{port}", host.name));
            }
            let is_anonymous = plugs.len() > 1 && addressed.is_empty();
            all.push(drafts(graph, &entries, is_anonymous.then_some(device))?);
        }
        Ok(all)
    }

    pub fn account(mut self, graph: &mut Graph, roles: &[Role]) {
        self.shared.sort();
        self.shared.dedup();
        graph.note_of(&self.shared, "route", "to several hosts, which share the flows", None);
        graph.assume_of(&self.unusable, "IP or MAC", "that no host can have, replaced", None);
        let what = "without an address beside others that have one, given a new one";
        graph.assume_of(&self.unaddressed, "interface", what, None);
        let has_ip = |texts: &[String]| words(texts).any(|word| parse(word).is_some());
        let ends = graph.edges.iter().flat_map(|edge| &edge.ends);
        let on_ends: FxHashSet<usize> =
            ends.filter(|end: &&End| has_ip(&end.addresses)).map(|end| end.device).collect();
        let switches = graph.devices.iter().enumerate().filter(|&(i, device)| {
            roles[i] == Role::Switch && (on_ends.contains(&i) || has_ip(&device.addresses))
        });
        let names = |is_stated: bool| -> Vec<String> {
            let kind = switches.clone().filter(|(_, device)| device.role.is_some() == is_stated);
            kind.map(|(_, device)| device.name.clone()).collect()
        };
        let (stated, guessed) = (names(true), names(false));
        let what = "with IP addresses that are not routed, as only those of hosts are";
        graph.note_of(&stated, "node", what, Some("--as-host"));
        graph.assume_of(&guessed, "node", what, Some("--as-host"));
    }
}

/// The entries of one port, each prefix once. Without any prefix, one that is left to be assigned.
fn drafts(graph: &Graph, entries: &[Entry], server: Option<usize>) -> Result<Vec<HostDraft>> {
    let mut drafts: Vec<HostDraft> = Vec::new();
    let mut seen = FxHashMap::default();
    for (entry, &prefix) in
        entries.iter().flat_map(|entry| entry.prefixes.iter().map(move |p| (entry, p)))
    {
        let Entry { mac, line, .. } = *entry;
        match seen.insert(prefix, entry).map(|first| (first.mac.zip(mac), first.line)) {
            None => {
                let (prefix, line, joins_last) = (Some(prefix), Some(line), !drafts.is_empty());
                drafts.push(HostDraft { prefix, mac, line, joins_last, ..HostDraft::default() });
            }
            Some((Some((first, mac)), there)) if first != mac => {
                let cause = format!(
                    "{prefix} has two MACs on one port: {mac} here, and {first} on line {there}"
                );
                return Err(graph.error_at(line, cause));
            }
            Some(_) => {}
        }
    }
    if let (true, Some(&Entry { mac, line, .. })) = (drafts.is_empty(), entries.first()) {
        drafts.push(HostDraft { mac, server, line: Some(line), ..HostDraft::default() });
    }
    Ok(drafts)
}
