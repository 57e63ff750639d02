//! A heading, a key or a title as its words and its unit.
//!
//! `Traffic volume (Gbps)`, `traffic_volume_gbps` and `TrafficVolume [Gbit per second]` are the same.

use super::number;

/// More than any heading has. The rest of a longer text is prose.
const MAX_TOKENS: usize = 64;

#[derive(Debug, Default)]
pub struct Heading {
    /// In lower case, and without the unit.
    pub words: Vec<String>,
    /// The unit of a rate, as it is spelt. That of `10 Gbps links` belongs to the 10, and is none.
    pub unit: Option<String>,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let mut heading = Self::default();
        let tokens = tokens(text);
        for (index, (token, follows_number)) in tokens.iter().enumerate() {
            // `G` and `Mb` are units only at the end, as in `Speed (G)`.
            let may_be_short = index > 0 && index + 1 == tokens.len();
            let is_unit = |text: &str| {
                number::is_evident_unit(text) || may_be_short && number::is_short_unit(text)
            };
            let whole = is_unit(token).then_some(0);
            let at_hump = || humps(token).find(|&at| is_unit(&token[at..]));
            let start = whole.or_else(at_hump).filter(|_| !follows_number);
            let (words, unit) = token.split_at(start.unwrap_or(token.len()));
            heading.words.extend(split(words).map(str::to_lowercase));
            if !unit.is_empty() {
                heading.unit = Some(unit.to_owned());
            }
        }
        heading
    }

    /// Whether it has one of `words`, which have spaces between them.
    pub fn has(&self, words: &str) -> bool {
        self.words.iter().any(|own| is_among(own, words))
    }

    /// Whether its last word, which says what it is, is one of `words`: a `demand id` is an id.
    pub fn ends_in(&self, words: &str) -> bool {
        self.words.last().is_some_and(|own| is_among(own, words))
    }

    /// Whether all its words are in one of the lists.
    pub fn has_only(&self, lists: &[&str]) -> bool {
        self.words.iter().all(|own| lists.iter().any(|words| is_among(own, words)))
    }
}

fn is_among(word: &str, words: &str) -> bool {
    words.split_ascii_whitespace().any(|other| other == word)
}

/// The runs of letters, digits and slashes, and whether each follows a number after a mere space.
fn tokens(text: &str) -> Vec<(String, bool)> {
    let phrases = text.split(|c: char| !c.is_alphanumeric() && c != '/' && c != ' ');
    let all = phrases.flat_map(|phrase| {
        let before = [""].into_iter().chain(phrase.split_whitespace());
        phrase
            .split_whitespace()
            .zip(before.map(|word| word.ends_with(|c: char| c.is_ascii_digit())))
    });
    let mut tokens: Vec<(String, bool)> = Vec::new();
    for (token, follows_number) in all.take(MAX_TOKENS) {
        let is_second = is_among(&token.to_lowercase(), "s sec second");
        match &mut tokens[..] {
            [.., (amount, _), (per, _)] if is_second && is_among(&per.to_lowercase(), "per /") => {
                amount.push_str("/s");
                tokens.pop();
            }
            _ => tokens.push((token.to_owned(), follows_number)),
        }
    }
    tokens
}

/// Where a capital follows a small letter.
fn humps(token: &str) -> impl Iterator<Item = usize> {
    let pairs = token.chars().zip(token.char_indices().skip(1));
    pairs.filter(|(before, (_, c))| before.is_lowercase() && c.is_uppercase()).map(|(_, at)| at.0)
}

/// `srcNode2` as `src`, `Node` and `2`.
fn split(token: &str) -> impl Iterator<Item = &str> {
    let parts = token.split('/').flat_map(|part| {
        let pairs = part.chars().zip(part.char_indices().skip(1));
        let changes = pairs.filter(|(before, (_, c))| before.is_numeric() != c.is_numeric());
        let mut cuts: Vec<usize> = changes.map(|(_, at)| at.0).chain(humps(part)).collect();
        cuts.extend([0, part.len()]);
        cuts.sort_unstable();
        (1..cuts.len()).map(move |next| &part[cuts[next - 1]..cuts[next]])
    });
    parts.filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_found_wherever_it_stands() {
        for (text, words, unit) in [
            ("Traffic volume (Gbps)", "traffic volume", Some(1e9)),
            ("Speed\u{ff08}Mbps\u{ff09}", "speed", Some(1e6)),
            ("kbit/s offered", "offered", Some(1e3)),
            ("demandMBps", "demand", Some(8e6)),
            ("bytes_per_sec", "", Some(8.0)),
            ("Rate [gigabits per second]", "rate", Some(1e9)),
            ("Week 12 (Gb / s)", "week 12", Some(1e9)),
            ("Speed (G)", "speed", Some(1e9)),
            ("Traffic (KiB/s)", "traffic", Some(8192.0)),
            ("Traffic (MB)", "traffic mb", None),
            ("Demand (x100 Mbps)", "demand x 100 mbps", None),
            ("Speed B", "speed b", None),
            ("Length (m)", "length m", None),
            ("10 Gbps links", "10 gbps links", None),
            ("srcNode2/port", "src node 2 port", None),
        ] {
            let heading = Heading::new(text);
            let found = heading.unit.as_deref().and_then(number::unit);
            assert_eq!((&*heading.words.join(" "), found), (words, unit), "{text}");
        }
    }
}
