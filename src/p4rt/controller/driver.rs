//! The loop: takes in news, asks [`decide`] what follows from the facts, and starts that.
//!
//! Nothing here waits or computes for long, so the clock of the probes keeps time.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::LocalBoxFuture;
use futures_util::stream::FuturesUnordered;
use tokio::sync::{mpsc, watch};
use tokio::task::{JoinError, JoinSet};
use tokio::time::{Interval, MissedTickBehavior};

use super::agent::{Agent, News, Seat};
use super::decision::{self, Action, Cause, Decision, Standing, decide};
use super::event::Event;
use super::facts::{Contact, Effort, Facts, Retry};
use super::health::{Damage, Rules};
use super::jobs;
use super::links::{Evidence, Links};
use super::metrics::{Board, Figures};
use super::routing::{Routing, Scene, Tables};
use super::site::Site;
use crate::p4rt::fault::Fault;
use crate::p4rt::fleet::Loan;
use crate::p4rt::listing::Listing;
use crate::p4rt::report::Report;
use crate::p4rt::rollout::{Marks, Rollout};
use crate::p4rt::runtime::aside;
use crate::topology::NodeId;
use crate::{Result, Topology};

/// The first wait after a write that failed.
const BACKOFF: Duration = Duration::from_secs(1);
/// The first wait after a compilation that failed, which may have taken a core for a minute.
const COMPILE_BACKOFF: Duration = Duration::from_secs(10);

/// A switch, and the [`Links::serial`] of the connection over which a job writes to it.
type Connection = (NodeId, u64);

/// What the driver wakes up for.
enum Input {
    News(NodeId, News),
    Evidence(Evidence),
    Compiled(Damage, Effort, Result<Routing>),
    Pruned(Arc<Scene>, Tables),
    Aided(Connection, Vec<Tables>, Result<Marks, Fault>),
    Refilled(Connection, Tables, Report),
    RolledOut(Vec<Connection>, Tables, Report),
    Tick,
}

type Jobs = FuturesUnordered<LocalBoxFuture<'static, Input>>;

/// What the driver of one bundle leaves to that of the next.
#[derive(Default)]
pub(super) struct Handover {
    /// Those that the switches may hold.
    routings: Vec<Arc<Routing>>,
    seats: BTreeMap<String, Seat>,
}

pub(super) struct Driver {
    site: Arc<Site>,
    facts: Facts,
    links: Links,
    news: mpsc::UnboundedReceiver<(NodeId, News)>,
    agents: JoinSet<(String, Seat)>,
    /// Dropping this ends the agents.
    employment: watch::Sender<()>,
    clock: Interval,
    computing: Jobs,
    deploying: Jobs,
    aiding: JoinSet<Input>,
    /// The switches that have had first aid since none was under way.
    aided: usize,
    /// Dropping this calls off the rollout.
    rollout: Option<watch::Sender<()>>,
    standing: Standing,
    /// The last that was said of the standing, and of the switches that hold up a rollout.
    said: (Option<Event>, Vec<NodeId>),
}

impl Driver {
    pub fn start(site: Site, rules: Rules, Handover { routings, mut seats }: Handover) -> Self {
        let (site, (tell, news)) = (Arc::new(site), mpsc::unbounded_channel());
        let (topology, watch) = (site.topology(), &site.settings.watch);
        let intact = Arc::new(site.routing(Arc::clone(&site.bundle)));
        let earlier = routings.iter().map(|routing| routing.carried_to(topology)).collect();
        let mut facts = Facts::new(intact, earlier, site.settings.options.concurrency.max(1));
        facts.outage = site.outage(&Damage::new());
        let (mut agents, employment) = (JoinSet::new(), watch::Sender::new(()));
        for (node, post) in topology.node_ids().zip(&site.posts) {
            let Some(post) = post else {
                facts.switches[node.index()].contact = Contact::Skipped;
                continue;
            };
            if let Some(reason) = post.absence.clone() {
                let _ = tell.send((node, News::Lost(reason)));
            }
            let agent = Agent { site: Arc::clone(&site), node, news: tell.clone() };
            agents.spawn(
                agent.run(
                    seats.remove(&site.name(node)).unwrap_or_default(),
                    employment.subscribe(),
                ),
            );
        }
        let mut clock = tokio::time::interval(watch.probe_interval);
        clock.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (mut links, cables) = (Links::new(Arc::clone(&site), rules), topology.cables().len());
        links.events.push(Event::Started {
            fingerprint: format!("{:016x}", site.bundle.fingerprint()),
            switches: topology.nodes().len(),
            cables,
            sweep_ms: watch.probe_interval.as_millis() as u64
                * cables.div_ceil(rules.allowance) as u64,
        });
        let (computing, deploying, aiding, aided, rollout, said) = Default::default();
        let standing = Cause::Starting.into();
        Self {
            facts,
            links,
            news,
            agents,
            employment,
            clock,
            computing,
            deploying,
            aiding,
            aided,
            rollout,
            standing,
            said,
            site,
        }
    }

