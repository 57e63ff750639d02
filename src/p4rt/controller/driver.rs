//! Carries news from the agents to [`Health`] and [`Policy`], and their decisions back.
//!
//! Nothing here waits or computes for long, so the clock of the probes keeps time.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::LocalBoxFuture;
use futures_util::stream::FuturesUnordered;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Interval, MissedTickBehavior};

use super::agent::{Agent, Grip, News};
use super::event::Event;
use super::health::{Change, Damage, Health, Rules, Tick};
use super::metrics::{Board, Figures};
use super::policy::{Contact, Effort, Order, Policy, Routing};
use super::site::Site;
use super::{answers, jobs};
use crate::Result;
use crate::p4rt::line::Line;
use crate::p4rt::rates::Reading;
use crate::p4rt::report::Report;
use crate::p4rt::runtime::aside;
use crate::pipeline::Version;
use crate::pipeline::cpu::Punted;
use crate::pipeline::wire::v1;
use crate::topology::NodeId;

/// A probe older than this says nothing about its cable now, and may have been kept for replay.
const PROBE_LIFE: Duration = Duration::from_secs(1);
/// The first wait after a deploy that failed.
const BACKOFF: Duration = Duration::from_secs(1);
/// The most answers to hosts in a second, from all switches together.
const ANSWERS_PER_SECOND: f64 = 1000.0;

/// What the driver wakes up for.
enum Input {
    News(NodeId, News),
    Compiled(Damage, Effort, Result<Routing>),
    Deployed(Arc<Routing>, Report),
    Tick,
}

#[derive(Default)]
struct Switch {
    grip: Option<Box<Grip>>,
    /// The markings that it has not confirmed yet.
    unconfirmed: usize,
    /// Why it is out of reach, as last reported.
    absence: Option<String>,
    has_connected: bool,
    readings: [Option<Arc<Reading>>; 2],
}

pub(super) struct Driver {
    site: Arc<Site>,
    health: Health,
    policy: Policy,
    switches: Vec<Switch>,
    news: mpsc::UnboundedReceiver<(NodeId, News)>,
    compiling: FuturesUnordered<LocalBoxFuture<'static, Input>>,
    deploying: FuturesUnordered<LocalBoxFuture<'static, Input>>,
    clock: Interval,
    /// The answers to hosts that this tick may still send.
    answers: usize,
    /// The worst-case congestion that is proven for the fabric as it is.
    promise: Option<f64>,
    probes_sent: u64,
    probes_heard: u64,
    agents: JoinSet<()>,
    events: Vec<Event>,
}

impl Driver {
    pub fn start(site: Site, rules: Rules) -> Self {
        let (site, (tell, news)) = (Arc::new(site), mpsc::unbounded_channel());
        let (topology, watch) = (site.topology(), &site.settings.watch);
        let mut agents = JoinSet::new();
        for post in site.posts.iter().flatten() {
            let (site, node, news) = (Arc::clone(&site), post.listing.node, tell.clone());
            if let Some(reason) = post.absence.clone() {
                let _ = news.send((node, News::Lost(reason)));
            }
            agents.spawn(Agent { site, node, news }.run());
        }
        let mut clock = tokio::time::interval(watch.probe_interval);
        clock.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (switches, cables) = (topology.nodes().len(), topology.links().len());
        let started = Event::Started {
            fingerprint: format!("{:016x}", site.bundle.fingerprint()),
            switches,
            cables,
            sweep_ms: watch.probe_interval.as_millis() as u64
                * cables.div_ceil(rules.allowance) as u64,
        };
        let ends = topology.links().iter().map(|link| [link.a.index(), link.b.index()]);
        Self {
            health: Health::new(switches, ends, rules),
            policy: Policy::new(Arc::clone(&site.bundle), watch.ticks(BACKOFF)),
            switches: topology.node_ids().map(|_| Switch::default()).collect(),
            news,
            compiling: FuturesUnordered::new(),
            deploying: FuturesUnordered::new(),
            clock,
            answers: 0,
            promise: None,
            probes_sent: 0,
            probes_heard: 0,
            agents,
            events: vec![started],
            site,
        }
    }

    /// Lets go of every switch. A deploy that is under way fails at its next call, which is safe.
    pub async fn stop(mut self) {
        self.agents.shutdown().await;
        drop((self.switches, self.news));
        while self.deploying.next().await.is_some() {}
    }

