//! One task for each switch. It keeps us primary there, passes on the packets that the switch hands
//! over, and marks the ports that it is told to. It decides nothing about the fabric.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, MissedTickBehavior};

use super::site::{Settings, Site};
use crate::bundle::tables::Table;
use crate::p4rt::election::{Bid, Inbox};
use crate::p4rt::fault::{Fault, FaultKind};
use crate::p4rt::line::{CPU_TABLES, IfBare, Line};
use crate::p4rt::probe::{Arrival, Probe};
use crate::p4rt::rates::Reading;
use crate::p4rt::rollout::Marks;
use crate::pipeline::cpu::{self, Punted};
use crate::pipeline::wire::v1;
use crate::pipeline::{Allowed, Counter, Held, Key};
use crate::topology::NodeId;

/// The first and the longest wait before connecting again.
const RETRY: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(2)];
/// How often a switch is asked for its cookie, which finds a connection that has died in silence,
/// and for its counters.
const HEARTBEAT: Duration = Duration::from_secs(5);
/// No probe is sent until every switch has been heard of, so an old connection gets no longer to answer.
const HANDOVER_PATIENCE: Duration = Duration::from_secs(1);
/// A port gets at most three probes in a tick. The meter allows for twice that.
const METERED_PER_PORT: f64 = 6.0;

/// What an agent tells the controller.
pub(super) enum News {
    Connected {
        grip: Box<Grip>,
        marks: Marks,
        down: BTreeSet<u32>,
    },
    Lost(String),
    /// One [`Marking`] is done.
    Marked,
    /// With the probe's serial number.
    Probe(Probe, u64, Arrival),
    /// A packet that may deserve an answer.
    Packet(v1::PacketIn),
    /// Why it did not send one of ours.
    Refused(String),
    Counted(Reading),
}

/// The controller's hold on a connection. Dropping it ends that, and every call on it.
pub(super) struct Grip {
    pub line: Line,
    pub markings: mpsc::UnboundedSender<Marking>,
    _lease: watch::Sender<()>,
}

/// The switch's own number for each port in use, and whether that is down.
pub(super) type Marking = Vec<(u32, bool)>;

pub(super) struct Agent {
    pub site: Arc<Site>,
    pub node: NodeId,
    pub news: mpsc::UnboundedSender<(NodeId, News)>,
}

/// Our place as a switch's primary. It outlasts a reload, so that a standby finds no gap.
#[derive(Default)]
pub(super) struct Seat {
    open: Option<(Line, Inbox)>,
    /// The election id of our last stream, unless another has taken over. The switch may not know that
    /// this stream is dead, and keep the id for it.
    id: Option<u128>,
}

impl Agent {
    /// Goes on until the sender of `wanted` is dropped.
    pub async fn run(self, mut seat: Seat, mut wanted: watch::Receiver<()>) -> (String, Seat) {
        tokio::select! {
            biased;
            _ = wanted.changed() => {}
            never = self.keep(&mut seat) => match never {},
        }
        (self.site.name(self.node), seat)
    }

    async fn keep(&self, seat: &mut Seat) -> Infallible {
        let (Settings { options, dialer, .. }, listing) =
            (&*self.site.settings, &self.site.post(self.node).listing);
        let (fixed_id, mut wait) = (options.election_id.or(listing.switch.election_id), RETRY[0]);
        if let Some((line, _)) = &seat.open
            && !self.can_take_on(line).await
        {
            seat.open = None;
        }
        loop {
            let own_id = seat.id.filter(|_| fixed_id.is_none());
            let bid = own_id.map_or(Bid::new(fixed_id), Bid::Replacing);
            let opened = match seat.open.take() {
                Some(open) => Ok(open),
                None => Line::open(listing, (dialer, options), bid, IfBare::Load).await,
            };
            let fault = match opened {
                Err(fault) => fault,
                Ok(open) => {
                    let ((line, inbox), since) = (seat.open.insert(open), Instant::now());
                    seat.id = line.session.election_id;
                    let Err(fault) = tokio::select! {
                        biased;
                        ended = self.listen(inbox) => ended,
                        ended = self.serve(line.clone()) => ended,
                    };
                    *seat = Seat {
                        open: None,
                        id: seat.id.filter(|_| fault.kind != FaultKind::Refused),
                    };
                    wait = if since.elapsed() > RETRY[1] { RETRY[0] } else { wait };
                    dialer.explain(fault, &listing.switch, true).await
                }
            };
            self.tell(News::Lost(fault.reason));
            tokio::time::sleep(wait).await;
            wait = RETRY[1].min(2 * wait);
        }
    }

