//! The columns of a sheet that are about the cable and not about one end, and those that go unused.

use std::borrow::Cow;

use super::header::{Field, Header, MAX_COLUMNS, USUAL};
use crate::text::table::Row;
use crate::text::units::Units;
use crate::text::{Heading, did_you_mean, mentions, number, quote, same_key, some_of};
use crate::topology::import::{
    Graph, OTHER_RATES, is_blank, is_bond_key, is_cable_type_key, is_medium_key, is_speed_key,
    rate_of_medium, vocabulary,
};

const COUNTS: [&str; 5] = ["count", "cables", "links", "quantity", "qty"];
/// Words of headings whose columns would change the fabric, if they were understood.
const WEIGHTY: [&str; 34] = [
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
    attributes: Vec<(usize, String)>,
    pub speeds: Vec<(usize, Units)>,
    /// Those that tell a speed by the type of a port or an optic.
    media: Vec<usize>,
    vlans: Vec<usize>,
    /// The one that says how many cables a row stands for.
    pub count: Option<usize>,
}

impl Columns {
    /// `notes` are the rows that are no cables.
    pub fn of(
        headings: &Row,
        header: &Header,
        rows: &[&Row],
        notes: &[&Row],
        graph: &Graph,
    ) -> Self {
        let width = rows.iter().map(|row| row.width()).max().unwrap_or(0).min(MAX_COLUMNS);
        let cells =
            |column| rows.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty());
        let is_medium = |&column: &usize| {
            is_medium_key(headings.cell(column))
                && cells(column).any(|cell| rate_of_medium(cell).is_some())
        };
        let media: Vec<usize> = (0..width).filter(is_medium).collect();
        // `A Type` may be that of the device, or that of the port.
        let is_kind =
            |column| (0..2).any(|side| header.columns(Field::Kind, side).contains(&column));
        let is_free = |column| !header.uses(column) || is_kind(column) && media.contains(&column);
        let others = (0..width).filter(|&column| is_free(column) && cells(column).next().is_some());
        let is_count =
            |&column: &usize| COUNTS.iter().any(|word| same_key(word, headings.cell(column)));
        let count = others.clone().find(is_count);

        let is_named = others.clone().any(|column| is_speed_key(headings.cell(column)));
        // Rates with a unit are speeds, whatever else stands above them.
        let holds_rates = |&column: &usize| {
            !is_named
                && graph.options.capacity_from.is_none()
                && !media.contains(&column)
                && !Heading::new(headings.cell(column)).has(OTHER_RATES)
                && cells(column).all(|cell| number::evident_rate(cell).is_some())
        };
        let unnamed: Vec<usize> = others.clone().filter(holds_rates).collect();
        let mut attributes: Vec<(usize, String)> = Vec::new();
        for column in others.filter(|&column| Some(column) != count) {
            let heading = match headings.cell(column) {
                _ if unnamed.contains(&column) => "speed".to_owned(),
                "" => format!("column{}", column + 1),
                heading => heading.to_owned(),
            };
            // Of two alike, the second is about the far end.
            let is_again = attributes.iter().any(|(_, other)| same_key(other, &heading));
            attributes.push((column, if is_again { format!("peer {heading}") } else { heading }));
        }

        let is_speed = |heading: &str| match &graph.options.capacity_from {
            Some(key) => same_key(key, heading),
            None => is_speed_key(heading),
        };
        let speeds = attributes.iter().filter(|(_, heading)| is_speed(heading));
        let with_units =
            |&(column, _): &_| (column, Units::find(Some(headings), Some(column), rows, notes));
        let speeds: Vec<_> = speeds.map(with_units).collect();
        attributes
            .retain(|(column, _)| speeds.iter().all(|(_, units)| units.column != Some(*column)));
        let vlans =
            attributes.iter().filter(|(_, heading)| Heading::new(heading).has("vlan vlans"));
        let vlans = vlans.map(|(column, _)| *column).collect();
        Self { attributes, speeds, media, vlans, count }
    }

    pub fn is_speed(&self, column: usize) -> bool {
        self.speeds.iter().any(|speed| speed.0 == column)
    }

    /// The attributes of a row's cable. A bare speed gets the unit that the sheet has for it.
    pub fn values<'a>(&'a self, row: &'a Row) -> Result<Vec<(&'a str, Cow<'a, str>)>, String> {
        let value = |(column, heading): &'a (usize, String)| {
            let cell = row.cell(*column);
            let is_bare = cell.contains(|c: char| c.is_ascii_digit())
                && !cell.contains(|c: char| c.is_alphabetic() && !c.eq_ignore_ascii_case(&'e'));
            let units = self.speeds.iter().find(|speed| speed.0 == *column && is_bare);
            let unit = units.map(|(_, units)| units.of(row)).transpose()?.flatten();
            Ok((&**heading, unit.map_or(cell.into(), |unit| format!("{cell} {unit}").into())))
        };
        self.attributes.iter().map(value).collect()
    }

    /// Whether a row's VLANs may mean tagged frames, which the pipeline does not take. One VLAN on the
    /// port of a host does not.
    pub fn may_have_tags(&self, row: &Row, is_at_host: impl Fn() -> bool) -> bool {
        let mut vlans = self.vlans.iter().map(|&column| row.cell(column));
        vlans.any(|vlan| !is_blank(vlan) && (number::whole(vlan).is_none() || !is_at_host()))
    }

    pub fn note_unused(&self, graph: &mut Graph, may_have_tags: bool) {
        let is_used = |(column, heading): &&(usize, String)| {
            graph.took_speed_from(heading)
                || self.media.contains(column)
                || vocabulary::status_key(heading).is_some()
                || is_cable_type_key(heading)
                || is_bond_key(heading)
        };
        let unused: Vec<_> = self.attributes.iter().filter(|column| !is_used(column)).collect();
        let (mut weighty, mut plain) = (Vec::new(), Vec::new());
        for (column, heading) in unused.into_iter().map(|(column, heading)| (column, &**heading)) {
            let may_matter = mentions(&Heading::new(heading).words.join(" "), &WEIGHTY)
                || may_have_tags && self.vlans.contains(column)
                || Heading::new(heading).unit.is_some() && self.speeds.is_empty();
            match did_you_mean(heading, USUAL) {
                hint if !hint.is_empty() && !self.is_speed(*column) => {
                    graph.assume(format!("the column {} is not used{hint}", quote(heading)), None)
                }
                _ if may_matter => weighty.push(heading),
                _ => plain.push(heading),
            }
        }
        if !weighty.is_empty() {
            let columns = some_of(weighty);
            graph.assume(
                format!("columns that are not used, though they may matter: {columns}"),
                None,
            );
        }
        if !plain.is_empty() {
            graph.note(format!("columns that are not used: {}", some_of(plain)), None);
        }
    }
}
