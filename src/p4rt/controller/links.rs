//! The controller's connections, and all that goes over them for the cables' sake: probes, counters
//! and marks. What it finds becomes [`Facts`].

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;

use super::agent::{Grip, News};
use super::event::Event;
use super::facts::{Confidence, Contact, Facts, Marked, Retry};
use super::health::{Change, Health, Losses, Moved, Rules, Tally, Tick};
use super::metrics::Cables;
use super::site::Site;
use super::{answers, jobs};
use crate::Topology;
use crate::p4rt::line::Line;
use crate::p4rt::rates::Reading;
use crate::p4rt::report::Counters;
use crate::p4rt::rollout::Marks;
use crate::pipeline::Counter;
use crate::pipeline::cpu::Punted;
use crate::pipeline::wire::v1;
use crate::topology::NodeId;

/// A probe older than this says nothing about its cable now, and may have been kept for replay.
const PROBE_LIFE: Duration = Duration::from_secs(1);
/// The most answers to hosts in a second, from all switches together.
const ANSWERS_PER_SECOND: f64 = 1000.0;
/// How often counters are compared for loss: long against the time that reading them takes.
const AUDIT_EVERY: Duration = Duration::from_secs(2);
/// The most switches that testify at once: the neighbours of two dead ones in the largest fabrics.
const MOST_WITNESSES: usize = 128;

/// What has been read from the counters.
pub(super) enum Evidence {
    /// Of a switch that was asked at this tick.
    Testimony(NodeId, Tick, Option<[Counters; 2]>),
    Audit([BTreeMap<NodeId, Counters>; 3]),
}

#[derive(Default)]
struct Link {
    grip: Option<Box<Grip>>,
    /// How often it has been connected to.
    serial: u64,
    /// Why it is out of reach, and why it refuses packets, as last reported.
    absence: Option<String>,
    refusal: Option<String>,
    is_testifying: bool,
    readings: [Option<Arc<Reading>>; 2],
}

pub(super) struct Links {
    site: Arc<Site>,
    links: Vec<Link>,
    health: Health,
    losses: Losses,
    pub evidence: JoinSet<Evidence>,
    /// `None` while one is under way.
    next_audit: Option<Tick>,
    /// The answers to hosts that this tick may still send.
    answers: usize,
    probes_sent: u64,
    probes_heard: u64,
    pub events: Vec<Event>,
}

impl Links {
    pub fn new(site: Arc<Site>, rules: Rules) -> Self {
        let topology = site.topology();
        let ends = topology.cables().iter().map(|link| [link.a.index(), link.b.index()]);
        let health = Health::new(topology.nodes().len(), ends, rules);
        Self {
            links: topology.node_ids().map(|_| Link::default()).collect(),
            losses: Losses::new(&health),
            health,
            evidence: JoinSet::new(),
            next_audit: Some(0),
            answers: 0,
            probes_sent: 0,
            probes_heard: 0,
            events: Vec::new(),
            site,
        }
    }

    pub fn line(&self, node: NodeId) -> Option<&Line> {
        self.links[node.index()].grip.as_ref().map(|grip| &grip.line)
    }

    /// Tells what was done over an earlier connection from what was done over this one.
    pub fn serial(&self, node: NodeId) -> u64 {
        self.links[node.index()].serial
    }

    pub fn cables_down(&self) -> usize {
        self.health.damage().len()
    }

    /// Sends no probes to the switches that `next` lacks, or to all again.
    pub fn hush(&mut self, next: Option<&Topology>) {
        let staying = next.map(|it| BTreeSet::from_iter(it.nodes().iter().map(|node| &node.name)));
        for (switch, node) in self.site.topology().nodes().iter().enumerate() {
            self.health
                .set_hushed(switch, staying.as_ref().is_some_and(|it| !it.contains(&node.name)));
        }
    }

    pub fn hear(&mut self, facts: &mut Facts, node: NodeId, news: News) {
        let (link, name) = (&mut self.links[node.index()], || self.site.name(node));
        match news {
            News::Connected { grip, marks, down } => self.connected(facts, node, grip, marks, down),
            News::Lost(reason) => {
                if link.absence.replace(reason.clone()).as_ref() != Some(&reason) {
                    self.events.push(Event::Unreachable { switch: name(), reason });
                }
                self.let_go(facts, node);
            }
            News::Refused(reason) => {
                if link.refusal.replace(reason.clone()).as_ref() != Some(&reason) {
                    self.events.push(Event::PacketRefused { switch: name(), reason });
                }
            }
            News::Marked if link.grip.is_some() => facts.switches[node.index()].down.confirm(),
            News::Marked => {}
            News::Probe(probe, sent_at, arrival) => {
                let watch = &self.site.settings.watch;
                if self.health.now() - sent_at <= watch.ticks(PROBE_LIFE).max(watch.misses.into()) {
                    self.probes_heard += 1;
                    self.health.note_delay(sent_at);
                    self.health.heard(probe, arrival);
                }
            }
            News::Packet(packet) => _ = self.answer(node, &packet),
            News::Counted(reading) => {
                link.readings = [Some(Arc::new(reading)), link.readings[0].take()]
            }
        }
    }

