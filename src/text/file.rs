//! From the bytes of a file to a string with `\n` line ends and no BOM, whatever the encoding was.
//! Line numbers are those of the original file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// The largest file that is read.
const MAX_BYTES: u64 = 128 << 20;
const MAX_LINES: usize = 10_000_000;

/// What messages call the file at `path`.
pub fn origin(path: &Path) -> String {
    if path == "-" {
        "standard input".into()
    } else {
        path.display().to_string().replace(char::is_control, "\u{fffd}")
    }
}

/// Reads a text file, or standard input for `-`.
pub fn read(path: &Path) -> Result<String> {
    let too_big = || Error::input(origin(path), "the file is over the limit of 128 MiB");
    let source: Box<dyn Read> = if path == "-" {
        Box::new(io::stdin())
    } else {
        let file = File::open(path).map_err(Error::io(path))?;
        if file.metadata().is_ok_and(|meta| meta.len() > MAX_BYTES) {
            return Err(too_big());
        }
        Box::new(file)
    };
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(Error::io(path))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_big());
    }
    let text = decode(&bytes).map_err(|cause| Error::input(origin(path), cause))?;
    if text.bytes().filter(|&byte| byte == b'\n').count() > MAX_LINES {
        return Err(Error::input(origin(path), "the file is over the limit of 10 million lines"));
    }
    Ok(without_fence(text))
}

fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let (encoding, bom) = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err("this is a workbook or an archive; save the sheet as CSV, or unpack it");
        }
        [0x1f, 0x8b, ..] => return Err("the file is compressed; unpack it with gunzip"),
        [1..=255, 0, _, 0, ..] if Encoding::for_bom(bytes).is_none() => (UTF_16LE, 0),
        [0, 1..=255, 0, _, ..] => (UTF_16BE, 0),
        _ => Encoding::for_bom(bytes)
            .unwrap_or((if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 }, 0)),
    };
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[bom..])
        .ok_or("the file is damaged: it is not valid in the encoding that it starts with")?;
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\0') {
        return Err("this is not text in UTF-8, UTF-16 or Windows-1252");
    }
    if !text.contains('\r') {
        return Ok(text.to_owned());
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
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
