//! All the switches of one run, and a way to do one step on each of them.
//!
//! A step ends on every switch before the next begins. Memory and open connections are bounded by
//! the concurrency: entries exist only while their switch is being worked on.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use tokio::runtime::Runtime;

use super::report::{Report, State, SwitchReport};
use super::rollout::{Marks, Rollout};
use super::seat::{Left, Seat};
use super::session::{Fault, FaultKind, Session};
use super::{Artefacts, Options, Switches};
use crate::bundle::tables::Table;
use crate::pipeline::{Profile, Programs};
use crate::text::some_of;
use crate::{Bundle, Error, Result};

/// How many sessions stay open from step to step. Being primary on those switches throughout keeps
/// a second deploy out of the whole fabric; the others are connected anew for each step.
const STANDING: usize = 128;
const PROGRESS_EVERY: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Reader,
    Primary,
}

pub(super) struct Fleet<'a> {
    bundle: &'a Bundle,
    pub options: &'a Options,
    role: Role,
    seats: Vec<(Seat<'a>, Option<Session>)>,
    runtime: Runtime,
}

impl<'a> Fleet<'a> {
    /// Checks all that can be checked without a switch.
    pub fn new(
        bundle: &'a Bundle,
        switches: &'a Switches,
        options: &'a Options,
        role: Role,
    ) -> Result<Self> {
        let topology = bundle.topology();
        let skipped = options.skip.iter().map(|name| topology.find(name));
        let skipped = skipped.collect::<Result<Vec<_>>>()?;
        let nodes: Vec<_> = topology.node_ids().filter(|node| !skipped.contains(node)).collect();
        if nodes.is_empty() {
            return Err(Error::input("--skip", "this leaves no switch"));
        }
        let listed = switches.of(topology, &nodes)?;
        if options.artefacts.tofino.is_some() && listed.iter().all(|s| s.profile == Profile::Bmv2) {
            return Err(Artefacts::unused_tofino());
        }
        let exposed = listed.iter().filter(|s| s.tls.is_none() && !s.address.is_loopback());
        let exposed = some_of(exposed.map(|switch| switch.name.as_str()));
        if !exposed.is_empty() {
            tracing::warn!(
                "plain text, which anyone on the path can read and alter, goes to {exposed}: \
                 set `tls` in the switch list"
            );
        }

        let mut programs = Programs::new(&options.artefacts);
        let mut seats = Vec::new();
        for (node, switch) in nodes.into_iter().zip(listed) {
            let program = programs.get(switch.profile, switch.tofino.as_deref())?;
            switches.check_ports(switch, &bundle.tables(node).ports, &program.schema)?;
            (program.schema.check_room(&bundle.usage(node)))
                .map_err(|cause| Error::DoesNotFit(format!("{}: {cause}", switch.name)))?;
            let report = SwitchReport { name: switch.name.clone(), ..Default::default() };
            let (loaded, marks, left) = (None, Marks::default(), Left::ALL);
            seats.push((Seat { bundle, node, switch, program, loaded, marks, left, report }, None));
        }
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(rayon::current_num_threads().min(options.concurrency).max(1))
            .enable_all()
            .build()
            .map_err(|error| Error::Failed(format!("cannot start the network threads: {error}")))?;
        Ok(Self { bundle, options, role, seats, runtime })
    }

