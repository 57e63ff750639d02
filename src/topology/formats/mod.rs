//! The file formats: which one a text is in, and a reader for each.
//!
//! In: decoded text. Out: a draft and its assumptions. The native format is read as it stands;
//! every other reader only fills a [`Graph`], which `import` interprets.

mod adjacency;
mod batfish;
mod containerlab;
mod counted;
mod detect;
mod dot;
mod edge_list;
mod footprint;
mod gml;
mod graphml;
mod matrix;
mod node_link;
mod ns3;
mod numbered;
mod p4;
mod scalars;
mod sheet;
mod sndlib;
mod unread;
mod write;

use super::import::{self, Graph};
use super::{Assumption, Builder, Format, ReadOptions, native};
use crate::text::{Extent, tree};
use crate::{Error, Result};

pub use write::OutputFormat;

pub(super) fn read(
    text: &str,
    origin: &str,
    options: &ReadOptions,
) -> Result<(Format, Builder, Vec<Assumption>)> {
    if text.trim().is_empty() {
        return Err(Error::input(origin, "the file is empty"));
    }
    let extent = Extent::of(text);
    if detect::is_by_lines(text) {
        footprint::admit_lines(extent, origin)?;
    }
    let refusal = |what| unread::refusal(origin, what);
    let mut format = options.format.map_or_else(|| detect::of_text(text), Ok).map_err(refusal)?;
    footprint::admit(format, extent, origin)?;
    let mut graph = Graph::new(origin, options);
    match format {
        Format::AdjacencyList if !text.contains(['[', '{']) && !text.contains("- ") => {
            adjacency::read(text, &mut graph)
        }
        Format::Yaml
        | Format::AdjacencyList
        | Format::Batfish
        | Format::Containerlab
        | Format::P4Tutorials
        | Format::P4app
        | Format::NodeLink => {
            let document = tree::parse(text, origin)?;
            format = options
                .format
                .map_or_else(|| detect::of_document(&document), Ok)
                .map_err(refusal)?;
            match format {
                Format::Containerlab => containerlab::read(&document, &mut graph),
                Format::P4Tutorials | Format::P4app => p4::read(&document, &mut graph),
                Format::NodeLink => node_link::read(&document, &mut graph),
                Format::Batfish => batfish::read(&document, &mut graph),
                Format::AdjacencyList => adjacency::read_map(&document, &mut graph),
                _ => {
                    let (draft, assumptions) = native::read(&document, origin, options)?;
                    return Ok((format, draft, assumptions));
                }
            }
        }
        Format::Graphml => graphml::read(text, &mut graph),
        Format::Gml => gml::read(text, &mut graph),
        Format::Dot => dot::read(text, &mut graph),
        Format::SndlibNative => sndlib::read_native(text, &mut graph),
        Format::SndlibXml => sndlib::read_xml(text, &mut graph),
        Format::Repetita => numbered::read_repetita(text, &mut graph),
        Format::Netbench => numbered::read_netbench(text, &mut graph),
        Format::Slimfly => numbered::read_adjacency(text, &mut graph),
        Format::Edgelist => edge_list::read(text, &mut graph),
        Format::Ns3 => ns3::read(text, &mut graph),
        Format::AdjacencyMatrix => matrix::read(text, &mut graph),
        Format::Csv => sheet::read(text, &mut graph),
    }?;
    let (draft, assumptions) = import::interpret(graph)?;
    Ok((format, draft, assumptions))
}
