//! The columns of a sheet that are about the cable and not about one end, and those that go unused.

use super::header::{Header, MAX_COLUMNS, USUAL};
use crate::text::table::Row;
use crate::text::{did_you_mean, mentions, number, quote, same_key, some_of};
use crate::topology::import::{Graph, is_bond_key, is_cable_type_key, is_speed_key, vocabulary};

const COUNTS: [&str; 5] = ["count", "cables", "links", "quantity", "qty"];
/// Words of headings whose columns would change the fabric, if they were understood.
const WEIGHTY: [&str; 36] = [
    "vlan",
    "vlans",
    "vrf",
    "lag",
    "bond",
    "channel",
    "mlag",
    "weight",
    "metric",
    "cost",
    "status",
    "state",
    "enabled",
    "disabled",
    "active",
    "role",
    "function",
    "speed",
    "capacity",
    "bandwidth",
    "rate",
    "port",
    "interface",
    "slot",
    "module",
    "lane",
    "lanes",
    "breakout",
    "ip",
    "address",
    "subnet",
    "gateway",
    "mac",
    "direction",
    "count",
    "routing",
];

pub struct Columns {
    /// With their headings. One without a heading is `column3`, as in an edge list.
    pub attributes: Vec<(usize, String)>,
    pub speeds: Vec<usize>,
    /// The one that says how many cables a row stands for.
    pub count: Option<usize>,
}

impl Columns {
    pub fn of(headings: &Row, header: &Header, rows: &[&Row], graph: &Graph) -> Self {
        let width = rows.iter().map(|row| row.width()).max().unwrap_or(0).min(MAX_COLUMNS);
        let cells =
            |column| rows.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty());
        let others =
            (0..width).filter(|&column| !header.uses(column) && cells(column).next().is_some());
        let is_count =
            |&column: &usize| COUNTS.iter().any(|word| same_key(word, headings.cell(column)));
        let count = others.clone().find(is_count);
        let is_named = others.clone().any(|column| is_speed_key(headings.cell(column)));
        let mut wants_speed = !is_named && graph.options.capacity_from.is_none();
        let heading = |column: usize| {
            // Rates with a unit are speeds, whatever stands above them.
            if wants_speed && cells(column).all(|cell| number::evident_rate(cell).is_some()) {
                wants_speed = false;
                return (column, "speed".to_owned());
            }
            let heading = Some(headings.cell(column)).filter(|heading| !heading.is_empty());
            (column, heading.map_or_else(|| format!("column{}", column + 1), str::to_owned))
        };
        let attributes: Vec<_> =
            others.filter(|&column| Some(column) != count).map(heading).collect();
        let is_speed = |heading: &str| match &graph.options.capacity_from {
            Some(key) => same_key(key, heading),
            None => is_speed_key(heading),
        };
        let speeds =
            attributes.iter().filter(|(_, heading)| is_speed(heading)).map(|(column, _)| *column);
        Self { speeds: speeds.collect(), attributes, count }
    }

    pub fn note_unused(&self, graph: &mut Graph) {
        let is_used = |(column, heading): &&(usize, String)| {
            self.speeds.contains(column)
                || vocabulary::status_key(heading).is_some()
                || is_cable_type_key(heading)
                || is_bond_key(heading) && !graph.options.routing_hosts
        };
        let unused: Vec<&str> = self
            .attributes
            .iter()
            .filter(|column| !is_used(column))
            .map(|(_, heading)| &**heading)
            .collect();
        let (mut weighty, mut plain) = (Vec::new(), Vec::new());
        for heading in unused {
            match did_you_mean(heading, USUAL) {
                hint if !hint.is_empty() => {
                    graph.assume(format!("the column {} is not used{hint}", quote(heading)), None)
                }
                _ if mentions(&spaced(heading), &WEIGHTY) => weighty.push(heading),
                _ => plain.push(heading),
            }
        }
        for (headings, what) in [
            (weighty, "columns that are not used, though they may matter"),
            (plain, "columns that are not used"),
        ] {
            if !headings.is_empty() {
                graph.assume(format!("{what}: {}", some_of(headings)), None);
            }
        }
    }
}

/// `VlanID` as `Vlan ID`.
fn spaced(heading: &str) -> String {
    let before = [' '].into_iter().chain(heading.chars());
    let with_space = |(before, c): (char, char)| {
        (before.is_lowercase() && c.is_uppercase()).then_some(' ').into_iter().chain([c])
    };
    before.zip(heading.chars()).flat_map(with_space).collect()
}
