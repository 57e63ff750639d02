//! Follows a packet along every path that some switches' entries allow, as `docs/pipeline.md`
//! describes it. It uses none of the library's code.

use std::collections::{BTreeSet, HashSet};
use std::net::IpAddr;

use super::snapshot::{Call, Snapshot};

/// A switch and one of its ports.
pub type End = (usize, u128);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    Delivered(End),
    Dropped { at: usize, version: u128, why: &'static str },
    Looped(Vec<usize>),
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Label {
    version: u128,
    source: u128,
    destination: u128,
    waypoint: u128,
    detour: u128,
}

pub struct Walk<'a> {
    switches: &'a [Snapshot],
    cable: &'a dyn Fn(End) -> Option<End>,
    address: IpAddr,
    path: Vec<(usize, Label)>,
    done: HashSet<(End, Label)>,
    fates: BTreeSet<Fate>,
}

/// All that can become of a packet from the host at `from`. `cable` gives the far end of a port.
pub fn fates(
    switches: &[Snapshot],
    cable: &dyn Fn(End) -> Option<End>,
    from: End,
    address: IpAddr,
) -> BTreeSet<Fate> {
    let (path, done, fates) = Default::default();
    let mut walk = Walk { switches, cable, address, path, done, fates };
    walk.visit(from, None);
    walk.fates
}

impl<'a> Walk<'a> {
    fn visit(&mut self, end @ (at, _): End, label: Option<Label>) {
        let key = label.unwrap_or_default();
        if self.path.contains(&(at, key)) {
            self.fates.insert(Fate::Looped(self.path.iter().map(|step| step.0).collect()));
        } else if self.done.insert((end, key)) {
            self.path.push((at, key));
            if let Err(why) = self.arrive(end, label) {
                self.fates.insert(Fate::Dropped { at, version: key.version, why });
            }
            self.path.pop();
        }
    }

