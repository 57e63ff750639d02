//! The pieces of syntax that several readers share.

use crate::text::tree::{Item, Value};
use crate::topology::import::Attribute;

/// The lines that hold anything, trimmed, without `#` comments, and with their numbers.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    fn uncommented(line: &str) -> &str {
        let starts_word = |&at: &usize| at == 0 || line[..at].ends_with(char::is_whitespace);
        &line[..line.match_indices('#').map(|(at, _)| at).find(starts_word).unwrap_or(line.len())]
    }
    (1..)
        .zip(text.lines().map(|line| uncommented(line).trim()))
        .filter(|(_, line)| !line.is_empty())
}

/// The scalars of a map.
pub fn attributes<'a>(item: &'a Item) -> Vec<Attribute<'a>> {
    let scalars =
        item.entries().into_iter().flatten().filter_map(|(key, item)| match &item.value {
            Value::Text(text) => Some((&**key, &**text)),
            _ => None,
        });
    scalars.collect()
}

/// What follows `word`, in any letter case, at the start of `text`.
pub fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    (start.eq_ignore_ascii_case(word) && !rest.starts_with(char::is_alphanumeric))
        .then(|| rest.trim_start())
}
