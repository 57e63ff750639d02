//! One switch during one run: what is known of it, and the things that the steps ask of it.

use std::sync::Arc;

use super::report::{Count, Holdings, State, SwitchReport};
use super::rollout::Marks;
use super::session::{Fault, Loaded, Session};
use super::switches::Switch;
use crate::Bundle;
use crate::bundle::tables::Table;
use crate::pipeline::wire::v1;
use crate::pipeline::{self, Counter, Held, Key, Plan, Program, Row, Treat, Version};
use crate::topology::NodeId;

/// The small tables, which say what versions a switch has.
pub(super) const SHARED: &[Table] = &[Table::Port, Table::Arrival, Table::Installed];

pub(super) struct Seat<'a> {
    pub bundle: &'a Bundle,
    pub node: NodeId,
    pub switch: &'a Switch,
    pub program: Arc<Program>,
    /// `None` until the switch has said, and again once it has stopped answering.
    pub loaded: Option<Loaded>,
    pub marks: Marks,
    pub left: Left,
    pub report: SwitchReport,
}

/// The work that a deploy has left on a switch.
#[derive(Clone, Copy, Debug)]
pub(super) struct Left {
    pub install: bool,
    pub switch_over: bool,
    pub removal: bool,
}

impl Left {
    pub const ALL: Self = Self { install: true, switch_over: true, removal: true };
    pub const NONE: Self = Self { install: false, switch_over: false, removal: false };
}

impl Seat<'_> {
    pub fn runs_program(&self) -> bool {
        self.loaded == Some(Loaded::Program { cookie: Some(self.program.cookie()) })
    }

    /// Asks which program and which versions the switch has. Returns its [`SHARED`] tables.
    pub async fn survey(&mut self, session: &Session) -> Result<Held, Fault> {
        self.loaded = Some(session.loaded().await?);
        self.marks = Marks::default();
        self.read(session, SHARED).await
    }

    /// Reads whole tables, with their groups and members. Another program's count as empty.
    pub async fn read(&mut self, session: &Session, tables: &[Table]) -> Result<Held, Fault> {
        let mut held = Held::default();
        if self.runs_program() {
            let schema = &self.program.schema;
            let add = |entity| schema.decode(entity).map(|found| held.extend(found));
            session.read(schema.wildcards(tables), add).await?;
            self.marks = Marks::of(&held);
            if tables == Table::BASE {
                self.report.holdings = Some(Holdings::of(&held));
            }
        }
        Ok(held)
    }

    /// Reads cells of counter arrays, and returns those that are not zero.
    pub async fn count(
        &self,
        session: &Session,
        cells: impl Iterator<Item = (Counter, Option<i64>)>,
    ) -> Result<Vec<(Counter, u32, Count)>, Fault> {
        let schema = &self.program.schema;
        let mut counts = Vec::new();
        let add = |entity| {
            if let Some((counter, index, data)) = schema.decode_counter(entity)
                && data != v1::CounterData::default()
            {
                let (packets, bytes) = (data.packet_count as u64, data.byte_count as u64);
                counts.push((counter, index, Count { packets, bytes }));
            }
            Ok(())
        };
        session
            .read(cells.map(|(counter, index)| schema.counter(counter, index)).collect(), add)
            .await?;
        Ok(counts)
    }

    /// The entries that the switch should hold.
    pub fn wanted(&self, version: Version) -> Result<Vec<Row>, Fault> {
        let rows = pipeline::rows(self.bundle, self.node, &self.switch.ports, version);
        self.program.schema.check_widths(&rows).map_err(Fault::refusal)?;
        Ok(rows)
    }

    /// Writes the difference between `held`, a read of `tables`, and `wanted`. Returns the tables
    /// as read back, once they show no difference.
    pub async fn reconcile(
        &mut self,
        session: &mut Session,
        (tables, held): (&[Table], Held),
        wanted: &[Row],
        treat: impl Fn(&Key) -> Treat,
    ) -> Result<Held, Fault> {
        let plan = Plan::new(&held, wanted, &treat);
        if plan.updates().next().is_none() {
            return Ok(held);
        }
        drop(held);
        let schema = &self.program.schema;
        for (_, updates) in plan.phases() {
            session.write(updates, |update| schema.encode(update), ToString::to_string).await?;
        }
        drop(plan);
        let held = self.read(session, tables).await?;
        let undone = Plan::new(&held, wanted, &treat);
        match undone.updates().next() {
            None => Ok(held),
            Some(first) => Err(Fault::refusal(format!(
                "took every write, but reads back differently: still to {first} (and {} more)",
                undone.updates().count() - 1
            ))),
        }
    }

    pub fn into_report(self) -> SwitchReport {
        let version = self.marks.active().filter(|_| self.loaded.is_some());
        let fingerprint = version.and_then(|version| self.marks.installed.get(&version).copied());
        let ours = self.bundle.fingerprint();
        let Left { install, switch_over, removal } = self.left;
        let state = match self.loaded {
            None => State::Unknown,
            Some(Loaded::Nothing) => State::NoPipeline,
            Some(_) if !self.runs_program() => State::OtherPipeline,
            Some(_) if fingerprint == Some(ours) && self.marks.installed.len() > 1 => {
                State::SwitchedOver
            }
            Some(_) if fingerprint == Some(ours) && (install || switch_over || removal) => {
                State::Drifted
            }
            Some(_) if fingerprint == Some(ours) => State::InSync,
            Some(_) if self.marks.installed.values().any(|&held| held == ours) => State::Staged,
            Some(_) if fingerprint.is_some() => State::OtherBundle,
            Some(_) => State::Empty,
        };
        SwitchReport { state, version, fingerprint, ..self.report }
    }
}
