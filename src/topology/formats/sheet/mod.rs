//! Cabling sheets: a row per cable, under a header that names the two ends.

mod columns;
mod header;
mod names;
mod tables;

use columns::Columns;
pub use header::has_header;
use header::{Field, Header, half_header};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::text::table::{Row, Table};
use crate::text::{number, quote, same_key};
use crate::topology::import::vocabulary::{
    is_panel_port, is_power_or_console, looks_like_host, named_role,
};
use crate::topology::import::{Attribute, Edge, End, Graph, Listing, Role, rate_of_medium};

pub fn read(text: &str, graph: &mut Graph) -> Result<()> {
    let table = Table::parse(text, graph.origin)?;
    let Some(first) = Header::find(&table) else {
        let Some((line, hint)) = half_header(&table) else {
            return super::edge_list::read(text, graph);
        };
        let cause =
            "the header must name both ends of a cable, as in source,target or a,a_port,b,b_port";
        return Err(graph.error_at(line, format!("{cause}{hint}")));
    };
    let titles = &table.rows[..first.0];
    let (mut header, own) = tables::of_cables(&table.rows, first, graph)?;
    let headings = &table.rows[own.start];
    let is_data = |row: &&Row| !row.is_decoration() && !row.repeats(headings);
    let (rows, comments): (Vec<&Row>, Vec<&Row>) =
        table.rows[own.start + 1..own.end].iter().partition(is_data);
    if is_damaged_matrix(headings, &header, &rows) {
        let cause = "this seems to be an adjacency matrix; its first column must have the same names as its header";
        return Err(graph.error_at(headings.line, cause));
    }
    header.narrow(|column| rows.iter().any(|row| !row.cell(column).is_empty()));
    let names_both =
        |row: &&Row| (0..2).all(|side| header.cell(row, Field::Device, side).is_some());
    let (rows, open_ended): (Vec<&Row>, Vec<&Row>) = rows.into_iter().partition(names_both);
    let comments = comments.into_iter().filter(|row| !row.repeats(headings));
    let notes: Vec<&Row> =
        titles.iter().chain(comments).chain(open_ended.iter().copied()).collect();
    let columns = Columns::of(headings, &header, &rows, &notes, graph);
    let speeds =
        rows.iter().flat_map(|row| columns.speeds.iter().map(|(column, _)| row.cell(*column)));
    graph.decimal = table.decimal(speeds);

    let sheet = Sheet::new(header, &rows, graph);
    let (mut without_cables, mut may_have_tags) = (Vec::new(), false);
    for row in rows {
        let last = headings.width() - 1;
        if columns.is_speed(last) && row.cell(last + 1).starts_with(|c: char| c.is_ascii_digit()) {
            let cause = "there are more cells than headings; put a number with a comma in quotes";
            return Err(graph.error_at(row.line, cause));
        }
        let edge = sheet.cable(row, graph)?;
        let values = columns.values(row).map_err(|cause| graph.error_at(row.line, cause))?;
        let attributes: Vec<Attribute> =
            values.iter().map(|(key, value)| (*key, &**value)).collect();
        let is_host = |device: usize| {
            let device = &graph.devices[device];
            device.role.map_or_else(|| looks_like_host(&device.name), |role| role == Role::Host)
        };
        may_have_tags |= columns.may_have_tags(row, || edge.devices().into_iter().any(is_host));
        let cables = cable_count(row, &columns, &edge, graph)?;
        without_cables.extend((cables == 0).then(|| row.line.to_string()));
        for copy in 0..cables {
            graph.connect(Edge { is_copy: copy > 0, ..edge.clone() }, &attributes)?;
        }
    }
    columns.note_unused(graph, may_have_tags);
    // A row of units or of totals names no device at all.
    let names_one =
        |row: &&&Row| (0..2).any(|side| sheet.header.cell(row, Field::Device, side).is_some());
    let open_ended: Vec<String> =
        open_ended.iter().filter(names_one).map(|row| row.line.to_string()).collect();
    graph.assume_of(&open_ended, "row", "without two ends left out, on the lines", None);
    graph.note_of(&without_cables, "row", "with 0 cables left out, on the lines", None);
    Ok(())
}

/// Whether the headings of the two ends, such as `a` and `b`, are the names of nodes.
fn is_damaged_matrix(headings: &Row, header: &Header, rows: &[&Row]) -> bool {
    let columns = (0..2).flat_map(|side| header.columns(Field::Device, side));
    columns.copied().all(|column| {
        let is_label = |cell| same_key(cell, headings.cell(column));
        rows.iter().any(|row| row.cells().any(is_label))
            && rows
                .iter()
                .map(|row| row.cell(column))
                .all(|cell| cell.is_empty() || number::rate(cell).is_ok())
    })
}

