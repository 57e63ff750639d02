//! Figures for Prometheus, in its text format, over plain HTTP.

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

use super::health::Damage;
use super::site::Site;
use crate::p4rt::rates::{self, Reading};
use crate::topology::NodeId;
use crate::{Error, Result};

/// What the controller knows. It is cheap to copy, so that writing it out holds up nobody.
#[derive(Clone)]
pub(super) struct Figures {
    pub site: Arc<Site>,
    pub damage: Damage,
    pub connected: Vec<bool>,
    /// Of each switch, the last reading and the one before.
    pub readings: Vec<[Option<Arc<Reading>>; 2]>,
    pub congestion: Option<f64>,
    pub is_doubting: bool,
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
        let (topology, mut text) = (self.site.topology(), String::new());
        let out = &mut text;
        let only = |value: f64| [(String::new(), value)];
        family(
            out,
            "congestion",
            "The worst-case congestion that is now promised",
            only(self.congestion.unwrap_or(f64::NAN)),
        );
        family(
            out,
            "doubting",
            "1 while so many cables fail that nothing is changed",
            only(self.is_doubting.into()),
        );
        family(out, "probes_sent_total", "Probes sent", only(self.probes_sent as f64));
        family(out, "probes_heard_total", "Probes that arrived", only(self.probes_heard as f64));

        let name = |node: NodeId| topology.node(node).name.as_str();
        let connected =
            |node| (labels(&[("switch", name(node))]), u8::from(self.connected[node.index()]));
        family(
            out,
            "switch_connected",
            "1 if the controller is primary there",
            topology.node_ids().map(connected),
        );
        let dropped = topology.node_ids().flat_map(|node| {
            let reasons = self.last(node).into_iter().flat_map(|last| &last.counters.dropped);
            reasons.map(move |(reason, count)| {
                (labels(&[("switch", name(node)), ("reason", reason)]), count.packets)
            })
        });
        family(out, "dropped_packets_total", "Packets dropped, by reason", dropped);

        let directions = self.directions();
        let mut by_direction = |name, help, value: &dyn Fn(&Direction) -> Option<f64>| {
            family(
                out,
                name,
                help,
                directions.iter().filter_map(|it| Some((&it.labels, value(it)?))),
            );
        };
        let capacity = |it: &Direction| topology.links()[it.cable].capacity;
        by_direction("cable_up", "1 if the cable is in use", &|it| {
            Some((!self.damage.contains(&it.cable)).into())
        });
        by_direction("cable_capacity", "As in the topology", &|it| Some(capacity(it)));
        by_direction("cable_sent_bytes_total", "Bytes sent into the cable", &|it| {
            let sent =
                self.last(it.sender)?.counters.sent.get(&self.site.number(it.sender, it.cable));
            Some(sent.map_or(0, |count| count.bytes) as f64)
        });
        by_direction(
            "cable_load",
            "The recent rate over the capacity, if that is in bit/s",
            &|it| {
                let [Some(last), Some(before)] = &self.readings[it.sender.index()] else {
                    return None;
                };
                rates::load(
                    last.since(before, self.site.number(it.sender, it.cable))?.1,
                    capacity(it),
                )
            },
        );
        text
    }

    fn last(&self, node: NodeId) -> Option<&Reading> {
        self.readings[node.index()][0].as_deref()
    }

    fn directions(&self) -> Vec<Direction> {
        let (topology, mut directions) = (self.site.topology(), Vec::new());
        for (cable, [a, b]) in topology.links().iter().map(|link| link.ends()).enumerate() {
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
