//! From a `TOPOLOGY` argument to a topology, with an account of what had to be assumed.

use std::collections::BTreeSet;
use std::path::Path;

use super::{Assumption, Builder, Format, ReadOptions, Topology, formats, generate};
use crate::text::{self, count, quote, some_of};
use crate::{Error, Result};

/// A topology and how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The result, named after its generator or its file.
    pub topology: Topology,
    /// The file's format, or `None` for a generator.
    pub format: Option<Format>,
    /// What the source did not settle.
    pub assumptions: Vec<Assumption>,
    /// What a later reading is to inherit: the options that held, with the drains that they made.
    pub options: ReadOptions,
}

/// Runs a generator such as `fatclique:4`, or reads a file (`-` is standard input).
pub fn load(spec: &str) -> Result<Topology> {
    Ok(read(spec, &ReadOptions::default())?.topology)
}

/// As [`load`], with options and with an account of the assumptions.
pub fn read(spec: &str, options: &ReadOptions) -> Result<Reading> {
    let (path, options) = (Path::new(spec), &options.with_inherited(spec));
    let generated = if path.is_file() { None } else { generate::from_spec(spec, options)? };
    match generated {
        Some(draft) => finish(draft, None, Vec::new(), options),
        None => read_text(&text::read(path)?, &text::origin(path), options),
    }
}

/// As [`read`], from the text of a file in any format. `origin` names it in messages.
pub fn read_text(text: &str, origin: &str, options: &ReadOptions) -> Result<Reading> {
    let options = &options.with_inherited(origin);
    let (format, draft, assumptions) = formats::read(text, origin, options)?;
    for node in &draft.nodes {
        text::require_legible(&node.name).map_err(|cause| draft.error(node.line, cause))?;
    }
    finish(draft, Some(format), assumptions, options)
}

fn finish(
    draft: Builder,
    format: Option<Format>,
    mut assumptions: Vec<Assumption>,
    options: &ReadOptions,
) -> Result<Reading> {
    let (mut topology, of_ports) = draft.build_after(options.previous.as_ref())?;
    assumptions.extend(of_ports);
    // Without its folder, so that a bundle is the same from wherever it is compiled.
    if let Some(file) = Path::new(&topology.name).file_name() {
        topology.name = file.to_string_lossy().into_owned();
    }
    if options.largest_component {
        let kept = topology.largest_component();
        let mut staying = kept.nodes.iter().peekable();
        let gone = topology.nodes.iter().filter(|node| staying.next_if_eq(node).is_none());
        let gone: Vec<&str> = gone.map(|node| &*node.name).collect();
        if !gone.is_empty() {
            let (number, names) = (count(gone.len(), "node"), some_of(gone));
            let text = format!("{number} outside the largest component left out: {names}");
            assumptions.push(Assumption::fixed(text));
        }
        topology = kept;
    }
    let drain = drain(&mut topology, options)?;
    let (previous, inherited, undrain) = (None, None, Vec::new());
    let options = ReadOptions { drain, undrain, previous, inherited, ..options.clone() };
    Ok(Reading { topology, format, assumptions, options })
}

/// Returns the parts that the options leave drained. Those that the source drains are not among
/// them, so they return to service as soon as the source says so.
fn drain(topology: &mut Topology, options: &ReadOptions) -> Result<Vec<String>> {
    let inherited = options.inherited.iter().flat_map(|old| &old.drain);
    // A part that has left the fabric needs no drain any more.
    let mut parts: BTreeSet<String> =
        inherited.filter_map(|part| topology.set_drained(part, true).ok()).collect();
    let mut undrained = BTreeSet::new();
    for part in &options.undrain {
        let before = topology.drained();
        let name = topology.set_drained(part, false)?;
        if !before.contains(&name) && !undrained.contains(&name) {
            tracing::warn!("{}: {} was not drained", topology.name, quote(part));
        }
        parts.remove(&name);
        undrained.insert(name);
    }
    for part in &options.drain {
        let name = topology.set_drained(part, true)?;
        if undrained.contains(&name) {
            return Err(Error::input(quote(part), "it cannot be both drained and undrained"));
        }
        parts.insert(name);
    }
    Ok(parts.into_iter().collect())
}