fn cable_count(row: &Row, columns: &Columns, edge: &Edge, graph: &Graph) -> Result<u16> {
    let cell =
        columns.count.map(|column| row.cell(column)).filter(|cell| !cell.is_empty()).unwrap_or("1");
    let cause = match number::whole(cell).and_then(|count| count.try_into().ok()) {
        None => format!("{} is not a number of cables", quote(cell)),
        Some(2..) if edge.ends.iter().any(|end| end.port.is_some()) => {
            "several cables cannot share a port; give each a row".to_owned()
        }
        Some(count) => return Ok(count),
    };
    Err(graph.error_at(row.line, cause))
}

struct Sheet<'a> {
    header: Header,
    names: FxHashSet<&'a str>,
    /// The names that stand for another one.
    short_names: FxHashMap<&'a str, &'a str>,
}

impl<'a> Sheet<'a> {
    fn new(header: Header, rows: &[&'a Row], graph: &mut Graph) -> Self {
        let mut sheet =
            Self { header, names: FxHashSet::default(), short_names: FxHashMap::default() };
        sheet.names = rows
            .iter()
            .flat_map(|row| [0, 1].map(|side| sheet.device_and_port(row, side).0))
            .collect();
        let has_ports = rows.iter().any(|row| sheet.device_and_port(row, 0).1.is_some());
        sheet.short_names = names::short_names(&sheet.names, has_ports, graph);
        sheet
    }

    /// Without a column for ports, a cell may hold both: `leaf1:swp1` or `leaf1 > swp1`.
    fn device_and_port(&self, row: &'a Row, side: usize) -> (&'a str, Option<&'a str>) {
        let name = self.header.cell(row, Field::Device, side).unwrap_or_default();
        let has_ports = !self.header.columns(Field::Port, side).is_empty();
        let by_colon =
            || name.split_once(':').filter(|(_, port)| !has_ports && !port.contains(':'));
        let (name, port) = match name.split_once(" > ").or_else(by_colon) {
            Some((name, port)) => (name.trim(), Some(port.trim())),
            None => (name, self.header.cell(row, Field::Port, side)),
        };
        (name, port.map(|port| names::split_label(port).map_or(port, |(port, _)| port)))
    }

    fn cable(&self, row: &'a Row, graph: &mut Graph) -> Result<Edge> {
        let ends = [self.end(row, 0, graph)?, self.end(row, 1, graph)?];
        let mut kinds = (0..2).flat_map(|side| self.header.cells(row, Field::Kind, side));
        Ok(Edge {
            is_inert: kinds.any(is_power_or_console),
            ..Edge::between(ends, Listing::Unknown, row.line)
        })
    }

    fn end(&self, row: &'a Row, side: usize, graph: &mut Graph) -> Result<End> {
        let (name, port) = self.device_and_port(row, side);
        let lists_devices =
            name.contains(',') && name.split(',').all(|part| self.names.contains(part.trim()));
        let lists_ports =
            port.is_some_and(|port| port.contains(',') && number::whole(port).is_none());
        if lists_devices || lists_ports {
            let list = quote(port.filter(|_| !lists_devices).unwrap_or(name));
            let cause = format!(
                "{list} lists several ends of one cable; give each leg of a breakout cable a row, \
                 with its own port and speed"
            );
            return Err(graph.error_at(row.line, cause));
        }
        let device = graph.mention(self.short_names.get(name).unwrap_or(&name), row.line)?;
        let cells = |field| self.header.cells(row, field, side);
        // NetBox's `dcim.interface` is the type of the port.
        let of_device = |kind: &&str| {
            !kind.to_ascii_lowercase().starts_with("dcim")
                && !is_power_or_console(kind)
                && rate_of_medium(kind).is_none()
        };
        let kinds = || cells(Field::Role).chain(cells(Field::Kind).filter(of_device));
        let known = kinds().find_map(|kind| Some((kind, named_role(kind)?)));
        let panel =
            cells(Field::Kind).find(|kind| is_panel_port(kind)).map(|kind| (kind, Role::Panel));
        let found = &mut graph.devices[device];
        match panel.or(known) {
            Some((kind, role)) => (found.kind, found.role) = (Some(kind.to_owned()), Some(role)),
            None => found.kind = found.kind.take().or(kinds().next().map(str::to_owned)),
        }
        found.system = cells(Field::System).next().map(str::to_owned).or(found.system.take());
        let bond = cells(Field::Bond).next().map(str::to_owned);
        let addresses = cells(Field::Address).chain(cells(Field::Mac)).map(str::to_owned).collect();
        Ok(End { device, port: port.map(str::to_owned), addresses, bond, ..End::default() })
    }
}
