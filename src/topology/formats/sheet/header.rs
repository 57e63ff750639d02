//! The header of a cabling sheet.
//!
//! A heading is read word by word, so `Source Port`, `a_port`, `LocalInterface` and `port1` all
//! work. Where headings name no side, the first of a kind is one end and the second the other.

use crate::text::table::{HEAD_ROWS, Row, Table};
use crate::text::{Heading, did_you_mean, number, same_key};
use crate::topology::import::{is_blank, is_cable_type_key, is_speed_key};

/// Columns beyond this are not looked at.
pub const MAX_COLUMNS: usize = 256;

/// What a column says about one end.
#[derive(Clone, Copy, PartialEq)]
pub enum Field {
    Device,
    Port,
    Role,
    /// The type of the device, or in NetBox that of the port.
    Kind,
    Address,
    Mac,
    /// The bond that the port belongs to.
    Bond,
    /// The operating system.
    System,
}

const FIELDS: [(Field, &str); 8] = [
    (
        Field::Device,
        "device dev node switch sw host hostname server router system sys chassis box tor leaf spine",
    ),
    (Field::Port, "port interface intf iface int if nic termination"),
    (Field::Role, "role function"),
    (Field::Kind, "type kind class category"),
    (Field::Address, "ip ipv4 ipv6 prefix prefixes route routes"),
    (Field::Mac, "mac"),
    (Field::Bond, "lag mlag bond portchannel channelgroup"),
    (Field::System, "os nos platform operatingsystem"),
];
const SIDES: [&str; 2] = [
    "a 1 source src from local left near start origin",
    "b z 2 target destination dest dst to remote peer neighbor neighbour right far",
];
const FILLERS: &str = "name id end side endpoint point number no addresses address addr";
/// NetBox's headings for the far end of an interface, the better first: the second may be a patch
/// panel.
const FAR_ENDS: [&str; 5] =
    ["connection", "connected to", "connected endpoints", "link peers", "link peer"];
