//! Traffic matrices: from files, folders and patterns, and as CSV.
//!
//! In: a sheet, the demands of an SNDlib or REPETITA file, or the name of a pattern. Out: the
//! positive demands between different endpoints, each pair once in a matrix.
//!
//! ```
//! let fabric = topo2p4::topology::load("clique:5")?;
//! let series = topo2p4::traffic::read_series("ring:7", &fabric)?;
//! assert_eq!((series.len(), series[0].demands.len()), (1, 5));
//! # Ok::<(), topo2p4::Error>(())
//! ```

mod cells;
mod hose;
mod matrix;
mod patterns;
mod published;
mod sheet;
mod write;

use std::path::{Path, PathBuf};

use cells::{Found, Nodes};
use matrix::summed;
pub use matrix::{Demand, Matrix};
use rayon::prelude::*;
pub use write::to_csv;

use crate::text::{self, count, natural_order, some_of};
use crate::topology::NodeId;
use crate::{Error, Result, Topology};

/// Reads one matrix from a file, or from standard input for `-`.
///
/// The result is sorted by source and destination. Repeats of a pair are added up, and a node's
/// traffic to itself is left out. For a file with several matrices, use [`read_series`].
pub fn read(path: &Path, topology: &Topology) -> Result<Vec<Demand>> {
    from_csv(&text::read(path)?, &text::origin(path), topology)
}

/// As [`read`], from the text of a file. `origin` names it in messages.
pub fn from_csv(text: &str, origin: &str, topology: &Topology) -> Result<Vec<Demand>> {
    let found = parse(text, origin, &Nodes::of(topology))?;
    let demands = found.into_iter().flat_map(|(_, demands)| demands).collect();
    Ok(tidy(origin, vec![Matrix { name: origin.to_owned(), demands }])?.remove(0).demands)
}

/// Reads all matrices of a file or of a folder, in order, or makes one of the patterns `uniform`,
/// `permutation[:SEED]` and `ring[:SEED]`.
///
/// There is one matrix at least. Demands beyond the hose capacities are kept, with a warning.
pub fn read_series(spec: &str, topology: &Topology) -> Result<Vec<Matrix>> {
    let series = series(spec, &Nodes::of(topology))?;
    hose::warn_of_misfit(&text::origin(Path::new(spec)), topology, &series);
    Ok(series)
}

/// As [`read_series`] for each of `specs`, and gives every node the most that it sends or receives
/// in any matrix as its hose capacity. Nodes keep their positions, ids and ports.
///
/// A node without traffic becomes a transit node, unless the topology's source gave it hosts: then
/// it gets the least of the other capacities, so that they can still be reached.
pub fn read_with_hoses(
    specs: &[impl AsRef<str>],
    topology: &Topology,
) -> Result<(Topology, Vec<Matrix>)> {
    let mut nodes = Nodes::of(topology);
    nodes.all_may_send = true;
    let mut all = Vec::new();
    for spec in specs {
        all.extend(series(spec.as_ref(), &nodes)?);
    }
    let mut hoses = hose::peaks(topology, &all);
    let least = hoses.iter().copied().filter(|&peak| peak > 0.0).min_by(f64::total_cmp);
    let least =
        least.ok_or_else(|| Error::input(topology.name(), "hose capacities need some traffic"))?;
    let (mut kept, mut transit) = (Vec::new(), Vec::new());
    for (node, hose) in topology.nodes().iter().zip(&mut hoses) {
        if *hose == 0.0 && node.has_own_hosts() {
            *hose = least;
            kept.push(&*node.name);
        } else if *hose == 0.0 && node.capacity > 0.0 {
            transit.push(&*node.name);
        }
    }
    for (names, fate) in
        [(kept, "with hosts, given the least hose capacity"), (transit, "made transit")]
    {
        if !names.is_empty() {
            let (origin, nodes) = (topology.name(), count(names.len(), "node"));
            tracing::warn!("{origin}: {nodes} without traffic, {fate}: {}", some_of(names));
        }
    }
    Ok((topology.with_hoses(&hoses)?, all))
}