    /// A write that is under way fails at its next call, which is safe.
    pub async fn stop(mut self) -> Handover {
        drop(self.employment);
        let seats = self.agents.join_all().await.into_iter().collect();
        self.aiding.shutdown().await;
        drop((self.links, self.news, self.rollout));
        while self.deploying.next().await.is_some() {}
        Handover { routings: self.facts.routings.into_values().collect(), seats }
    }

    /// While the topology that is to come is being checked, the counters of the switches that it lacks
    /// must show whether they carry traffic.
    pub fn expect(&mut self, next: Option<&Topology>) {
        self.links.hush(next);
    }

    /// Waits for one input and acts on it. Nothing is lost if the wait is cancelled.
    pub async fn step(&mut self, board: &Board) -> Vec<Event> {
        // News comes first, so that no probe that has arrived is counted as missing.
        let input = tokio::select! {
            biased;
            Some((node, news)) = self.news.recv() => Input::News(node, news),
            Some(done) = self.links.evidence.join_next() => Input::Evidence(joined(done)),
            Some(done) = self.aiding.join_next() => joined(done),
            Some(done) = self.deploying.next() => done,
            Some(done) = self.computing.next() => done,
            _ = self.clock.tick() => Input::Tick,
        };
        // These come by the thousand, so the next tick decides for them all.
        let can_wait = matches!(input, Input::News(..) | Input::Evidence(_) | Input::Aided(..));
        self.note(input);
        if !can_wait {
            self.facts.refresh();
            let Decision { actions, standing, waiting_for } = decide(&self.facts);
            actions.into_iter().for_each(|action| self.start_job(action));
            self.announce(standing, waiting_for);
            if self.site.settings.watch.metrics.is_some() {
                board.send_replace(Some(self.figures()));
            }
        }
        std::mem::take(&mut self.links.events)
    }

    fn note(&mut self, input: Input) {
        match input {
            Input::News(node, news) => self.links.hear(&mut self.facts, node, news),
            Input::Evidence(evidence) => self.links.weigh(&mut self.facts, evidence),
            Input::Tick => self.links.tick(&mut self.facts),
            Input::Compiled(damage, effort, routing) => self.compiled(damage, effort, routing),
            Input::Pruned(scene, tables) => self.facts.pruned(&scene, tables),
            Input::Aided(connection, tables, outcome) => self.aided(connection, &tables, outcome),
            Input::Refilled(connection, tables, report) => {
                self.refilled(connection, &tables, &report)
            }
            Input::RolledOut(connections, tables, report) => {
                self.rolled_out(&connections, &tables, &report)
            }
        }
    }

