//! What a reader found in a file, before any rule applies.
//!
//! Keys are unique, every edge ends at a device, and the size is bounded while it grows.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::speed_words::Speeds;
use crate::sys::memory;
use crate::text::number::{Decimal, Rate};
use crate::text::{count, quote, require_legible, some_of};
use crate::topology::draft::{HostDraft, MAX_LINKS};
use crate::topology::{Assumption, Port, ReadOptions, no_such_node};
use crate::{Error, Result};

/// The most devices in a file. Hosts count here, but few of them become nodes.
pub const MAX_DEVICES: usize = 1_000_000;

/// Peak memory as measured, rounded up, that an entry takes from here to the finished topology.
const BYTES_PER_EDGE: usize = 600;

/// What a device is to the fabric.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Switch,
    Host,
    /// A node that is said not to route. It stays a node, whatever its cables.
    NonRouting,
    /// A switch of the management network: it stays, without its cables.
    Management,
    /// A server of the management network: left out, with its cables.
    Outside,
    /// What carries no traffic, such as a power strip: left out, with its cables.
    Inert,
    /// A patch panel, through which cables lead on.
    Panel,
}

/// A node of the file.
#[derive(Debug, Default)]
pub struct Device {
    /// The key by which edges refer to it, until names are settled.
    pub name: String,
    pub label: Option<String>,
    pub line: usize,
    pub role: Option<Role>,
    /// The file's own word for what it is.
    pub kind: Option<String>,
    /// Its operating system or image.
    pub system: Option<String>,
    /// The status that takes it out of service.
    pub down: Option<String>,
    pub drained: bool,
    pub routing: Option<bool>,
    pub capacity: Option<Rate>,
    pub id: Option<u16>,
    /// Its IP and MAC addresses, as written. They count only if it is a host.
    pub addresses: Vec<String>,
    /// What lies behind it, in a file that `convert` wrote.
    pub(in crate::topology) hosts: Vec<HostDraft>,
    pub port_names: Vec<(Port, String)>,
    pub assigned_ports: Vec<Port>,
}

/// How a file lists its links.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Listing {
    /// Each entry is a cable.
    Cables,
    /// Each entry is one direction of a cable.
    Arcs,
    /// The format does not say.
    Unknown,
    /// A pair of nodes has one cable at most, however often it is listed.
    Pairs,
}

#[derive(Clone, Debug, Default)]
pub struct End {
    pub device: usize,
    /// As the file names it: `3`, `swp3`, `Ethernet1/3`.
    pub port: Option<String>,
    /// The bond that the port belongs to.
    pub bond: Option<String>,
    /// The interface's IP and MAC addresses, as written.
    pub addresses: Vec<String>,
    /// Those of further entries for the same cable, with their lines.
    pub more_addresses: Vec<(Vec<String>, usize)>,
}

/// A link of the file.
#[derive(Clone, Debug)]
pub struct Edge {
    pub ends: [End; 2],
    pub speed: Option<Rate>,
    pub listing: Listing,
    pub line: usize,
    /// Why it is out of service.
    pub down: Option<String>,
    pub drained: bool,
    /// Whether it is a power or console cable.
    pub is_inert: bool,
    /// Whether its entry asks for several cables, and this is not the first.
    pub is_copy: bool,
}

impl Edge {
    pub fn new(devices: [usize; 2], listing: Listing, line: usize) -> Self {
        Self::between(devices.map(|device| End { device, ..End::default() }), listing, line)
    }

    pub fn between(ends: [End; 2], listing: Listing, line: usize) -> Self {
        let (drained, is_inert, is_copy) = (false, false, false);
        Self { ends, speed: None, listing, line, down: None, drained, is_inert, is_copy }
    }

    pub fn devices(&self) -> [usize; 2] {
        [self.ends[0].device, self.ends[1].device]
    }
}

pub struct Graph<'a> {
    pub origin: &'a str,
    pub options: &'a ReadOptions,
    pub devices: Vec<Device>,
    pub edges: Vec<Edge>,
    pub decimal: Decimal,
    /// The bit/s that the file as a whole gives for its bare rates. The error is for several.
    pub unit: Result<Option<f64>, String>,
    pub(super) assumptions: Vec<Assumption>,
    pub(super) speeds: Speeds,
    /// Values that were meant to matter and are not understood, as `key: value`.
    pub(super) unclear: BTreeSet<String>,
    index: FxHashMap<String, usize>,
}

