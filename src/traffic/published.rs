//! The demands of SNDlib, in its native format and in XML, and those of REPETITA.

use rustc_hash::FxHashMap;

use super::cells::{Block, Cell, Found, Notation};
use super::ends::{End, Ends};
use crate::text::number::{self, Decimal};
use crate::text::quote;
use crate::text::scan::{after_word, lines};
use crate::text::xml::{Xml, children, content, is};
use crate::{Error, Result};

/// A link of this capacity is in bit/s: in Mbit/s, it would carry 100 Tbit/s.
const LEAST_IN_BITS: f64 = 1e8;

/// Reads the text if it is in one of these formats.
pub fn read(text: &str, origin: &str, nodes: &Ends) -> Option<Result<Found>> {
    let section = || lines(text).find_map(|(_, line)| after_word(line, "DEMANDS"));
    Some(match text.trim_start() {
        start if start.starts_with('<') => sndlib_xml(text, origin, nodes),
        start if start.starts_with("?SNDlib") => sndlib_native(text, origin, nodes),
        _ => match section()? {
            rest if rest.starts_with('(') && !rest.contains(char::is_alphanumeric) => {
                sndlib_native(text, origin, nodes)
            }
            rest => rest.parse::<usize>().is_ok().then(|| repetita(text, origin, nodes))?,
        },
    })
}

/// SNDlib gives demands and capacities in one unit, such as `MBITPERSEC`, and its networks are read
/// as bare numbers. So the unit counts only for a topology that has its capacities in bit/s.
fn sndlib(cells: Vec<Cell>, unit: Option<&str>, origin: &str, nodes: &Ends) -> Result<Found> {
    let in_bits = nodes.topology.links().iter().all(|link| link.capacity >= LEAST_IN_BITS);
    let unit = unit
        .filter(|_| in_bits)
        .and_then(|unit| number::unit(&unit.to_ascii_lowercase().replace("persec", "/s")));
    let notation = Notation { decimal: Decimal::Usual, unit: &|_| Ok(unit) };
    Found::new(vec![Block::unlabelled(cells)], &notation, nodes, origin)
}

fn sndlib_xml(text: &str, origin: &str, nodes: &Ends) -> Result<Found> {
    let xml = Xml::parse(text, origin)?;
    let section = children(xml.root(), "demands").next();
    let section = section
        .ok_or_else(|| xml.error(xml.root(), "this XML has no <demands>, as SNDlib's has"))?;
    let mut cells = Vec::new();
    for demand in children(section, "demand") {
        let child = |name| {
            let found = children(demand, name).next();
            found.ok_or_else(|| xml.error(demand, format!("<demand> has no <{name}>")))
        };
        let node =
            |name| child(name).and_then(|end| nodes.require(content(end), origin, xml.line(end)));
        let (source, destination, value) =
            (node("source")?, node("target")?, child("demandValue")?);
        cells.push(Cell { source, destination, amount: content(value), line: xml.line(value) });
    }
    let mut meta = children(xml.root(), "meta").flat_map(|meta| meta.children());
    sndlib(cells, meta.find(|&element| is(element, "unit")).map(content), origin, nodes)
}

/// `DEMANDS (`, then `NAME ( SOURCE TARGET ) ROUTING_UNIT VALUE MAX_PATH_LENGTH` on each line.
fn sndlib_native(text: &str, origin: &str, nodes: &Ends) -> Result<Found> {
    let mut rows = lines(text).skip_while(|(_, line)| after_word(line, "DEMANDS").is_none());
    let (opened, first) =
        rows.next().ok_or_else(|| Error::input(origin, "there is no section DEMANDS"))?;
    let unit = lines(text).find_map(|(_, line)| after_word(line, "unit")?.strip_prefix('='));
    let mut cells = Vec::new();
    let closed_at_once = first.ends_with(')').then_some((opened, ")"));
    for (line, row) in closed_at_once.into_iter().chain(rows).filter(|&(_, row)| row != "(") {
        let words = row.split(|c: char| c.is_whitespace() || c == '(' || c == ')');
        match words.filter(|word| !word.is_empty()).collect::<Vec<_>>()[..] {
            [] => return sndlib(cells, unit.map(str::trim), origin, nodes),
            [_, source, target, _, amount, ..] => {
                let [source, target] =
                    [source, target].map(|name| nodes.require(name, origin, line));
                cells.push(Cell { source: source?, destination: target?, amount, line });
            }
            _ => {
                let cause =
                    format!("expected NAME ( SOURCE TARGET ) UNIT VALUE, found {}", quote(row));
                return Err(Error::at_line(origin, line, cause));
            }
        }
    }
    Err(Error::at_line(origin, opened, "the section `DEMANDS` is never closed"))
}

/// `DEMANDS n`, a header, and `label src dest bw` on each line. Several may follow one another.
fn repetita(text: &str, origin: &str, nodes: &Ends) -> Result<Found> {
    let numbered = numbered_from_zero(nodes);
    let mut sections: Vec<(usize, usize, Vec<Cell>)> = Vec::new();
    for (line, row) in lines(text) {
        let wrong = |cause| Error::at_line(origin, line, cause);
        let node = |text: &str| {
            let found = text.parse().ok().and_then(|number| numbered.get(&number).copied());
            let rule = "nodes are numbered from 0, in the order of the topology's file";
            found.ok_or_else(|| wrong(format!("there is no node {}: {rule}", quote(text))))
        };
        let stated = after_word(row, "DEMANDS").and_then(|count| count.parse().ok());
        sections.extend(stated.map(|stated| (line, stated, Vec::new())));
        let Some((_, _, cells)) = sections.last_mut().filter(|_| stated.is_none()) else {
            continue;
        };
        match row.split_whitespace().collect::<Vec<_>>()[..] {
            [label, ..] if cells.is_empty() && label.eq_ignore_ascii_case("label") => {}
            [_, source, target, amount] => {
                cells.push(Cell {
                    source: node(source)?,
                    destination: node(target)?,
                    amount,
                    line,
                });
            }
            _ => return Err(wrong(format!("expected label src dest bw, found {}", quote(row)))),
        }
    }
    let blocks = sections.into_iter().map(|(line, stated, cells)| {
        if cells.len() != stated {
            let cause =
                format!("this line announces {stated} demands, but the file has {}", cells.len());
            return Err(Error::at_line(origin, line, cause));
        }
        Ok(Block::unlabelled(cells))
    });
    let blocks = blocks.collect::<Result<_>>()?;
    Found::new(blocks, &Notation { decimal: Decimal::Usual, unit: &|_| Ok(None) }, nodes, origin)
}

/// Ids follow the order of the topology's file, and unlike positions they stay when nodes go.
fn numbered_from_zero(nodes: &Ends) -> FxHashMap<usize, End> {
    let all = || nodes.topology.node_ids().map(|id| (nodes.topology.node(id), End::from(id)));
    let by_name: Option<FxHashMap<usize, End>> =
        all().map(|(node, id)| Some((node.name.parse().ok()?, id))).collect();
    (by_name.filter(|names| names.contains_key(&0)))
        .unwrap_or_else(|| all().map(|(node, id)| (usize::from(node.id) - 1, id)).collect())
}
