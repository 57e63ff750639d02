//! The manifest of version 2: that of version 1, and what `verify` and `--previous` need besides.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::v1;
use crate::bundle::budget::Limits;
use crate::bundle::summary::{Layout, Summary, Tuning};

#[derive(Serialize, Deserialize)]
pub struct Body {
    #[serde(flatten)]
    first: v1::Body,
    exact: bool,
    base_congestion: Option<f64>,
    failure_congestion: Option<f64>,
    asked_layout: Option<Layout>,
    /// Where this is absent, any detours were insisted on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    asked_detours: Option<AskedDetours>,
    entry_limits: BTreeMap<String, usize>,
    slot_limits: BTreeMap<String, usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    tuning: Option<StoredTuning>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum AskedDetours {
    Never,
    WhereTheyFit,
}

#[derive(Serialize, Deserialize)]
struct StoredTuning {
    slack: f64,
    congestion_limit: f64,
    traffic_congestion: f64,
    traffic_lower_bound: f64,
    untuned_congestion: f64,
}

impl Body {
    pub fn of(summary: &Summary) -> Self {
        Self {
            first: v1::Body::of(summary),
            exact: summary.exact,
            base_congestion: summary.base_congestion,
            failure_congestion: summary.failure_congestion,
            asked_layout: summary.asked_layout,
            asked_detours: match (summary.asked_detours, summary.failure_congestion) {
                (Some(false), _) => Some(AskedDetours::Never),
                (None, Some(_)) => Some(AskedDetours::WhereTheyFit),
                _ => None,
            },
            entry_limits: summary.limits.entries.clone(),
            slot_limits: summary.limits.slots.clone(),
            tuning: summary.tuning.map(|own| StoredTuning {
                slack: own.slack,
                congestion_limit: own.congestion_limit,
                traffic_congestion: own.traffic_congestion,
                traffic_lower_bound: own.traffic_lower_bound,
                untuned_congestion: own.untuned_congestion,
            }),
        }
    }

    pub fn summary(self) -> Summary {
        Summary {
            exact: self.exact,
            base_congestion: self.base_congestion,
            failure_congestion: self.failure_congestion,
            asked_layout: self.asked_layout,
            asked_detours: match self.asked_detours {
                Some(AskedDetours::Never) => Some(false),
                Some(AskedDetours::WhereTheyFit) => None,
                None => self.failure_congestion.map(|_| true),
            },
            limits: Limits { entries: self.entry_limits, slots: self.slot_limits },
            tuning: self.tuning.map(|own| Tuning {
                slack: own.slack,
                congestion_limit: own.congestion_limit,
                traffic_congestion: own.traffic_congestion,
                traffic_lower_bound: own.traffic_lower_bound,
                untuned_congestion: own.untuned_congestion,
            }),
            ..self.first.summary()
        }
    }
}