/// The matrices of one fabric for another, by the names of the nodes. The demands of nodes that are
/// gone, or that no longer send, are left out with a warning.
pub fn carried(series: &[Matrix], from: &Topology, to: &Topology) -> Vec<Matrix> {
    let sends = |&node: &NodeId| to.node(node).capacity > 0.0;
    let moved: Vec<_> =
        from.nodes().iter().map(|node| to.find(&node.name).ok().filter(sends)).collect();
    let mut gone = std::collections::BTreeSet::new();
    let mut carry = |demand: &Demand| {
        let ends = [demand.source, demand.destination];
        gone.extend(
            ends.iter()
                .filter(|end| moved[end.index()].is_none())
                .map(|&end| &*from.node(end).name),
        );
        Some(Demand::new(moved[ends[0].index()]?, moved[ends[1].index()]?, demand.amount))
    };
    let carry = |matrix: &Matrix| Matrix {
        name: matrix.name.clone(),
        demands: summed(matrix.demands.iter().filter_map(&mut carry)),
    };
    let series = series.iter().map(carry).filter(|matrix| !matrix.demands.is_empty()).collect();
    if !gone.is_empty() {
        let names = some_of(gone.into_iter().collect::<Vec<_>>());
        tracing::warn!("{}: the earlier traffic of {names} is left out", to.name());
    }
    series
}

fn series(spec: &str, nodes: &Nodes) -> Result<Vec<Matrix>> {
    let path = Path::new(spec);
    if !path.exists()
        && let Some(pattern) = patterns::from_spec(spec, nodes)?
    {
        return Ok(vec![pattern]);
    }
    let files = if path.is_dir() { files_in(path)? } else { vec![path.to_owned()] };
    // Collected in order, so that the error is that of the first bad file.
    let read: Vec<_> = files.par_iter().map(|file| matrices_in(file, nodes)).collect();
    let series = read.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten();
    tidy(&text::origin(path), series.collect())
}

/// The files of a folder in natural order, but for hidden ones and its documentation.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in folder.read_dir().map_err(Error::io(folder))? {
        let entry = entry.map_err(Error::io(folder))?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        let is_other = [".", "~$", "readme", "licen"].iter().any(|start| name.starts_with(start));
        if !is_other && !entry.path().is_dir() {
            files.push((natural_order(&name), entry.path()));
        }
    }
    if files.is_empty() {
        return Err(Error::input(folder.display(), "this folder holds no file"));
    }
    files.sort();
    Ok(files.into_iter().map(|(_, path)| path).collect())
}

fn matrices_in(file: &Path, nodes: &Nodes) -> Result<Vec<Matrix>> {
    let origin = text::origin(file);
    let found = parse(&text::read(file)?, &origin, nodes)?;
    let is_alone = found.len() == 1;
    let named = |(number, (label, demands)): (usize, (Option<String>, _))| {
        let label = label.unwrap_or_else(|| format!("matrix {number}"));
        let name = if is_alone { origin.clone() } else { format!("{origin} ({label})") };
        Matrix { name, demands }
    };
    Ok((1..).zip(found).map(named).collect())
}

fn parse(text: &str, origin: &str, nodes: &Nodes) -> Result<Found> {
    published::read(text, origin, nodes).unwrap_or_else(|| sheet::read(text, origin, nodes))
}

/// Adds up repeated pairs and leaves out empty matrices, with one warning for each kind.
fn tidy(origin: &str, mut series: Vec<Matrix>) -> Result<Vec<Matrix>> {
    let mut repeats = 0;
    for matrix in &mut series {
        let listed = matrix.demands.len();
        matrix.demands = summed(std::mem::take(&mut matrix.demands));
        repeats += listed - matrix.demands.len();
    }
    if repeats > 0 {
        let repeats = count(repeats, "demand");
        tracing::warn!("{origin}: {repeats} added to an earlier one of the same pair");
    }
    let (empty, series): (Vec<_>, Vec<_>) = series.into_iter().partition(|m| m.demands.is_empty());
    if series.is_empty() {
        return Err(Error::input(origin, "there is no demand above 0 between two different nodes"));
    }
    if let Some(first) = empty.first() {
        let (empty, all, first) = (empty.len(), empty.len() + series.len(), &first.name);
        tracing::warn!(
            "{origin}: {empty} of {all} matrices left out as empty; the first is {first}"
        );
    }
    Ok(series)
}
