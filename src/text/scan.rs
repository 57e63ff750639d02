//! Text that is read line by line.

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

/// What follows `word`, in any letter case, at the start of `text`.
pub fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    (start.eq_ignore_ascii_case(word) && !rest.starts_with(char::is_alphanumeric))
        .then(|| rest.trim_start())
}
