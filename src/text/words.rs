//! Comparing words, and showing them in messages.

/// Whether two keys or headers are the same word, letter case and separators aside.
pub fn same_key(a: &str, b: &str) -> bool {
    fn letters(key: &str) -> impl Iterator<Item = u8> {
        key.bytes().filter(|byte| !b"_- .".contains(byte)).map(|byte| byte.to_ascii_lowercase())
    }
    letters(a).eq(letters(b))
}

/// "; did you mean `x`?" for the candidate nearest to a mistyped word, or nothing if none is near.
pub fn did_you_mean<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let word = word.to_lowercase();
    let allowed = (word.chars().count() / 3).clamp(1, 4);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= 2 * allowed && word.len() < 300)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map_or_else(String::new, |(_, nearest)| format!("; did you mean {}?", quote(nearest)))
}

/// A piece of the input as a message shows it: in backticks, short, and harmless to a terminal.
pub fn quote(text: &str) -> String {
    let shown: String =
        text.chars().take(60).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(60).is_some() { "..." } else { "" })
}

/// The first few of some names, for a message.
pub fn some_of<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 16;
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(SHOWN).map(quote).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The first few of some phrases, which are longer than names.
pub fn first_few(phrases: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 8;
    let more = (phrases.len() > SHOWN).then(|| format!("and {} more", phrases.len() - SHOWN));
    phrases.take(SHOWN).chain(more).collect::<Vec<_>>().join(", ")
}

/// "1 link" or "2 links".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
/// A key by which `s2` sorts before `s10`: each run of other characters, and the number after it.
pub fn natural_order(text: &str) -> Vec<(String, Option<u128>)> {
    let (mut key, mut rest) = (Vec::new(), text);
    while !rest.is_empty() {
        let (word, after) =
            rest.split_at(rest.find(|c: char| c.is_ascii_digit()).unwrap_or(rest.len()));
        rest = after.trim_start_matches(|c: char| c.is_ascii_digit());
        key.push((word.to_owned(), after[..after.len() - rest.len()].parse().ok()));
    }
    key
}

/// Whether one of `words` is a word of `text`, as `oob` is of `OOB-switch2`.
pub fn mentions(text: &str, words: &[&str]) -> bool {
    let mut own = text.split(|c: char| !c.is_alphabetic());
    own.any(|own| words.iter().any(|word| own.eq_ignore_ascii_case(word)))
}
