//! Rates as people write them: `2.5`, `2,5`, `1e9`, `100G`, `10 Gbit/s`.
//!
//! A rate with a unit is returned in bit/s, and one without as it stands. What can be read in two
//! ways is refused.

use super::quote;

const NOT_A_RATE: &str = "is not a finite number such as 10, 2.5 or 100G";

/// A number that is finite and not negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate {
    pub value: f64,
    pub has_unit: bool,
}

impl Rate {
    /// This rate in bit/s, if it has no unit of its own and one is known from elsewhere.
    pub fn or_in(self, unit: Option<f64>) -> Self {
        match unit {
            Some(unit) if !self.has_unit => Self { value: self.value * unit, has_unit: true },
            _ => self,
        }
    }

    /// Whether it is too small to be in bit/s, and so cannot stand beside rates that have a unit.
    pub fn lacks_unit(self) -> bool {
        const LEAST_IN_BITS: f64 = 1e6;
        !self.has_unit && self.value < LEAST_IN_BITS
    }
}

/// The bit/s of a unit such as `G` or `Mbit/s`.
pub fn unit(text: &str) -> Option<f64> {
    let (power, bits) = unit_factor(text).filter(|_| !text.is_empty())?;
    Some(10f64.powi(power) * bits)
}

/// Whether a word can only be the unit of a rate: `Gbps`, `Mbit` or `GB/s`.
pub fn is_evident_unit(text: &str) -> bool {
    let spelt = text.to_ascii_lowercase();
    let is_rate = spelt.ends_with("ps") || spelt.contains('/');
    // A bare `bits` is an amount.
    (is_rate || spelt.find("bit").is_some_and(|at| at > 0)) && unit(text).is_some()
}

/// Whether a word is a unit such as `G`, `Mb` or `GbE`, which may also mean something else. `GB` is
/// an amount.
pub fn is_short_unit(text: &str) -> bool {
    let rest = text.strip_prefix(['k', 'K', 'M', 'g', 'G', 'T']);
    text == "mb" || rest.is_some_and(|rest| matches!(rest, "" | "b" | "bE" | "be"))
}

/// What the rest of a file shows about its decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decimal {
    /// A point is the decimal mark. A comma may be one too, so `1,000` is ambiguous.
    Usual,
    /// Commas only group thousands.
    Point,
    /// Points only group thousands.
    Comma,
    /// `1,000` and `1.000` are both ambiguous.
    Unknown,
}

/// Reads a rate, or says what is wrong with it.
pub fn rate(text: &str) -> Result<Rate, String> {
    rate_with(text, Decimal::Usual)
}

/// A rate whose unit shows it to be one. Nothing else says so, and `5m` may be a length.
pub fn evident_rate(text: &str) -> Option<Rate> {
    rate(text).ok().filter(|rate| rate.has_unit && !text.ends_with('m'))
}

/// As [`rate`], in a file whose decimal mark is known.
pub fn rate_with(text: &str, decimal: Decimal) -> Result<Rate, String> {
    let wrong = |cause: &str| format!("{} {cause}", quote(text));
    let rate = match text.parse::<f64>() {
        Ok(value) if matches!(decimal, Decimal::Usual | Decimal::Point) => {
            Rate { value, has_unit: false }
        }
        _ => {
            let (digits, unit) = split_unit(text.trim());
            let not_a_rate = || wrong(NOT_A_RATE);
            let digits = plain_digits(digits, decimal).map_err(wrong)?;
            let value: f64 = digits.parse().map_err(|_| not_a_rate())?;
            let factor = unit_factor(unit).ok_or_else(|| {
                wrong("has an unknown unit; use k, M, G or T, alone or as in Gbps or Gbit/s")
            })?;
            // Through the decimal text, 1.1G is exactly 1100000000.
            let exact = format!("{digits}e{}", factor.0).parse();
            let value = exact.unwrap_or(value * 10f64.powi(factor.0)) * factor.1;
            Rate { value, has_unit: !unit.is_empty() }
        }
    };
    match rate.value {
        value if !value.is_finite() => Err(wrong("is not finite")),
        value if value < 0.0 => Err(wrong("is negative")),
        value => Ok(Rate { value: value.abs(), ..rate }),
    }
}

/// A whole number, as a spreadsheet may have saved it: `50001`, `50001.0`, `50001,00` or
/// `5.0001E+04`. Not `50.000`, whose mark may group thousands.
pub fn whole(text: &str) -> Option<u64> {
    /// Above this, a float no longer holds every whole number.
    const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    text.trim().parse().ok().or_else(|| {
        let Rate { value, has_unit } = rate_with(text, Decimal::Unknown).ok()?;
        (!has_unit && value.fract() == 0.0 && value <= EXACT).then_some(value as u64)
    })
}

