//! How much a text holds, counted in one quick pass, so that a reader can tell what it will need.

#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub bytes: usize,
    /// The lines that hold a value, and are no `#` comment.
    pub lines: usize,
    /// Names and numbers, and the empty cells of a sheet.
    pub values: usize,
    /// The bytes of the longest line, and its number.
    pub longest: (usize, usize),
}

impl Extent {
    pub fn of(text: &str) -> Self {
        let mut extent = Self { bytes: text.len(), ..Self::default() };
        for (line, number) in text.lines().zip(1..) {
            let (mut words, mut delimiters, mut is_within) = (0, 0, false);
            for &byte in line.as_bytes() {
                let is_letter = IS_LETTER[usize::from(byte)];
                words += usize::from(is_letter & !is_within);
                delimiters += usize::from(matches!(byte, b',' | b';' | b'|' | b'\t'));
                is_within = is_letter;
            }
            extent.lines += usize::from(words > 0 && !line.starts_with('#'));
            extent.longest = extent.longest.max((line.len(), number));
            extent.values += words.max(delimiters);
        }
        extent
    }

    /// The sum of so much for each byte, each value and each line.
    pub fn weighted(self, [byte, value, line]: [usize; 3]) -> usize {
        byte * self.bytes + value * self.values + line * self.lines
    }
}

/// By byte: whether it can be a part of a name or a number.
const IS_LETTER: [bool; 256] = {
    let (mut table, mut byte) = ([true; 256], 0u8);
    while byte.is_ascii() {
        table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_');
        byte += 1;
    }
    table
};
