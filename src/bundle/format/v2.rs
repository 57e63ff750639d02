//! The manifest of version 2: that of version 1, and what `verify` and `--previous` need besides.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::v1;
use crate::bundle::budget::Limits;
use crate::bundle::summary::{Layout, Summary};

#[derive(Serialize, Deserialize)]
pub struct Body {
    #[serde(flatten)]
    first: v1::Body,
    exact: bool,
    base_congestion: Option<f64>,
    failure_congestion: Option<f64>,
    asked_layout: Option<Layout>,
    entry_limits: BTreeMap<String, usize>,
    slot_limits: BTreeMap<String, usize>,
}

impl Body {
    pub fn of(summary: &Summary) -> Self {
        Self {
            first: v1::Body::of(summary),
            exact: summary.exact,
            base_congestion: summary.base_congestion,
            failure_congestion: summary.failure_congestion,
            asked_layout: summary.asked_layout,
            entry_limits: summary.limits.entries.clone(),
            slot_limits: summary.limits.slots.clone(),
        }
    }

    pub fn summary(self) -> Summary {
        Summary {
            exact: self.exact,
            base_congestion: self.base_congestion,
            failure_congestion: self.failure_congestion,
            asked_layout: self.asked_layout,
            limits: Limits { entries: self.entry_limits, slots: self.slot_limits },
            ..self.first.summary()
        }
    }
}
