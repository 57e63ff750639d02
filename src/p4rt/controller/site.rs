//! What the controller is in charge of, checked against the switches before it changes anything.

use std::net::IpAddr;
use std::sync::Arc;

use super::icmp;
use super::options::ControllerOptions;
use crate::p4rt::fleet::{Access, Fleet};
use crate::p4rt::line::NO_CPU_PATH;
use crate::p4rt::list::Switches;
use crate::p4rt::listing::Listing;
use crate::p4rt::options::Options;
use crate::p4rt::preflight;
use crate::p4rt::probe::Seal;
use crate::p4rt::session::Dialer;
use crate::topology::NodeId;
use crate::{Bundle, Error, Result, Topology};

/// What stays the same from one bundle to the next.
pub(super) struct Settings {
    pub options: Options,
    pub watch: ControllerOptions,
    pub dialer: Dialer,
}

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
        let Settings { options, watch, dialer } = &*settings;
        let (topology, listings) = (bundle.topology(), Listing::all(&bundle, switches, options)?);
        let mut posts: Vec<Option<Post>> = topology.node_ids().map(|_| None).collect();
        let gateways = icmp::gateways(topology, &watch.gateways)?;
        for listing in &listings {
            let cpu_port = switches.cpu_port(&listing.switch, &listing.ports)?;
            let (node, listing) = (listing.node.index(), listing.clone());
            let gateways = gateways[node].clone();
            posts[node] = Some(Post { listing, cpu_port, gateways, absence: None });
        }
        crate::check::require_sound(&bundle)?;

        let mut fleet = Fleet::new(&bundle, listings, options, Access::Reader(dialer.clone()));
        let rollout = fleet.survey().await;
        preflight::check(&mut fleet, rollout).await;
        let any_answers = fleet.devices().any(|device| device.running.is_some());
        for device in fleet.devices_mut().filter(|_| any_answers) {
            if device.running.is_none() {
                let post = posts[device.listing.node.index()].as_mut().expect("it is listed");
                post.absence = device.report.error.take();
            } else if !device.final_schema().serves_a_controller() {
                device.report.error.get_or_insert_with(|| NO_CPU_PATH.to_owned());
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

    pub fn ends(&self, cable: usize) -> [String; 2] {
        let topology = self.topology();
        topology.links()[cable].ends().map(|(node, port)| topology.show_end(node, port))
    }

    /// A switch's own numbers for the ports of its hosts.
    pub fn host_ports(&self, node: NodeId) -> impl Iterator<Item = u32> {
        let ports = &self.post(node).listing.ports;
        self.topology().node(node).hosts.iter().map(|host| ports[&host.port])
    }

    /// A switch's own number for its end of a cable.
    pub fn number(&self, node: NodeId, cable: usize) -> u32 {
        let [a, b] = self.topology().links()[cable].ends();
        self.post(node).listing.ports[if a.0 == node { &a.1 } else { &b.1 }]
    }
}
