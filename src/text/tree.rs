//! YAML and JSON as a tree of text.
//!
//! In: a document. Out: [`Item`]s that know their line. Scalars keep their spelling (`no`, `007`
//! and `1.10` stay what they are), aliases and `<<` merges are resolved, and no map repeats a key.
//! Depth and alias expansion are bounded.

use std::borrow::Cow;
use std::fmt;

use rustc_hash::FxHashSet;
use serde::de::{self, DeserializeSeed, VariantAccess};

use super::{Lines, did_you_mean, quote, same_key};
use crate::{Error, Result};

/// How deeply lists, maps and elements may nest.
pub const MAX_DEPTH: usize = 64;
/// The most keys and values in a document.
const MAX_VALUES: usize = 16_000_000;
/// The most values that aliases may add to those of the text.
const MAX_ALIAS_VALUES: usize = 1_000_000;

/// A value and its place.
#[derive(Clone, Debug)]
pub struct Item<'a> {
    origin: &'a str,
    pub line: usize,
    pub value: Value<'a>,
}

#[derive(Clone, Debug)]
pub enum Value<'a> {
    /// No value, with its spelling: empty, `~` or `null`.
    Null(&'a str),
    Text(Cow<'a, str>),
    List(Vec<Item<'a>>),
    Map(Vec<Entry<'a>>),
}

/// A key and its value. The item's line is that of the key.
pub type Entry<'a> = (Cow<'a, str>, Item<'a>);

/// Reads a YAML or JSON document. `origin` names it in messages.
pub fn parse<'a>(text: &'a str, origin: &'a str) -> Result<Item<'a>> {
    check_size(text, origin)?;
    let reader = || Reader {
        text,
        origin,
        lines: Lines::new(text),
        cursor: 0,
        depth: 0,
        budget: text.len().min(MAX_VALUES) + MAX_ALIAS_VALUES,
    };
    let located = |line: Option<usize>, cause: String| match line {
        Some(line) => Error::at_line(origin, line, cause),
        None => Error::input(origin, cause),
    };
    // YAML also takes what Python writes as JSON (NaN) and what people do (a last comma).
    let mut json_error = None;
    let opening = text.trim_start().trim_start_matches(|c: char| c == '{' || c.is_whitespace());
    if opening.starts_with("//") || opening.starts_with("/*") {
        let line = Lines::new(text).at(text.len() - opening.len());
        return Err(Error::at_line(
            origin,
            line,
            "JSON has no comments, and YAML's start with `#`",
        ));
    }
    if text.trim_start().starts_with('{') && opening.starts_with('"') {
        let mut json = serde_json::Deserializer::from_str(text);
        match reader().deserialize(&mut json).and_then(|item| json.end().map(|()| item)) {
            Ok(item) => return Ok(item),
            Err(error) => json_error = Some(located(Some(error.line()), error.to_string())),
        }
    }
    reader().deserialize(serde_yaml::Deserializer::from_str(text)).map_err(|error| {
        let line = error.location().map(|at| at.line());
        let source = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default();
        let hint = match source {
            _ if source.contains('\t') => "; indent with spaces, not tabs",
            _ if source.contains("{{") => "; a template must be filled in first",
            _ if text.contains('\u{a0}') => "; the file has no-break spaces, so retype its spaces",
            _ => "",
        };
        json_error.unwrap_or_else(|| located(line, format!("{error}{hint}")))
    })
}

/// Refuses what would stall the YAML library, which holds all events in memory and takes time
/// quadratic in the depth of brackets before any of them reaches the [`Reader`].
fn check_size(text: &str, origin: &str) -> Result<()> {
    let mut values = 0;
    let mut depth = 0usize;
    for (index, line) in text.lines().enumerate() {
        let (mut previous, mut quote) = (b' ', None);
        for byte in line.bytes() {
            let starts_token = b" \t[{,:".contains(&previous);
            match byte {
                _ if quote == Some(byte) && previous != b'\\' => quote = None,
                _ if quote.is_some() => {}
                b'"' | b'\'' if starts_token => quote = Some(byte),
                b'#' if previous.is_ascii_whitespace() => break,
                b'[' | b'{' if starts_token || depth > 0 => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                b',' | b':' | b'-' => values += 1,
                _ => {}
            }
            previous = byte;
            if depth > MAX_DEPTH {
                return Err(Error::at_line(origin, index + 1, too_deep()));
            }
        }
    }
    if values > MAX_VALUES {
        return Err(Error::input(origin, format!("over the limit of {MAX_VALUES} values")));
    }
    Ok(())
}

pub fn too_deep() -> String {
    format!("nested more deeply than the limit of {MAX_DEPTH} levels")
}

impl<'a> Item<'a> {
    pub fn new(origin: &'a str, line: usize, value: Value<'a>) -> Self {
        Self { origin, line, value }
    }

    /// An error at this item's line.
    pub fn error(&self, cause: impl ToString) -> Error {
        Error::at_line(self.origin, self.line, cause)
    }

    fn expected(&self, what: &str) -> Error {
        let found = match &self.value {
            Value::Null(_) => "nothing".into(),
            Value::Text(text) => quote(text),
            Value::List(_) => "a list".into(),
            Value::Map(_) => "a map".into(),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    /// The scalar as it is spelt.
    pub fn text(&self) -> Result<&str> {
        match &self.value {
            Value::Text(text) => Ok(text),
            Value::Null(word) if !word.is_empty() => Ok(word),
            _ => Err(self.expected("a name or a number")),
        }
    }

    /// The scalar as `read` understands it. Its complaint is reported for `key`.
    pub fn read<T>(&self, key: &str, read: impl FnOnce(&str) -> Result<T, String>) -> Result<T> {
        read(self.text()?).map_err(|cause| self.error(format!("{key}: {cause}")))
    }

    /// The items of a list. Nothing counts as an empty list.
    pub fn list(&self) -> Result<&[Item<'a>]> {
        match &self.value {
            Value::List(items) => Ok(items),
            Value::Null(_) => Ok(&[]),
            _ => Err(self.expected("a list")),
        }
    }

    /// The entries of a map, in order. Nothing counts as an empty map.
    pub fn entries(&self) -> Result<&[Entry<'a>]> {
        match &self.value {
            Value::Map(entries) => Ok(entries),
            Value::Null(_) => Ok(&[]),
            _ => Err(self.expected("keys and values")),
        }
    }

    /// The value of a key, in any letter case, if this is a map and the value is not null.
    pub fn get(&self, key: &str) -> Option<&Item<'a>> {
        let Value::Map(entries) = &self.value else { return None };
        let (_, item) = entries.iter().find(|(name, _)| same_key(name, key))?;
        (!matches!(item.value, Value::Null(_))).then_some(item)
    }

    /// As [`Item::get`], with an error that suggests a mistyped key.
    pub fn require(&self, key: &str) -> Result<&Item<'a>> {
        let entries = self.entries()?;
        self.get(key).ok_or_else(|| {
            let mistyped =
                |name: &str| !same_key(name, key) && !did_you_mean(name, [key]).is_empty();
            match entries.iter().find(|(name, _)| mistyped(name)) {
                Some((name, item)) => item.error(unknown_key(name, &[key])),
                None => self.error(format!("`{key}` is missing")),
            }
        })
    }

    /// The value of `key` within `section`, where a slip of the indentation may have put it beside
    /// that section or below one of its other keys.
    pub fn require_within(&self, section: &str, key: &str) -> Result<&Item<'a>> {
        let within = self.require(section)?;
        let mut below = within.entries()?.iter().filter_map(|(_, item)| item.get(key));
        match self.get(key).or_else(|| below.next().filter(|_| within.get(key).is_none())) {
            Some(stray) => Err(stray.error(format!(
                "`{key}` belongs directly under `{section}`; correct its indentation"
            ))),
            None => within.require(key),
        }
    }

    /// The values of a map that may have only these keys, in any letter case. An empty value
    /// counts as absent.
    pub fn fields<const N: usize>(&self, keys: [&str; N]) -> Result<[Option<&Item<'a>>; N]> {
        let mut found = [None; N];
        for (name, item) in self.entries()? {
            let index = (keys.iter().position(|key| key == name))
                .or_else(|| keys.iter().position(|key| same_key(key, name)))
                .ok_or_else(|| item.error(unknown_key(name, &keys)))?;
            if found[index].replace(item).is_some() {
                return Err(item.error(format!("`{}` is given twice", keys[index])));
            }
        }
        Ok(found.map(|item| item.filter(|item| !matches!(item.value, Value::Null("")))))
    }
}

fn unknown_key(name: &str, keys: &[&str]) -> String {
    let hint = match did_you_mean(name, keys.iter().copied()) {
        _ if name.starts_with(|c: char| c.is_ascii_digit()) => {
            "; inside braces a comma ends a number, so write 2.5 or 1000".into()
        }
        hint if hint.is_empty() => format!("; the keys here are {}", keys.join(", ")),
        hint => hint,
    };
    format!("unknown key {}{hint}", quote(name))
}

/// Builds items from the events of a parser. Serde tells no positions, but it lends strings
/// straight from the text, so their addresses do.
struct Reader<'a> {
    text: &'a str,
    origin: &'a str,
    lines: Lines,
    /// The offset just after the last scalar whose place is known.
    cursor: usize,
    depth: usize,
    budget: usize,
}

impl<'a> Reader<'a> {
    fn item<E: de::Error>(&mut self, value: Value<'a>) -> Result<Item<'a>, E> {
        let cost = if let Value::Text(Cow::Owned(text)) = &value { 1 + text.len() / 8 } else { 1 };
        self.budget = self.budget.checked_sub(cost).ok_or_else(|| {
            E::custom(format!("aliases expand beyond the limit of {MAX_ALIAS_VALUES} values"))
        })?;
        Ok(Item::new(self.origin, self.lines.at(self.cursor), value))
    }

    /// The spelling of a scalar that the parser has already turned into a number, a boolean or
    /// null: the next word of the text, if `means` agrees.
    fn spelling(&mut self, means: impl Fn(&str) -> bool) -> Option<&'a str> {
        let ends_word = |c: char| c.is_ascii_whitespace() || ",:[]{}\"'".contains(c);
        let mut rest = &self.text[self.cursor..];
        // Comments, dashes and anchors may come first, but a bound keeps the search constant.
        for _ in 0..16 {
            rest = rest.trim_start_matches(ends_word);
            let end = if rest.starts_with('#') { rest.find('\n') } else { rest.find(ends_word) };
            let word;
            (word, rest) = rest.split_at(end.unwrap_or(rest.len()));
            if word != "-" && !word.starts_with(['#', '&']) {
                return means(word).then(|| {
                    self.cursor = self.text.len() - rest.len();
                    word
                });
            }
        }
        None
    }

    fn number<E: de::Error>(&mut self, value: f64, shown: impl ToString) -> Result<Item<'a>, E> {
        let same = |parsed: f64| parsed == value || parsed.is_nan();
        let word = self.spelling(|word| {
            let as_yaml = || serde_yaml::from_str::<serde_yaml::Value>(word).ok()?.as_f64();
            word.parse().ok().or_else(as_yaml).is_some_and(same)
        });
        self.item(Value::Text(word.map_or_else(|| shown.to_string().into(), Cow::from)))
    }

    fn descend<E: de::Error>(&mut self) -> Result<(), E> {
        self.depth += 1;
        if self.depth > MAX_DEPTH { Err(E::custom(too_deep())) } else { Ok(()) }
    }

    /// Ends a list or a map, which is placed at its first member.
    fn ascend<E: de::Error>(
        &mut self,
        line: Option<usize>,
        value: Value<'a>,
    ) -> Result<Item<'a>, E> {
        self.depth -= 1;
        self.item(value).map(|item| Item { line: line.unwrap_or(item.line), ..item })
    }
}

