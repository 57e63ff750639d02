//! XML documents, parsed within limits and without regard to namespaces.

use roxmltree::{Document, Node, ParsingOptions};

use crate::text::tree::too_deep;
use crate::text::{Lines, MAX_DEPTH};
use crate::{Error, Result};

const MAX_ATTRIBUTES: usize = 256;

pub struct Xml<'a> {
    document: Document<'a>,
    origin: &'a str,
    lines: Lines,
    /// The white space before the declaration, which XML forbids and editors leave.
    skipped: usize,
}

impl<'a> Xml<'a> {
    pub fn parse(text: &'a str, origin: &'a str) -> Result<Self> {
        let (lines, body) = (Lines::new(text), text.trim_start());
        check_limits(text).map_err(|(at, cause)| Error::at_line(origin, lines.at(at), cause))?;
        let skipped = text.len() - body.len();
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let document = Document::parse_with_options(body, options).map_err(|error| {
            use roxmltree::Error::{UnclosedRootNode, UnexpectedEndOfStream};
            let line = match error {
                UnclosedRootNode | UnexpectedEndOfStream => lines.at(text.trim_end().len()),
                _ => lines.at(skipped) + error.pos().row as usize - 1,
            };
            Error::at_line(origin, line, format!("not valid XML: {error}"))
        })?;
        Ok(Self { document, origin, lines, skipped })
    }

    pub fn root(&self) -> Node<'_, 'a> {
        self.document.root_element()
    }

    pub fn line(&self, element: Node) -> usize {
        self.lines.at(self.skipped + element.range().start)
    }

    pub fn error(&self, element: Node, cause: impl ToString) -> Error {
        Error::at_line(self.origin, self.line(element), cause)
    }

    /// An attribute that the element must have.
    pub fn require<'n>(&self, element: Node<'n, '_>, name: &str) -> Result<&'n str> {
        let tag = element.tag_name().name();
        attribute(element, name)
            .ok_or_else(|| self.error(element, format!("<{tag}> has no `{name}`")))
    }
}

pub fn is(element: Node, name: &str) -> bool {
    element.tag_name().name().eq_ignore_ascii_case(name)
}

pub fn children<'n, 'a>(element: Node<'n, 'a>, name: &str) -> impl Iterator<Item = Node<'n, 'a>> {
    element.children().filter(move |&child| is(child, name))
}

pub fn attribute<'n>(element: Node<'n, '_>, name: &str) -> Option<&'n str> {
    element
        .attributes()
        .find(|found| found.name().eq_ignore_ascii_case(name))
        .map(|found| found.value())
}

/// The first text directly within an element, trimmed.
pub fn content<'n>(element: Node<'n, '_>) -> &'n str {
    let texts = element.children().filter(Node::is_text).filter_map(|node| node.text());
    texts.map(str::trim).find(|text| !text.is_empty()).unwrap_or_default()
}

/// The parser recurses once per level, compares all pairs of attributes, and expands entities, so
/// those are bounded first. Syntax is left to it. The error has the offset of the fault.
fn check_limits(text: &str) -> Result<(), (usize, String)> {
    let (mut depth, mut next) = (0usize, 0);
    while let Some(start) = text[next..].find('<').map(|at| next + at) {
        let tag = &text[start..];
        let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
        if let Some((open, close)) = opaque.into_iter().find(|(open, _)| tag.starts_with(open)) {
            next = start + tag[open.len()..].find(close).map_or(tag.len(), |at| open.len() + at);
            continue;
        }
        if tag.starts_with("<!ENTITY") {
            return Err((start, "entities are not expanded; write their text in place".into()));
        }
        let (mut quote, mut attributes) = (None, 0);
        let end = tag.bytes().skip(1).position(|byte| {
            match byte {
                _ if quote == Some(byte) => quote = None,
                b'"' | b'\'' if quote.is_none() => {
                    (quote, attributes) = (Some(byte), attributes + 1)
                }
                _ => {}
            }
            quote.is_none() && (byte == b'>' || byte == b'<')
        });
        let Some(tag) = end.map(|end| &tag[..=end]) else { break };
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.ends_with('/') && !tag.starts_with("<!") {
            depth += 1;
        }
        if depth > MAX_DEPTH {
            return Err((start, too_deep()));
        }
        if attributes > MAX_ATTRIBUTES {
            return Err((start, format!("over the limit of {MAX_ATTRIBUTES} attributes")));
        }
        next = start + tag.len();
    }
    Ok(())
}