impl<'a> Graph<'a> {
    pub fn new(origin: &'a str, options: &'a ReadOptions) -> Self {
        Self {
            origin,
            options,
            devices: Vec::new(),
            edges: Vec::new(),
            decimal: Decimal::Usual,
            assumptions: Vec::new(),
            unit: Ok(None),
            speeds: Speeds::default(),
            unclear: BTreeSet::new(),
            index: FxHashMap::default(),
        }
    }

    pub fn error(&self, cause: impl ToString) -> Error {
        Error::input(self.origin, cause)
    }

    pub fn error_at(&self, line: usize, cause: impl ToString) -> Error {
        Error::at_line(self.origin, line, cause)
    }

    /// Adds a device that must be new.
    pub fn declare(&mut self, key: &str, line: usize) -> Result<usize> {
        if let Some(&first) = self.index.get(key) {
            let (key, first) = (quote(key), self.devices[first].line);
            return Err(
                self.error_at(line, format!("there is already a node {key} on line {first}"))
            );
        }
        self.mention(key, line)
    }

    /// Finds a device, or adds it: for formats in which nodes need no declaration.
    pub fn mention(&mut self, key: &str, line: usize) -> Result<usize> {
        if let Some(&device) = self.index.get(key) {
            return Ok(device);
        }
        if self.devices.len() == MAX_DEVICES {
            return Err(
                self.error_at(line, format!("over the limit of {MAX_DEVICES} nodes and hosts"))
            );
        }
        require_legible(key).map_err(|cause| self.error_at(line, cause))?;
        self.index.insert(key.to_owned(), self.devices.len());
        self.devices.push(Device { name: key.to_owned(), line, ..Device::default() });
        Ok(self.devices.len() - 1)
    }

    /// Finds a device that must have been declared.
    pub fn find(&self, key: &str, line: usize) -> Result<usize> {
        let keys = || self.devices.iter().map(|device| &*device.name);
        self.index.get(key).copied().ok_or_else(|| self.error_at(line, no_such_node(key, keys())))
    }

    pub fn has(&self, key: &str) -> bool {
        self.index.contains_key(key)
    }

    pub fn add(&mut self, edge: Edge) -> Result<()> {
        if self.edges.len() == 2 * MAX_LINKS {
            let cause = format!("over the limit of {MAX_LINKS} links, even with two entries each");
            return Err(self.error_at(edge.line, cause));
        }
        // A few words can make many links, so the size of the file does not tell them all.
        if self.edges.len() == self.edges.capacity() {
            let job = format!("a file of more than {} links", self.edges.len());
            memory::require(self.origin, &job, BYTES_PER_EDGE * self.edges.len())?;
        }
        self.edges.push(edge);
        Ok(())
    }

    /// A cable for a message: `a:1 to b:2`.
    pub fn show(&self, edge: &Edge) -> String {
        let [a, b] = edge.ends.each_ref().map(|end| {
            let name = &self.devices[end.device].name;
            quote(&end.port.as_ref().map_or_else(|| name.clone(), |port| format!("{name}:{port}")))
        });
        format!("{a} to {b}")
    }

    pub fn assume(&mut self, text: impl Into<String>, flag: Option<&'static str>) {
        self.assumptions.push(Assumption { flag, ..Assumption::fixed(text) });
    }

    /// As [`Graph::assume`], for what follows from the file's own statements and needs no warning.
    pub fn note(&mut self, text: impl Into<String>, flag: Option<&'static str>) {
        self.assumptions.push(Assumption { flag, ..Assumption::note(text) });
    }

    /// Records "3 links `what`", unless there are none.
    pub fn assume_count(
        &mut self,
        number: usize,
        noun: &str,
        what: &str,
        flag: Option<&'static str>,
    ) {
        if number > 0 {
            self.assume(format!("{} {what}", count(number, noun)), flag);
        }
    }

    /// Records "2 hosts `what`: h1, h2", unless there are none.
    pub fn assume_of(
        &mut self,
        names: &[String],
        noun: &str,
        what: &str,
        flag: Option<&'static str>,
    ) {
        if let Some(text) = listed(names, noun, what) {
            self.assume(text, flag);
        }
    }

    /// The same as a note.
    pub fn note_of(
        &mut self,
        names: &[String],
        noun: &str,
        what: &str,
        flag: Option<&'static str>,
    ) {
        if let Some(text) = listed(names, noun, what) {
            self.note(text, flag);
        }
    }
}

fn listed(names: &[String], noun: &str, what: &str) -> Option<String> {
    let shown = some_of(names.iter().map(String::as_str));
    (!names.is_empty()).then(|| format!("{} {what}: {shown}", count(names.len(), noun)))
}
