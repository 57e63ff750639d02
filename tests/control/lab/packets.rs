//! After every change to any switch, sends a packet from every switch's host to every prefix along
//! every path that the entries allow. Any loss or loop is recorded.

use std::collections::{BTreeSet, HashMap};
use std::net::IpAddr;

use ipnet::IpNet;
use topo2p4::Topology;

use super::snapshot::Snapshot;
use super::walk::{self, End, Fate};

pub struct Watch {
    /// A host's port on each switch that has one.
    sources: Vec<End>,
    /// An address of each prefix, and where that may be delivered.
    targets: Vec<(IpAddr, Vec<End>)>,
    cables: HashMap<End, End>,
    switches: Vec<Snapshot>,
    /// The version that a switch has lost in a restart. Nobody can help those packets.
    lost: Vec<Vec<u128>>,
    /// Which switches must take their hosts' packets: those that have, and have not restarted.
    serving: Vec<bool>,
    /// The switches between whose hosts nothing may be lost. Nothing may loop between any.
    pub among: BTreeSet<usize>,
    pub incidents: Vec<String>,
    pub delivered: usize,
}

/// Both directions of every cable.
pub fn cables(topology: &Topology) -> HashMap<End, End> {
    let ends =
        topology.cables().iter().map(|link| link.ends().map(|(n, port)| (n.index(), port.into())));
    ends.flat_map(|[a, b]| [(a, b), (b, a)]).collect()
}

impl Watch {
    /// A drained port sends, and may be delivered to.
    pub fn new(topology: &Topology) -> Self {
        let places = topology.places();
        let target = |(prefix, hosts): (
            &IpNet,
            &Vec<(topo2p4::topology::NodeId, &topo2p4::topology::Host)>,
        )| {
            let is_its_own = |address: &IpAddr| {
                places.keys().all(|other| !other.contains(address) || other.contains(prefix))
            };
            let address = [prefix.network(), prefix.broadcast()].into_iter().find(is_its_own);
            (
                address.unwrap(),
                hosts.iter().map(|(n, host)| (n.index(), host.port.into())).collect(),
            )
        };
        let (nodes, count) = (topology.nodes().iter().enumerate(), topology.nodes().len());
        Self {
            sources: nodes
                .filter_map(|(at, node)| Some((at, node.hosts.first()?.port.into())))
                .collect(),
            targets: places.iter().map(target).collect(),
            cables: cables(topology),
            switches: vec![Snapshot::default(); count],
            lost: vec![Vec::new(); count],
            serving: vec![false; count],
            among: (0..count).collect(),
            incidents: Vec::new(),
            delivered: 0,
        }
    }

    /// One that sends no packets, for a fabric in which that would take long.
    pub fn blind(topology: &Topology) -> Self {
        Self { sources: Vec::new(), ..Self::new(topology) }
    }

    pub fn unplug(&mut self, end: End) {
        self.cables.retain(|&near, &mut far| near != end && far != end);
    }

    pub fn wiped(&mut self, switch: usize) {
        self.lost[switch].extend(std::mem::take(&mut self.switches[switch]).versions());
        self.serving[switch] = false;
    }

    pub fn changed(&mut self, switch: usize, now: Snapshot) {
        if now.versions().len() > 2 {
            self.incidents.push(format!("switch {switch} holds {:?}", now.versions()));
        }
        self.serving[switch] |= now.active().is_some();
        self.switches[switch] = now;
        let is_excused = |from: usize, fate: &Fate| match *fate {
            Fate::Dropped { at, version, .. } => {
                let has_lost = self.switches[at].calls("installed", &[version]).is_empty()
                    && self.lost[at].contains(&version);
                has_lost || !self.serving[from]
            }
            _ => false,
        };
        let (delivered, wrong) =
            self.send_all(&|end| self.cables.get(&end).copied(), &self.among, &is_excused);
        self.delivered += delivered;
        self.incidents
            .extend(wrong.into_iter().map(|it| format!("after a change to {switch}, {it}")));
    }

    /// What goes wrong now between the hosts of some switches, over these cables.
    pub fn unserved(
        &self,
        cable: &dyn Fn(End) -> Option<End>,
        among: &BTreeSet<usize>,
    ) -> Vec<String> {
        self.send_all(cable, among, &|_, _| false).1
    }

    /// Where the packets from a switch's host to an address go.
    pub fn fates(&self, from: usize, address: &str) -> BTreeSet<Fate> {
        let from = *self.sources.iter().find(|source| source.0 == from).unwrap();
        walk::fates(
            &self.switches,
            &|end| self.cables.get(&end).copied(),
            from,
            address.parse().unwrap(),
        )
    }

    fn send_all(
        &self,
        cable: &dyn Fn(End) -> Option<End>,
        among: &BTreeSet<usize>,
        is_excused: &dyn Fn(usize, &Fate) -> bool,
    ) -> (usize, Vec<String>) {
        let (mut delivered, mut wrong) = (0, Vec::new());
        for (&from, (address, places)) in
            self.sources.iter().flat_map(|s| self.targets.iter().map(move |t| (s, t)))
        {
            let matters =
                among.contains(&from.0) && places.iter().any(|place| among.contains(&place.0));
            for fate in walk::fates(&self.switches, cable, from, *address) {
                match &fate {
                    Fate::Delivered(end) if places.contains(end) => delivered += 1,
                    Fate::Delivered(_) | Fate::Dropped { .. }
                        if !matters || is_excused(from.0, &fate) => {}
                    _ => wrong.push(format!("a packet from {} to {address}: {fate:?}", from.0)),
                }
            }
        }
        (delivered, wrong)
    }
}