impl<'a> DeserializeSeed<'a> for &mut Reader<'a> {
    type Value = Item<'a>;

    fn deserialize<D: de::Deserializer<'a>>(self, parser: D) -> Result<Item<'a>, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'a> de::Visitor<'a> for &mut Reader<'a> {
    type Value = Item<'a>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("text, a list or a map")
    }

    fn visit_borrowed_str<E: de::Error>(self, text: &'a str) -> Result<Item<'a>, E> {
        let start = text.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        if start < self.text.len() {
            self.cursor = start + text.len();
        }
        self.item(Value::Text(text.into()))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Item<'a>, E> {
        self.item(Value::Text(text.to_owned().into()))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Item<'a>, E> {
        self.number(value as f64, value)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Item<'a>, E> {
        self.number(value as f64, value)
    }

    fn visit_u128<E: de::Error>(self, value: u128) -> Result<Item<'a>, E> {
        self.number(value as f64, value)
    }

    fn visit_i128<E: de::Error>(self, value: i128) -> Result<Item<'a>, E> {
        self.number(value as f64, value)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Item<'a>, E> {
        self.number(value, value)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Item<'a>, E> {
        let usual = if value { "true" } else { "false" };
        let word = self.spelling(|word| word.eq_ignore_ascii_case(usual));
        self.item(Value::Text(word.unwrap_or(usual).into()))
    }

    fn visit_unit<E: de::Error>(self) -> Result<Item<'a>, E> {
        let word = self.spelling(|word| word == "~" || word.eq_ignore_ascii_case("null"));
        self.item(Value::Null(word.unwrap_or_default()))
    }

    fn visit_none<E: de::Error>(self) -> Result<Item<'a>, E> {
        self.item(Value::Null(""))
    }

    /// A value with a `!tag`, which is dropped.
    fn visit_enum<A: de::EnumAccess<'a>>(self, tagged: A) -> Result<Item<'a>, A::Error> {
        tagged.variant::<de::IgnoredAny>()?.1.newtype_variant_seed(self)
    }

    fn visit_seq<A: de::SeqAccess<'a>>(self, mut list: A) -> Result<Item<'a>, A::Error> {
        self.descend()?;
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(&mut *self)? {
            items.push(item);
        }
        self.ascend(items.first().map(|item| item.line), Value::List(items))
    }

    fn visit_map<A: de::MapAccess<'a>>(self, mut map: A) -> Result<Item<'a>, A::Error> {
        self.descend()?;
        let (mut entries, mut merged) = (Vec::new(), Vec::new());
        while let Some(key) = map.next_key_seed(&mut *self)? {
            let name = match key.value {
                Value::Text(name) => name,
                Value::Null(word) => word.into(),
                _ => return Err(de::Error::custom("a key is a list or a map (or a template)")),
            };
            match map.next_value_seed(&mut *self)?.value {
                Value::Map(base) if name == "<<" => merged.extend(base),
                Value::List(bases) if name == "<<" => {
                    merged.extend(bases.iter().flat_map(Item::entries).flatten().cloned());
                }
                value => entries.push((name, Item::new(self.origin, key.line, value))),
            }
        }
        let mut seen = FxHashSet::default();
        if let Some((name, item)) = entries.iter().find(|(name, _)| !seen.insert(name.clone())) {
            let cause = format!("{} is given again on line {}, in the map", quote(name), item.line);
            return Err(de::Error::custom(cause));
        }
        entries.extend(merged.into_iter().filter(|(name, _)| seen.insert(name.clone())));
        entries.shrink_to_fit();
        self.ascend(entries.first().map(|(_, item)| item.line), Value::Map(entries))
    }
}