    /// Whether a connection from before a reload is the one that the new list asks for, and works.
    async fn can_take_on(&self, line: &Line) -> bool {
        let listing = &self.site.post(self.node).listing;
        let must_load = self.site.settings.options.replace_pipeline
            && line.cookie != Some(listing.program.cookie());
        let cookie = tokio::time::timeout(HANDOVER_PATIENCE, line.session.cookie());
        line.session.switch.is_reached_like(&listing.switch)
            && !must_load
            && matches!(cookie.await, Ok(Ok(cookie)) if cookie == line.cookie)
    }

    fn tell(&self, news: News) {
        // The controller ends its agents when it stops listening.
        let _ = self.news.send((self.node, news));
    }

    async fn listen(&self, inbox: &mut Inbox) -> Result<Infallible, Fault> {
        let (topology, listing) = (self.site.topology(), &self.site.post(self.node).listing);
        loop {
            let packet = match inbox.packet().await? {
                Ok(packet) => packet,
                Err(reason) => {
                    self.tell(News::Refused(reason));
                    continue;
                }
            };
            let Some(punted) = Punted::parse(&packet) else { continue };
            if !punted.reason.is_probe() {
                self.tell(News::Packet(packet));
            } else if let Some((probe, serial)) = self.site.seal.open(&punted)
                && let Some(arrival) = probe.arrival(topology, listing, punted.port)
            {
                self.tell(News::Probe(probe, serial, arrival));
            }
        }
    }

    async fn serve(&self, mut line: Line) -> Result<Infallible, Fault> {
        self.open_cpu_path(&line).await?;
        let marks = Marks::of(&line.tables().read(&[Table::Arrival, Table::Installed]).await?);
        let mut held = line.tables().read(&[Table::Down]).await?;
        let ((markings, mut orders), lease) = (mpsc::unbounded_channel(), watch::channel(()));
        line.session.lease = Some(lease.1);
        self.tell(News::Connected {
            grip: Box::new(Grip { line: line.clone(), markings, _lease: lease.0 }),
            marks,
            down: held.down(),
        });
        let marking = async {
            while let Some(marking) = orders.recv().await {
                held = mark(&line, std::mem::take(&mut held), &marking).await?;
                self.tell(News::Marked);
            }
            Err(Fault::silence("it has no working cable, so the connection is made anew"))
        };
        tokio::select! {
            biased;
            ended = marking => ended,
            ended = self.beat(&line) => ended,
        }
    }

    async fn open_cpu_path(&self, line: &Line) -> Result<(), Fault> {
        let post = self.site.post(self.node);
        let ticks_per_second = 1.0 / self.site.settings.watch.probe_interval.as_secs_f64().min(1.0);
        let probes = METERED_PER_PORT * post.listing.ports.len().max(1) as f64 * ticks_per_second;
        line.limit_punts(probes as u32).await?;
        let wanted = line.cpu_rows(&post.listing, post.cpu_port, &post.gateways);
        let held = (CPU_TABLES, line.tables().read(CPU_TABLES).await?);
        line.tables().reconcile(held, &wanted, |_| Allowed::Delete, &mut 0).await.map(drop)
    }

    async fn beat(&self, line: &Line) -> Result<Infallible, Fault> {
        let mut clock = tokio::time::interval(HEARTBEAT);
        clock.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            clock.tick().await;
            if line.session.cookie().await? != line.cookie {
                return Err(Fault::refusal("has been given another program"));
            }
            if self.site.settings.watch.metrics.is_some() {
                let counters = line.tables().count(&[Counter::Sent, Counter::Dropped]).await?;
                self.tell(News::Counted(Reading { at: Instant::now(), counters }));
            }
        }
    }
}

/// Ports that are not in `marking` stay as they are: their cables may be in the next bundle.
async fn mark(line: &Line, held: Held, marking: &Marking) -> Result<Held, Fault> {
    let wanted: Vec<_> =
        marking.iter().filter(|port| port.1).map(|port| cpu::down(port.0)).collect();
    let allowed = |key: &Key| match marking.iter().any(|port| cpu::down(port.0).key == *key) {
        true => Allowed::Delete,
        false => Allowed::Nothing,
    };
    line.tables().reconcile((&[Table::Down], held), &wanted, allowed, &mut 0).await
}
