//! The Graph Modelling Language: keys with numbers, strings or `[ ... ]` lists as values.

use std::borrow::Cow;

use super::scalars::attributes;
use crate::text::tree::{Entry, Item, Value, too_deep};
use crate::text::{Lines, MAX_DEPTH, quote};
use crate::topology::import::{Edge, Graph, Listing};
use crate::topology::native::boolean;
use crate::{Error, Result};

pub fn read(text: &str, graph: &mut Graph) -> Result<()> {
    let mut parser = Parser { text, rest: text, origin: graph.origin, lines: Lines::new(text) };
    let document = Item::new(graph.origin, 1, Value::Map(parser.entries(0, 1)?));
    let top = document.require("graph")?;
    let directed = top.get("directed").map(|flag| flag.read("directed", boolean)).transpose()?;
    let listing = if directed == Some(true) { Listing::Arcs } else { Listing::Cables };
    graph.describe_whole(&attributes(top));
    let entries = top.entries()?;
    let all = |name| entries.iter().filter(move |(key, _)| key.eq_ignore_ascii_case(name));
    for (_, node) in all("node") {
        let device = graph.declare(node.require("id")?.text()?, node.line)?;
        graph.describe_labelled(device, &attributes(node))?;
    }
    for (_, edge) in all("edge") {
        let end = |side| edge.require(side).and_then(|end| graph.find(end.text()?, end.line));
        let ends = [end("source")?, end("target")?];
        graph.connect(Edge::new(ends, listing, edge.line), &attributes(edge))?;
    }
    Ok(())
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    origin: &'a str,
    lines: Lines,
}

impl<'a> Parser<'a> {
    /// The next token and its line: a bracket, a string with its quotes, or a word.
    fn token(&mut self) -> Result<Option<(&'a str, usize)>> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest.trim_start());
        }
        let line = self.lines.at(self.text.len() - self.rest.len());
        let length = match self.rest.bytes().next() {
            None => return Ok(None),
            Some(b'[' | b']') => 1,
            Some(b'"') => {
                let unclosed = || Error::at_line(self.origin, line, "a string is never closed");
                self.rest[1..].find('"').ok_or_else(unclosed)? + 2
            }
            _ => self
                .rest
                .find(|c: char| c.is_whitespace() || "[]\"".contains(c))
                .unwrap_or(self.rest.len()),
        };
        let token;
        (token, self.rest) = self.rest.split_at(length);
        Ok(Some((token, line)))
    }

    /// The entries up to the bracket that closes the one on line `opened`.
    fn entries(&mut self, depth: usize, opened: usize) -> Result<Vec<Entry<'a>>> {
        let origin = self.origin;
        let fail = |line, cause: String| Err(Error::at_line(origin, line, cause));
        let mut entries = Vec::new();
        loop {
            let (key, line) = match self.token()? {
                None if depth > 0 => return fail(opened, "this `[` is never closed".into()),
                None => return Ok(entries),
                Some(("]", _)) if depth > 0 => return Ok(entries),
                Some((key, line)) if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                    (key, line)
                }
                Some((other, line)) => {
                    return fail(line, format!("expected a key, found {}", quote(other)));
                }
            };
            let value = match self.token()? {
                Some(("[", _)) if depth == MAX_DEPTH => return fail(line, too_deep()),
                Some(("[", _)) => Value::Map(self.entries(depth + 1, line)?),
                None | Some(("]", _)) => return fail(line, format!("{} has no value", quote(key))),
                Some((value, _)) => Value::Text(unescape(value.trim_matches('"'))),
            };
            entries.push((key.into(), Item::new(origin, line, value)));
        }
    }
}

/// Resolves `&#252;`, `&amp;` and the entities of Latin-1 letters. Any other `&` stays.
fn unescape(text: &str) -> Cow<'_, str> {
    /// From U+00C0 on.
    const LATIN_1: &str = "Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml \
        Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute \
        Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute \
        ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash \
        ugrave uacute ucirc uuml yacute thorn yuml";
    let character = |name: &str| match name {
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        "lt" => Some('<'),
        "gt" => Some('>'),
        _ => char::from_u32(match (name.strip_prefix("#x"), name.strip_prefix('#')) {
            (Some(hex), _) => u32::from_str_radix(hex, 16).ok()?,
            (_, Some(decimal)) => decimal.parse().ok()?,
            _ => 0xc0 + LATIN_1.split(' ').position(|entity| entity == name)? as u32,
        }),
    };
    let Some((start, escaped)) = text.split_once('&') else { return text.into() };
    let pieces = escaped.split('&').map(|piece| {
        let resolved =
            piece.split_once(';').and_then(|(name, rest)| Some((character(name)?, rest)));
        let (first, rest) = resolved.unwrap_or(('&', piece));
        format!("{first}{rest}")
    });
    (start.to_owned() + &pieces.collect::<String>()).into()
}
