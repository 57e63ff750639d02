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
mod ends;
mod hose;
mod matrix;
mod options;
mod patterns;
mod published;
mod scale;
mod sheet;
mod write;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use cells::Found;
use ends::Ends;
use matrix::summed;
pub use matrix::{Demand, Matrix};
pub use options::{ReadOptions, Rows};
use rayon::prelude::*;
pub use write::to_csv;

use crate::sys::memory;
use crate::text::{self, Extent, count, natural_order, some_of};
use crate::topology::NodeId;
use crate::{Error, Result, Topology};

/// Peak memory as measured, rounded up: for a byte, a value and a line of a file.
const BYTES_PER: [usize; 3] = [3, 70, 100];

/// Reads one matrix from a file, or from standard input for `-`.
///
/// The result is sorted by source and destination. Repeats of a pair are added up, and a node's
/// traffic to itself is left out. For a file with several matrices, use [`read_series`].
pub fn read(path: &Path, topology: &Topology) -> Result<Vec<Demand>> {
    from_csv(&text::read(path)?, &text::origin(path), topology)
}

/// As [`read`], from the text of a file. `origin` names it in messages.
pub fn from_csv(text: &str, origin: &str, topology: &Topology) -> Result<Vec<Demand>> {
    let found = parse(text, origin, &Ends::of(topology, &ReadOptions::default()))?;
    warn_of_assumptions(origin, std::slice::from_ref(&found));
    let demands = found.matrices.into_iter().flat_map(|(_, demands)| demands).collect();
    let whole = Matrix { name: origin.to_owned(), demands };
    Ok(tidy(origin, vec![whole], found.repeats)?.remove(0).demands)
}

/// [`ReadOptions::read_series`] with the default options.
pub fn read_series(spec: &str, topology: &Topology) -> Result<Vec<Matrix>> {
    ReadOptions::default().read_series(spec, topology)
}

/// [`ReadOptions::read_with_hoses`] with the default options.
pub fn read_with_hoses(
    specs: &[impl AsRef<str>],
    topology: &Topology,
) -> Result<(Topology, Vec<Matrix>)> {
    ReadOptions::default().read_with_hoses(specs, topology)
}

impl ReadOptions {
    /// Reads all matrices of a file or of a folder, in order, or makes one of the patterns `uniform`,
    /// `permutation[:SEED]` and `ring[:SEED]`.
    ///
    /// There is one matrix at least. Demands beyond the hose capacities are kept, with a warning.
    /// Those that seem to be in another unit than the capacities are refused.
    pub fn read_series(&self, spec: &str, topology: &Topology) -> Result<Vec<Matrix>> {
        let series = series(spec, &Ends::of(topology, self))?;
        hose::warn_of_misfit(&text::origin(Path::new(spec)), topology, &series);
        Ok(series)
    }

    /// As [`Self::read_series`] for each of `specs`, and gives every node the most that it sends or
    /// receives in any matrix as its hose capacity. Nodes keep their positions, ids and ports.
    ///
    /// A node without traffic becomes a transit node, unless the topology's source gave it hosts: then
    /// it gets the least of the other capacities, so that they can still be reached.
    pub fn read_with_hoses(
        &self,
        specs: &[impl AsRef<str>],
        topology: &Topology,
    ) -> Result<(Topology, Vec<Matrix>)> {
        let mut ends = Ends::of(topology, self);
        ends.all_may_send = true;
        let mut all = Vec::new();
        for spec in specs {
            all.extend(series(spec.as_ref(), &ends)?);
        }
        Ok((hose::fitted(topology, &all)?, all))
    }
}

/// The matrices of one fabric for another, by the names of the nodes. The demands of nodes that are
/// gone, or that no longer send, are left out with a warning.
pub fn carried(series: &[Matrix], from: &Topology, to: &Topology) -> Vec<Matrix> {
    let sends = |&node: &NodeId| to.node(node).capacity > 0.0;
    let moved: Vec<_> =
        from.nodes().iter().map(|node| to.find(&node.name).ok().filter(sends)).collect();
    let mut gone = BTreeSet::new();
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

fn series(spec: &str, ends: &Ends) -> Result<Vec<Matrix>> {
    let path = Path::new(spec);
    if !path.exists()
        && let Some(pattern) = patterns::from_spec(spec, ends)?
    {
        return Ok(vec![pattern]);
    }
    let files = if path.is_dir() { files_in(path)? } else { vec![path.to_owned()] };
    // Collected in order, so that the error is that of the first bad file.
    let read = |file: &PathBuf| parse(&text::read(file)?, &text::origin(file), ends);
    let found: Vec<_> = files.par_iter().map(read).collect();
    let (found, origin) = (found.into_iter().collect::<Result<Vec<_>>>()?, text::origin(path));
    warn_of_assumptions(&origin, &found);
    let repeats = found.iter().map(|own| own.repeats).sum();
    // One file without a unit must not hide behind the others of its folder.
    let (mut with_unit, mut all) = (Vec::new(), Vec::new());
    for (file, found) in files.iter().zip(found) {
        with_unit.resize(all.len() + found.matrices.len(), found.line_with_unit.is_some());
        all.extend(named(&text::origin(file), found));
    }
    for has_unit in [true, false] {
        let kind = all.iter().zip(&with_unit).filter(|(_, own)| **own == has_unit);
        scale::check(&origin, ends, kind.map(|(matrix, _)| matrix), has_unit)?;
    }
    tidy(&origin, all, repeats)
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

fn named(origin: &str, found: Found) -> impl Iterator<Item = Matrix> {
    let is_alone = found.matrices.len() == 1;
    (1..).zip(found.matrices).map(move |(number, (label, demands))| {
        let label = label.unwrap_or_else(|| format!("matrix {number}"));
        let name = if is_alone { origin.to_owned() } else { format!("{origin} ({label})") };
        Matrix { name, demands }
    })
}

fn parse(text: &str, origin: &str, ends: &Ends) -> Result<Found> {
    memory::require(origin, "reading this file", Extent::of(text).weighted(BYTES_PER))?;
    published::read(text, origin, ends).unwrap_or_else(|| sheet::read(text, origin, ends))
}

/// Each once, however many files of a folder need it.
fn warn_of_assumptions(origin: &str, files: &[Found]) {
    let all: BTreeSet<&String> = files.iter().flat_map(|found| &found.assumption).collect();
    all.into_iter().for_each(|assumption| tracing::warn!("{origin}: {assumption}"));
}

/// Adds up repeated pairs and leaves out empty matrices, with one warning for each kind.
fn tidy(origin: &str, mut series: Vec<Matrix>, mut repeats: usize) -> Result<Vec<Matrix>> {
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
