//! Our tables and counters on one switch: reading them, and writing the difference to what is wanted.

use super::fault::Fault;
use super::report::{Count, Counters};
use super::session::Session;
use crate::bundle::tables::Table;
use crate::pipeline::wire::v1;
use crate::pipeline::{Allowed, Counter, Held, Key, Plan, Row, Schema};

#[derive(Clone, Copy)]
pub(super) struct Tables<'a> {
    pub session: &'a Session,
    pub schema: &'a Schema,
}

impl Tables<'_> {
    /// Reads whole tables, with their groups and members. Those that the program lacks are empty.
    pub async fn read(self, tables: &[Table]) -> Result<Held, Fault> {
        let (mut held, wanted) = (Held::default(), self.schema.wildcards(tables));
        if !wanted.is_empty() {
            let add = |entity| self.schema.decode(entity).map(|found| held.extend(found));
            self.session.read(wanted, add).await?;
        }
        Ok(held)
    }

    /// Reads counter arrays. Those that the program lacks are empty.
    pub async fn count(self, arrays: &[Counter]) -> Result<Counters, Fault> {
        let wanted = arrays.iter().filter_map(|&array| self.schema.counter(array)).collect();
        let mut counts = Counters::default();
        let add = |entity| {
            if let Some((counter, index, data)) = self.schema.decode_counter(entity)
                && data != v1::CounterData::default()
            {
                let (packets, bytes) = (data.packet_count as u64, data.byte_count as u64);
                counts.insert(counter, index, Count { packets, bytes });
            }
            Ok(())
        };
        self.session.read(wanted, add).await?;
        Ok(counts)
    }

    /// Adds the updates that the switch takes to `written`.
    pub async fn write(self, plan: Plan, written: &mut usize) -> Result<(), Fault> {
        for (_, updates) in plan.phases() {
            self.session.write(updates, |update| self.schema.encode(update), written).await?;
        }
        Ok(())
    }

    /// Writes the difference between `held`, a read of `tables`, and `wanted`, and adds the updates
    /// to `written`. Returns the tables as read back, once they show no difference.
    pub async fn reconcile(
        self,
        (tables, held): (&[Table], Held),
        wanted: &[Row],
        allowed: impl Fn(&Key) -> Allowed,
        written: &mut usize,
    ) -> Result<Held, Fault> {
        let plan = Plan::new(&held, wanted, &allowed);
        if plan.updates().next().is_none() {
            return Ok(held);
        }
        drop(held);
        self.write(plan, written).await?;
        let held = self.read(tables).await?;
        let undone = Plan::new(&held, wanted, &allowed);
        match undone.updates().next() {
            None => Ok(held),
            Some(first) => Err(Fault::refusal(format!(
                "took every write, but reads back differently: still to {first} (and {} more)",
                undone.updates().count() - 1
            ))),
        }
    }
}
