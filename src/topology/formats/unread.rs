//! Well-known files that are not read, so that a refusal can say what a file seems to be.

use crate::Error;
use crate::text::scan::{after_word, lines};
use crate::text::tree::{Item, Value};

/// Enough to get past a licence, to the first lines that tell.
const HEAD_LINES: usize = 200;

pub const TRAFFIC: &str = "traffic (pass it with --traffic)";

/// A format, and groups of words: for each group, some line starts with one of them.
const MARKS: [(&str, &[&[&str]]); 13] = [
    ("an htsim topology", &[&["Tiers"], &["Podsize", "Tier"]]),
    ("an htsim connection matrix", &[&["Nodes"], &["Connections"]]),
    ("a Slurm topology.conf", &[&["SwitchName=", "BlockName="]]),
    ("the output of ibnetdiscover", &[&["switchguid=", "caguid=", "vendid=", "Hca\t", "Hca "]]),
    ("a BookSim configuration", &[&["topology"], &["routing_function", "num_vcs"]]),
    ("a Pajek network", &[&["*Vertices"]]),
    ("a Matrix Market file", &[&["%%MatrixMarket"]]),
    ("a DIMACS graph", &[&["p edge ", "p sp ", "p max ", "p col "]]),
    ("a BRITE topology", &[&["Topology: ("], &["Model"]]),
    ("an OMNeT++ network", &[&["submodules:"], &["connections"]]),
    ("a Mininet script", &[&["from mininet", "import mininet"]]),
    ("a Mermaid diagram", &[&["graph TD", "graph LR", "graph TB", "flowchart "]]),
    ("a Kathara lab.conf", &[&["LAB_DESCRIPTION=", "LAB_NAME="]]),
];

pub fn refusal(origin: &str, what: &str) -> Error {
    let cause = format!(
        "this seems to be {what}, which is no format that is read as a topology; `topo2p4 inspect \
         --help` lists those that are, under --input-format"
    );
    Error::input(origin, cause)
}

pub fn of_text(text: &str) -> Option<&'static str> {
    let head: Vec<&str> = lines(text).take(HEAD_LINES).map(|(_, line)| line).collect();
    let starts = |line: &str, mark: &str| match mark.ends_with(char::is_alphanumeric) {
        true => after_word(line, mark).is_some(),
        false => line.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark)),
    };
    let has = |marks: &&[&str]| head.iter().any(|line| marks.iter().any(|mark| starts(line, mark)));
    if let Some((what, _)) = MARKS.iter().find(|(_, groups)| groups.iter().all(has)) {
        return Some(what);
    }
    let words: Vec<&str> = head.first()?.split_whitespace().collect();
    let is_number = |word: &str| word.parse::<i64>().is_ok();
    match words[..] {
        ["router" | "node", a, "router" | "node", b, ..] if is_number(a) && is_number(b) => {
            Some("a BookSim anynet file")
        }
        ["Switch" | "Ca", ports, guid, ..] if is_number(ports) && guid.starts_with('"') => {
            Some("the output of ibnetdiscover")
        }
        [id, place, ..] if is_number(id) && place.starts_with('@') => Some("a Rocketfuel .cch map"),
        ["DEMANDS", count] if is_number(count) => Some(TRAFFIC),
        _ => None,
    }
}

pub fn of_document(document: &Item) -> Option<&'static str> {
    let has = |keys: &[&str]| keys.iter().any(|key| document.get(key).is_some());
    let first_link = document.get("links").and_then(|links| links.list().ok()?.first());
    let is_map = |key| document.get(key).is_some_and(|item| matches!(item.value, Value::Map(_)));
    let is_brief = first_link.is_some_and(|link| link.text().is_ok_and(|link| link.contains('-')));
    let topology = document.get("topology");
    let in_topology = |key| topology.is_some_and(|topology| topology.get(key).is_some());
    Some(match () {
        _ if has(&["nodes", "links"])
            && (has(&[
                "provider",
                "module",
                "defaults",
                "defaults.device",
                "addressing",
                "plugin",
            ]) || is_brief) =>
        {
            "a netlab topology"
        }
        _ if is_map("nodes")
            && has(&["links"])
            && first_link.is_some_and(|link| {
                ["a", "source", "from"].iter().all(|key| link.get(key).is_none())
            }) =>
        {
            "a netlab topology"
        }
        _ if first_link.is_some_and(|link| link.get("n1").is_some()) => {
            "a Cisco Modeling Labs topology"
        }
        _ if in_topology("computes") || has(&["project_id"]) => "a GNS3 project",
        _ if has(&["npus_count", "units-count"]) => "an analytical network of ASTRA-sim",
        _ if has(&["apiVersion"]) => "a Kubernetes object",
        _ if has(&["services"]) => "a Compose file",
        _ if has(&["DEVICE_METADATA"]) => "a SONiC config_db.json",
        _ if has(&["all"]) => "an Ansible inventory",
        _ if has(&["elements"]) => "a Cytoscape graph",
        _ if has(&["adjacency"]) => "NetworkX's adjacency_data (write node_link_data)",
        _ if has(&["results"]) && has(&["count"]) => {
            "an answer of NetBox's API (export the cables as CSV)"
        }
        _ if has(&["tables_congestion"]) || has(&["sha256"]) || has(&["orbits"]) => {
            "a part of a bundle (its topology is topology.yaml)"
        }
        _ => return None,
    })
}
