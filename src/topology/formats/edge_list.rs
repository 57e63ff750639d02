//! Edge lists: two nodes on each line, with spaces, commas or an arrow between them.
//!
//! Further columns are numbers, `key=value` pairs or NetworkX's `{'key': value}`. A number is a
//! capacity only if it has a unit or the user names its column.

use crate::Result;
use crate::text::scan::lines;
use crate::text::table::Table;
use crate::text::{number, quote, tree};
use crate::topology::import::{Attribute, Edge, Graph, Listing};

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
                || cell.parse::<f64>().is_ok()
                || cell.starts_with(|c: char| c.is_ascii_digit()) && !cell.contains('/')
        };
        self.cells.iter().skip(2).copied().find(|cell| !is_value(cell))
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

pub fn read(text: &str, graph: &mut Graph) -> Result<()> {
    let is_comment = |text: &str| text.starts_with(['#', '%']) || text.starts_with("//");
    let is_python =
        lines(text).take(2).any(|(_, line)| line.ends_with('}') || line.starts_with('('));
    let table = (!is_python && Table::head(text).is_delimited())
        .then(|| Table::parse(text, graph.origin))
        .transpose()?;
    let mut rows: Vec<Row> = match &table {
        Some(table) => {
            let rows = table.rows.iter().filter(|row| !is_comment(row.cell(0)));
            graph.decimal = table.decimal(rows.clone().flat_map(|row| row.cells().skip(2)));
            rows.map(|row| Row { line: row.line, cells: row.cells().collect(), data: "" }).collect()
        }
        None => (lines(text).filter(|(_, text)| !is_comment(text)))
            .map(|(line, text)| {
                let (text, data) = text.split_at(text.find('{').unwrap_or(text.len()));
                let cells = match text.strip_suffix(',').filter(|_| !data.is_empty()) {
                    Some(ends) => ends.split(',').map(str::trim).collect(),
                    None => words(text),
                };
                Row { line, cells, data }
            })
            .collect(),
    };
    let preamble = preamble(&rows, graph);
    rows.drain(..preamble);

    let with_ports =
        rows.iter().all(|row| row.cells.iter().take(2).all(|cell| cell.matches(':').count() == 1));
    for row in &rows {
        let ([a, b, values @ ..], None) = (&row.cells[..], row.stray_cell()) else {
            return Err(not_a_link(row, graph));
        };
        if a.is_empty() || b.is_empty() {
            return Err(not_a_link(row, graph));
        }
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
        for (cell, column) in values.iter().zip(COLUMNS) {
            let has_unit =
                graph.options.capacity_from.is_none() && number::evident_rate(cell).is_some();
            attributes.push(
                cell.split_once('=').unwrap_or((if has_unit { "speed" } else { column }, cell)),
            );
        }
        graph.connect(edge, &attributes)?;
    }
    Ok(())
}

/// The names of the further columns.
const COLUMNS: [&str; 7] =
    ["column3", "column4", "column5", "column6", "column7", "column8", "column9"];

fn not_a_link(row: &Row, graph: &Graph) -> crate::Error {
    let cause = format!(
        "expected two nodes and perhaps numbers, found {}; the file was read as an edge list, since \
         it has neither the marks of another format (see --input-format) nor a header such as \
         a,a_port,b,b_port,speed",
        quote(&row.cells.join(" "))
    );
    graph.error_at(row.line, cause)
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
    if let [a, b] = rows[start].cells[..]
        && a.parse::<usize>().is_ok()
        && b.parse() == Ok(rows.len() - start - 1)
        && let Some(next) = rows.get(start + 1)
    {
        let names: rustc_hash::FxHashSet<&str> =
            rows[start + 1..].iter().flat_map(|row| row.cells.iter().take(2).copied()).collect();
        let is_odd = a == b || next.cells.len() > 2 || !names.contains(a) || !names.contains(b);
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
