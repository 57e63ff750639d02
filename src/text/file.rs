//! From the bytes of a file to a string with `\n` line ends and no BOM. Line numbers are those of
//! the original file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::quote;
use crate::sys::memory;
use crate::{Error, Result};

/// The largest file that is read.
const MAX_BYTES: u64 = 128 << 20;
const MAX_LINES: usize = 10_000_000;
/// The bytes, their text, and that text with other line ends are held at once.
const COPIES: usize = 3;
const SAVE_AS_UTF_8: &str = "save the file as UTF-8 (in Excel, as CSV UTF-8)";

/// What messages call the file at `path`.
pub fn origin(path: &Path) -> String {
    if path == "-" {
        "standard input".into()
    } else {
        path.display().to_string().replace(char::is_control, "\u{fffd}")
    }
}

/// Reads a text file, or standard input for `-`: UTF-8, or UTF-16 with its BOM.
///
/// A byte that is neither becomes U+FFFD. That does no harm in a remark, and [`require_legible`]
/// refuses it in a name.
pub fn read(path: &Path) -> Result<String> {
    let refuse = |cause: &str| Err(Error::input(origin(path), cause));
    let bytes = bytes(path)?;
    match bytes[..] {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return refuse("this is a workbook or an archive; save the sheet as CSV, or unpack it");
        }
        [0x1f, 0x8b, ..] => return refuse("the file is compressed; unpack it with gunzip"),
        _ => {}
    }
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    if text.contains('\0') {
        return refuse(&format!(
            "this is not text in UTF-8, or in UTF-16 with a BOM; {SAVE_AS_UTF_8}"
        ));
    }
    // Some tools add a second BOM, and those of DOS end a file with Ctrl-Z.
    let text = with_plain_line_ends(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}'));
    if text.bytes().filter(|&byte| byte == b'\n').count() > MAX_LINES {
        return refuse("the file is over the limit of 10 million lines");
    }
    Ok(without_fence(text))
}

/// Refuses a name that has lost a character, since it could then pass for another one.
pub fn require_legible(name: &str) -> Result<(), String> {
    if name.contains(char::REPLACEMENT_CHARACTER) {
        return Err(format!(
            "{} has a character that is damaged or not UTF-8; {SAVE_AS_UTF_8}",
            quote(name)
        ));
    }
    Ok(())
}

fn bytes(path: &Path) -> Result<Vec<u8>> {
    let admit = |size: u64| match size {
        ..=MAX_BYTES => memory::require(&origin(path), "reading this file", COPIES * size as usize),
        _ => Err(Error::input(origin(path), "the file is over the limit of 128 MiB")),
    };
    let (source, size): (Box<dyn Read>, u64) = if path == "-" {
        (Box::new(io::stdin()), 0)
    } else {
        let file = File::open(path).map_err(Error::io(path))?;
        let size = file.metadata().map_or(0, |meta| meta.len());
        (Box::new(file), size)
    };
    admit(size)?;
    let mut bytes = Vec::with_capacity(size as usize);
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(Error::io(path))?;
    // A pipe does not tell its size beforehand.
    admit(bytes.len() as u64 - size.min(bytes.len() as u64))?;
    Ok(bytes)
}

fn with_plain_line_ends(mut text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    while let Some((line, rest)) = text.split_once('\r') {
        plain.extend([line, "\n"]);
        // A file that was converted twice has `\r\r\n`.
        text = rest.strip_prefix('\n').or(rest.strip_prefix("\r\n")).unwrap_or(rest);
    }
    plain + text
}

/// Takes off the fence of a code block that was pasted whole, and keeps the line numbers.
fn without_fence(text: String) -> String {
    let fenced = text.trim_start().starts_with("```").then(|| text.trim_end().strip_suffix("```"));
    match fenced.flatten().and_then(|text| text.split_once("```")) {
        Some((before, block)) => format!("{before}{}", block.trim_start_matches(|c| c != '\n')),
        None => text,
    }
}

/// Finds the line of a byte offset.
pub struct Lines(Vec<usize>);

impl Lines {
    pub fn new(text: &str) -> Self {
        Self(text.match_indices('\n').map(|(offset, _)| offset).collect())
    }

    /// The line, counted from 1.
    pub fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|&end| end < offset) + 1
    }
}
