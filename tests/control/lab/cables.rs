//! The cables between model switches, and what those do with the controller's frames.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex};

use super::model::Model;
use super::walk::End;

pub const GATEWAY: [u8; 6] = [0x02, 0xb4, 0, 0, 0, 1];
const PROBE: [u8; 6] = [0x0e, 0xb4, 0, 0, 0, 0];
const BOUNCE: [u8; 6] = [0x0e, 0xb4, 0, 1, 0, 0];

#[derive(Default)]
pub struct Cables {
    pub models: Vec<Arc<Mutex<Model>>>,
    /// Where each port leads.
    pub plugged: HashMap<End, End>,
    /// The ports whose frames get lost.
    pub cut: BTreeSet<End>,
    /// The frames that have left by ports that lead to no switch.
    pub to_hosts: Vec<(End, Vec<u8>)>,
    /// How many frames the controller has sent, and the last that was a probe from each port.
    pub sent: usize,
    pub last_probe: HashMap<End, Vec<u8>>,
}

impl Cables {
    pub fn far_end(&self, end: End) -> Option<End> {
        self.plugged.get(&end).copied().filter(|_| !self.cut.contains(&end))
    }

    /// Makes a cable between two ports, whatever they led to.
    pub fn plug(&mut self, a: End, b: End) {
        self.plugged.retain(|near, far| ![a, b].contains(near) && ![a, b].contains(far));
        self.plugged.extend([(a, b), (b, a)]);
    }

    /// The action of the entry for a key of one field.
    fn look_up(&self, switch: usize, table: &str, key: u128) -> Option<String> {
        self.models[switch].lock().unwrap().device.as_ref()?.look_up(table, key)
    }

    pub fn packet_out(&mut self, switch: usize, mut frame: Vec<u8>) {
        assert!(frame.len() >= 60 && frame[..4] == [0x0e, 0xb4, 0, 0], "{frame:x?}");
        self.sent += 1;
        let cpu_port = self.models[switch].lock().unwrap().cpu_port;
        if self.look_up(switch, "from_cpu", cpu_port).is_some() {
            let port = super::wire::number(&frame[4..6]);
            frame.copy_within(6..12, 0);
            frame[6..12].copy_from_slice(&GATEWAY);
            if frame[..6] == PROBE {
                self.last_probe.insert((switch, port), frame.clone());
            }
            self.send((switch, port), frame);
        }
    }

    fn send(&mut self, from: End, frame: Vec<u8>) {
        match self.far_end(from) {
            Some(to) => self.arrive(to, frame),
            None if frame[..2] != PROBE[..2] => self.to_hosts.push((from, frame)),
            None => {}
        }
    }

    /// A probe, or a request to send one back, comes in by a port.
    pub fn arrive(&mut self, at @ (switch, port): End, mut frame: Vec<u8>) {
        let kind = self.look_up(switch, "port", port);
        if self.models[switch].lock().unwrap().device.is_none() || kind.as_deref() == Some("host") {
            return;
        }
        if frame[..6] == BOUNCE {
            frame[..6].copy_from_slice(&PROBE);
            self.send(at, frame);
        } else if frame[..6] == PROBE {
            self.punt(at, if kind.is_some() { 14 } else { 15 }, frame);
        }
    }

    /// The pipeline finds a reason to hand over a frame.
    pub fn punt(&mut self, (switch, port): End, reason: u8, mut frame: Vec<u8>) {
        if self.look_up(switch, "to_cpu", reason.into()).is_some() {
            frame[..6].copy_from_slice(&[0x0e, 0xb4, 0, reason, (port >> 8) as u8, port as u8]);
            self.models[switch].lock().unwrap().packet_in(reason, frame);
        }
    }
}
