//! The cables between model switches, and what those do with the controller's frames.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, LazyLock, Mutex};

use super::model::Model;
use super::walk::End;
use super::wire::counter_id;

pub const GATEWAY: [u8; 6] = [0x02, 0xb4, 0, 0, 0, 1];
const PROBE: [u8; 6] = [0x0e, 0xb4, 0, 0, 0, 0];
const BOUNCE: [u8; 6] = [0x0e, 0xb4, 0, 1, 0, 0];

static SENT: LazyLock<u32> = LazyLock::new(|| counter_id("sent"));
static RECEIVED: LazyLock<u32> = LazyLock::new(|| counter_id("received"));

#[derive(Default)]
pub struct Cables {
    pub models: Vec<Arc<Mutex<Model>>>,
    /// Where each port leads.
    pub plugged: HashMap<End, End>,
    /// The ports whose frames get lost.
    pub cut: BTreeSet<End>,
    /// The ports whose lowest queue is always full while they are in use. It takes no probe.
    pub crowded: BTreeSet<End>,
    /// The share of each port's frames that gets lost on the way, and the chance that picks them.
    pub lossy: HashMap<End, f64>,
    pub random: Option<fastrand::Rng>,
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
        let Some(cpu_port) = self.models[switch].lock().unwrap().take_packet() else { return };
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

    fn count(&self, counter: u32, (switch, port): End) {
        if let Some(device) = &mut self.models[switch].lock().unwrap().device {
            *device.counters.entry((counter, port as i64)).or_default() += 1;
        }
    }

    fn is_in_use(&self, (switch, port): End) -> bool {
        self.look_up(switch, "port", port).is_some() && self.look_up(switch, "down", port).is_none()
    }

    /// Counts a frame at both ends, and says where it arrives.
    fn carry(&mut self, from: End) -> Option<End> {
        self.count(*SENT, from);
        let random = self.random.get_or_insert_with(|| fastrand::Rng::with_seed(0));
        let is_lost = self.lossy.get(&from).is_some_and(|&loss| random.f64() < loss);
        self.far_end(from).filter(|_| !is_lost).inspect(|&to| self.count(*RECEIVED, to))
    }

    /// So many packets of hosts leave by each port that is crowded or lossy, if it is in use.
    pub fn carry_data(&mut self, packets: usize) {
        let busy = BTreeSet::from_iter(self.crowded.iter().chain(self.lossy.keys()).copied());
        for from in Vec::from_iter(busy.into_iter().filter(|&end| self.is_in_use(end))) {
            (0..packets).for_each(|_| _ = self.carry(from));
        }
    }

    fn send(&mut self, from: End, frame: Vec<u8>) {
        const INJECT: u128 = 2;
        let is_queued_apart = || self.look_up(from.0, "probe_queue", INJECT).is_some();
        if self.crowded.contains(&from) && self.is_in_use(from) && !is_queued_apart() {
            return;
        }
        match self.carry(from) {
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
