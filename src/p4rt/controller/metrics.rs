//! Figures for Prometheus, in its text format, over plain HTTP.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::fmt::{Display, Write};
use std::future::{Ready, ready};
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::{Context, Poll};

use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio_stream::wrappers::TcpListenerStream;
use tonic::codegen::{Service, http};
use tonic::transport::Server;

use super::decision::{Cause, Standing};
use super::health::Damage;
use super::site::Site;
use crate::p4rt::rates::{self, Reading};
use crate::pipeline::Counter;
use crate::topology::NodeId;
use crate::{Error, Result};

/// What the controller knows. It is cheap to copy, so that writing it out holds up nobody.
#[derive(Clone)]
pub(super) struct Figures {
    pub site: Arc<Site>,
    pub standing: Standing,
    pub cut_off: BTreeSet<NodeId>,
    pub cables: Cables,
}

/// What it knows of the cables and its connections.
#[derive(Clone)]
pub(super) struct Cables {
    pub down: Damage,
    /// The lossy ones, with the share that each end's packets lose.
    pub losses: BTreeMap<usize, [f64; 2]>,
    pub connected: Vec<bool>,
    /// Of each switch, the last reading and the one before.
    pub readings: Vec<[Option<Arc<Reading>>; 2]>,
    pub probes_sent: u64,
    pub probes_heard: u64,
}

/// Where the controller puts them.
pub(super) type Board = watch::Sender<Option<Figures>>;

/// Starts serving, for as long as the runtime lasts, and returns the address.
pub(super) async fn serve(address: SocketAddr, board: &Board) -> Result<SocketAddr> {
    let failed = |error| Error::input(format!("--metrics {address}"), error);
    let listener = TcpListener::bind(address).await.map_err(failed)?;
    let address = listener.local_addr().map_err(failed)?;
    let (server, page) = (Server::builder().accept_http1(true), Page(board.subscribe()));
    tokio::spawn(server.serve_with_incoming(page, TcpListenerStream::new(listener)));
    Ok(address)
}

#[derive(Clone)]
struct Page(watch::Receiver<Option<Figures>>);

impl<B> Service<http::Request<B>> for Page {
    type Response = http::Response<String>;
    type Error = Infallible;
    type Future = Ready<Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<B>) -> Self::Future {
        let figures = self.0.borrow().clone();
        let (status, text) = match (request.uri().path(), figures) {
            ("/metrics", Some(figures)) => (200, tokio::task::block_in_place(|| figures.text())),
            ("/metrics", None) => (503, "the controller is starting\n".to_owned()),
            _ => (404, "the figures are at /metrics\n".to_owned()),
        };
        let response = http::Response::builder().status(status);
        let response = response.header("content-type", "text/plain; version=0.0.4; charset=utf-8");
        ready(Ok(response.body(text).expect("the header is well-formed")))
    }
}

/// One direction of a cable.
struct Direction {
    labels: String,
    cable: usize,
    sender: NodeId,
}

impl Figures {
    fn text(&self) -> String {
        let mut text = String::new();
        self.of_fabric(&mut text);
        self.of_switches(&mut text);
        self.of_cables(&mut text);
        text
    }

    fn of_fabric(&self, out: &mut String) {
        let cause = match self.standing {
            Standing::Settled { .. } => None,
            Standing::Degraded { cause, .. } => Some(cause),
        };
        let causes =
            Cause::ALL.map(|it| (labels(&[("cause", it.into())]), u8::from(cause == Some(it))));
        family(out, "degraded", "1 for the cause for which the fabric is not settled", causes);
        for (name, help, value) in [
            (
                "settled",
                "1 while the wanted tables serve every pair that can be",
                cause.is_none().into(),
            ),
            (
                "congestion",
                "The worst-case congestion that is now promised",
                self.standing.promise().unwrap_or(f64::NAN),
            ),
            (
                "doubting",
                "1 while the probes are not believed",
                (cause == Some(Cause::Doubt)).into(),
            ),
            ("probes_sent_total", "Probes sent", self.cables.probes_sent as f64),
            ("probes_heard_total", "Probes that arrived", self.cables.probes_heard as f64),
        ] {
            family(out, name, help, [("", value)]);
        }
    }

