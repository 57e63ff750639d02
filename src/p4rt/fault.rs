//! Why a switch could not be used: a sentence with the server's own reason, and the likely cause.

use std::error::Error;

use prost::Message;
use rustix::io::Errno;
use tonic::{Code, Status};

use crate::pipeline::wire::{rpc, v1};

#[derive(Clone, Debug)]
pub(super) struct Fault {
    pub reason: String,
    pub kind: FaultKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FaultKind {
    /// The switch still answers, so asking what it now holds is worth the time.
    Refused,
    /// A connection was made, and broke.
    Broken,
    /// No connection was made, or no answer came.
    Silent,
}

impl Fault {
    pub fn refusal(reason: impl ToString) -> Self {
        Self { reason: reason.to_string(), kind: FaultKind::Refused }
    }

    pub fn silence(reason: impl ToString) -> Self {
        Self { reason: reason.to_string(), kind: FaultKind::Silent }
    }

    pub fn broken(reason: impl ToString) -> Self {
        Self { reason: reason.to_string(), kind: FaultKind::Broken }
    }

    /// A call that failed.
    pub fn of(doing: &str, status: &Status) -> Self {
        // Only a status that tonic made up itself, for a broken transport, has a source.
        if let Some(cause) = status.source() {
            return Self::broken(format!("{doing}: the connection failed: {}", root_cause(cause)));
        }
        let whole = format!("{doing}: {}", reason(status.code(), status.message()));
        // Stratum says only that a read failed, and gives the cause for each entity asked for.
        match details(status).into_iter().flatten().find(|error| error.canonical_code != 0) {
            Some(first) => Self::refusal(format!("{whole} ({})", reason_of(&first))),
            None => Self::refusal(whole),
        }
    }

    /// A connection that could not be made.
    pub fn unconnected(doing: &str, error: &(dyn Error + 'static)) -> Self {
        let cause = root_cause(error);
        let fault = Self::silence(format!("{doing}: {cause}"));
        match cause.downcast_ref().and_then(Errno::from_io_error) {
            Some(Errno::MFILE | Errno::NFILE) => fault.hint(
                "the fault is here and not in the switch: this process has too few file \
                 descriptors; raise `ulimit -n`",
            ),
            Some(Errno::CONNREFUSED) => fault.hint("is the switch running, and on this port?"),
            _ => fault,
        }
    }

    pub fn hint(self, hint: &str) -> Self {
        Self { reason: format!("{} ({hint})", self.reason), ..self }
    }
}

/// The fate of each update of a batch, or of each entity of a read, if the status has them.
pub(super) fn details(status: &Status) -> Option<Vec<v1::Error>> {
    let details = rpc::Status::decode(status.details()).ok()?.details;
    details.iter().map(|any| v1::Error::decode(&*any.value).ok()).collect()
}

pub(super) fn reason_of(error: &v1::Error) -> String {
    reason(Code::from(error.canonical_code), &error.message)
}

/// A status as the specification writes it: `RESOURCE_EXHAUSTED: table is full`.
pub(super) fn reason(code: Code, message: &str) -> String {
    let mut text = String::new();
    for letter in format!("{code:?}").chars() {
        text.extend((letter.is_uppercase() && !text.is_empty()).then_some('_'));
        text.push(letter.to_ascii_uppercase());
    }
    if !message.is_empty() {
        text += ": ";
        text.extend(message.chars().map(|c| if c.is_control() { ' ' } else { c }));
    }
    text
}

/// The outer layers of a transport error say only that it is one.
pub(super) fn root_cause<'a>(mut error: &'a (dyn Error + 'static)) -> &'a (dyn Error + 'static) {
    while let Some(cause) = error.source() {
        error = cause;
    }
    error
}
