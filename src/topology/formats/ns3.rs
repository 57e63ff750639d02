//! The topology file of the RDMA simulators that are built on ns-3: HPCC, ASTRA-sim and SimAI.
//!
//! `NODES SWITCHES LINKS`, the numbers of the switches, and `A B RATE DELAY ERROR_RATE` for each
//! link. SimAI's first line is `NODES GPUS_PER_SERVER NVSWITCHES SWITCHES LINKS GPU_TYPE`, and it
//! lists the NVSwitches first. That of ns3-datacenter is `NODES SWITCHES TORS LINKS`, perhaps with two
//! rates after it. All other nodes are hosts, and a rate without a unit is in bit/s.

use super::counted::{check_count, declare_range, position, whole};
use crate::Result;
use crate::text::scan::lines;
use crate::text::{count, number, quote};
use crate::topology::import::{Edge, Graph, Listing, Role};

/// The counts of nodes, NVSwitches, switches and links.
fn counts(line: &str) -> Option<[&str; 4]> {
    let counts = match line.split_whitespace().collect::<Vec<_>>()[..] {
        [nodes, switches, links] | [nodes, switches, _, links] => [nodes, "0", switches, links],
        [nodes, switches, _, links, _, rate] if is_rate(rate) => [nodes, "0", switches, links],
        [nodes, _, within, switches, links] | [nodes, _, within, switches, links, _] => {
            [nodes, within, switches, links]
        }
        _ => return None,
    };
    counts.iter().all(|count| count.parse::<usize>().is_ok()).then_some(counts)
}

/// A number that is no type of GPU, such as `4090`.
fn is_rate(word: &str) -> bool {
    number::rate(word).is_ok_and(|rate| !rate.lacks_unit())
}

/// A rate or a delay has a unit, or else the error rate is a fraction.
fn is_link(line: &str) -> bool {
    let [a, b, rate, delay, ref loss @ ..] = line.split_whitespace().collect::<Vec<_>>()[..] else {
        return false;
    };
    let is_time = |word: &str| {
        let number = word.strip_suffix('s').map(|rest| rest.trim_end_matches(['m', 'u', 'n', 'p']));
        number.is_some_and(|number| number.parse::<f64>().is_ok())
    };
    let is_fraction = |word: &str| word.parse().is_ok_and(|value| (0.0..=1.0).contains(&value));
    [a, b].iter().all(|end| end.parse::<usize>().is_ok())
        && number::rate(rate).is_ok()
        && (number::evident_rate(rate).is_some()
            || is_time(delay)
            || is_rate(rate) && matches!(loss, [loss] if is_fraction(loss)))
}

/// Between the counts and the links there are whole numbers alone.
pub fn is_ns3(text: &str) -> bool {
    let mut rows = lines(text).map(|(_, line)| line);
    let Some([_, within, switches, _]) = rows.next().and_then(counts) else { return false };
    let is_numbers = |line: &str| line.split_whitespace().all(|word| word.parse::<usize>().is_ok());
    let most =
        [within, switches].iter().flat_map(|count| count.parse()).fold(1, usize::saturating_add);
    rows.take(most.saturating_add(1))
        .find(|line| is_link(line) || !is_numbers(line))
        .is_some_and(is_link)
}

pub fn read(text: &str, graph: &mut Graph) -> Result<()> {
    let mut rows = lines(text).peekable();
    let (first, head) = rows.next().unwrap_or((1, ""));
    let wrong = || graph.error_at(first, "expected the numbers of nodes, switches and links");
    let [nodes, within, switches, links] =
        counts(head).ok_or_else(wrong)?.map(|text| whole(graph, first, text));
    let (within, switches, links) = (within?, switches?, links?);
    declare_range(graph, first, 0, nodes?)?;
    let mut listed = Vec::new();
    while let Some((line, row)) = rows.next_if(|(_, row)| !is_link(row)) {
        for word in row.split_whitespace() {
            listed.push(position(graph, line, word, 0)?);
        }
    }
    check_count(graph, (first, within.saturating_add(switches)), listed.len(), "switches")?;
    assign_roles(graph, &listed, within);

    for (line, row) in rows.by_ref().take(links) {
        let [a, b, rate, _, ref loss @ ..] = row.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(graph.error_at(
                line,
                format!("expected A B RATE DELAY ERROR_RATE, found {}", quote(row)),
            ));
        };
        let ends = [position(graph, line, a, 0)?, position(graph, line, b, 0)?];
        let loses_all = loss.first().is_some_and(|loss| loss.parse() == Ok(1.0));
        let attributes = [("rate (bit/s)", rate), ("failed", if loses_all { "true" } else { "" })];
        graph.connect(Edge::new(ends, Listing::Cables, line), &attributes)?;
    }
    check_count(graph, (first, links), graph.edges.len(), "links")?;
    let further: Vec<usize> = rows.filter(|(_, row)| is_link(row)).map(|(line, _)| line).collect();
    if let Some(line) = further.first() {
        let text = format!(
            "{} from line {line} on left out, as the simulator reads only the {links} that line {first} announces",
            count(further.len(), "link")
        );
        graph.assume(text, None);
    }
    Ok(())
}

/// `switches` starts with the `within` that are inside of servers.
fn assign_roles(graph: &mut Graph, switches: &[usize], within: usize) {
    if switches.is_empty() {
        return graph
            .assume("no node is listed as a switch, so all of them route", Some("--as-host"));
    }
    graph.devices.iter_mut().for_each(|device| device.role = Some(Role::Host));
    switches.iter().for_each(|&switch| graph.devices[switch].role = Some(Role::Switch));
    if graph.options.plain_hosts {
        switches[..within]
            .iter()
            .for_each(|&switch| graph.devices[switch].role = Some(Role::Inert));
    } else {
        let what = "for the NVSwitches within servers, taken for switches of the fabric";
        graph.assume_count(within, "node", what, Some("--plain-hosts"));
    }
}