    fn of_switches(&self, out: &mut String) {
        let topology = self.site.topology();
        let name = |node: NodeId| topology.node(node).name.as_str();
        let mut by_switch = |family_name, help, holds: &dyn Fn(NodeId) -> bool| {
            let sample = |node| (labels(&[("switch", name(node))]), u8::from(holds(node)));
            family(out, family_name, help, topology.node_ids().map(sample));
        };
        by_switch("switch_connected", "1 if the controller is primary there", &|it| {
            self.cables.connected[it.index()]
        });
        by_switch("switch_cut_off", "1 if it is dead, or has no way to the others", &|it| {
            self.cut_off.contains(&it)
        });
        let dropped = topology.node_ids().flat_map(|node| {
            Counter::DROP_REASONS.iter().map(move |&reason| {
                let count = self.last(node).and_then(|last| last.counters.dropped.get(reason));
                (
                    labels(&[("switch", name(node)), ("reason", reason)]),
                    count.map_or(0, |it| it.packets),
                )
            })
        });
        family(out, "dropped_packets_total", "Packets dropped, by reason", dropped);
    }

    fn of_cables(&self, out: &mut String) {
        let directions = self.directions();
        let mut by_direction = |name, help, value: &dyn Fn(&Direction) -> Option<f64>| {
            let samples = directions.iter().filter_map(|it| Some((&it.labels, value(it)?)));
            family(out, name, help, samples);
        };
        let cable = |it: &Direction| &self.site.topology().cables()[it.cable];
        let port = |it: &Direction| self.site.number(it.sender, it.cable);
        by_direction("cable_up", "1 unless the cable is down", &|it| {
            Some((!self.cables.down.contains(&it.cable)).into())
        });
        by_direction("cable_drained", "1 if the bundle drains the cable", &|it| {
            Some(cable(it).drained.into())
        });
        by_direction("cable_loss", "The share of its packets that a lossy cable loses", &|it| {
            let side = usize::from(cable(it).b == it.sender);
            Some(self.cables.losses.get(&it.cable).map_or(0.0, |losses| losses[side]))
        });
        by_direction("cable_capacity", "As in the topology", &|it| Some(cable(it).capacity));
        by_direction("cable_sent_bytes_total", "Bytes sent into the cable", &|it| {
            let sent = self.last(it.sender)?.counters.sent.get(&port(it));
            Some(sent.map_or(0, |count| count.bytes) as f64)
        });
        by_direction(
            "cable_load",
            "The recent rate over the capacity, if that is in bit/s",
            &|it| {
                let [Some(last), Some(before)] = &self.cables.readings[it.sender.index()] else {
                    return None;
                };
                rates::load(last.since(before, port(it))?.1, cable(it).capacity)
            },
        );
    }

    fn last(&self, node: NodeId) -> Option<&Reading> {
        self.cables.readings[node.index()][0].as_deref()
    }

    fn directions(&self) -> Vec<Direction> {
        let (topology, mut directions) = (self.site.topology(), Vec::new());
        for (cable, [a, b]) in topology.cables().iter().map(|link| link.ends()).enumerate() {
            for ((sender, port), (peer, peer_port)) in [(a, b), (b, a)] {
                let (near, far) = (topology.node(sender), topology.node(peer));
                let labels = labels(&[
                    ("switch", &near.name),
                    ("port", &near.show_port(port)),
                    ("peer", &far.name),
                    ("peer_port", &far.show_port(peer_port)),
                ]);
                directions.push(Direction { labels, cable, sender });
            }
        }
        directions
    }
}

fn labels(pairs: &[(&str, &str)]) -> String {
    let escape = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
    let pairs: Vec<_> =
        pairs.iter().map(|(key, text)| format!("{key}=\"{}\"", escape(text))).collect();
    format!("{{{}}}", pairs.join(","))
}

fn family(
    out: &mut String,
    name: &str,
    help: &str,
    samples: impl IntoIterator<Item = (impl Display, impl Display)>,
) {
    let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
    let _ = writeln!(out, "# HELP topo2p4_{name} {help}.\n# TYPE topo2p4_{name} {kind}");
    for (labels, value) in samples {
        let _ = writeln!(out, "topo2p4_{name}{labels} {value}");
    }
}
