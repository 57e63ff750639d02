//! Cabling sheets: a row per cable, under a header that names the two ends.
//!
//! A heading is read word by word, so `Source Port`, `a_port`, `LocalInterface` and `port1` all
//! work. Where headings name no side, the first of a kind is one end and the second the other.

use crate::Result;
use crate::text::table::{HEAD_ROWS, Row, Table};
use crate::text::{did_you_mean, number, quote, same_key, some_of};
use crate::topology::import::{Attribute, Edge, Graph, Listing, is_speed_key, named_role};

/// What a column says about one end.
#[derive(Clone, Copy, PartialEq)]
enum Field {
    Device,
    Port,
    Role,
    Address,
    Mac,
}

const FIELDS: [(Field, &str); 5] = [
    (
        Field::Device,
        "device dev node switch sw host hostname server router system sys chassis tor leaf spine",
    ),
    (Field::Port, "port interface intf iface int if nic termination"),
    (Field::Role, "role function"),
    (Field::Address, "ip ipv4 ipv6"),
    (Field::Mac, "mac"),
];
const SIDES: [&str; 2] = [
    "a 1 source src from local left near start origin",
    "b z 2 target destination dest dst to remote peer neighbor neighbour right far",
];
const FILLERS: &str = "name id end side endpoint point number no address addr";
/// What a mistyped heading is compared with.
const USUAL: [&str; 15] = [
    "source",
    "target",
    "destination",
    "device",
    "peer device",
    "port",
    "peer port",
    "a_port",
    "b_port",
    "source port",
    "target port",
    "destination port",
    "speed",
    "capacity",
    "bandwidth",
];
const COUNTS: [&str; 5] = ["count", "cables", "links", "quantity", "qty"];

/// The field and the side that a heading names, if it is made of known words alone.
fn meaning(heading: &str) -> Option<(Field, Option<usize>)> {
    fn rest(
        text: &str,
        field: Option<Field>,
        side: Option<usize>,
    ) -> Option<(Field, Option<usize>)> {
        if text.is_empty() {
            return (field.is_some() || side.is_some())
                .then_some((field.unwrap_or(Field::Device), side));
        }
        let after =
            |words: &'static str| words.split(' ').filter_map(|word| text.strip_prefix(word));
        // `Switch Port` is a port, but `Port Role` is nothing.
        let fields = FIELDS
            .iter()
            .filter(|(new, _)| field.is_none_or(|old| old == Field::Device || old == *new));
        let mut sides = (0..2).filter(|_| side.is_none());
        (fields.flat_map(|&(new, words)| after(words).map(move |text| (new, text))))
            .find_map(|(new, text)| rest(text, Some(new), side))
            .or_else(|| {
                sides
                    .find_map(|new| after(SIDES[new]).find_map(|text| rest(text, field, Some(new))))
            })
            .or_else(|| after(FILLERS).find_map(|text| rest(text, field, side)))
    }
    let letters: String = heading.chars().filter(|c| c.is_alphanumeric()).take(40).collect();
    match letters.to_lowercase().as_str() {
        "u" | "v" => Some((Field::Device, None)),
        "vid" | "aid" | "bid" => None,
        letters => rest(letters, None, None),
    }
}

/// The column of each [`Field`] at each end.
struct Header([[Option<usize>; 2]; 5]);

impl Header {
    fn of(row: &Row) -> Option<Self> {
        let mut columns: [[Option<usize>; 2]; 5] = Default::default();
        let meanings: Vec<_> = row.cells().take(256).map(meaning).collect();
        for sided in [true, false] {
            for (column, meaning) in meanings.iter().enumerate() {
                let Some((field, side)) = meaning.filter(|(_, side)| side.is_some() == sided)
                else {
                    continue;
                };
                // NetBox has `side_a_device`, and then `side_a_name` for the port.
                let has_device =
                    side.is_some_and(|side| columns[Field::Device as usize][side].is_some());
                let is_name = row.cell(column).to_ascii_lowercase().ends_with("_name");
                let field = if field == Field::Device && has_device && is_name {
                    Field::Port
                } else {
                    field
                };
                let ends = &mut columns[field as usize];
                if let Some(side) = side.or_else(|| ends.iter().position(Option::is_none)) {
                    ends[side].get_or_insert(column);
                }
            }
        }
        columns[Field::Device as usize].iter().all(Option::is_some).then_some(Self(columns))
    }