    fn start_job(&mut self, action: Action) {
        let (site, running) = (Arc::clone(&self.site), &mut self.facts.running);
        match action {
            Action::Compile(damage, effort) => {
                running.compiling[effort as usize] = true;
                self.computing.push(aside(async move || {
                    let routing = jobs::compile(&site, &damage, effort);
                    Input::Compiled(damage, effort, routing)
                }));
            }
            Action::Prune(routing) => {
                running.pruning.insert(routing.fingerprint());
                let scene = Arc::clone(&self.facts.scene);
                self.computing.push(aside(async move || {
                    let harm = routing.harm(&scene);
                    Input::Pruned(scene, Tables::new(routing, &harm))
                }));
            }
            Action::Aid(node, all) => {
                let line = self.links.line(node).expect("it answers").clone();
                let connection = self.occupy(node, &all);
                self.aiding.spawn(async move {
                    let outcome = jobs::first_aid(&line, node, &all).await;
                    Input::Aided(connection, all, outcome)
                });
            }
            Action::Refill(node, tables, versions) => {
                let connection = self.occupy(node, std::slice::from_ref(&tables));
                let done = move |tables, report| Input::Refilled(connection, tables, report);
                self.deploy(tables, &[node], Some(versions), done);
            }
            Action::RollOut(tables) => {
                running.rollout = Some(tables.fingerprint());
                let nodes = Vec::from_iter(decision::answering_members(&self.facts, &tables));
                let connections =
                    nodes.iter().map(|&node| (node, self.links.serial(node))).collect();
                let done = move |tables, report| Input::RolledOut(connections, tables, report);
                self.deploy(tables, &nodes, None, done);
            }
            Action::CallOff => self.rollout = None,
        }
    }

    /// From here on it is not known which groups the switch has in these tables.
    fn occupy(&mut self, node: NodeId, all: &[Tables]) -> Connection {
        let switch = &mut self.facts.switches[node.index()];
        (switch.is_busy, switch.verified) = (true, None);
        all.iter().for_each(|tables| _ = switch.patches.remove(&tables.fingerprint()));
        (node, self.links.serial(node))
    }

    fn deploy(
        &mut self,
        tables: Tables,
        nodes: &[NodeId],
        refill: Option<Rollout>,
        done: impl FnOnce(Tables, Report) -> Input + Send + 'static,
    ) {
        let loan = |&node: &NodeId| {
            let (own, switch) =
                (tables.routing.own(node).expect("it is a member"), self.facts.switch(node));
            let ports = Arc::clone(&tables.routing.ports[own.index()]);
            Loan {
                listing: Listing { node: own, ports, ..self.site.post(node).listing.clone() },
                session: self.links.line(node).expect("it answers").session.clone(),
                marks: switch.marks.clone().unwrap_or_default(),
                is_in_sync: switch.is_tidy && decision::holds(&self.facts, node, &tables),
            }
        };
        let (site, loans) = (Arc::clone(&self.site), nodes.iter().map(loan).collect());
        let (keeps_going, wanted) = watch::channel(());
        let mut keeps_going = Some(keeps_going);
        if refill.is_none() {
            self.rollout = keeps_going.take();
        }
        self.deploying.push(aside(async move || {
            let report = jobs::deploy(&site, &tables, loans, refill, wanted).await;
            drop(keeps_going);
            done(tables, report)
        }));
    }

    fn compiled(&mut self, damage: Damage, effort: Effort, routing: Result<Routing>) {
        let (whole, thorough) = (self.site.topology(), effort == Effort::Thorough);
        self.links.events.push(match &routing {
            Ok(routing) => {
                let lost = whole.lost_prefixes(routing.bundle.topology());
                Event::Compiled {
                    thorough,
                    tables_congestion: routing.bundle.summary().tables_congestion,
                    cut_off: self
                        .site
                        .names(whole.node_ids().filter(|&it| routing.own(it).is_none())),
                    lost: lost.iter().map(ToString::to_string).collect(),
                }
            }
            Err(error) => Event::CompileFailed { thorough, reason: error.to_string() },
        });
        let wait = self.site.settings.watch.ticks(COMPILE_BACKOFF);
        self.facts.compiled(damage, effort, routing.ok(), wait);
    }

    /// A job on one switch has ended. Returns whether its connection is still the latest.
    fn release(&mut self, (node, serial): Connection, failure: Option<String>) -> bool {
        let (now, switch) = (self.facts.now, &mut self.facts.switches[node.index()]);
        let is_latest = serial == self.links.serial(node);
        switch.is_busy = false;
        match failure.filter(|_| is_latest) {
            Some(reason) => {
                switch.retry.fail(now, self.site.settings.watch.ticks(BACKOFF));
                self.links.events.push(Event::DeployFailed { reason });
            }
            None => switch.retry = Retry::default(),
        }
        is_latest
    }

