//! The keys under which files give a speed, and the standards and types that imply one.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::text::Heading;
use crate::text::number::{self, Rate};

/// The words for a speed, in order of preference. The Topology Zoo's comes first, and is in bit/s.
const SPEEDS: [&str; 7] = ["speedraw", "capacity", "bandwidth", "bw", "speed", "rate", "cap"];
/// The rank of a key in unknown words that has the unit of a rate.
pub const BY_UNIT_ALONE: usize = SPEEDS.len();
/// What may stand beside such a word and leave it the speed of the link or of one end. `Error rate`
/// and `reserved bandwidth` are none.
const BESIDE: &str = "link cable circuit line port interface intf if nic data bit max nominal \
                      installed negotiated oper operational in of side end local remote peer neighbor \
                      neighbour near far source src from target destination dest dst to forward fwd \
                      reverse rev backward a b z 1 2";
/// With these, a rate is not the speed of the link.
pub const OTHER_RATES: &str = "traffic demand load usage used utilisation utilization reserved free \
                               available error loss throughput";
const MEDIA: &str = "type media medium optic optics transceiver module standard factor";
/// More words than any key for a speed has.
const MAX_WORDS: usize = 5;

/// What a key means for the speed.
#[derive(Clone, Copy, PartialEq)]
pub enum Key {
    /// With its place in the order of preference, and the unit that it names.
    Speed(usize, Option<f64>),
    Unit,
    Medium,
    Other,
}

impl Key {
    pub fn of(key: &str) -> Self {
        let heading = Heading::new(key);
        let (letters, unit) =
            (heading.words.concat(), heading.unit.as_deref().and_then(number::unit));
        let has_evident_unit = heading.unit.as_deref().is_some_and(number::is_evident_unit);
        let of_unit = letters.strip_suffix("unit").or(letters.strip_suffix("units"));
        match speed_in(&letters, None, MAX_WORDS) {
            _ if of_unit.is_some_and(|rest| {
                rest.is_empty() || speed_in(rest, None, MAX_WORDS).is_some()
            }) =>
            {
                Self::Unit
            }
            Some((0, _)) => Self::Speed(0, Some(1.0)),
            Some((rank, own)) => Self::Speed(rank, unit.or(own)),
            None if has_evident_unit && !heading.has(OTHER_RATES) => {
                Self::Speed(BY_UNIT_ALONE, unit)
            }
            None if heading.has(MEDIA) && !heading.has("device node model") => Self::Medium,
            None => Self::Other,
        }
    }
}

/// The rank of the one word for a speed among these letters, and a unit that they end in, as
/// `linkspeedgbps` does. `rank` is that of a word that came before them.
fn speed_in(letters: &str, rank: Option<usize>, words_left: usize) -> Option<(usize, Option<f64>)> {
    if letters.is_empty() {
        return Some((rank?, None));
    }
    let speeds =
        SPEEDS.iter().enumerate().filter(|_| rank.is_none()).map(|(own, &word)| (Some(own), word));
    let words = speeds.chain(BESIDE.split_ascii_whitespace().map(|word| (rank, word)));
    let mut rests = words.filter_map(|(rank, word)| Some((rank, letters.strip_prefix(word)?)));
    let further = rests.find_map(|(rank, rest)| speed_in(rest, rank, words_left.checked_sub(1)?));
    further.or_else(|| Some((rank?, Some(number::unit(letters)?))))
}

pub fn is_speed_key(key: &str) -> bool {
    matches!(Key::of(key), Key::Speed(..))
}

/// Whether a key may hold the type of a port, an optic or a cable.
pub fn is_medium_key(key: &str) -> bool {
    Key::of(key) == Key::Medium
}

/// The rate of a standard: `100GBASE-SR4`, `1000Base-T`, `OC-48`, `OC192c`, `STM16`, `OC12/STM4`.
pub fn standard(word: &str) -> Option<Rate> {
    const OC1: f64 = 51.84e6;
    let word = word.split('/').next()?.to_ascii_uppercase().replace('-', "");
    if let Some((rate, _)) = word.split_once("BASE") {
        return Some(number::rate(rate).ok()?.or_in(Some(1e6)));
    }
    let level = |prefix| word.strip_prefix(prefix)?.trim_end_matches('C').parse::<u16>().ok();
    let multiple = level("OC").map(f64::from).or_else(|| Some(3.0 * f64::from(level("STM")?)))?;
    Some(Rate { value: multiple * OC1, has_unit: true })
}

/// A rate within a label such as `10 Gbps`, `<2.5Gbit/s (leased)` or `OC3 and below`.
pub fn speed_in_label(label: &str) -> Option<Rate> {
    let words: Vec<&str> = label.split([' ', '(', ')', '<', '>', '=']).take(16).collect();
    let rate = number::evident_rate;
    (0..words.len()).find_map(|i| {
        let with_next = || rate(&words[i..words.len().min(i + 2)].join(" "));
        rate(words[i]).or_else(with_next).or_else(|| standard(words[i]))
    })
}

/// The rate in a type such as `100gbase-x-qsfp28`, `QSFP28 (100GE)` or `SFP-10G-LR`. The `3M` of a
/// cable is its length.
pub fn rate_of_medium(kind: &str) -> Option<Rate> {
    const LEAST_WITHOUT_A_STANDARD: f64 = 1e9;
    let mut words = kind.split([' ', '(', ')', '-', '_', '/']).take(16);
    let rate =
        |word| number::evident_rate(word).filter(|rate| rate.value >= LEAST_WITHOUT_A_STANDARD);
    standard(kind).or_else(|| words.find_map(|word| rate(word).or_else(|| standard(word))))
}

/// What the links so far have shown.
#[derive(Default)]
pub struct Speeds {
    /// Most files have the same few keys on every link.
    keys: FxHashMap<String, Key>,
    /// The numeric attributes of links without a speed, any of which the user may have meant as one.
    pub passed_over: BTreeSet<String>,
    /// The keys whose values were taken.
    pub used: BTreeSet<String>,
    /// How many were read from a label.
    pub labelled: usize,
    /// The links whose ends differ, as a message shows them.
    pub mismatched: Vec<String>,
}

impl Speeds {
    pub fn key(&mut self, key: &str) -> Key {
        let known = self.keys.get(key).copied();
        known.unwrap_or_else(|| *self.keys.entry(key.to_owned()).or_insert(Key::of(key)))
    }
}
