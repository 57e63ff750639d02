//! What a command prints, and how that becomes an exit status.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use serde_json::{Value, json};
use topo2p4::{Error, Result};

/// Prints to a stream, as JSON if the flag is set.
type Printer = Box<dyn FnOnce(&mut dyn Write, bool) -> Result<(), Stopped>>;

/// A command's result, ready to be printed in either form.
pub struct Outcome {
    print: Printer,
    failure: Option<String>,
}

/// Why printing ended early.
pub enum Stopped {
    Unwritable(io::Error),
    Failed(Error),
}

impl From<io::Error> for Stopped {
    fn from(error: io::Error) -> Self {
        Self::Unwritable(error)
    }
}

impl Outcome {
    pub fn new(text: String, json: Value) -> Self {
        Self::streamed(move |out, as_json| {
            Ok(if as_json { writeln!(out, "{json}") } else { write!(out, "{text}") }?)
        })
    }

    /// For a result too large to hold, which is computed as it is printed.
    pub fn streamed(
        print: impl FnOnce(&mut dyn Write, bool) -> Result<(), Stopped> + 'static,
    ) -> Self {
        Self { print: Box::new(print), failure: None }
    }

    /// Marks a check as failed: the result is still printed, and the exit status is 1.
    pub fn failing(self, failure: Option<String>) -> Self {
        Self { failure, ..self }
    }
}

pub fn finish(result: Result<Outcome>, as_json: bool) -> ExitCode {
    let mut out = Escaping(BufWriter::new(io::stdout().lock()));
    let (printed, failure) = match result {
        Ok(outcome) => ((outcome.print)(&mut out, as_json), outcome.failure),
        Err(error) => {
            if as_json {
                let _ = writeln!(out, "{}", json!({ "error": error.to_string() }));
            }
            (Err(Stopped::Failed(error)), None)
        }
    };
    let failure = match printed.and(out.flush().map_err(Stopped::from)) {
        Err(Stopped::Failed(error)) => Some((error.to_string(), error.exit_status())),
        Err(Stopped::Unwritable(error)) if error.kind() != io::ErrorKind::BrokenPipe => {
            Some((format!("standard output: {error}"), 2))
        }
        _ => failure.map(|cause| (cause, 1)),
    };
    let Some((cause, status)) = failure else { return ExitCode::SUCCESS };
    let _ = writeln!(Escaping(io::stderr()), "error: {cause}");
    ExitCode::from(status)
}

/// Help, the version or a mistake in the arguments, which is told without colours if it could quote
/// a control character.
pub fn finish_usage(usage: &clap::Error) -> ExitCode {
    let is_plain = |own: std::ffi::OsString| !own.to_string_lossy().contains(char::is_control);
    if !usage.use_stderr() || std::env::args_os().all(is_plain) {
        usage.exit();
    }
    let _ = write!(Escaping(io::stderr()), "{}", usage.render());
    ExitCode::from(2)
}

/// Writes control characters as `\u001b`, so that no name can command the terminal. In JSON that is
/// the same string. Line ends and tabs pass.
pub struct Escaping<W>(pub W);

impl<W: Write> Write for Escaping<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_escaped = |c: char| c.is_control() && c != '\n' && c != '\t';
        for chunk in bytes.utf8_chunks() {
            for part in chunk.valid().split_inclusive(is_escaped) {
                let plain = part.trim_end_matches(is_escaped);
                self.0.write_all(plain.as_bytes())?;
                part[plain.len()..]
                    .chars()
                    .try_for_each(|c| write!(self.0, "\\u{:04x}", c as u32))?;
            }
            self.0.write_all(chunk.invalid())?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Lays out rows in columns: the first to the left, the others to the right.
pub fn columns(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(i, (cell, &width))| match i {
            0 => format!("{cell:<width$}"),
            _ => format!("  {cell:>width$}"),
        });
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Six significant digits.
pub fn figure(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-4..1e6 => {
            format!("{value:.*}", (5.0 - (size * (1.0 + 1e-7)).log10().floor()).max(0.0) as usize)
        }
        _ => format!("{value:.5e}"),
    }
}

pub fn percent(fraction: f64) -> String {
    format!("{:.2}%", 100.0 * fraction.max(0.0))
}

pub fn thousands(count: usize) -> String {
    if count < 1000 {
        count.to_string()
    } else {
        format!("{},{:03}", thousands(count / 1000), count % 1000)
    }
}
