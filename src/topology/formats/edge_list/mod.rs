//! Edge lists: two nodes on each line, with spaces, commas or an arrow between them.
//!
//! Further columns are numbers, `key=value` pairs or NetworkX's `{'key': value}`. A number is a
//! capacity only if it has a unit, or if a heading or the user says so.
//!
//! Nearly any text has two words on a line, so unless the user names the format, the rows must
//! also look like links and together like a network.

mod doubts;

use rustc_hash::FxHashSet;

use super::counted::COLUMNS;
use crate::Result;
use crate::text::scan::lines;
use crate::text::table::Table;
use crate::text::{number, quote, same_key, tree, units};
use crate::topology::import::{Attribute, Edge, Graph, Listing, is_speed_key};

struct Row<'a> {
    line: usize,
    cells: Vec<&'a str>,
    /// NetworkX's dictionary, or nothing.
    data: &'a str,
}

impl Row<'_> {
    /// The first further cell that is neither a number nor `key=value`.
    fn stray_cell(&self) -> Option<&str> {
        let is_value = |cell: &str| {
            cell.is_empty()
                || cell.contains('=')
                || number::is_evident_unit(cell)
                || cell.parse::<f64>().is_ok()
                || cell.starts_with(|c: char| c.is_ascii_digit()) && !cell.contains('/')
        };
        self.cells.iter().skip(2).copied().find(|cell| !is_value(cell))
    }

    fn is_link(&self) -> bool {
        self.cells.len() >= 2 && !self.cells[..2].contains(&"") && self.stray_cell().is_none()
    }

    /// The further cells that are numbers without a unit or a key.
    fn bare_numbers(&self) -> usize {
        self.cells.iter().skip(2).filter(|cell| cell.parse::<f64>().is_ok()).count()
    }

    fn has_digits(&self) -> bool {
        self.cells.iter().take(2).all(|cell| cell.contains(|c: char| c.is_ascii_digit()))
    }
}

/// Splits at white space and arrows, but not within quotes or the parentheses of a tuple.
fn words(line: &str) -> Vec<&str> {
    const ARROWS: [&str; 4] = ["<->", "-->", "->", "--"];
    let mut words = Vec::new();
    let mut rest = line.trim_end_matches(';').trim();
    while let Some(first) = rest.chars().next() {
        let closed = |close| rest[1..].find(close).map(|end| end + 2);
        let arrow = |at: usize| ARROWS.iter().find(|arrow| rest[at..].starts_with(**arrow));
        let plain =
            || rest.char_indices().find(|&(at, c)| c.is_whitespace() || arrow(at).is_some());
        let length = match first {
            '"' => closed('"'),
            '(' => closed(')'),
            _ => arrow(0).map(|arrow| arrow.len()),
        };
        let word;
        (word, rest) = rest.split_at(length.or_else(|| Some(plain()?.0)).unwrap_or(rest.len()));
        let is_arrow = ARROWS.contains(&word) || word == "-" && words.len() == 1;
        if !is_arrow {
            words.push(word.trim_matches('"'));
        }
        rest = rest.trim_start();
    }
    words
}

