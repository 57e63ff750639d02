//! Topologies for other tools: GraphML, DOT and node-link JSON.
//!
//! All three carry the same attributes, which is everything: each reads back as the same topology.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Map, Value, json};

use crate::topology::{Host, Link, Node, Topology};

/// A format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum OutputFormat {
    /// The native YAML
    Yaml,
    /// GraphML
    Graphml,
    /// Graphviz DOT
    Dot,
    /// Node-link JSON, for NetworkX or D3
    #[value(alias = "json")]
    NodeLink,
}

impl OutputFormat {
    /// The format that a file's extension stands for, or else the native one.
    pub fn of_path(path: &Path) -> Self {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("graphml" | "xml") => Self::Graphml,
            Some("dot" | "gv") => Self::Dot,
            Some("json") => Self::NodeLink,
            _ => Self::Yaml,
        }
    }
}

impl Topology {
    /// The topology as the text of a file.
    pub fn to_format(&self, format: OutputFormat) -> String {
        match format {
            OutputFormat::Yaml => self.to_yaml(),
            OutputFormat::Graphml => graphml(self),
            OutputFormat::Dot => dot(self),
            OutputFormat::NodeLink => node_link(self),
        }
    }
}

/// The attributes, with their GraphML types.
const NODE_KEYS: [(&str, &str); 9] = [
    ("label_id", "int"),
    ("capacity", "double"),
    ("routing", "boolean"),
    ("hosts", "string"),
    ("status", "string"),
    ("port_names", "string"),
    ("assigned_ports", "string"),
    ("host_names", "string"),
    ("escaped_name", "string"),
];
const LINK_KEYS: [(&str, &str); 4] =
    [("capacity", "double"), ("a_port", "int"), ("b_port", "int"), ("status", "string")];

type Attributes = Vec<(&'static str, Value)>;

/// What XML cannot hold, not even as a reference. Names have no control characters.
const NOT_XML: [char; 2] = ['\u{fffe}', '\u{ffff}'];

/// The attributes of all nodes. As in the native format, it matters who chose a port's number only
/// where ports have names.
fn nodes(topology: &Topology) -> impl Iterator<Item = (&Node, Attributes)> {
    let has_port_names = topology.nodes().iter().any(|node| !node.port_names.is_empty());
    topology.nodes().iter().map(move |node| (node, node_attributes(node, has_port_names)))
}

fn node_attributes(node: &Node, has_port_names: bool) -> Attributes {
    let entry = |&Host { prefix, port, mac, weight, drained, .. }: &Host| {
        let weight = if weight == 1 { String::new() } else { format!(" {weight}") };
        format!("{prefix} {port} {mac}{weight} {}", status(drained)).trim_end().to_owned()
    };
    let hosts = node.hosts.iter().map(entry).collect::<Vec<_>>().join(", ");
    let host_names: BTreeMap<_, _> =
        node.hosts.iter().filter_map(|host| Some((host.port, host.name.as_ref()?))).collect();
    let as_text = |is_wanted: bool, value: Value| {
        json!(if is_wanted { value.to_string() } else { String::new() })
    };
    let values = [
        json!(node.id),
        json!(node.capacity),
        json!(node.routing),
        json!(hosts),
        json!(status(node.drained)),
        as_text(!node.port_names.is_empty(), json!(node.port_names)),
        as_text(has_port_names && !node.assigned_ports.0.is_empty(), json!(node.assigned_ports.0)),
        as_text(!host_names.is_empty(), json!(host_names)),
        as_text(node.name.contains(NOT_XML), json!(node.name)),
    ];
    NODE_KEYS.iter().map(|key| key.0).zip(values).filter(|(_, value)| value != "").collect()
}

fn link_attributes(link: &Link) -> Attributes {
    let values =
        [json!(link.capacity), json!(link.a_port), json!(link.b_port), json!(status(link.drained))];
    LINK_KEYS.iter().map(|key| key.0).zip(values).filter(|(_, value)| value != "").collect()
}

fn status(drained: bool) -> &'static str {
    if drained { "drained" } else { "" }
}

fn bare(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn graphml(topology: &Topology) -> String {
    // Within an attribute that is JSON, `\uffff` is the character itself.
    let escaped = |text: &str| {
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        NOT_XML.iter().fold(text, |text, &c| text.replace(c, &format!("\\u{:04x}", c as u32)))
    };
    let name = |node: &Node| {
        let name = escaped(&node.name).replace('"', "&quot;");
        if node.name.contains(NOT_XML) { format!("{name}#{}", node.id) } else { name }
    };
    let data = |domain: &str, attributes: Attributes| {
        let element = |(key, value)| {
            format!("<data key=\"{domain}_{key}\">{}</data>", escaped(&bare(&value)))
        };
        attributes.into_iter().map(element).collect::<String>()
    };
    let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    text += "<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n";
    for (domain, keys) in [("node", &NODE_KEYS[..]), ("edge", &LINK_KEYS[..])] {
        for (key, kind) in keys {
            text += &format!(
                "  <key id=\"{domain}_{key}\" for=\"{domain}\" attr.name=\"{key}\" attr.type=\"{kind}\"/>\n"
            );
        }
    }
    text += "  <graph edgedefault=\"undirected\">\n";
    for (node, attributes) in nodes(topology) {
        text += &format!("    <node id=\"{}\">{}</node>\n", name(node), data("node", attributes));
    }
    for link in topology.cables() {
        let [a, b] = [link.a, link.b].map(|end| name(topology.node(end)));
        text += &format!(
            "    <edge source=\"{a}\" target=\"{b}\">{}</edge>\n",
            data("edge", link_attributes(link))
        );
    }
    text + "  </graph>\n</graphml>\n"
}

fn dot(topology: &Topology) -> String {
    let quoted = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
    let list = |attributes: Attributes| {
        let pairs = attributes.iter().map(|(key, value)| format!("{key}={}", quoted(&bare(value))));
        pairs.collect::<Vec<_>>().join(", ")
    };
    let mut text = format!("graph {} {{\n", quoted(topology.name()));
    for (node, attributes) in nodes(topology) {
        text += &format!("  {} [{}];\n", quoted(&node.name), list(attributes));
    }
    for link in topology.cables() {
        let [a, b] = [link.a, link.b].map(|end| quoted(&topology.node(end).name));
        text += &format!("  {a} -- {b} [{}];\n", list(link_attributes(link)));
    }
    text + "}\n"
}

fn node_link(topology: &Topology) -> String {
    let line = |names: Vec<(&'static str, &String)>, attributes: Attributes| {
        let pairs = names.into_iter().map(|(key, name)| (key, json!(name))).chain(attributes);
        format!(
            "    {}",
            Value::Object(pairs.map(|(key, value)| (key.to_owned(), value)).collect::<Map<_, _>>())
        )
    };
    let nodes: Vec<String> =
        nodes(topology).map(|(node, own)| line(vec![("id", &node.name)], own)).collect();
    let name = |end| &topology.node(end).name;
    let link = |link: &Link| {
        line(vec![("source", name(link.a)), ("target", name(link.b))], link_attributes(link))
    };
    let links: Vec<String> = topology.cables().iter().map(link).collect();
    format!(
        "{{\n  \"directed\": false,\n  \"multigraph\": true,\n  \"graph\": {},\n  \"nodes\": [\n{}\n  ],\n  \"links\": [\n{}\n  ]\n}}\n",
        json!({ "name": topology.name() }),
        nodes.join(",\n"),
        links.join(",\n")
    )
}