    fn aided(
        &mut self,
        connection @ (node, _): Connection,
        all: &[Tables],
        outcome: Result<Marks, Fault>,
    ) {
        let failure =
            outcome.as_ref().err().map(|it| format!("{}: {}", self.site.name(node), it.reason));
        if let (true, Ok(marks)) = (self.release(connection, failure), outcome) {
            let switch = &mut self.facts.switches[node.index()];
            let patch =
                |tables: &Tables| Some((tables.fingerprint(), Arc::clone(tables.patch(node)?)));
            switch.patches.extend(all.iter().filter_map(patch));
            switch.set_marks(marks);
            self.aided += 1;
        }
        if self.aiding.is_empty() && self.aided > 0 {
            self.links.events.push(Event::Pruned { switches: std::mem::take(&mut self.aided) });
        }
    }

    fn refilled(&mut self, connection @ (node, _): Connection, tables: &Tables, report: &Report) {
        if self.release(connection, report.failure()) {
            self.note_report(node, tables, report);
        }
        if let (None, updates @ 1..) = (report.failure(), report.updates()) {
            self.links.events.push(Event::Refilled { switch: self.site.name(node), updates });
        }
    }

    fn note_report(&mut self, node: NodeId, tables: &Tables, report: &Report) {
        let own = &report.switches[tables.routing.own(node).expect("it is a member").index()];
        self.facts.switches[node.index()].deployed(node, tables, own.marks.clone(), own.remaining);
    }

    fn rolled_out(&mut self, connections: &[Connection], tables: &Tables, report: &Report) {
        for &(node, serial) in connections {
            if serial == self.links.serial(node) {
                self.note_report(node, tables, report);
            }
        }
        let (routing, was_called_off) = (tables.fingerprint(), self.rollout.take().is_none());
        self.facts.running.rollout = None;
        match report.failure() {
            Some(_) if was_called_off => {}
            Some(reason) => {
                let before = self.facts.failed.filter(|failed| failed.0 == routing);
                let retry =
                    &mut self.facts.failed.insert(before.unwrap_or((routing, Retry::default()))).1;
                retry.fail(self.facts.now, self.site.settings.watch.ticks(BACKOFF));
                self.links.events.push(Event::DeployFailed { reason });
            }
            None => {
                self.facts.failed = None;
                connections
                    .iter()
                    .for_each(|it| self.facts.switches[it.0.index()].retry = Retry::default());
                self.links.events.push(Event::Deployed {
                    version: report.version,
                    fingerprint: format!("{routing:016x}"),
                    updates: report.updates(),
                    cables_down: self.links.cables_down(),
                });
            }
        }
    }

    /// Says what differs from what was last said.
    fn announce(&mut self, standing: Standing, waiting_for: Vec<NodeId>) {
        if waiting_for != self.said.1 && !waiting_for.is_empty() {
            self.links
                .events
                .push(Event::Waiting { switches: self.site.names(waiting_for.clone()) });
        }
        let event = match &standing {
            Standing::Degraded { cause: Cause::Starting, .. } => None,
            Standing::Degraded { cause, switches, .. } => {
                Some(Event::Degraded { cause: *cause, switches: self.site.names(switches.clone()) })
            }
            &Standing::Settled { promise, drained } => Some(Event::Settled {
                cables_down: self.links.cables_down(),
                cables_drained: drained,
                cut_off: self.site.names(self.facts.outage.cut_off.clone()),
                congestion: promise,
            }),
        };
        self.links.events.extend(event.clone().filter(|_| event != self.said.0));
        (self.standing, self.said) = (standing, (event, waiting_for));
    }

    fn figures(&self) -> Figures {
        Figures {
            site: Arc::clone(&self.site),
            standing: self.standing.clone(),
            cut_off: self.facts.outage.cut_off.clone(),
            cables: self.links.figures(),
        }
    }
}

/// These tasks are never aborted while the driver runs.
fn joined<T>(ended: Result<T, JoinError>) -> T {
    ended.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
}