pub fn read<'t>(text: &'t str, graph: &mut Graph) -> Result<()> {
    let is_comment = |text: &str| text.starts_with(['#', '%']) || text.starts_with("//");
    let is_python =
        lines(text).take(2).any(|(_, line)| line.ends_with('}') || line.starts_with('('));
    let table = (!is_python && Table::head(text).is_delimited())
        .then(|| Table::parse(text, graph.origin))
        .transpose()?;
    let by_words = || {
        let row = |(line, text): (usize, &'t str)| {
            let (text, data) = text.split_at(text.find('{').unwrap_or(text.len()));
            let cells = match text.strip_suffix(',').filter(|_| !data.is_empty()) {
                Some(ends) => ends.split(',').map(str::trim).collect(),
                None => words(text),
            };
            Row { line, cells, data }
        };
        lines(text).filter(|(_, text)| !is_comment(text)).map(row).collect::<Vec<_>>()
    };
    let mut rows = table.as_ref().map_or_else(by_words, |table| {
        let rows = table.rows.iter().filter(|row| !is_comment(row.cell(0)));
        graph.decimal = table.decimal(rows.clone().flat_map(|row| row.cells().skip(2)));
        let cells: Vec<Row> = rows
            .map(|row| Row { line: row.line, cells: row.cells().collect(), data: "" })
            .collect();
        let has_spaces = cells.iter().any(|row| row.cells.iter().any(|cell| cell.contains(' ')));
        Some(by_words)
            .filter(|_| has_spaces)
            .map(|split| split())
            .filter(|words| spaces_separate(words, &cells))
            .unwrap_or(cells)
    });
    let preamble = preamble(&rows, graph);
    let titles: Vec<Row> = rows.drain(..preamble).collect();
    if let Some(row) = rows.iter().find(|row| !row.is_link()) {
        return Err(not_a_link(row, graph));
    }
    let above = text.lines().take(rows.first().map_or(0, |row| row.line - 1));
    let headings = rows.first().and_then(|row| headings(above.clone(), row));
    if graph.options.format.is_none()
        && let Some((line, doubt)) = doubts::find(text, &titles, headings.as_ref(), &rows)
    {
        return Err(graph.error_at(
            line,
            format!("{doubt}; {TAKEN_FOR}; if it is one, pass --input-format edgelist"),
        ));
    }

    graph.unit = units::stated_in(above).map(|unit| number::unit(&unit?));
    let is_wanted = |heading: &&str| match &graph.options.capacity_from {
        Some(key) => same_key(key, heading),
        None => is_speed_key(heading),
    };
    let named = |column: usize| headings.as_ref()?.cells.get(2 + column).copied().filter(is_wanted);
    let keys: Vec<&str> =
        (0..COLUMNS.len()).map(|column| named(column).unwrap_or(COLUMNS[column])).collect();
    let is_named = keys != COLUMNS;
    let with_ports =
        rows.iter().all(|row| row.cells.iter().take(2).all(|cell| cell.matches(':').count() == 1));
    for row in &rows {
        let [a, b, values @ ..] = &row.cells[..] else { continue };
        let [a, b] = [a, b].map(|cell| {
            cell.split_once(':')
                .filter(|_| with_ports)
                .map_or((*cell, None), |(node, port)| (node, Some(port)))
        });
        let mut edge = Edge::new(
            [graph.mention(a.0, row.line)?, graph.mention(b.0, row.line)?],
            Listing::Unknown,
            row.line,
        );
        (edge.ends[0].port, edge.ends[1].port) = (a.1.map(str::to_owned), b.1.map(str::to_owned));
        let data = match row.data {
            "" | "{}" => None,
            data => Some(tree::parse(data, graph.origin).map_err(|_| not_a_link(row, graph))?),
        };
        let mut attributes: Vec<Attribute> =
            data.iter().flat_map(super::scalars::attributes).collect();
        let mut wants_speed = graph.options.capacity_from.is_none() && !is_named;
        for (index, (cell, &column)) in values.iter().zip(&keys).enumerate() {
            let precedes_unit =
                values.get(index + 1).is_some_and(|next| number::is_evident_unit(next));
            let has_unit = precedes_unit || number::evident_rate(cell).is_some();
            let key = match number::is_evident_unit(cell) {
                true => "unit",
                false if has_unit && std::mem::take(&mut wants_speed) => "speed",
                false => column,
            };
            attributes.push(cell.split_once('=').unwrap_or((key, cell)));
        }
        graph.connect(edge, &attributes)?;
    }
    Ok(())
}