fn split_unit(text: &str) -> (&str, &str) {
    let end = text.rfind(|c: char| c.is_ascii_digit()).map_or(0, |last| last + 1);
    let (digits, unit) = text.split_at(end);
    (digits, unit.trim_start_matches('.').trim())
}

/// The power of ten and the bits per counted thing of a unit such as `G`, `Mbps` or `GB/s`.
fn unit_factor(unit: &str) -> Option<(i32, f64)> {
    const PREFIXES: [&str; 5] = ["kilo", "mega", "giga", "tera", "peta"];
    let prefix = unit.chars().next().and_then(|c| "kmgtp".find(c.to_ascii_lowercase()));
    let is_spelt_out =
        |name: &&str| unit.get(..name.len()).is_some_and(|own| own.eq_ignore_ascii_case(name));
    let length =
        prefix.map_or(0, |index| Some(PREFIXES[index]).filter(is_spelt_out).map_or(1, str::len));
    let binary = unit[length..]
        .strip_prefix('i')
        .filter(|rest| prefix.is_some() && rest.starts_with(['b', 'B']));
    let rest = binary.unwrap_or(&unit[length..]).trim_start();
    let rest = ["econd", "ec"].iter().find_map(|end| rest.strip_suffix(end)).unwrap_or(rest);
    let bits = match rest.to_ascii_lowercase().as_str() {
        _ if matches!(rest, "B/s" | "Bps") => 8.0,
        "byte/s" | "bytes/s" => 8.0,
        "" | "b" | "bps" | "b/s" | "bit" | "bits" | "bit/s" | "bits/s" | "bitps" => 1.0,
        "e" | "be" | "ig" | "ige" if prefix.is_some() => 1.0,
        _ => return None,
    };
    let steps = prefix.map_or(0, |index| index as i32 + 1);
    Some(if binary.is_some() { (0, bits * 1024f64.powi(steps)) } else { (3 * steps, bits) })
}

/// Whether `mark` could group the thousands of a whole number, as in `12,500` but not `0,125`.
fn groups_thousands(digits: &str, mark: char) -> bool {
    let mut groups = digits.trim_start_matches(['+', '-']).split(mark);
    let numeric = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads = |group: &str| (1..=3).contains(&group.len()) && !group.starts_with('0');
    groups.next().is_some_and(|first| leads(first) && numeric(first))
        && groups.all(|group| group.len() == 3 && numeric(group))
}

/// The decimal mark that a number proves, if it proves one.
pub fn decimal_mark(text: &str) -> Option<Decimal> {
    let digits = split_unit(text.trim()).0;
    let last = digits.chars().rfind(|c| matches!(c, ',' | '.'))?;
    let is_decimal = match digits.matches(last).count() {
        1 if groups_thousands(digits, last) => return None,
        marks => marks == 1,
    };
    Some(if (last == ',') == is_decimal { Decimal::Comma } else { Decimal::Point })
}

/// Rewrites a number with a decimal point and without grouping.
fn plain_digits(digits: &str, decimal: Decimal) -> Result<String, &'static str> {
    let digits = digits.replace('\u{2212}', "-");
    let spaced = digits.replace(['\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}', '_'], " ");
    let (point, group) = match decimal_mark(&digits).unwrap_or(decimal) {
        _ if spaced.contains(' ') => (if digits.contains(',') { ',' } else { '.' }, ' '),
        Decimal::Comma => (',', '.'),
        Decimal::Point => ('.', ','),
        Decimal::Usual if !digits.contains(',') => ('.', ','),
        _ if !digits.contains([',', '.']) => ('.', ','),
        _ => {
            return Err("is ambiguous: the mark may be decimal or group thousands; \
                        leave it out, or write more or fewer than three decimals");
        }
    };
    let (whole, fraction) = spaced.split_at(spaced.find(point).unwrap_or(spaced.len()));
    if whole.contains(group) && !groups_thousands(whole, group) {
        return Err(NOT_A_RATE);
    }
    Ok(whole.replace(group, "") + &fraction.replacen(point, ".", 1))
}

/// A rate for people: `100G`, `2.5`.
pub fn show(value: f64) -> String {
    let units = [(1e12, "T"), (1e9, "G"), (1e6, "M")];
    let (factor, unit) = units.into_iter().find(|unit| value >= unit.0).unwrap_or((1.0, ""));
    format!("{}{unit}", value / factor)
}
