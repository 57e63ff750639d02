//! What a command prints, and how that becomes an exit status.

use std::io::{self, Write};
use std::process::ExitCode;

use serde_json::{Value, json};
use topo2p4::Result;

/// A command's result in both forms.
pub struct Outcome {
    text: String,
    json: Value,
    failure: Option<String>,
}

impl Outcome {
    pub fn new(text: String, json: Value) -> Self {
        Self { text, json, failure: None }
    }

    /// Marks a check as failed: the result is still printed, and the exit status is 1.
    pub fn failing(self, failure: Option<String>) -> Self {
        Self { failure, ..self }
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

pub fn finish(result: Result<Outcome>, as_json: bool) -> ExitCode {
    let (outcome, failed_status) = match result {
        Ok(outcome) => (outcome, 1),
        Err(error) => {
            let outcome = Outcome::new(String::new(), json!({ "error": error.to_string() }));
            (outcome.failing(Some(error.to_string())), error.exit_status())
        }
    };
    let text = if as_json { format!("{}\n", outcome.json) } else { outcome.text };
    let mut stdout = io::stdout().lock();
    let (failure, status) = match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            (Some(format!("standard output: {error}")), 2)
        }
        _ => (outcome.failure, failed_status),
    };
    let Some(failure) = failure else { return ExitCode::SUCCESS };
    let _ = writeln!(io::stderr(), "error: {failure}");
    ExitCode::from(status)
}
