//! The manifest of version 1. The target, the layout and the scheme are their names on the command line.

use serde::{Deserialize, Serialize};

use crate::bundle::budget::{Budget, Limits};
use crate::bundle::summary::{Layout, Scheme, Summary};
use crate::bundle::target::Target;

/// Version 1 does not record its limits. These are the ones that all its bundles were fitted to: the
/// entries of each table on BMv2 and on Tofino, and the slots of each selector on Tofino.
const ENTRIES: [(&str, usize, usize); 13] = [
    ("port", 512, 512),
    ("arrival", 3, 3),
    ("installed", 1, 1),
    ("route_v4", 8_192, 2_048),
    ("route_v6", 8_192, 2_048),
    ("waypoint_pool", 1, 1),
    ("waypoint", 128, 120),
    ("to_waypoint", 4_096, 3_840),
    ("source_class", 4_096, 3_840),
    ("to_destination", 4_096, 3_840),
    ("class_pair", 32_768, 23_040),
    ("commodity", 262_144, 30_720),
    ("next_hop", 32_768, 3_840),
];
const SLOTS: [(&str, usize); 3] =
    [("waypoint_pool", 256), ("waypoint", 8192), ("next_hop", 65_536)];

#[derive(Serialize, Deserialize)]
pub struct Body {
    target: Target,
    layout: Layout,
    scheme: Scheme,
    congestion: f64,
    lower_bound: f64,
    tables_congestion: f64,
    budget: StoredBudget,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    planned_splits: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredBudget {
    max_entries: Option<usize>,
    max_groups: Option<usize>,
    max_members: Option<usize>,
    max_group_size: u32,
    target_limits: bool,
}

impl Body {
    pub fn of(summary: &Summary) -> Self {
        let Summary { target, layout, scheme, congestion, lower_bound, tables_congestion, .. } =
            *summary;
        let Budget { max_entries, max_groups, max_members, max_group_size, target_limits } =
            summary.budget;
        let budget =
            StoredBudget { max_entries, max_groups, max_members, max_group_size, target_limits };
        let planned_splits = summary.planned_splits.clone();
        Self {
            target,
            layout,
            scheme,
            congestion,
            lower_bound,
            tables_congestion,
            budget,
            planned_splits,
        }
    }

    pub fn summary(self) -> Summary {
        let StoredBudget { max_entries, max_groups, max_members, max_group_size, target_limits } =
            self.budget;
        let is_bmv2 = self.target == Target::Bmv2;
        let entries = ENTRIES
            .map(|(table, bmv2, tofino)| (table.to_owned(), if is_bmv2 { bmv2 } else { tofino }));
        let slots =
            SLOTS.into_iter().filter(|_| !is_bmv2).map(|(table, slots)| (table.to_owned(), slots));
        Summary {
            target: self.target,
            layout: self.layout,
            scheme: self.scheme,
            congestion: self.congestion,
            // This version does not say.
            exact: false,
            lower_bound: self.lower_bound,
            tables_congestion: self.tables_congestion,
            base_congestion: None,
            failure_congestion: None,
            tuning: None,
            budget: Budget { max_entries, max_groups, max_members, max_group_size, target_limits },
            limits: Limits { entries: entries.into(), slots: slots.collect() },
            asked_layout: None,
            asked_detours: None,
            planned_splits: self.planned_splits,
        }
    }
}
