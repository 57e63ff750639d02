//! The speed of a link, from its attributes.
//!
//! The best source that a link has counts: a speed or a capacity, then a rate in its label, then the
//! type of its ports or optics. Where that source speaks of each end, the slower end counts.

use super::attributes::{Attribute, PORT_KEYS, is_blank, lookup};
use super::speed_words::{BY_UNIT_ALONE, Key, rate_of_medium, speed_in_label, standard};
use super::{Edge, Graph, vocabulary};
use crate::Result;
use crate::text::number::{self, Rate};
use crate::text::{quote, same_key};
use crate::topology::Unequal;

/// Enough for a hint.
const MAX_PASSED_OVER: usize = 8;

impl Graph<'_> {
    /// Takes the unit of bare rates from the attributes of the whole graph.
    pub fn describe_whole(&mut self, attributes: &[Attribute]) {
        let mut units = attributes.iter().filter(|(key, _)| Key::of(key) == Key::Unit);
        self.unit = Ok(units.find_map(|(_, unit)| rate_unit(unit)));
    }

    /// Whether the value of this key has been the speed of any link.
    pub fn took_speed_from(&self, key: &str) -> bool {
        self.speeds.used.contains(key)
    }

    pub(super) fn speed(&mut self, edge: &Edge, attributes: &[Attribute]) -> Result<Option<Rate>> {
        // Of a key that comes again, the last value counts.
        let mut stated: Vec<(Key, Attribute)> = Vec::new();
        for &(key, value) in attributes.iter().rev().filter(|(_, value)| !is_blank(value)) {
            let meaning = self.speeds.key(key);
            if meaning == Key::Other || stated.iter().all(|(_, other)| !same_key(other.0, key)) {
                stated.push((meaning, (key, value.trim())));
            }
        }
        let mut rates = self.stated_rates(&stated, edge.line)?;
        if rates.is_empty() && self.options.capacity_from.is_none() {
            let label = lookup(attributes, &["LinkLabel", "label"]);
            rates.extend(label.and_then(|(_, label)| speed_in_label(label)));
            self.speeds.labelled += rates.len();
            let media = stated.iter().filter(|(key, _)| *key == Key::Medium && rates.is_empty());
            rates.extend(Vec::from_iter(media.filter_map(|(_, (_, kind))| rate_of_medium(kind))));
        }
        let Some(&first) = rates.first() else {
            stated.iter().for_each(|&(_, attribute)| self.pass_over(attribute));
            return Ok(None);
        };
        if self.options.unequal.is_none() && rates.iter().any(|rate| rate.value != first.value) {
            let speeds: Vec<String> =
                rates.iter().rev().map(|rate| number::show(rate.value)).collect();
            let link =
                format!("{} (line {}: {})", self.show(edge), edge.line, speeds.join(" and "));
            self.speeds.mismatched.push(link);
        }
        let rule = self.options.unequal.unwrap_or(Unequal::Min);
        let even = |a: Rate, b: Rate| Rate {
            value: rule.even(a.value, b.value),
            has_unit: a.has_unit && b.has_unit,
        };
        Ok(rates.into_iter().reduce(even))
    }

    /// The values of the best keys for a speed, or of the one that the user names. A speed with a
    /// unit is better than a bare `capacity`, which may count anything.
    fn stated_rates(&mut self, stated: &[(Key, Attribute)], line: usize) -> Result<Vec<Rate>> {
        let options = self.options;
        let rank = |&(key, (name, _)): &(Key, Attribute)| match (&options.capacity_from, key) {
            (Some(wanted), _) => same_key(name, wanted).then_some(0),
            (None, Key::Speed(rank, _)) => Some(rank),
            (None, _) => None,
        };
        let has_unit = |&&(key, (_, value)): &&(Key, Attribute)| matches!(key, Key::Speed(..BY_UNIT_ALONE, unit) if unit.is_some() || number::evident_rate(value).is_some());
        let ranks = || stated.iter().filter_map(rank);
        // Nearly every link has one candidate, which needs no closer look.
        let with_unit = stated.iter().filter(|_| ranks().count() > 1).filter(has_unit);
        let best = with_unit.filter_map(rank).min().or(ranks().min());
        let chosen = stated.iter().filter(|own| best.is_some() && rank(own) == best);
        for (_, (key, _)) in chosen.clone() {
            if !self.speeds.used.contains(*key) {
                self.speeds.used.insert(key.to_string());
            }
        }
        let unit_of =
            |&(key, _): &(Key, Attribute)| if let Key::Speed(_, unit) = key { unit } else { None };
        let mut units = stated.iter().filter(|(key, _)| *key == Key::Unit);
        // `Peer Speed` beside `Speed (Gbps)` is in the same unit.
        let shared =
            chosen.clone().find_map(unit_of).or(units.find_map(|(_, (_, unit))| rate_unit(unit)));
        let rate = |own @ &(_, (key, value)): &(Key, Attribute)| {
            let wrong = |cause| self.error_at(line, format!("{key}: {cause}"));
            let rate = number::rate_with(value, self.decimal)
                .or_else(|cause| standard(value).ok_or(cause))
                .map_err(wrong)?
                .or_in(unit_of(own).or(shared));
            match &self.unit {
                Err(cause) if !rate.has_unit => {
                    Err(wrong(format!("{} has no unit, and {cause}", quote(value))))
                }
                unit => Ok(rate
                    .or_in(*unit.as_ref().unwrap_or(&None))
                    .or_in(self.options.capacity_unit)),
            }
        };
        chosen.map(rate).collect()
    }

    fn pass_over(&mut self, (key, value): Attribute) {
        let passed_over = &mut self.speeds.passed_over;
        let mut ids = ["source", "target", "id", "key"].iter().chain(PORT_KEYS.as_flattened());
        if passed_over.len() < MAX_PASSED_OVER
            && !passed_over.contains(key)
            && !ids.any(|id| same_key(id, key))
            && vocabulary::status_key(key).is_none()
            && number::rate(value).is_ok()
        {
            passed_over.insert(key.to_owned());
        }
    }
}

/// A lone `m` is for metres.
fn rate_unit(text: &str) -> Option<f64> {
    number::unit(text).filter(|_| text != "m")
}
