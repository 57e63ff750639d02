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
}

impl Assumption {
    pub(super) fn new(text: impl Into<String>, flag: &'static str) -> Self {
        Self { text: text.into(), flag: Some(flag) }
    }

    pub(super) fn fixed(text: impl Into<String>) -> Self {
        Self { text: text.into(), flag: None }
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)?;
        self.flag.map_or(Ok(()), |flag| write!(formatter, " (override: {flag})"))
    }
}
