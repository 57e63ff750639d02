//! The file formats: which one a text is in, and a reader for each.
//!
//! In: decoded text. Out: a draft and its assumptions. The native format is read as it stands;
//! every other reader only fills a [`Graph`], which `import` interprets.

mod containerlab;
mod detect;
mod dot;
mod edge_list;
mod gml;
mod graphml;
mod node_link;
mod numbered;
mod p4;
mod sheet;
mod sndlib;
mod write;
mod xml;

use super::import::{self, Attribute, Graph};
use super::{Assumption, Builder, ReadOptions, native};
use crate::text::tree::{self, Item, Value};
use crate::{Error, Result};

pub use write::OutputFormat;

/// A format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// The native YAML
    #[value(alias = "native")]
    Yaml,
    /// GraphML, as from the Topology Zoo, NetworkX or yEd
    Graphml,
    /// The Graph Modelling Language
    Gml,
    /// Graphviz DOT, as for Cumulus PTM or YATES
    Dot,
    /// A containerlab topology
    Containerlab,
    /// topology.json of the p4lang tutorials
    P4Tutorials,
    /// p4app.json of p4-utils
    P4app,
    /// Node-link JSON, as from NetworkX or D3
    NodeLink,
    /// SNDlib's native format
    #[value(alias = "sndlib")]
    SndlibNative,
    /// SNDlib's XML
    SndlibXml,
    /// A REPETITA graph
    Repetita,
    /// A netbench topology
    Netbench,
    /// Slim Fly's adjacency lists
    #[value(alias = "adjacency")]
    Slimfly,
    /// Two nodes on each line
    #[value(alias = "edge-list")]
    Edgelist,
    /// A cabling sheet with a header, as CSV or TSV
    #[value(alias = "tsv")]
    Csv,
}

impl std::fmt::Display for Format {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let value = clap::ValueEnum::to_possible_value(self).ok_or(std::fmt::Error)?;
        formatter.write_str(value.get_name())
    }
}

pub(super) fn read(
    text: &str,
    origin: &str,
    options: &ReadOptions,
) -> Result<(Format, Builder, Vec<Assumption>)> {
    if text.trim().is_empty() {
        return Err(Error::input(origin, "the file is empty"));
    }
    let mut format = options.format.unwrap_or_else(|| detect::of_text(text));
    let mut graph = Graph::new(origin, options);
    match format {
        Format::Yaml
        | Format::Containerlab
        | Format::P4Tutorials
        | Format::P4app
        | Format::NodeLink => {
            let document = tree::parse(text, origin)?;
            format = options.format.unwrap_or_else(|| detect::of_document(&document));
            match format {
                Format::Containerlab => containerlab::read(&document, &mut graph),
                Format::P4Tutorials | Format::P4app => p4::read(&document, &mut graph),
                Format::NodeLink => node_link::read(&document, &mut graph),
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
        Format::Csv => sheet::read(text, &mut graph),
    }?;
    let (draft, assumptions) = import::interpret(graph)?;
    Ok((format, draft, assumptions))
}

/// The lines that hold anything, trimmed, without `#` comments, and with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    fn uncommented(line: &str) -> &str {
        let starts_word = |&at: &usize| at == 0 || line[..at].ends_with(char::is_whitespace);
        &line[..line.match_indices('#').map(|(at, _)| at).find(starts_word).unwrap_or(line.len())]
    }
    (1..)
        .zip(text.lines().map(|line| uncommented(line).trim()))
        .filter(|(_, line)| !line.is_empty())
}

/// The scalars of a map.
fn attributes<'a>(item: &'a Item) -> Vec<Attribute<'a>> {
    let scalars =
        item.entries().into_iter().flatten().filter_map(|(key, item)| match &item.value {
            Value::Text(text) => Some((&**key, &**text)),
            _ => None,
        });
    scalars.collect()
}