/// What a mistyped heading is compared with.
pub const USUAL: [&str; 15] = [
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

/// A field, and the side if the heading names one.
type Meaning = (Field, Option<usize>);

/// What a heading names, if it is made of known words alone.
pub fn meaning(heading: &str) -> Option<Meaning> {
    fn rest(text: &str, field: Option<Field>, side: Option<usize>) -> Option<Meaning> {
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
        "vid" | "aid" | "bid" | "start" => None,
        letters => rest(letters, None, None),
    }
}

/// For a row whose plain headings do not name both ends, those that would otherwise be too vague:
/// `Start` and `End`, `tail` and `head`, NetBox's `Connection`, or the only two that differ by their side alone, such as
/// `A Site` and `Z Site`.
fn with_vague(row: &Row, mut meanings: Vec<Option<Meaning>>) -> Vec<Option<Meaning>> {
    let column_of =
        |heading| row.cells().take(MAX_COLUMNS).position(|cell| same_key(cell, heading));
    let mut set = |column: Option<usize>, field, side| {
        column.into_iter().for_each(|column| meanings[column] = Some((field, Some(side))));
    };
    let (start, end) =
        (column_of("start").or(column_of("tail")), column_of("end").or(column_of("head")));
    if let Some(far) = FAR_ENDS.into_iter().find_map(column_of) {
        set(Some(far), Field::Device, 1);
        set(column_of("name").filter(|_| column_of("device").is_some()), Field::Port, 0);
    } else if start.is_some() || end.is_some() {
        set(start, Field::Device, 0);
        set(end, Field::Device, 1);
    } else if let [pair] = pairs(row)[..] {
        (0..2).for_each(|side| set(Some(pair[side]), Field::Device, side));
    }
    meanings
}

/// The pairs of unknown headings that differ by their side alone. A digit is no side here, since
/// `r1` and `r2` are far more often a link.
fn pairs(row: &Row) -> Vec<[usize; 2]> {
    let noun = |side: usize, cell: &str| {
        let mut words = Heading::new(cell).words;
        let is_side = |word: &String| {
            word.parse::<u8>().is_err() && SIDES[side].split(' ').any(|own| own == word)
        };
        words.remove(words.iter().position(is_side)?);
        (meaning(cell).is_none() && !is_speed_key(cell) && !words.is_empty()).then_some(words)
    };
    let nouns = |side| row.cells().take(MAX_COLUMNS).map(move |cell| noun(side, cell));
    let seconds: Vec<_> = nouns(1).collect();
    let firsts = nouns(0).enumerate().filter(|(_, noun)| noun.is_some());
    let pairs = firsts.filter_map(|(first, noun)| {
        Some([first, seconds.iter().position(|other| *other == noun)?])
    });
    pairs.collect()
}

/// The columns of each [`Field`] at each end, the best first.
pub struct Header([[Vec<usize>; 2]; FIELDS.len()]);

impl Header {
    pub fn of(row: &Row) -> Option<Self> {
        let plain: Vec<_> = row.cells().take(MAX_COLUMNS).map(meaning).collect();
        Self::with(row, &plain).or_else(|| Self::with(row, &with_vague(row, plain)))
    }

    fn with(row: &Row, meanings: &[Option<Meaning>]) -> Option<Self> {
        let mut columns: [[Vec<usize>; 2]; FIELDS.len()] = Default::default();
        let names_device = |side| {
            let of_side = row
                .cells()
                .zip(meanings)
                .filter(|(_, meaning)| **meaning == Some((Field::Device, Some(side))));
            of_side
                .map(|(heading, _)| heading)
                .any(|heading| heading.to_ascii_lowercase().contains("device") && !is_id(heading))
        };
        let mut guessed = Vec::new();
        for sided in [true, false] {
            for (column, meaning) in meanings.iter().enumerate() {
                let Some((field, side)) = meaning.filter(|(_, side)| side.is_some() == sided)
                else {
                    continue;
                };
                let heading = row.cell(column).to_ascii_lowercase();
                // NetBox has `side_a_device`, and `side_a_name` for the port.
                let is_name = heading.ends_with("name")
                    && !heading.contains("device")
                    && !heading.contains("host");
                let is_port = field == Field::Device && is_name && side.is_some_and(names_device);
                let field = if is_port { Field::Port } else { field };
                let ends = &mut columns[field as usize];
                // A bare `Type` is the cable's, unless the other end has a type of its own.
                if is_cable_type_key(&heading) && (ends[1].is_empty() || !ends[0].is_empty()) {
                    continue;
                }
                let free = ends.iter().position(Vec::is_empty);
                // `Port ID` and `Port Name` beside `Peer Port` are both of the first end.
                let again = || {
                    guessed
                        .contains(&(field, 0))
                        .then_some(0)
                        .filter(|_| !guessed.contains(&(field, 1)))
                };
                // `IPv4` and `IPv6` are two addresses of one end.
                let family = (field == Field::Address
                    && heading.contains('6')
                    && guessed.contains(&(field, 0)))
                .then(|| usize::from(ends[0].iter().any(|&other| row.cell(other).contains('6'))));
                if let Some(side) = side.or(family).or(free).or_else(again) {
                    ends[side].push(column);
                    guessed.extend((!sided).then_some((field, side)));
                }
            }
        }
        for (ends, (_, words)) in columns.iter_mut().zip(FIELDS) {
            // A name is better than an id, and `Source Device` than `Source`.
            let rank = |&column: &usize| {
                let heading = row.cell(column).to_ascii_lowercase();
                (is_id(&heading), !words.split(' ').any(|word| heading.contains(word)))
            };
            ends.iter_mut().for_each(|columns| columns.sort_by_key(rank));
        }
        columns[Field::Device as usize].iter().all(|end| !end.is_empty()).then_some(Self(columns))
    }

    /// Forgets the columns that are empty where another one says the same, and of the rest all that
    /// a better one makes needless.
    pub fn narrow(&mut self, is_filled: impl Fn(usize) -> bool) {
        for (ends, (field, _)) in self.0.iter_mut().zip(FIELDS) {
            for columns in ends {
                if columns.iter().any(|&column| is_filled(column)) {
                    columns.retain(|&column| is_filled(column));
                }
                if matches!(field, Field::Device | Field::Mac) {
                    columns.truncate(1);
                }
            }
        }
    }

    pub fn columns(&self, field: Field, side: usize) -> &[usize] {
        &self.0[field as usize][side]
    }

    pub fn uses(&self, column: usize) -> bool {
        self.0.as_flattened().iter().any(|columns| columns.contains(&column))
    }

    /// The first row that is a header, rather than a title or a link between `a` and `b`.
    pub fn find(table: &Table) -> Option<(usize, Self)> {
        let rows = &table.rows[..table.rows.len().min(HEAD_ROWS)];
        rows.iter().enumerate().take(HEAD_ROWS / 4).find_map(|(index, row)| {
            let header = Self::of(row)?;
            let names = |row| {
                (0..2).filter_map(|side| header.cell(row, Field::Device, side)).collect::<Vec<_>>()
            };
            let others = rows.iter().filter(|other| !other.repeats(row));
            let recurs = others.flat_map(names).any(|name| names(row).contains(&name));
            let is_known = |cell| meaning(cell).is_some() || is_speed_key(cell);
            let is_unknown = |&(column, cell): &(usize, &str)| {
                !header.uses(column) && meaning(cell).is_none() && !is_speed_key(cell)
            };
            let is_device = |cell| matches!(meaning(cell), Some((Field::Device, _)));
            let is_nodes = row.cells().filter(|cell| is_known(cell)).all(is_device);
            let is_link = has_number(row) || is_nodes && (recurs || index + 1 == rows.len());
            let is_prose = !table.is_delimited()
                && (row.cell(0) == "#" || row.cells().enumerate().filter(is_unknown).count() > 1);
            (!is_link && !is_prose).then_some((index, header))
        })
    }

    /// What a row says about one end, in all columns for it.
    pub fn cells<'a>(
        &self,
        row: &'a Row,
        field: Field,
        side: usize,
    ) -> impl Iterator<Item = &'a str> {
        // A device may be called `NA`.
        let is_filled = move |cell: &&str| {
            if field == Field::Device { !matches!(*cell, "" | "-") } else { !is_blank(cell) }
        };
        self.columns(field, side).iter().map(|&column| row.cell(column)).filter(is_filled)
    }

    pub fn cell<'a>(&self, row: &'a Row, field: Field, side: usize) -> Option<&'a str> {
        self.cells(row, field, side).next()
    }
}

