//! One task for each switch. It keeps us primary there, passes on the packets that the switch hands
//! over, and marks the ports that it is told to. It decides nothing about the fabric.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::{Arc, PoisonError};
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

impl Agent {
    pub async fn run(self) {
        let (Settings { options, dialer, held_ids, .. }, post) =
            (&*self.site.settings, self.site.post(self.node));
        let fixed_id = options.election_id.or(post.listing.switch.election_id);
        let (name, mut wait) = (&post.listing.switch.name, RETRY[0]);
        let held_ids = || held_ids.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            let held = held_ids().get(name).copied().filter(|_| fixed_id.is_none());
            let bid = held.map_or(Bid::new(fixed_id), Bid::Replacing);
            let fault = match Line::open(&post.listing, (dialer, options), bid, IfBare::Load).await
            {
                Err(fault) => fault,
                Ok((line, inbox)) => {
                    let since = Instant::now();
                    held_ids().extend(line.session.election_id.map(|id| (name.clone(), id)));
                    let Err(fault) = tokio::select! {
                        biased;
                        ended = self.listen(inbox) => ended,
                        ended = self.serve(line) => ended,
                    };
                    if fault.kind == FaultKind::Refused {
                        held_ids().remove(name);
                    }
                    wait = if since.elapsed() > RETRY[1] { RETRY[0] } else { wait };
                    dialer.explain(fault, &post.listing.switch, true).await
                }
            };
            self.tell(News::Lost(fault.reason));
            tokio::time::sleep(wait).await;
            wait = RETRY[1].min(2 * wait);
        }
    }

    fn tell(&self, news: News) {
        // The controller ends its agents when it stops listening.
        let _ = self.news.send((self.node, news));
    }

    async fn listen(&self, mut inbox: Inbox) -> Result<Infallible, Fault> {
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
