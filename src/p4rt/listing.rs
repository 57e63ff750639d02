//! Joins a bundle, a switch list and the compiled programs, and checks all that needs no switch.

use std::sync::Arc;

use super::list::{Switch, Switches};
use super::options::Options;
use crate::pipeline::{Artefacts, Need, PortMap, Profile, Program, Programs};
use crate::topology::{NodeId, Port};
use crate::{Bundle, Error, Result};

/// How to reach one node.
#[derive(Clone)]
pub(super) struct Listing {
    pub node: NodeId,
    pub switch: Arc<Switch>,
    /// What it gets if it needs a program.
    pub program: Arc<Program>,
    pub ports: Arc<PortMap>,
}

impl Listing {
    /// Of every node that is not skipped, in order.
    pub fn all(bundle: &Bundle, switches: &Switches, options: &Options) -> Result<Vec<Self>> {
        let listings = Self::some(bundle, switches, options, |_| true)?;
        let is_bmv2 = |listing: &Self| listing.switch.profile == Profile::Bmv2;
        if options.artefacts.tofino.is_some() && listings.iter().all(is_bmv2) {
            return Err(Artefacts::unused_tofino());
        }
        Ok(listings)
    }

    pub fn some(
        bundle: &Bundle,
        switches: &Switches,
        options: &Options,
        chosen: impl Fn(NodeId) -> bool,
    ) -> Result<Vec<Self>> {
        let topology = bundle.topology();
        let skipped = options.skip.iter().map(|name| topology.find(name));
        let skipped = skipped.collect::<Result<Vec<_>>>()?;
        let nodes = topology.node_ids().filter(|&node| chosen(node) && !skipped.contains(&node));
        let nodes: Vec<_> = nodes.collect();
        if nodes.is_empty() {
            return Err(Error::input("--skip", "this leaves no switch"));
        }
        let listed = switches.of(topology, &nodes)?;
        if !options.plain_text {
            switches.require_private(&listed)?;
        }

        let mut programs = Programs::new(&options.artefacts);
        let listing = |(node, switch): (NodeId, &Arc<Switch>)| {
            let program = programs.get(switch.profile, switch.tofino.as_deref())?;
            let ports = Arc::new(switches.ports(switch, (topology, node), &program)?);
            // Where the user names no build, the switch may well run a larger one.
            if !program.is_embedded {
                let room =
                    Need::of_usage(&bundle.usage(node)).check(&program.schema, switch.profile);
                let advice = target_advice(bundle, switch);
                room.map_err(|cause| {
                    Error::DoesNotFit(format!("{}: {cause}{advice}", switch.name))
                })?;
            }
            Ok(Self { node, switch: Arc::clone(switch), program, ports })
        };
        nodes.into_iter().zip(listed).map(listing).collect()
    }

    /// The topology's port for one of the switch's own numbers.
    pub fn port_of(&self, number: u32) -> Option<Port> {
        self.ports.iter().find(|known| *known.1 == number).map(|known| *known.0)
    }
}

/// What to add when a bundle does not fit a switch, if it was compiled for another kind.
pub(super) fn target_advice(bundle: &Bundle, switch: &Switch) -> &'static str {
    let for_bmv2 = bundle.summary().target == crate::target::Target::Bmv2;
    if for_bmv2 && switch.profile != Profile::Bmv2 {
        " (this bundle was compiled for BMv2: compile it with --target tofino or tofino2)"
    } else {
        ""
    }
}
