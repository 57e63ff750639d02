//! Tells the format from the content. The file's name plays no part.

use super::{adjacency, matrix, ns3, numbered, sheet, unread};
use crate::text::did_you_mean;
use crate::text::scan::{after_word, lines};
use crate::text::tree::{Item, Value};
use crate::topology::Format;

/// The format of a text, or what it seems to be if that is not read. Everything in YAML or JSON is
/// [`Format::Yaml`] until it is parsed.
pub fn of_text(text: &str) -> Result<Format, &'static str> {
    let start = after_comments(text);
    let head = || lines(text).map(|(_, line)| line);
    if start.starts_with('<') {
        let is_sndlib = !text.contains("<graphml") && text.contains("networkStructure");
        return Ok(if is_sndlib { Format::SndlibXml } else { Format::Graphml });
    }
    if let Some(format) = graph_keyword(start) {
        return Ok(format);
    }
    if start.starts_with('{') {
        return Ok(Format::Yaml);
    }
    let is_yaml = is_yaml(start);
    if let Some(what) = unread::of_text(text).filter(|_| !is_yaml) {
        return Err(what);
    }
    let section = |line| after_word(line, "NODES");
    Ok(if adjacency::is_lists(text) && !matrix::is_matrix(text) {
        Format::AdjacencyList
    } else if is_yaml {
        Format::Yaml
    } else if start.starts_with("?SNDlib")
        || head().filter_map(section).any(|rest| rest.starts_with('('))
    {
        Format::SndlibNative
    } else if head().any(|line| after_word(line, "|V|").is_some_and(|rest| rest.starts_with('='))) {
        Format::Netbench
    } else if head().filter_map(section).any(|rest| rest.parse::<u64>().is_ok())
        && head().any(|line| after_word(line, "label").is_some())
    {
        Format::Repetita
    } else if ns3::is_ns3(text) {
        Format::Ns3
    } else if numbered::is_adjacency(text) {
        Format::Slimfly
    } else if matrix::is_matrix(text) {
        Format::AdjacencyMatrix
    } else if start.starts_with('[') {
        Format::Yaml
    } else if sheet::has_header(text) {
        Format::Csv
    } else {
        Format::Edgelist
    })
}

/// Whether a text has a line for each link or node, and no brackets or indentation to group them.
pub fn is_by_lines(text: &str) -> bool {
    let start = after_comments(text);
    !start.starts_with(['<', '{', '[']) && graph_keyword(start).is_none() && !is_yaml(start)
}

/// The format of a YAML or JSON document, or what it seems to be if that is not read.
pub fn of_document(document: &Item) -> Result<Format, &'static str> {
    let first_link =
        ["links", "edges"].iter().find_map(|key| document.get(key)?.list().ok()?.first());
    let has = |item: Option<&Item>, key| item.is_some_and(|item| item.get(key).is_some());
    let topology = document.get("topology");
    let unread = unread::of_document(document);
    // A mistyped key is for the native reader to point out.
    let is_near = |key: &str| !did_you_mean(key, ["nodes", "links"]).is_empty();
    Ok(if (has(topology, "nodes") || has(topology, "kinds")) && !has(topology, "computes") {
        Format::Containerlab
    } else if ["links", "switches", "routers"].iter().any(|key| has(topology, key))
        && unread.is_none()
        || has(document.get("targets"), "multiswitch")
    {
        Format::P4app
    } else if has(Some(document), "switches")
        && first_link.is_some_and(|link| matches!(link.value, Value::List(_)))
    {
        Format::P4Tutorials
    } else if first_link
        .is_some_and(|link| link.get("node1").is_some_and(|end| matches!(end.value, Value::Map(_))))
    {
        Format::Batfish
    } else if has(first_link, "source") || has(first_link, "from") {
        Format::NodeLink
    } else if adjacency::is_map(document) {
        Format::AdjacencyList
    } else if let Some(what) = unread {
        return Err(what);
    } else if has(Some(document), "directed") {
        Format::NodeLink
    } else if document.entries().is_ok_and(|entries| entries.iter().any(|(key, _)| is_near(key))) {
        Format::Yaml
    } else {
        return Err("YAML or JSON of another kind, without `nodes` and `links`");
    })
}

/// Skips white space and the comments of DOT, GML and YAML.
fn after_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let end = match text {
            _ if text.starts_with('#') || text.starts_with("//") => "\n",
            _ if text.starts_with("/*") => "*/",
            _ => return text,
        };
        text = text.split_once(end).map_or("", |(_, rest)| rest);
    }
}

/// `graph [` opens GML, perhaps after a few lines about its creator, and `graph NAME {` opens DOT.
fn graph_keyword(mut text: &str) -> Option<Format> {
    while ["Creator", "Version", "comment"].iter().any(|word| after_word(text, word).is_some()) {
        text = after_comments(text.split_once('\n')?.1);
    }
    let text = after_word(text, "strict").unwrap_or(text);
    let rest = after_comments(after_word(text, "graph").or_else(|| after_word(text, "digraph"))?);
    let (name, _) = rest.split_once(['{', '[', ';'])?;
    match rest.as_bytes()[name.len()] {
        b'[' if name.is_empty() => Some(Format::Gml),
        b'{' => Some(Format::Dot),
        _ => name.starts_with('"').then_some(Format::Dot),
    }
}

/// Whether a key opens a list or a map. A title such as `Topology: hall 2` does not.
fn is_yaml(text: &str) -> bool {
    fn value(line: &str) -> Option<&str> {
        let (key, value) = line.split_once(':')?;
        let is_word = key.trim().chars().all(|c| c.is_alphanumeric() || "_-\"'".contains(c));
        (is_word && !value.starts_with(char::is_alphanumeric)).then(|| value.trim_start())
    }
    let mut head = lines(text).take(200).map(|(_, line)| line).peekable();
    while let Some(line) = head.next() {
        let opens = |next: &&str| next.starts_with(['-', '[', '{']) || value(next).is_some();
        match value(line) {
            Some("") if head.peek().is_none_or(opens) => return true,
            Some(value) if value.starts_with(['[', '{', '&']) => return true,
            _ => {}
        }
    }
    lines(text).all(|(_, line)| line == "---" || line.contains(": ") && value(line).is_some())
}
