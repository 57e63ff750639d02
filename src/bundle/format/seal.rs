//! A checksum over the parts of a manifest that nothing else in the bundle can confirm.
//!
//! It shows an edit or damage. It is no signature: whoever means to can compute another.

use serde_json::Value;

use super::checksum;

/// Where the seal stands in the manifest.
const KEY: &str = "seal";
/// This list is a part of the format. What a later release adds to it must be absent from the
/// manifests before.
const SEALED: [&str; 14] = [
    "/version",
    "/target",
    "/layout",
    "/scheme",
    "/congestion",
    "/exact",
    "/budget",
    "/entry_limits",
    "/slot_limits",
    "/asked_layout",
    "/read_with",
    "/tuning/slack",
    "/tuning/congestion_limit",
    "/tuning/untuned_congestion",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Seal {
    /// The bundle is of a release that put none on.
    Absent,
    Intact,
    Broken,
}

impl Seal {
    pub fn of(manifest: &Value) -> Self {
        match manifest.get(KEY) {
            None => Self::Absent,
            Some(seal) if *seal == digest(manifest) => Self::Intact,
            Some(_) => Self::Broken,
        }
    }

    /// Saving a bundle mends no seal.
    pub fn put_on(self, manifest: &mut Value) {
        match self {
            Self::Absent => {}
            Self::Intact => manifest[KEY] = digest(manifest).into(),
            Self::Broken => manifest[KEY] = "broken".into(),
        }
    }
}

/// The same however a tool orders the keys or spells the numbers.
fn digest(manifest: &Value) -> String {
    fn add(path: String, value: &Value, lines: &mut Vec<String>) {
        match value {
            Value::Null => {}
            Value::Object(map) => {
                map.iter().for_each(|(key, own)| add(format!("{path}/{key}"), own, lines))
            }
            Value::Number(own) => {
                lines.push(format!("{path} {:016x}", own.as_f64().map_or(0, f64::to_bits)))
            }
            _ => lines.push(format!("{path} {value}")),
        }
    }
    let mut lines = Vec::new();
    for path in SEALED {
        add(path.to_owned(), manifest.pointer(path).unwrap_or(&Value::Null), &mut lines);
    }
    lines.sort();
    checksum(&lines.join("\n"))
}
