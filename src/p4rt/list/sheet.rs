//! A switch list from a spreadsheet. Each row becomes the keys that the YAML form has, so that one
//! reader judges both.

use super::values::{whole, yes_or_no};
use crate::text::table::{Row, Table};
use crate::text::tree::{Entry, Item, Value};
use crate::text::{did_you_mean, quote, same_key};
use crate::{Error, Result};

/// Each column's key, and the headers that stand for it.
const COLUMNS: &[(&str, &[&str])] = &[
    ("name", &["name", "switch", "node"]),
    ("address", &["address", "host", "ip"]),
    ("port", &["port"]),
    ("profile", &["profile"]),
    ("device_id", &["device_id"]),
    ("election_id", &["election_id"]),
    ("role", &["role"]),
    ("cpu_port", &["cpu_port"]),
    ("probe_queue", &["probe_queue"]),
    ("tofino", &["tofino"]),
    ("tls", &["tls"]),
    ("ca", &["ca"]),
    ("cert", &["cert"]),
    ("key", &["key"]),
    ("server_name", &["server_name"]),
];
const TLS_KEYS: &[&str] = &["ca", "cert", "key", "server_name"];

fn key(header: &str) -> Option<&'static str> {
    let stands_for = |headers: &[&str]| headers.iter().any(|known| same_key(known, header));
    COLUMNS.iter().find(|(_, headers)| stands_for(headers)).map(|&(key, _)| key)
}

fn is_header(row: &Row) -> bool {
    ["name", "address"].iter().all(|&needed| row.cells().any(|cell| key(cell) == Some(needed)))
}

/// The switches by name, or `None` if the text has no header of a sheet.
pub(super) fn read<'a>(text: &str, origin: &'a str) -> Result<Option<Vec<Entry<'a>>>> {
    let is_live_header = |row: &Row| !row.is_decoration() && row.cell(0) != "#" && is_header(row);
    let Some(start) = Table::head(text).rows.iter().position(is_live_header) else {
        return Ok(None);
    };
    let rows = Table::parse(text, origin)?.rows;
    let (header, rows) = (&rows[start], &rows[start + 1..]);
    let keys = keys(header).map_err(|cause| Error::at_line(origin, header.line, cause))?;
    for (title, _) in
        header.cells().zip(&keys).filter(|(title, key)| key.is_none() && !title.is_empty())
    {
        tracing::warn!("{origin}: the column {} is not used", quote(title));
    }
    let rows = rows.iter().filter(|row| !row.is_decoration() && !row.repeats(header));
    rows.map(|row| switch(row, &keys, origin)).collect::<Result<_>>().map(Some)
}

/// The key of each column. An inventory may have other columns, but not mistyped ones.
fn keys(header: &Row) -> Result<Vec<Option<&'static str>>, String> {
    let keys: Vec<_> = header.cells().map(key).collect();
    for (position, title) in header.cells().enumerate() {
        let unused =
            COLUMNS.iter().map(|column| column.0).filter(|&key| !keys.contains(&Some(key)));
        match keys[position] {
            Some(key) if keys[..position].contains(&Some(key)) => {
                return Err(format!("two columns give the `{key}`"));
            }
            Some(_) => {}
            None => match did_you_mean(title, unused) {
                hint if hint.is_empty() => {}
                hint => return Err(format!("unknown column {}{hint}", quote(title))),
            },
        }
    }
    Ok(keys)
}

fn switch<'a>(row: &Row, keys: &[Option<&'static str>], origin: &'a str) -> Result<Entry<'a>> {
    let item = |value| Item::new(origin, row.line, value);
    let wrong = |cause| Error::at_line(origin, row.line, cause);
    if row.width() > keys.len() {
        return Err(wrong("this row has more cells than the header"));
    }
    let cell = |wanted: &str| {
        let column = keys.iter().position(|&key| key == Some(wanted))?;
        Some(row.cell(column)).filter(|cell| !cell.is_empty())
    };
    let port = cell("port").map(whole::<u16>).transpose();
    let port = port.map_err(|cause| Error::at_line(origin, row.line, format!("port: {cause}")))?;
    let entry = |key: &'static str| {
        let text = match (key, cell(key)?, port) {
            ("address", host, Some(port)) if host.parse::<std::net::Ipv6Addr>().is_ok() => {
                format!("[{host}]:{port}")
            }
            ("address", host, Some(port)) => format!("{host}:{port}"),
            (_, text, _) => text.to_owned(),
        };
        Some((key.into(), item(Value::Text(text.into()))))
    };
    let plain = [
        "address",
        "profile",
        "device_id",
        "election_id",
        "role",
        "cpu_port",
        "probe_queue",
        "tofino",
    ];
    let mut entries: Vec<Entry> = plain.into_iter().filter_map(entry).collect();
    let files: Vec<Entry> = TLS_KEYS.iter().copied().filter_map(entry).collect();
    match cell("tls").map(yes_or_no) {
        None | Some(Some(true)) if !files.is_empty() => {
            entries.push(("tls".into(), item(Value::Map(files))));
        }
        _ => entries.extend(entry("tls")),
    }
    let name = cell("name").ok_or_else(|| wrong("this row has no name"))?;
    Ok((name.to_owned().into(), item(Value::Map(entries))))
}
