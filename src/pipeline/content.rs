//! How much of a bundle some switches can hold.
//!
//! A bundle is a base that every release of the program can hold, and layers in later tables. The
//! checker proves the whole and the base, and no mixture. So a fabric gets the whole if all its
//! switches have the tables, and otherwise the base.

use std::collections::BTreeSet;

use super::entity::Version;
use super::rows::{PortMap, Row, Wording};
use super::schema::Schema;
use crate::Bundle;
use crate::bundle::tables::{Pruning, Table};
use crate::text::some_of;
use crate::topology::NodeId;

/// The layers without which a prefix in several places has no route.
const INDISPENSABLE: &[Table] = &[Table::ExitV4, Table::ExitV6, Table::Bond];

/// A bundle, or its base alone.
#[derive(Clone, Copy)]
pub(crate) struct Content<'a> {
    pub bundle: &'a Bundle,
    pub is_base: bool,
    /// First aid, which leaves the fingerprint as it is.
    pub pruning: Option<&'a Pruning>,
}

/// The tables beyond the base in which a bundle has entries.
pub(crate) struct Layers(BTreeSet<Table>);

impl<'a> Content<'a> {
    pub fn whole(bundle: &'a Bundle) -> Self {
        Self { bundle, is_base: false, pruning: None }
    }

    /// Only for a bundle for which [`Layers::fit`] has found that it has one.
    pub fn base(bundle: &'a Bundle) -> Self {
        Self { bundle, is_base: true, pruning: None }
    }

    /// What the table `installed` says. A base has its own, so that the layers arrive as a new
    /// version once the switches can hold them.
    pub fn fingerprint(self) -> u64 {
        self.bundle.fingerprint() ^ u64::from(self.is_base)
    }

    /// Whether `held` is the fingerprint of this bundle, with or without its layers.
    pub fn is_of_bundle(self, held: u64) -> bool {
        held | 1 == self.bundle.fingerprint() | 1
    }

    /// The entries of one switch.
    pub fn rows(self, node: NodeId, ports: &PortMap, version: Version) -> Vec<Row> {
        let patch = self.pruning.map_or(&[][..], |pruning| &pruning.patches[node.index()]);
        let mut tables = self.bundle.tables(node).patched(patch);
        if self.is_base {
            tables = tables.base().expect("`Layers::fit` refuses a bundle without a base");
        }
        Wording { topology: self.bundle.topology(), node, ports, version }
            .rows(tables, self.fingerprint())
    }
}

impl Layers {
    pub fn of(bundle: &Bundle) -> Self {
        let mut used = BTreeSet::new();
        for usage in bundle.topology().node_ids().map(|node| bundle.usage(node)) {
            used.extend(Table::LAYERS.iter().filter(|&&table| usage.of(table) > 0));
        }
        Self(used)
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.0.iter().map(|table| table.name()).collect()
    }

    /// Whether a program can hold them all. Fails, with the cause, if it cannot and there is no base.
    pub fn fit(&self, schema: &Schema) -> Result<bool, String> {
        let lacking = some_of(self.0.iter().filter(|&&t| !schema.has(t)).map(|t| t.name()));
        if !lacking.is_empty() && INDISPENSABLE.iter().any(|table| self.0.contains(table)) {
            return Err(format!(
                "this bundle has a prefix in several places, which a program without the tables \
                 {lacking} cannot route"
            ));
        }
        Ok(lacking.is_empty())
    }

    /// What it costs to leave them out.
    pub fn cost(&self, bundle: &Bundle) -> String {
        let mut costs = Vec::new();
        if self.0.contains(&Table::DestinationPool) || self.0.contains(&Table::Trunk) {
            let whole = bundle.summary().tables_congestion;
            costs.push(match bundle.summary().base_congestion {
                Some(base) => {
                    format!("the worst-case congestion is {base:.4} instead of {whole:.4}")
                }
                None => format!("the worst-case congestion of {whole:.4} does not hold"),
            });
        }
        if self.0.contains(&Table::Detour) {
            costs.push("no cable has a detour".to_owned());
        }
        costs.join(", and ")
    }
}
