//! A decision that a source left to us.

use std::fmt;

/// Something that the source did not settle.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assumption {
    /// What was found, and what was made of it.
    pub text: String,
    /// The flag that overrides it. Without one, `convert` the file and edit the result.
    pub flag: Option<&'static str>,
    /// Whether it only tells how the source's own statements were applied. Such a note is no warning.
    pub is_note: bool,
}

impl Assumption {
    pub(super) fn new(text: impl Into<String>, flag: &'static str) -> Self {
        Self { text: text.into(), flag: Some(flag), is_note: false }
    }

    pub(super) fn fixed(text: impl Into<String>) -> Self {
        Self { text: text.into(), flag: None, is_note: false }
    }

    pub(super) fn note(text: impl Into<String>) -> Self {
        Self { is_note: true, ..Self::fixed(text) }
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)?;
        self.flag.map_or(Ok(()), |flag| write!(formatter, " (override: {flag})"))
    }
}
