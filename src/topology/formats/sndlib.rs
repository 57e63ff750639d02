//! SNDlib networks, in the native format and in XML. Demands and costs are not read.
//!
//! A link's capacity is what is installed. Many instances are design problems with nothing
//! installed; there it is the largest module that could be bought.

use crate::Result;
use crate::text::scan::lines;
use crate::text::xml::{Xml, children, content, is};
use crate::text::{number, quote};
use crate::topology::import::{Edge, Graph, Listing};

/// A link as both formats give it.
struct Link<'a> {
    ends: [&'a str; 2],
    installed: Option<&'a str>,
    modules: Vec<&'a str>,
    line: usize,
}

fn add(links: Vec<Link>, graph: &mut Graph) -> Result<()> {
    let mut from_modules = 0;
    for Link { ends, installed, modules, line } in links {
        let rate = |text| {
            number::rate(text).map_err(|cause| graph.error_at(line, format!("capacity: {cause}")))
        };
        let installed = installed.map(rate).transpose()?.filter(|rate| rate.value > 0.0);
        let modules = modules.into_iter().map(rate).collect::<Result<Vec<_>>>()?;
        let largest = modules.into_iter().max_by(|a, b| a.value.total_cmp(&b.value));
        let largest = largest.filter(|_| graph.options.link_capacity.is_none());
        from_modules += usize::from(installed.is_none() && largest.is_some());
        let ends = [graph.find(ends[0], line)?, graph.find(ends[1], line)?];
        let speed = installed.or(largest).filter(|_| graph.options.capacity_from.is_none());
        graph.add(Edge { speed, ..Edge::new(ends, Listing::Unknown, line) })?;
    }
    let what = "without an installed capacity: that of the largest module assumed";
    graph.assume_count(from_modules, "listed link", what, Some("--link-capacity"));
    Ok(())
}

pub fn read_native(text: &str, graph: &mut Graph) -> Result<()> {
    let mut links = Vec::new();
    // The section's name and line, and how many parentheses are open.
    let (mut section, mut opened, mut depth) = (String::new(), 0, 0);
    for (line, text) in lines(text).filter(|(_, text)| !text.starts_with('?')) {
        let groups: Vec<Vec<&str>> =
            text.split(['(', ')']).map(|group| group.split_whitespace().collect()).collect();
        let groups: Vec<&[&str]> = groups.iter().map(Vec::as_slice).collect();
        match (section.as_str(), &groups[..]) {
            (_, [[name], ..]) if depth == 0 => {
                (section, opened) = (name.to_ascii_uppercase(), line)
            }
            _ if text == ")" || text == "(" => {}
            ("NODES", [[name], ..]) => drop(graph.declare(name, line)?),
            ("LINKS", [[_], [a, b], numbers, rest @ ..]) => {
                let modules = rest
                    .first()
                    .map_or(Vec::new(), |pairs| pairs.iter().step_by(2).copied().collect());
                links.push(Link {
                    ends: [a, b],
                    installed: numbers.first().copied(),
                    modules,
                    line,
                });
            }
            ("NODES" | "LINKS", _) if depth > 0 => {
                let form = if section == "NODES" {
                    "NAME ( X Y )"
                } else {
                    "NAME ( SOURCE TARGET ) CAPACITY ..."
                };
                return Err(graph.error_at(line, format!("expected {form}, found {}", quote(text))));
            }
            _ => {}
        }
        depth = (depth + text.matches('(').count()).saturating_sub(text.matches(')').count());
    }
    if depth > 0 {
        return Err(
            graph.error_at(opened, format!("the section {} is never closed", quote(&section)))
        );
    }
    add(links, graph)
}

pub fn read_xml(text: &str, graph: &mut Graph) -> Result<()> {
    let xml = Xml::parse(text, graph.origin)?;
    let structure = children(xml.root(), "networkStructure").next();
    let structure =
        structure.ok_or_else(|| xml.error(xml.root(), "there is no <networkStructure>"))?;
    for node in structure.descendants().filter(|&element| is(element, "node")) {
        graph.declare(xml.require(node, "id")?, xml.line(node))?;
    }
    let mut links = Vec::new();
    for link in structure.descendants().filter(|&element| is(element, "link")) {
        let end = |side| {
            let found = children(link, side).next().map(content);
            found.ok_or_else(|| xml.error(link, format!("<link> has no <{side}>")))
        };
        let capacities = |within| {
            let found = children(link, within).flat_map(|element| element.descendants());
            found.filter(|&element| is(element, "capacity")).map(content)
        };
        links.push(Link {
            ends: [end("source")?, end("target")?],
            installed: capacities("preInstalledModule").next(),
            modules: capacities("additionalModules").collect(),
            line: xml.line(link),
        });
    }
    add(links, graph)
}
