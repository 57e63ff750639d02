//! What the controller is in charge of, checked against the switches before it changes anything.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::Arc;

use super::facts::Outage;
use super::gateways::gateways;
use super::health::Damage;
use super::options::ControllerOptions;
use super::routing::Routing;
use crate::math::Partition;
use crate::p4rt::fleet::{Access, Fleet};
use crate::p4rt::list::Switches;
use crate::p4rt::listing::Listing;
use crate::p4rt::options::Options;
use crate::p4rt::preflight;
use crate::p4rt::probe::Seal;
use crate::p4rt::session::Dialer;
use crate::topology::NodeId;
use crate::{Bundle, CompileOptions, Compiled, Error, Result, Topology};

/// What stays the same from one bundle to the next.
pub(super) struct Settings {
    pub options: Options,
    pub watch: ControllerOptions,
    pub dialer: Dialer,
    pub compiler: Box<Compiler>,
}

/// [`crate::compile()`], unless a simulation has one that fails.
pub(super) type Compiler = dyn Fn(&Topology, &CompileOptions) -> Result<Compiled> + Send + Sync;

pub(super) struct Site {
    pub settings: Arc<Settings>,
    pub bundle: Arc<Bundle>,
    /// For each node that is not skipped.
    pub posts: Vec<Option<Post>>,
    pub seal: Seal,
}

/// One switch to look after.
pub(super) struct Post {
    pub listing: Listing,
    pub cpu_port: u32,
    pub gateways: Vec<IpAddr>,
    /// Why it did not answer the check, if it did not.
    pub absence: Option<String>,
}

impl Site {
    /// Fails on what would stop a deploy, unless that is a switch that does not answer.
    pub async fn check(
        bundle: Bundle,
        switches: &Switches,
        settings: Arc<Settings>,
    ) -> Result<Self> {
        let Settings { options, watch, dialer, .. } = &*settings;
        let (topology, listings) = (bundle.topology(), Listing::all(&bundle, switches, options)?);
        let mut posts: Vec<Option<Post>> = topology.node_ids().map(|_| None).collect();
        let gateways = gateways(topology, &watch.gateways)?;
        for listing in &listings {
            let cpu_port = switches.cpu_port(&listing.switch, &listing.ports)?;
            let (node, listing) = (listing.node.index(), listing.clone());
            let gateways = gateways[node].clone();
            posts[node] = Some(Post { listing, cpu_port, gateways, absence: None });
        }
        crate::verify(&bundle)?;

        let mut fleet = Fleet::new(&bundle, listings, options, Access::Reader(dialer.clone()));
        let rollout = fleet.survey().await;
        preflight::check(&mut fleet, rollout).await;
        let any_answers = fleet.devices().any(|device| device.running.is_some());
        for device in fleet.devices_mut().filter(|_| any_answers) {
            if device.running.is_none() {
                let post = posts[device.listing.node.index()].as_mut().expect("it is listed");
                post.absence = device.report.error.take();
            } else if let Err(cause) = device.final_schema().require_cpu_path() {
                device.report.error.get_or_insert_with(|| cause.to_owned());
            }
        }
        match fleet.finish(rollout.new, Some("nothing was changed")).await.failure() {
            Some(failure) => Err(Error::Failed(failure)),
            None => Ok(Self { settings, bundle: Arc::new(bundle), posts, seal: Seal::default() }),
        }
    }

    pub fn topology(&self) -> &Topology {
        self.bundle.topology()
    }

    /// Of a node that is not skipped.
    pub fn post(&self, node: NodeId) -> &Post {
        self.posts[node.index()].as_ref().expect("only listed switches are spoken to")
    }

    pub fn name(&self, node: NodeId) -> String {
        self.topology().node(node).name.clone()
    }

    pub fn names(&self, nodes: impl IntoIterator<Item = NodeId>) -> Vec<String> {
        nodes.into_iter().map(|node| self.name(node)).collect()
    }

    pub fn ends(&self, cable: usize) -> [String; 2] {
        let topology = self.topology();
        topology.cables()[cable].ends().map(|(node, port)| topology.show_end(node, port))
    }

    /// A switch's own numbers for the ports of its hosts.
    pub fn host_ports(&self, node: NodeId) -> impl Iterator<Item = u32> {
        let ports = &self.post(node).listing.ports;
        self.topology().node(node).hosts.iter().map(|host| ports[&host.port])
    }

    /// A switch's own number for its end of a cable.
    pub fn number(&self, node: NodeId, cable: usize) -> u32 {
        let [a, b] = self.topology().cables()[cable].ends();
        let port = if a.0 == node { a.1 } else { b.1 };
        self.posts[node.index()].as_ref().map_or(port.into(), |post| post.listing.ports[&port])
    }

    /// The site's own bundle, or one that was compiled from it.
    pub fn routing(&self, bundle: Arc<Bundle>) -> Routing {
        let ports = |post: &Post| Arc::clone(&post.listing.ports);
        Routing::new(bundle, self.topology(), |it| {
            self.posts[it.index()].as_ref().map(ports).unwrap_or_default()
        })
    }

    /// The largest part that is left without these cables.
    pub fn rest(&self, gone: &Damage) -> Topology {
        self.topology().without_cables(|cable| gone.contains(&cable)).largest_component()
    }

    pub fn outage(&self, down: &Damage) -> Outage {
        let (whole, rest) = (self.topology(), self.rest(down));
        let living = BTreeSet::from_iter(rest.nodes().iter().map(|node| node.id));
        let cut_off = BTreeSet::from_iter(
            whole.node_ids().filter(|&it| !living.contains(&whole.node(it).id)),
        );
        let ends = |cable: usize| whole.cables()[cable].ends().map(|end| end.0);
        let is_outside = |&cable: &usize| ends(cable).iter().any(|end| cut_off.contains(end));
        let in_service = 0..whole.links().len();

        let working = in_service.clone().filter(|cable| is_outside(cable) && !down.contains(cable));
        let parts = Partition::joining(
            whole.nodes().len(),
            working.map(|it| ends(it).map(NodeId::index).into()),
        );
        let racks = || cut_off.iter().copied().filter(|&node| !whole.node(node).hosts.is_empty());
        let has_company = |&node: &NodeId| {
            racks().any(|other| {
                other != node && parts.class(other.index()) == parts.class(node.index())
            })
        };
        Outage {
            damage: in_service.filter(|cable| down.contains(cable) || is_outside(cable)).collect(),
            down: down
                .iter()
                .flat_map(|&it| ends(it).map(|end| (end, self.number(end, it))))
                .collect(),
            stranded: racks().filter(has_company).collect(),
            cut_off,
        }
    }
}