    /// The first row that is a header, rather than a title or a link between `a` and `b`.
    fn find(table: &Table) -> Option<(usize, Self)> {
        let rows = &table.rows[..table.rows.len().min(HEAD_ROWS)];
        rows.iter().enumerate().take(HEAD_ROWS / 4).find_map(|(index, row)| {
            let header = Self::of(row)?;
            let names = |row| header.cells(row, Field::Device).into_iter().flatten();
            let others = rows.iter().filter(|other| !other.repeats(row));
            let recurs = others.flat_map(names).any(|name| names(row).any(|own| own == name));
            let has_number = row.cells().any(|cell| {
                cell.starts_with(|c: char| c.is_ascii_digit()) && number::rate(cell).is_ok()
            });
            let is_known = |cell| meaning(cell).is_some() || is_speed_key(cell);
            let is_pair = row.cells().filter(|cell| is_known(cell)).count() == 2;
            let is_link = has_number || is_pair && (recurs || index + 1 == rows.len());
            let is_prose = !table.is_delimited()
                && (row.cell(0) == "#" || row.cells().filter(|cell| !is_known(cell)).count() > 1);
            (!is_link && !is_prose).then_some((index, header))
        })
    }

    fn cells<'a>(&self, row: &'a Row, field: Field) -> [Option<&'a str>; 2] {
        self.0[field as usize].map(|column| Some(row.cell(column?)).filter(|cell| !cell.is_empty()))
    }
}

/// The line of a row that was meant as a header but lacks an end, and a hint at a mistyped heading.
fn half_header(table: &Table) -> Option<(usize, String)> {
    let rows = table.rows.iter().filter(|row| row.filled() > 1 && !row.is_decoration());
    let row = rows.clone().next().filter(|_| table.is_delimited())?;
    let is_known = |cell: &&str| cell.len() > 3 && (meaning(cell).is_some() || is_speed_key(cell));
    let is_name = |cell: &str| {
        cell.contains(|c: char| c.is_ascii_digit())
            || rows.clone().skip(1).flat_map(Row::cells).any(|other| other == cell)
    };
    let (known, unknown): (Vec<&str>, Vec<&str>) = row.cells().take(256).partition(is_known);
    let hint = unknown.iter().map(|cell| did_you_mean(cell, USUAL)).find(|hint| !hint.is_empty());
    let is_header =
        known.len() + usize::from(hint.is_some()) >= 2 && !row.cells().take(256).any(is_name);
    is_header.then(|| (row.line, hint.unwrap_or_default()))
}

pub fn has_header(text: &str) -> bool {
    let table = Table::head(text);
    Header::find(&table).is_some() || half_header(&table).is_some()
}