    /// Waits for one input and acts on it. Nothing is lost if the wait is cancelled.
    pub async fn step(&mut self, board: &Board) -> Vec<Event> {
        // News comes first, so that no probe that has arrived is counted as missing.
        let input = tokio::select! {
            biased;
            Some((node, news)) = self.news.recv() => Input::News(node, news),
            Some(done) = self.deploying.next() => done,
            Some(done) = self.compiling.next() => done,
            _ = self.clock.tick() => Input::Tick,
        };
        match input {
            Input::News(node, news) => self.hear(node, news),
            Input::Compiled(damage, effort, routing) => self.compiled(&damage, effort, routing),
            Input::Deployed(routing, report) => self.deployed(&routing, &report),
            Input::Tick => {
                self.tick();
                if self.site.settings.watch.metrics.is_some() {
                    board.send_replace(Some(self.figures()));
                }
            }
        }
        std::mem::take(&mut self.events)
    }

    fn hear(&mut self, node: NodeId, news: News) {
        let switch = &mut self.switches[node.index()];
        match news {
            News::Connected { grip, holds, down } => self.connected(node, grip, holds, &down),
            News::Lost(reason) => {
                if switch.absence.replace(reason.clone()).as_ref() != Some(&reason) {
                    self.events.push(Event::Unreachable { switch: self.site.name(node), reason });
                }
                self.let_go(node);
            }
            News::Marked => switch.unconfirmed = switch.unconfirmed.saturating_sub(1),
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
                switch.readings = [Some(Arc::new(reading)), switch.readings[0].take()];
            }
        }
    }

    fn connected(
        &mut self,
        node: NodeId,
        grip: Box<Grip>,
        holds: Option<(Version, u64)>,
        down: &BTreeSet<u32>,
    ) {
        let switch = &mut self.switches[node.index()];
        (switch.grip, switch.unconfirmed) = (Some(grip), 0);
        if switch.absence.take().is_some() {
            self.events.push(Event::Connected { switch: self.site.name(node) });
        }
        // What it has marked at later times is this controller's own doing, and may be out of date.
        if !std::mem::replace(&mut switch.has_connected, true) {
            for cable in self.health.cables_of(node.index()).to_vec() {
                if down.contains(&self.site.number(node, cable)) {
                    self.health.adopt_down(cable);
                }
            }
        }
        self.health.set_connected(node.index(), true);
        self.policy.connected(node, holds);
        self.mark(node);
    }

    fn let_go(&mut self, node: NodeId) {
        let switch = &mut self.switches[node.index()];
        if switch.grip.take().is_some() {
            switch.readings = Default::default();
            self.health.set_connected(node.index(), false);
        }
    }

    /// Has a switch mark the ports of the cables that are down, which turns their detours on.
    fn mark(&mut self, node: NodeId) {
        let switch = &mut self.switches[node.index()];
        let Some(grip) = &switch.grip else { return };
        let port = |&cable: &usize| (self.site.number(node, cable), self.health.is_down(cable));
        let cables = self.health.cables_of(node.index()).iter().map(port);
        // A mark on a host's port is left over from a bundle in which that had a cable.
        let hosts = self.site.host_ports(node).map(|port| (port, false));
        let _has_failed = grip.markings.send(cables.chain(hosts).collect());
        switch.unconfirmed += 1;
    }

    fn line(&self, node: NodeId) -> Option<&Line> {
        self.switches[node.index()].grip.as_ref().map(|grip| &grip.line)
    }

    fn tick(&mut self) {
        let site = Arc::clone(&self.site);
        // Until a switch has been given its program, its cables would all seem dead.
        let is_starting = |(switch, post): (&Switch, &Option<_>)| {
            post.is_some() && !switch.has_connected && switch.absence.is_none()
        };
        if self.switches.iter().zip(&site.posts).any(is_starting) {
            return;
        }
        for probe in self.health.tick() {
            let (node, port) = probe.sender(site.topology());
            let packet =
                site.seal.packet(probe, self.health.now(), site.post(node).listing.ports[&port]);
            self.line(node).expect("only connected switches send").outbox.send(packet);
            self.probes_sent += 1;
        }
        self.answers =
            (ANSWERS_PER_SECOND * site.settings.watch.probe_interval.as_secs_f64()).ceil() as usize;
        let changes = self.health.changes();
        if !changes.is_empty() {
            self.follow(changes);
        }
        while self.health.is_certain()
            && let Some(order) =
                self.policy.next(self.health.now(), contacts(&site, &self.switches))
        {
            self.obey(order);
        }
    }

    fn follow(&mut self, changes: Vec<Change>) {
        let (site, mut touched) = (Arc::clone(&self.site), BTreeSet::new());
        let interval_ms = site.settings.watch.probe_interval.as_millis() as Tick;
        for change in changes {
            if let Change::Down(cable, _) | Change::Up(cable) = change {
                touched.extend(site.topology().links()[cable].ends().map(|end| end.0));
            }
            let event = match change {
                Change::Down(cable, hold) => {
                    Event::CableDown { ends: site.ends(cable), hold_down_ms: hold * interval_ms }
                }
                Change::Up(cable) => Event::CableUp { ends: site.ends(cable) },
                Change::Miswired(probe, place) => {
                    let mut ends = site.ends(probe.cable);
                    ends.rotate_left(probe.side);
                    let found = place.show(site.topology(), &site.post(place.node).listing);
                    let [from, expected] = ends;
                    Event::Miswired { from, expected, found }
                }
                Change::Isolated(switch) => {
                    // A switch that has lost its power says nothing, and would hold up a deploy.
                    self.let_go(NodeId::new(switch));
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
            self.policy.set_damage(self.health.damage());
            touched.into_iter().for_each(|node| self.mark(node));
        }
        self.renew_promise();
    }

    fn obey(&mut self, order: Order) {
        let site = Arc::clone(&self.site);
        match order {
            Order::Compile(damage, effort) => self.compiling.push(aside(async move || {
                let routing = jobs::compile(&site, damage.clone(), effort);
                Input::Compiled(damage, effort, routing)
            })),
            Order::Deploy(routing) => {
                let session = |node| self.line(node).map(|line| line.session.clone());
                let sessions: Vec<_> = site.topology().node_ids().map(session).collect();
                let deploy = aside(async move || {
                    let report = jobs::deploy(&site, &routing, &sessions).await;
                    Input::Deployed(routing, report)
                });
                self.deploying.push(deploy);
                self.renew_promise();
            }
            Order::Wait(nodes) => {
                let switches = nodes.into_iter().map(|node| site.name(node)).collect();
                self.events.push(Event::Waiting { switches });
            }
            Order::Rest => {
                let (cables_down, congestion) = (self.health.damage().len(), self.promise);
                self.events.push(Event::Settled { cables_down, congestion });
            }
        }
    }

    fn compiled(&mut self, damage: &Damage, effort: Effort, routing: Result<Routing>) {
        let (whole, thorough) = (self.site.topology(), effort == Effort::Thorough);
        self.events.push(match &routing {
            Ok(Routing { bundle, members, .. }) => {
                let cut_off = whole.node_ids().filter(|node| members.binary_search(node).is_err());
                let lost = whole.lost_prefixes(bundle.topology());
                Event::Compiled {
                    thorough,
                    tables_congestion: bundle.summary().tables_congestion,
                    cut_off: cut_off.map(|node| self.site.name(node)).collect(),
                    lost: lost.iter().map(ToString::to_string).collect(),
                }
            }
            Err(error) => Event::CompileFailed { thorough, reason: error.to_string() },
        });
        self.policy.compiled(damage, effort, routing.ok());
    }

    fn deployed(&mut self, routing: &Routing, report: &Report) {
        let failure = report.failure();
        self.policy.deployed(failure.is_none().then_some(report.version), self.health.now());
        self.renew_promise();
        self.events.push(match failure {
            Some(reason) => Event::DeployFailed { reason },
            None => Event::Deployed {
                version: report.version,
                fingerprint: format!("{:016x}", routing.bundle.fingerprint()),
                updates: report.updates(),
                cables_down: routing.damage.len(),
            },
        });
    }

    fn renew_promise(&mut self) {
        let routing = self.policy.in_use().filter(|_| !self.health.is_doubting());
        self.promise =
            routing.and_then(|it| it.promise(self.site.topology(), &self.health.damage()));
    }

    fn answer(&mut self, node: NodeId, packet: &v1::PacketIn) -> Option<()> {
        self.answers = self.answers.checked_sub(1)?;
        let (sender, answer) = answers::answer(&self.site, node, &Punted::parse(packet)?)?;
        self.line(sender).map(|line| line.outbox.send(answer))
    }

    fn figures(&self) -> Figures {
        Figures {
            site: Arc::clone(&self.site),
            damage: self.health.damage(),
            connected: self.switches.iter().map(|switch| switch.grip.is_some()).collect(),
            readings: self.switches.iter().map(|switch| switch.readings.clone()).collect(),
            congestion: self.promise,
            is_doubting: self.health.is_doubting(),
            probes_sent: self.probes_sent,
            probes_heard: self.probes_heard,
        }
    }
}

fn contacts(site: &Site, switches: &[Switch]) -> impl Fn(NodeId) -> Contact {
    |node| match &switches[node.index()] {
        _ if site.posts[node.index()].is_none() => Contact::Skipped,
        Switch { grip: None, .. } => Contact::Silent,
        Switch { unconfirmed: 0, .. } => Contact::Ready,
        _ => Contact::Marking,
    }
}