    fn connected(
        &mut self,
        facts: &mut Facts,
        node: NodeId,
        grip: Box<Grip>,
        marks: Marks,
        down: BTreeSet<u32>,
    ) {
        self.health.connect(node.index(), grip.line.schema.counts(Counter::Received));
        let link = &mut self.links[node.index()];
        (link.grip, link.refusal, link.serial) = (Some(grip), None, link.serial + 1);
        if link.absence.take().is_some() {
            self.events.push(Event::Connected { switch: self.site.name(node) });
        }
        // What it has marked at later times is this controller's own doing, and may be out of date.
        let is_first = link.serial == 1;
        for cable in self.health.cables_of(node.index()).to_vec() {
            self.losses.forget(cable);
            if is_first && down.contains(&self.site.number(node, cable)) {
                self.health.adopt_down(cable);
            }
        }
        let switch = &mut facts.switches[node.index()];
        (switch.contact, switch.marks, switch.down) =
            (Contact::Answering, Some(marks), Marked::read(down));
        (switch.patches, switch.verified, switch.retry) = Default::default();
        facts.failed =
            facts.failed.map(|(routing, retry)| (routing, Retry { not_before: 0, ..retry }));
        self.mark(facts, node);
    }

    fn let_go(&mut self, facts: &mut Facts, node: NodeId) {
        let link = &mut self.links[node.index()];
        if link.grip.take().is_some() {
            link.readings[1] = None;
            self.health.disconnect(node.index());
            facts.switches[node.index()].contact = Contact::Silent;
        }
    }

    /// Has a switch mark the ports of the cables that are down, which turns their detours on.
    fn mark(&mut self, facts: &mut Facts, node: NodeId) {
        let Some(grip) = &self.links[node.index()].grip else { return };
        let port = |&cable: &usize| (self.site.number(node, cable), self.health.is_down(cable));
        let cables = self.health.cables_of(node.index()).iter().map(port);
        // A mark on a host's port is left over from a bundle in which that had a cable.
        let marking =
            Vec::from_iter(cables.chain(self.site.host_ports(node).map(|port| (port, false))));
        let down = marking.iter().filter(|port| port.1).map(|port| port.0);
        facts.switches[node.index()].down.order(down.collect());
        let _has_failed = grip.markings.send(marking);
    }

    pub fn tick(&mut self, facts: &mut Facts) {
        let site = Arc::clone(&self.site);
        // Until a switch has been given its program, its cables would all seem dead.
        let is_starting = |(link, post): (&Link, &Option<_>)| {
            post.is_some() && link.serial == 0 && link.absence.is_none()
        };
        if self.links.iter().zip(&site.posts).any(is_starting) {
            return;
        }
        self.probe();
        self.gather_evidence();
        self.answers =
            (ANSWERS_PER_SECOND * site.settings.watch.probe_interval.as_secs_f64()).ceil() as usize;
        let changes = self.health.changes();
        self.follow(facts, changes);

        let is_rack = |node: &NodeId| !site.topology().node(*node).hosts.is_empty();
        let ends = self.health.returning().map(|ends| ends.map(NodeId::new));
        let is_out = |node: NodeId| facts.outage.cut_off.contains(&node);
        let returning = ends.filter(|&[a, b]| is_out(a) != is_out(b)).flatten();
        let returning = BTreeSet::from_iter(returning.filter(|&it| is_out(it)).filter(is_rack));
        (facts.now, facts.returning) = (self.health.now(), returning.into_iter().collect());
        facts.confidence = match (self.health.is_doubting(), self.health.is_certain()) {
            (true, _) => Confidence::Doubting,
            (_, true) => Confidence::Sure,
            (_, false) => Confidence::Unsure,
        };
    }

    fn probe(&mut self) {
        for (switch, link) in self.links.iter().enumerate() {
            let is_stalled =
                link.grip.as_ref().is_some_and(|it| it.line.session.holds_up_packets());
            self.health.set_stalled(switch, is_stalled);
        }
        for probe in self.health.tick() {
            let node = probe.sender(self.site.topology()).0;
            let port = self.site.number(node, probe.cable);
            let packet = self.site.seal.packet(probe, self.health.now(), port);
            self.line(node).expect("only connected switches send").outbox.send(packet);
            self.probes_sent += 1;
        }
    }

