//! From the ports of a topology to the numbers that a switch has for them.
//!
//! A switch takes an entry for any number that fits the field, whether it has such a port or not,
//! and then drops what is sent there. So what cannot be right is refused here.

use rustc_hash::FxHashMap;

use super::values::whole;
use crate::Result;
use crate::pipeline::{PortMap, Profile, Program};
use crate::target::Target;
use crate::text::quote;
use crate::text::tree::Item;
use crate::topology::{Node, NodeId, Port, PortOrigin, Topology};

/// A Tofino's device port is its pipe times this, plus its place in the pipe.
const PIPE_STRIDE: u32 = 128;
/// A field that holds more than Tofino's 9 bits is one that Stratum translates.
const LARGEST_DEVICE_PORT: u32 = 511;

/// The key `ports`: names or numbers of the topology, each with the switch's own number.
#[derive(Debug, Default)]
pub(super) struct PortNumbers(Vec<(String, u32)>);

impl PortNumbers {
    pub fn read(item: &Item) -> Result<Self> {
        let mut ports: Vec<(String, u32)> = Vec::new();
        for (port, item) in item.entries()? {
            let port = whole::<Port>(port).map_or_else(|_| port.to_string(), |n| n.to_string());
            let number = item.read("ports", whole)?;
            if ports.iter().any(|known| known.0 == port) {
                return Err(item.error(format!("ports: {port} is given twice")));
            }
            if let Some((other, _)) = ports.iter().find(|known| known.1 == number) {
                return Err(item.error(format!("ports: {other} and {port} both become {number}")));
            }
            ports.push((port, number));
        }
        Ok(Self(ports))
    }

    /// Fails with the cause.
    pub fn resolve(
        &self,
        (topology, id): (&Topology, NodeId),
        program: &Program,
    ) -> Result<PortMap, String> {
        let node = topology.node(id);
        let given = self.by_port(node)?;
        let cables =
            topology.cables().iter().flat_map(|link| link.ends()).filter(|end| end.0 == id);
        let in_use = cables.map(|end| end.1).chain(node.hosts.iter().map(|host| host.port));
        let number = |port: Port| {
            let shown = || node.port_name(port).map_or_else(|| port.to_string(), quote);
            let number = match given.get(&port) {
                Some(&(_, number)) => number,
                // Passing such a port through unchanged could collide with one that is mapped.
                None if !self.0.is_empty() => {
                    return Err(format!("`ports` has no entry for port {}", shown()));
                }
                None if program.profile != Profile::Bmv2 && is_invented(topology, node, port) => {
                    return Err(format!(
                        "the topology has no number for port {}, and the {port} that topo2p4 gave \
                         it means nothing to this switch: give its device port in `ports`",
                        shown()
                    ));
                }
                None => port.into(),
            };
            check(number, program).map(|()| (port, number))
        };
        in_use.map(number).collect()
    }

    /// Keys that name no port are let pass, since `defaults` serves switches of several kinds.
    fn by_port(&self, node: &Node) -> Result<FxHashMap<Port, (&str, u32)>, String> {
        let mut given = FxHashMap::default();
        for (key, number) in &self.0 {
            let port = node.find_port(key).or_else(|| key.parse().ok());
            if let Some((other, _)) = port.and_then(|port| given.insert(port, (&**key, *number))) {
                return Err(format!(
                    "in `ports`, {} and {} are one port",
                    quote(other),
                    quote(key)
                ));
            }
        }
        Ok(given)
    }
}

/// In a topology without any name, such as a generator's, the numbers are the plan to cable by.
fn is_invented(topology: &Topology, node: &Node, port: Port) -> bool {
    node.port_origin(port) != PortOrigin::Stated
        && topology.nodes().iter().any(|node| node.port_names().next().is_some())
}

fn check(number: u32, program: &Program) -> Result<(), String> {
    // On BMv2 the last number means "drop".
    let largest = program.schema.largest_port() - u32::from(program.profile == Profile::Bmv2);
    // The other places in a pipe lead to the CPU, or back into the chip.
    let (chip, front) = match program.target {
        Target::Bmv2 => ("BMv2", 0..=PIPE_STRIDE),
        Target::Tofino => ("a Tofino 1", 0..=63),
        Target::Tofino2 => ("a Tofino 2", 8..=71),
    };
    if number > largest {
        Err(format!("port {number} is over the program's largest, {largest}"))
    } else if largest <= LARGEST_DEVICE_PORT && !front.contains(&(number % PIPE_STRIDE)) {
        Err(format!(
            "{chip} has no device port {number} on its front: each is {PIPE_STRIDE} × the pipe + {} \
             to {}; give the right ones in `ports`",
            front.start(),
            front.end()
        ))
    } else {
        Ok(())
    }
}