    pub fn seats(&self) -> impl Iterator<Item = &Seat<'a>> {
        self.seats.iter().map(|(seat, _)| seat)
    }

    pub fn has_failed(&self) -> bool {
        self.seats().any(|seat| seat.report.error.is_some())
    }

    /// Asks every switch what it has, and decides on the versions from those that answer.
    pub fn survey(&mut self) -> Rollout {
        tracing::info!("connecting");
        // What a switch says before the standing sessions shut other deploys out may not last.
        if self.role == Role::Primary {
            let last = self.seats().take(STANDING).last().map(|seat| seat.node);
            self.visit("", |seat| Some(seat.node) <= last, async |_, _| Ok(()));
        }
        self.visit(
            "checking",
            |_| true,
            async |seat, session| seat.survey(session).await.map(drop),
        );
        let marks: Vec<&Marks> = self.seats().map(|seat| &seat.marks).collect();
        Rollout::new(&marks, self.bundle.fingerprint())
    }

    /// Does `work` on the chosen switches that have not failed. An empty `doing` shows no progress.
    ///
    /// Each switch has a thread to itself, so that working out its plan holds up no other's calls.
    pub fn visit(
        &mut self,
        doing: &str,
        chosen: impl Fn(&Seat) -> bool,
        work: impl AsyncFn(&mut Seat, &mut Session) -> Result<(), Fault> + Sync,
    ) {
        let Self { options, role, seats, runtime, .. } = self;
        let due = |(seat, _): &(Seat, _)| seat.report.error.is_none() && chosen(seat);
        let queue: Vec<_> = seats.iter_mut().enumerate().filter(|(_, place)| due(place)).collect();
        let progress = Progress::new(doing, queue.len());
        let workers = options.concurrency.max(1).min(queue.len());
        let queue = Mutex::new(queue.into_iter());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let worker = async || {
            while let Some((position, (seat, slot))) = next() {
                attend(seat, slot, (options, *role), &work).await;
                if let Some(session) = slot.take_if(|_| position >= STANDING) {
                    session.close().await;
                }
                progress.advance();
            }
        };
        std::thread::scope(|scope| {
            for _ in 0..workers {
                scope.spawn(|| runtime.block_on(worker()));
            }
        });
    }

    /// Gives up every switch, and says how each was left.
    pub fn finish(self, version: u8, consequence: Option<&'static str>) -> Report {
        let Self { bundle, seats, runtime, .. } = self;
        let skipped = |name: &String| SwitchReport {
            name: name.clone(),
            state: State::Skipped,
            ..Default::default()
        };
        let mut switches: Vec<_> =
            bundle.topology().nodes().iter().map(|node| skipped(&node.name)).collect();
        let mut closing = Vec::new();
        for (seat, session) in seats {
            closing.extend(session.map(Session::close));
            let position = seat.node.index();
            switches[position] = seat.into_report();
        }
        // On a thread of its own, because the caller's may belong to another runtime.
        std::thread::scope(|scope| {
            scope.spawn(|| runtime.block_on(futures_util::future::join_all(closing)));
        });
        // A name that is still being resolved would hold up an ordinary shutdown.
        runtime.shutdown_background();
        Report { version, switches, consequence }
    }
}

/// Does `work` on one switch, connecting if need be, and records how it went.
async fn attend(
    seat: &mut Seat<'_>,
    slot: &mut Option<Session>,
    (options, role): (&Options, Role),
    work: impl AsyncFn(&mut Seat, &mut Session) -> Result<(), Fault>,
) {
    let attempt = async {
        let session = match slot {
            Some(session) => session,
            None => {
                let session = slot.insert(Session::connect(seat.switch, options.timeout).await?);
                if role == Role::Primary {
                    session.arbitrate(options.election_id.or(seat.switch.election_id)).await?;
                }
                session
            }
        };
        work(seat, session).await
    };
    let outcome = attempt.await;
    seat.report.updates += slot.as_mut().map_or(0, |session| std::mem::take(&mut session.written));
    let Err(fault) = outcome else { return };
    // A server hangs up without a reason on a client that gets TLS wrong.
    let hint = match seat.switch.tls {
        _ if fault.kind != FaultKind::Broken || seat.loaded.is_some() => "",
        None => " (does the switch expect TLS?)",
        Some(_) => " (does the switch expect another client certificate?)",
    };
    seat.report.error = Some(fault.reason + hint);
    seat.report.holdings = None;
    // Part of a failed write may have landed: only another read tells.
    let known = match slot {
        Some(session) if fault.kind == FaultKind::Refused => {
            seat.survey(session).await.is_ok() && seat.read(session, Table::BASE).await.is_ok()
        }
        _ => false,
    };
    seat.loaded = seat.loaded.filter(|_| known);
}

struct Progress<'a> {
    doing: &'a str,
    total: usize,
    done: AtomicUsize,
    shown: Mutex<Instant>,
}

impl<'a> Progress<'a> {
    fn new(doing: &'a str, total: usize) -> Self {
        if total > 0 && !doing.is_empty() {
            tracing::info!("{doing} {total} switch{}", if total == 1 { "" } else { "es" });
        }
        Self { doing, total, done: AtomicUsize::new(0), shown: Mutex::new(Instant::now()) }
    }

    fn advance(&self) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        let mut shown = self.shown.lock().unwrap_or_else(PoisonError::into_inner);
        if shown.elapsed() > PROGRESS_EVERY && done < self.total && !self.doing.is_empty() {
            *shown = Instant::now();
            tracing::info!("  {done} of {} done", self.total);
        }
    }
}