/// The last line above the links, comment or not, if it has a word for each column of `first`.
fn headings<'t>(above: impl Iterator<Item = &'t str>, first: &Row) -> Option<Row<'t>> {
    let (line, text) =
        (1..).zip(above).filter(|(_, text)| text.contains(char::is_alphabetic)).last()?;
    let text = text.trim_start_matches(['#', '%', '/', ' ']);
    let delimiter = ['\t', ';', '|', ','].into_iter().find(|&delimiter| text.contains(delimiter));
    // `capacity (Gbps)` is one heading.
    let mut before = ' ';
    let separates = |c: char| delimiter.map_or(c == ' ', |delimiter| c == delimiter);
    let starts = text.char_indices().filter(|&(_, c)| {
        separates(std::mem::replace(&mut before, c)) && !separates(c) && !matches!(c, '(' | '[')
    });
    let mut cuts: Vec<usize> =
        [0].into_iter().chain(starts.map(|(at, _)| at)).chain([text.len()]).collect();
    cuts.dedup();
    let cells: Vec<&str> =
        cuts.windows(2).map(|cut| text[cut[0]..cut[1]].trim_matches(separates).trim()).collect();
    (cells.len() == first.cells.len()).then_some(Row { line, cells, data: "" })
}

const TAKEN_FOR: &str = "the file was taken for an edge list, since it has neither the marks of another \
                         format (see --input-format) nor a header such as a,a_port,b,b_port,speed";
fn not_a_link(row: &Row, graph: &Graph) -> crate::Error {
    let found = quote(&row.cells.join(" "));
    graph.error_at(
        row.line,
        format!("expected two nodes and perhaps numbers, found {found}; {TAKEN_FOR}"),
    )
}

/// Whether the commas of a text stand within its names (`Perth,+Australia`) or its numbers (`2,5`).
fn spaces_separate(by_words: &[Row], by_commas: &[Row]) -> bool {
    let ends = || by_words.iter().flat_map(|row| row.cells.iter().take(2));
    let marks = [',', ';', '|'];
    by_words.iter().all(Row::is_link)
        && !ends().any(|name| name.starts_with(marks) || name.ends_with(marks))
        && (!by_commas.iter().all(Row::is_link)
            || by_words.iter().all(|row| row.cells.len() > 2)
                && !ends().any(|name| name.contains(marks))
                && by_commas
                    .iter()
                    .any(|row| row.cells.len() == 2 && number::whole(row.cells[1]).is_some()))
}

/// How many rows at the top are titles or counts.
fn preamble(rows: &[Row], graph: &mut Graph) -> usize {
    let is_count = |row: &Row| matches!(row.cells[..], [count] if count.parse::<usize>().is_ok());
    let is_link = |row: &Row| row.cells.len() >= 2 && row.stray_cell().is_none();
    let numbered = rows.iter().rev().take_while(|row| is_link(row) && row.has_digits()).count();
    let recurs = |index: usize, cell: &str| {
        rows[index + 1..].iter().any(|row| row.cells.iter().take(2).any(|other| *other == cell))
    };
    let is_title = |index: usize| {
        let row = &rows[index];
        let unlike_the_rest = !row.has_digits() && numbered >= 2 && numbered + 8 >= rows.len();
        !is_link(row)
            || unlike_the_rest && !row.cells.iter().take(2).any(|cell| recurs(index, cell))
    };
    let mut start = (0..rows.len().min(8)).take_while(|&index| is_title(index)).count();
    if start == rows.len() || !is_link(&rows[start]) {
        return 0;
    }
    // `NODES LINKS` looks like a link, unless it cannot be one.
    if let [a, b, ..] = rows[start].cells[..]
        && a.parse::<usize>().is_ok()
        && b.parse() == Ok(rows.len() - start - 1)
        && let Some(next) = rows.get(start + 1)
    {
        let names: FxHashSet<&str> =
            rows[start + 1..].iter().flat_map(|row| row.cells.iter().take(2).copied()).collect();
        let width = rows[start].cells.len();
        let is_stranger = width == 2 && !(names.contains(a) && names.contains(b));
        let is_odd = a == b || next.cells.len() != width || is_stranger;
        start += usize::from(is_odd && a.parse() == Ok(names.len()));
    }
    for row in rows[..start].iter().filter(|row| !is_count(row)) {
        let text = format!(
            "line {} taken for a heading, not a link: {}",
            row.line,
            quote(&row.cells.join(" "))
        );
        graph.assume(text, None);
    }
    start
}
