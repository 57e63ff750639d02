//! GraphML, with keys and their defaults, ports, nested graphs and yEd's labels.

use roxmltree::Node;
use rustc_hash::FxHashMap;

use crate::Result;
use crate::text::quote;
use crate::text::xml::{Xml, attribute, children, content, is};
use crate::topology::import::{Attribute, Edge, Graph, Listing};

/// How many keys may have a default, each of which every node or edge then carries.
const MAX_DEFAULTS: usize = 256;

/// The `<key>` declarations.
#[derive(Default)]
struct Keys<'a> {
    names: FxHashMap<&'a str, &'a str>,
    /// With the kind of element that each is for.
    defaults: Vec<(&'a str, Attribute<'a>)>,
}

impl<'a> Keys<'a> {
    fn of(xml: &'a Xml) -> Result<Self> {
        let mut keys = Self::default();
        for key in children(xml.root(), "key") {
            let id = xml.require(key, "id")?;
            let name = attribute(key, "attr.name").unwrap_or(id);
            keys.names.insert(id, name);
            let domain = attribute(key, "for").unwrap_or("all");
            keys.defaults
                .extend(children(key, "default").map(|value| (domain, (name, content(value)))));
            if keys.defaults.len() > MAX_DEFAULTS {
                return Err(xml.error(key, format!("over the limit of {MAX_DEFAULTS} defaults")));
            }
        }
        Ok(keys)
    }

    fn attributes(&self, element: Node<'a, '_>) -> Vec<Attribute<'a>> {
        let mut found: Vec<Attribute> = Vec::new();
        for data in children(element, "data") {
            let drawn =
                data.descendants().find(|&node| is(node, "NodeLabel") || is(node, "EdgeLabel"));
            let key = attribute(data, "key").unwrap_or_default();
            found.push(match drawn {
                Some(label) => ("label", content(label)),
                None => (self.names.get(key).copied().unwrap_or(key), content(data)),
            });
        }
        let given = found.len();
        for &(domain, default) in &self.defaults {
            let applies = domain == "all" || is(element, domain);
            if applies && !found[..given].iter().any(|&(name, _)| name == default.0) {
                found.push(default);
            }
        }
        found
    }
}

pub fn read(text: &str, graph: &mut Graph) -> Result<()> {
    let xml = Xml::parse(text, graph.origin)?;
    let Some(top) = children(xml.root(), "graph").next() else {
        let root = quote(xml.root().tag_name().name());
        return Err(
            xml.error(xml.root(), format!("{root} holds neither a GraphML nor an SNDlib network"))
        );
    };
    let further = children(xml.root(), "graph").count() - 1;
    graph.assume_count(further, "further graph", "in the file, not read", None);
    let keys = Keys::of(&xml)?;
    graph.describe_whole(&keys.attributes(top));
    let in_graph = |name| {
        top.descendants().filter(move |&node| {
            is(node, name) && node.parent().is_some_and(|parent| is(parent, "graph"))
        })
    };
    if let Some(hyperedge) = in_graph("hyperedge").next() {
        return Err(xml.error(hyperedge, "a hyperedge is not a cable; make it a switch with edges"));
    }
    // A node that holds a graph is a drawn group, unless an edge ends at it.
    let mut groups = FxHashMap::default();
    let declare = |graph: &mut Graph, node| {
        let device = graph.declare(xml.require(node, "id")?, xml.line(node))?;
        graph.describe_labelled(device, &keys.attributes(node))
    };
    for node in in_graph("node") {
        if children(node, "graph").next().is_some() {
            groups.insert(xml.require(node, "id")?, node);
        } else {
            declare(graph, node)?;
        }
    }
    for element in in_graph("edge") {
        let line = xml.line(element);
        let mut end = |side| {
            let key = xml.require(element, side)?;
            groups.remove(key).map_or(Ok(()), |group| declare(graph, group))?;
            graph.find(key, line)
        };
        let by_default = element.parent().and_then(|parent| attribute(parent, "edgedefault"));
        let directed = attribute(element, "directed").or(by_default).unwrap_or_default();
        let directed =
            ["true", "1", "directed"].iter().any(|yes| directed.eq_ignore_ascii_case(yes));
        let listing = if directed { Listing::Arcs } else { Listing::Cables };
        let mut edge = Edge::new([end("source")?, end("target")?], listing, line);
        for (end, name) in edge.ends.iter_mut().zip(["sourceport", "targetport"]) {
            end.port = attribute(element, name).map(str::to_owned);
        }
        graph.connect(edge, &keys.attributes(element))?;
    }
    Ok(())
}