    /// The distinct actions of an entry.
    fn calls(&self, at: usize, table: &str, key: &[u128]) -> Vec<&'a Call> {
        let mut calls: Vec<_> = self.switches[at].calls(table, key).iter().collect();
        calls.dedup();
        calls
    }

    fn one(&self, at: usize, table: &str, key: &[u128]) -> Option<&'a Call> {
        self.switches[at].calls(table, key).first()
    }

    /// `kind` is `route` or `exit`.
    fn longest_match(&self, at: usize, kind: &str, version: u128) -> &'a [Call] {
        let (table, address, bits) = match self.address {
            IpAddr::V4(address) => (format!("{kind}_v4"), address.to_bits().into(), 32),
            IpAddr::V6(address) => (format!("{kind}_v6"), address.to_bits(), 128),
        };
        let all = (table.clone(), vec![version])..(table, vec![version + 1]);
        let covers =
            |key: &[u128]| (key[1] ^ address).checked_shr(bits - key[2] as u32).unwrap_or(0) == 0;
        let found = self.switches[at].entries.range(all).filter(|((_, key), _)| covers(key));
        found.max_by_key(|((_, key), _)| key[2]).map_or(&[], |(_, calls)| calls)
    }

    fn arrive(&mut self, (at, port): End, label: Option<Label>) -> Result<(), &'static str> {
        let from_host = self.one(at, "port", &[port]).ok_or("unknown_port")?.0 == "host";
        let mut label = match label {
            None if from_host => {
                let enter = &self.one(at, "arrival", &[0]).ok_or("no_version")?.1;
                Label { version: enter[0], source: enter[1], ..Label::default() }
            }
            Some(label) if !from_host => {
                self.one(at, "arrival", &[if label.waypoint == 0 { 2 } else { 1 }])
                    .ok_or("no seeds")?;
                label
            }
            _ => return Err("the wrong kind of port"),
        };
        let version = label.version;
        self.one(at, "installed", &[version]).ok_or("no_version")?;
        let route = self.longest_match(at, "route", version).first();
        let mut destinations = vec![label.destination];
        match route.map(|(action, arguments)| (action.as_str(), &arguments[..])) {
            Some(("deliver", &[port, _])) => return self.deliver(at, port),
            Some(("bonded", &[bond, here])) if from_host || label.destination == here => {
                let ports = self.calls(at, "bond", &[version, bond]);
                ports.first().ok_or("no_rule")?;
                return ports.into_iter().try_for_each(|call| self.deliver(at, call.1[0]));
            }
            Some(("remote", &[destination])) => destinations = vec![destination],
            Some(("spread", _)) if from_host => {
                destinations =
                    self.longest_match(at, "exit", version).iter().map(|c| c.1[0]).collect();
            }
            _ => {}
        }
        destinations.dedup();
        destinations.first().filter(|&&first| first != 0).ok_or("no_route")?;
        for destination in destinations {
            label.destination = destination;
            let waypoints =
                if from_host { self.waypoints(at, label) } else { [label.waypoint].into() };
            for waypoint in waypoints {
                self.forward(at, Label { waypoint, ..label })?;
            }
        }
        Ok(())
    }

    fn deliver(&mut self, at: usize, port: u128) -> Result<(), &'static str> {
        self.one(at, "down", &[port]).map_or(Ok(()), |_| Err("cable_down"))?;
        self.fates.insert(Fate::Delivered((at, port)));
        Ok(())
    }

    fn waypoints(&self, at: usize, Label { version, destination, .. }: Label) -> BTreeSet<u128> {
        let mut pools = self.calls(at, "destination_pool", &[version, destination]);
        if pools.is_empty() {
            pools = self.calls(at, "waypoint_pool", &[version]);
        }
        let of_pool = |pool: &&Call| match &self.calls(at, "waypoint", &[version, pool.1[0]])[..] {
            [] => vec![0],
            waypoints => waypoints.iter().map(|waypoint| waypoint.1[0]).collect(),
        };
        if pools.is_empty() { [0].into() } else { pools.iter().flat_map(of_pool).collect() }
    }

    fn rule(&self, at: usize, label: &mut Label) -> Option<u128> {
        let Label { version, source, destination, .. } = *label;
        if label.detour != 0 {
            match self.one(at, "to_detour", &[version, label.detour])?.1[..] {
                [rule] => return Some(rule),
                _ => label.detour = 0,
            }
        }
        if let Some(rule) = self.one(at, "to_waypoint", &[version, label.waypoint]) {
            return Some(rule.1[0]);
        }
        label.waypoint = 0;
        let default = &self.one(at, "to_destination", &[version, destination])?.1;
        let class = self.one(at, "source_class", &[version, source]).map_or(0, |class| class.1[0]);
        let special = (self.one(at, "commodity", &[version, source, destination]))
            .or_else(|| self.one(at, "class_pair", &[version, class, default[0]]));
        Some(special.map_or(default[1], |rule| rule.1[0]))
    }

    fn forward(&mut self, at: usize, mut label: Label) -> Result<(), &'static str> {
        let (version, rule) = (label.version, self.rule(at, &mut label).ok_or("no_rule")?);
        let hops = self.calls(at, "next_hop", &[version, rule]);
        hops.first().ok_or("no_rule")?;
        for hop in hops {
            let trunk = self.calls(at, "trunk", &[version, hop.1[0]]);
            for port in
                if trunk.is_empty() { vec![hop] } else { trunk }.iter().map(|send| send.1[0])
            {
                let detours = self.calls(at, "detour", &[version, port]);
                if self.one(at, "down", &[port]).is_none() {
                    self.send((at, port), label);
                } else if label.detour != 0 || detours.is_empty() {
                    let why = if label.detour != 0 { "second_failure" } else { "cable_down" };
                    self.fates.insert(Fate::Dropped { at, version, why });
                } else {
                    for (_, divert) in detours {
                        self.send((at, divert[0]), Label { detour: divert[1], ..label });
                    }
                }
            }
        }
        Ok(())
    }

    fn send(&mut self, from: End, label: Label) {
        match (self.cable)(from) {
            Some(to) => self.visit(to, Some(label)),
            None => {
                let (at, version) = (from.0, label.version);
                self.fates.insert(Fate::Dropped { at, version, why: "no cable" });
            }
        }
    }
}