pub fn read(text: &str, graph: &mut Graph) -> Result<()> {
    let table = Table::parse(text, graph.origin)?;
    let Some((start, header)) = Header::find(&table) else {
        let Some((line, hint)) = half_header(&table) else {
            return super::edge_list::read(text, graph);
        };
        let cause =
            "the header must name both ends of a cable, as in source,target or a,a_port,b,b_port";
        return Err(graph.error_at(line, format!("{cause}{hint}")));
    };
    let headings = &table.rows[start];
    let rows = || {
        table.rows[start + 1..].iter().filter(|row| !row.is_decoration() && !row.repeats(headings))
    };
    let is_end = |column: &usize| header.0.as_flattened().contains(&Some(*column));
    let others: Vec<usize> =
        (0..headings.width().min(256)).filter(|column| !is_end(column)).collect();
    let count = others
        .iter()
        .copied()
        .find(|&i| COUNTS.iter().any(|word| same_key(word, headings.cell(i))));
    let is_speed = |&column: &usize| match &graph.options.capacity_from {
        Some(key) => same_key(key, headings.cell(column)),
        None => is_speed_key(headings.cell(column)),
    };
    let speeds: Vec<usize> = others.iter().copied().filter(is_speed).collect();
    graph.decimal =
        table.decimal(rows().flat_map(|row| speeds.iter().map(|&column| row.cell(column))));
    let unused = others
        .iter()
        .filter(|&&i| !speeds.contains(&i) && Some(i) != count)
        .map(|&i| headings.cell(i));
    note_unused(unused.filter(|heading| !heading.is_empty()).collect(), graph);

    let mut open_ended = Vec::new();
    for row in rows() {
        let [Some(a), Some(b)] = header.cells(row, Field::Device) else {
            open_ended.push(row.line.to_string());
            continue;
        };
        if row.width() > headings.width()
            && speeds.contains(&(headings.width() - 1))
            && row.cell(headings.width()).starts_with(|c: char| c.is_ascii_digit())
        {
            return Err(graph.error_at(
                row.line,
                "there are more cells than headings; put a number with a comma in quotes",
            ));
        }
        let edge = cable(row, [a, b], &header, graph)?;
        let attributes: Vec<Attribute> = others
            .iter()
            .filter(|&&i| Some(i) != count)
            .map(|&i| (headings.cell(i), row.cell(i)))
            .collect();
        let cables =
            count.map(|column| row.cell(column)).filter(|cell| !cell.is_empty()).unwrap_or("1");
        let cables: u16 = cables.parse().map_err(|_| {
            graph.error_at(row.line, format!("{} is not a number of cables", quote(cables)))
        })?;
        if cables > 1 && edge.ends.iter().any(|end| end.port.is_some()) {
            return Err(
                graph.error_at(row.line, "several cables cannot share a port; give each a row")
            );
        }
        (0..cables).try_for_each(|_| graph.connect(edge.clone(), &attributes))?;
    }
    graph.assume_of(&open_ended, "row", "without two ends left out, on the lines", None);
    Ok(())
}

fn cable(row: &Row, names: [&str; 2], header: &Header, graph: &mut Graph) -> Result<Edge> {
    let mut edge = Edge::new([0; 2], Listing::Unknown, row.line);
    for (side, end) in edge.ends.iter_mut().enumerate() {
        let cell = |field| header.cells(row, field)[side];
        // Without a column for ports, a cell may hold both: `leaf1:swp1`.
        let has_ports = header.0[Field::Port as usize][side].is_some();
        let both =
            names[side].split_once(':').filter(|(_, port)| !has_ports && !port.contains(':'));
        let (name, port) = both.map_or((names[side], cell(Field::Port)), |(name, port)| {
            (name.trim(), Some(port.trim()))
        });
        end.device = graph.mention(name, row.line)?;
        end.port = port.map(str::to_owned);
        end.addresses =
            [Field::Address, Field::Mac].into_iter().filter_map(cell).map(str::to_owned).collect();
        let role = &mut graph.devices[end.device].role;
        *role = cell(Field::Role).and_then(named_role).or(*role);
    }
    Ok(edge)
}

fn note_unused(headings: Vec<&str>, graph: &mut Graph) {
    let mistyped = headings.iter().map(|heading| (heading, did_you_mean(heading, USUAL)));
    let (mistyped, plain): (Vec<_>, Vec<_>) = mistyped.partition(|(_, hint)| !hint.is_empty());
    for (heading, hint) in mistyped {
        graph.assume(format!("the column {} is not used{hint}", quote(heading)), None);
    }
    if !plain.is_empty() {
        let headings = some_of(plain.into_iter().map(|(heading, _)| *heading));
        graph.assume(format!("columns that are not used: {headings}"), None);
    }
}
