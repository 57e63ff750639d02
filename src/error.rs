//! The one error type of the library. Its variants separate bad input from a failed check.

use std::path::Path;

/// The result of a library call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or an argument is wrong.
    #[error("{origin}{}: {cause}", line.map(|line| format!(":{line}")).unwrap_or_default())]
    #[non_exhaustive]
    Input {
        /// The file, generator or flag at fault.
        origin: String,
        /// The line of the file, counted from 1.
        line: Option<usize>,
        /// What is wrong, and how to mend it where that is known.
        cause: String,
    },
    /// A file could not be read or written.
    #[error("{path}: {cause}")]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: String,
        /// The operating system's reason.
        cause: std::io::Error,
    },
    /// The solver gave no answer.
    #[error("cannot solve: {0}")]
    Solver(String),
    /// The tables exceed the budget of a switch.
    #[error("does not fit: {0}")]
    DoesNotFit(String),
    /// The tables lose, loop or misroute traffic.
    #[error("does not verify: {0}")]
    Unsound(String),
    /// A switch or the testbed failed.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// Bad input in `origin` (a file, a generator or a flag) as a whole.
    pub fn input(origin: impl ToString, cause: impl ToString) -> Self {
        Self::Input { origin: origin.to_string(), line: None, cause: cause.to_string() }
    }

    pub(crate) fn at_line(origin: impl ToString, line: usize, cause: impl ToString) -> Self {
        Self::Input { origin: origin.to_string(), line: Some(line), cause: cause.to_string() }
    }

    /// An adapter for `map_err` that names the file.
    pub(crate) fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| Self::Io { path: path.display().to_string(), cause }
    }

    /// The command line's exit status: 2 for bad input, 1 for a failed check.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input { .. } | Self::Io { .. } => 2,
            _ => 1,
        }
    }
}
