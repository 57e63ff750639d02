//! Which rows of a file are its cables, where it also has tables of nodes or of traffic.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::header::{Field, Header, has_number, meaning};
use crate::Result;
use crate::text::table::Row;
use crate::text::{Heading, quote};
use crate::topology::formats::unread;
use crate::topology::import::{Graph, is_speed_key};

/// The header of the one table of cables, and its rows, which start with the headings. `first` is
/// the first row that names two ends.
pub fn of_cables(
    rows: &[Row],
    first: (usize, Header),
    graph: &mut Graph,
) -> Result<(Header, Range<usize>)> {
    let mut starts = vec![first.0];
    starts.extend(further_headers(rows, first.0, &first.1));
    let is_asked = graph.options.format.is_some() && starts.len() == 1;
    let headers = starts.iter().filter_map(|&start| Some((start, Header::of(&rows[start])?)));
    let mut cables = headers.filter(|&(start, _)| is_asked || !is_traffic(&rows[start]));
    let Some((start, header)) = cables.next() else {
        return Err(unread::refusal(graph.origin, unread::TRAFFIC));
    };
    let end = starts.iter().copied().find(|&next| next > start);
    // The title of the next table is no row of this one.
    let end = end.map_or(rows.len(), |next| {
        (start..next).rfind(|&row| rows[row].filled() > 1).unwrap_or(start) + 1
    });
    let rival = cables.next().map(|(other, _)| &rows[other]);
    if let Some(rival) =
        rival.or_else(|| links_above(&rows[..first.0], &header, &rows[start + 1..end]))
    {
        let [a, b] =
            [rival, &rows[start]].map(|row| format!("{} on line {}", quote(&row.text()), row.line));
        let cause = format!(
            "two tables could be the cables, {a} and {b}; keep one, or join them under one header"
        );
        return Err(graph.error_at(rival.line, cause));
    }
    let others = starts.iter().filter(|&&other| other != start);
    let others: Vec<String> = others.map(|&other| rows[other].line.to_string()).collect();
    graph.assume_of(
        &others,
        "table",
        "of something else than cables left out, from the lines",
        None,
    );
    Ok((header, start..end))
}

/// Whether these headings are of demands, and of nothing that only a cable has.
fn is_traffic(headings: &Row) -> bool {
    let has = |words| headings.cells().any(|cell| Heading::new(cell).has(words));
    has("demand demands traffic flow flows") && !has("capacity speed bandwidth port interface")
}

/// The rows below a header that are headers too: made of words that are no node's name, and either
/// naming two ends or standing after a gap with a word that is known.
fn further_headers(rows: &[Row], first: usize, header: &Header) -> Vec<usize> {
    let names = |row| (0..2).filter_map(move |side| header.cell(row, Field::Device, side));
    let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
    rows[first + 1..].iter().flat_map(names).for_each(|name| *uses.entry(name).or_default() += 1);
    let is_header = |&index: &usize| {
        let (row, above) = (&rows[index], &rows[index - 1]);
        let follows_gap = row.line > above.line + 1 || above.filled() == 1;
        let is_known = |cell: &str| {
            let is_word = cell.chars().all(|c| !c.is_ascii_digit());
            // A bare `leaf` or `server` may be the name of one.
            let says_more = meaning(cell).is_some_and(|own| own != (Field::Device, None));
            is_word && (says_more || is_speed_key(cell))
        };
        let is_new = || {
            names(row).all(|name| uses[name] == 1 && !name.contains(|c: char| c.is_ascii_digit()))
        };
        is_new()
            && row.filled() > 1
            && !row.repeats(&rows[first])
            && !row.is_decoration()
            && !has_number(row)
            && index + 1 < rows.len()
            && row.cells().any(is_known)
            && (follows_gap || Header::of(row).is_some())
    };
    (first + 1..rows.len()).filter(is_header).collect()
}

/// The first of several rows above all headers that name two of the cables' devices, and so are no
/// titles.
fn links_above<'a>(above: &'a [Row], header: &Header, cables: &[Row]) -> Option<&'a Row> {
    if above.len() < 2 {
        return None;
    }
    let ends =
        cables.iter().flat_map(|row| [0, 1].map(|side| header.cell(row, Field::Device, side)));
    let devices: FxHashSet<&str> = ends.flatten().collect();
    let is_link = |row: &&Row| {
        let named: FxHashSet<&str> = row.cells().filter(|cell| devices.contains(cell)).collect();
        named.len() == 2 && !row.is_decoration()
    };
    let mut links = above.iter().filter(is_link);
    links.next().filter(|_| links.next().is_some())
}