pub fn has_number(row: &Row) -> bool {
    row.cells()
        .any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()) && number::rate(cell).is_ok())
}

/// Whether a column holds the keys of a database, to which names are preferred.
fn is_id(heading: &str) -> bool {
    heading.to_ascii_lowercase().ends_with("id")
}

/// The line of a row that was meant as a header but lacks an end, and a hint at a mistyped heading.
pub fn half_header(table: &Table) -> Option<(usize, String)> {
    let rows = table.rows.iter().filter(|row| row.filled() > 1 && !row.is_decoration());
    let row = rows.clone().next().filter(|_| table.is_delimited())?;
    let is_known = |cell: &&str| cell.len() > 3 && (meaning(cell).is_some() || is_speed_key(cell));
    let is_name = |cell: &str| {
        cell.contains(|c: char| c.is_ascii_digit())
            || rows.clone().skip(1).flat_map(Row::cells).any(|other| other == cell)
    };
    let (known, unknown): (Vec<&str>, Vec<&str>) =
        row.cells().take(MAX_COLUMNS).partition(is_known);
    let hint = unknown.iter().map(|cell| did_you_mean(cell, USUAL)).find(|hint| !hint.is_empty());
    let is_header = known.len() + usize::from(hint.is_some()) >= 2
        && !row.cells().take(MAX_COLUMNS).any(is_name);
    is_header.then(|| (row.line, hint.unwrap_or_default()))
}

pub fn has_header(text: &str) -> bool {
    let table = Table::head(text);
    Header::find(&table).is_some() || half_header(&table).is_some()
}