    fn gather_evidence(&mut self) {
        let (now, interval) = (self.health.now(), self.site.settings.watch.probe_interval);
        let time = interval.mul_f64(self.health.testimony_ticks());
        let room = MOST_WITNESSES.saturating_sub(self.evidence.len());
        let witnesses = self.health.witnesses().into_iter();
        for switch in
            Vec::from_iter(witnesses.filter(|&it| !self.links[it].is_testifying).take(room))
        {
            let node = NodeId::new(switch);
            let line = self.line(node).expect("a witness is connected").clone();
            self.links[switch].is_testifying = true;
            self.evidence.spawn(async move {
                Evidence::Testimony(node, now, jobs::testify(&line, time).await)
            });
        }
        self.health.in_question().for_each(|cable| self.losses.suspect(cable));
        if self.next_audit.take_if(|due| *due <= now).is_some() {
            let nodes = self.losses.choose(&self.health).into_iter().map(NodeId::new);
            let lines =
                Vec::from_iter(nodes.filter_map(|node| Some((node, self.line(node)?.clone()))));
            self.evidence.spawn(async move { Evidence::Audit(jobs::audit(&lines).await) });
        }
    }

    pub fn weigh(&mut self, facts: &mut Facts, evidence: Evidence) {
        let site = Arc::clone(&self.site);
        match evidence {
            Evidence::Testimony(node, asked_at, counters) => {
                self.links[node.index()].is_testifying = false;
                let Some(counters) = counters else { return };
                self.health.testified(node.index(), asked_at, |cable| {
                    let [before, after] =
                        counters.each_ref().map(|it| it.on_port(site.number(node, cable)));
                    Moved { sent: before[0] != after[0], received: before[1] != after[1] }
                });
            }
            Evidence::Audit([before, sent, after]) => {
                let tally = |node: NodeId, cable: usize| {
                    let link = &site.topology().cables()[cable];
                    let (side, far) = if link.a == node { (0, link.b) } else { (1, link.a) };
                    let received = |round: &BTreeMap<_, Counters>| {
                        Some(round.get(&far)?.on_port(site.number(far, cable))[1])
                    };
                    let sent = sent[&node].on_port(site.number(node, cable))[0];
                    Some((
                        cable,
                        side,
                        Tally { sent, received: [received(&before)?, received(&after)?] },
                    ))
                };
                let cables = |&node: &NodeId| {
                    self.health.cables_of(node.index()).iter().map(move |&it| (node, it))
                };
                let tallies =
                    sent.keys().flat_map(cables).filter_map(|(node, cable)| tally(node, cable));
                let changes = self.losses.audited(&self.health, tallies);
                self.next_audit = Some(self.health.now() + site.settings.watch.ticks(AUDIT_EVERY));
                facts.lossy = self.losses.drainable();
                facts.lossy.retain(|&cable| cable < site.topology().links().len());
                self.follow(facts, changes);
            }
        }
    }

    fn follow(&mut self, facts: &mut Facts, changes: Vec<Change>) {
        let (site, mut touched) = (Arc::clone(&self.site), BTreeSet::new());
        let interval_ms = site.settings.watch.probe_interval.as_millis() as Tick;
        let from = |cable, side| {
            let mut ends = site.ends(cable);
            ends.rotate_left(side);
            ends
        };
        for change in changes {
            if let Change::Down(cable, _) | Change::Up(cable) = change {
                touched.extend(site.topology().cables()[cable].ends().map(|end| end.0));
                self.losses.forget(cable);
            }
            let event = match change {
                Change::Down(cable, hold) => {
                    Event::CableDown { ends: site.ends(cable), hold_down_ms: hold * interval_ms }
                }
                Change::Up(cable) => Event::CableUp { ends: site.ends(cable) },
                Change::Miswired(probe, place) => {
                    let [from, expected] = from(probe.cable, probe.side);
                    let found = place.show(site.topology(), &site.post(place.node).listing);
                    Event::Miswired { from, expected, found }
                }
                Change::Lossy { cable, side, loss } => {
                    let [from, to] = from(cable, side);
                    Event::CableLossy { from, to, loss }
                }
                Change::Sound(cable) => Event::CableSound { ends: site.ends(cable) },
                Change::Isolated(switch) => {
                    // A switch that has lost its power says nothing, and would hold up a deploy.
                    self.let_go(facts, NodeId::new(switch));
                    Event::SwitchDead { switch: site.name(NodeId::new(switch)) }
                }
                Change::Doubt { failing, of } => {
                    Event::Doubt { failing, of, has_heard: self.health.has_heard() }
                }
                Change::Trust => Event::Trust,
            };
            self.events.push(event);
        }
        if !touched.is_empty() {
            facts.outage = site.outage(&self.health.damage());
            touched.into_iter().for_each(|node| self.mark(facts, node));
        }
    }

    fn answer(&mut self, node: NodeId, packet: &v1::PacketIn) -> Option<()> {
        self.answers = self.answers.checked_sub(1)?;
        let (sender, answers) = answers::answer(&self.site, node, &Punted::parse(packet)?)?;
        self.line(sender).map(|line| answers.into_iter().for_each(|it| line.outbox.send(it)))
    }

    pub fn figures(&self) -> Cables {
        Cables {
            down: self.health.damage(),
            losses: self.losses.shares().collect(),
            connected: self.links.iter().map(|link| link.grip.is_some()).collect(),
            readings: self.links.iter().map(|link| link.readings.clone()).collect(),
            probes_sent: self.probes_sent,
            probes_heard: self.probes_heard,
        }
    }
}
