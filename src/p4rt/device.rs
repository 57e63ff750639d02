//! One switch during one command: what is known of it, and the things that the steps ask of it.

use std::sync::Arc;

use super::fault::Fault;
use super::listing::Listing;
use super::report::{Counters, DownPort, Holdings, State, SwitchReport};
use super::rollout::{Marks, Remaining};
use super::running::Running;
use super::session::Session;
use super::tables::Tables;
use crate::bundle::tables::Table;
use crate::pipeline::{Allowed, Content, Counter, Held, Key, Row, Schema, Version};

/// The small tables, which say what versions a switch has.
pub(super) const SHARED: &[Table] = &[Table::Port, Table::Arrival, Table::Installed];

pub(super) struct Device<'a> {
    pub listing: Listing,
    pub content: Content<'a>,
    /// `None` until the switch has said, and again once it has stopped answering.
    pub running: Option<Running>,
    /// Whether any call to it has worked.
    pub has_answered: bool,
    /// Whether a program other than that of the listing is to be replaced.
    pub replace: bool,
    pub marks: Marks,
    pub remaining: Remaining,
    pub report: SwitchReport,
}

impl<'a> Device<'a> {
    pub fn new(listing: Listing, content: Content<'a>, replace: bool) -> Self {
        let report = SwitchReport { name: listing.switch.name.clone(), ..Default::default() };
        let (marks, remaining) = (Marks::default(), Remaining::ALL);
        Self {
            listing,
            content,
            running: None,
            has_answered: false,
            replace,
            marks,
            remaining,
            report,
        }
    }

    /// Our tables in the program that it runs.
    pub fn schema(&self) -> Option<&Arc<Schema>> {
        self.running.as_ref()?.schema()
    }

    /// Whether a deploy would begin by loading the program of the listing.
    pub fn needs_program(&self) -> bool {
        let needs = |running: &Running| running.needs(&self.listing.program, self.replace);
        self.running.as_ref().is_some_and(needs)
    }

    /// Our tables in the program that it would run after a deploy.
    pub fn final_schema(&self) -> &Schema {
        self.schema().filter(|_| !self.needs_program()).unwrap_or(&self.listing.program.schema)
    }

    /// Asks which program the switch runs.
    pub async fn identify(&mut self, session: &Session) -> Result<(), Fault> {
        let known = self.running.as_ref();
        self.running = Some(Running::ask(session, &self.listing.program, known).await?);
        self.has_answered = true;
        Ok(())
    }

    /// Asks which program and which versions the switch has. Returns its [`SHARED`] tables.
    pub async fn survey(&mut self, session: &Session) -> Result<Held, Fault> {
        self.identify(session).await?;
        if self.schema().is_none() {
            self.marks = Marks::default();
        }
        self.read(session, SHARED).await
    }

    /// Reads whole tables, with their groups and members. Another program's count as empty.
    pub async fn read(&mut self, session: &Session, tables: &[Table]) -> Result<Held, Fault> {
        let Some(schema) = self.schema() else { return Ok(Held::default()) };
        let held = Tables { session, schema }.read(tables).await?;
        self.note(tables, &held);
        Ok(held)
    }

    fn note(&mut self, tables: &[Table], held: &Held) {
        if tables.contains(&Table::Installed) {
            self.marks = Marks::of(held);
        }
        if tables.contains(&Table::NextHop) {
            self.report.holdings = Some(Holdings::of(held));
        }
        if tables.contains(&Table::Down) {
            let port = |number| DownPort { number, port: self.listing.port_of(number) };
            self.report.down = held.down().into_iter().map(port).collect();
        }
    }

    /// As [`Tables::count`].
    pub async fn count(&self, session: &Session, arrays: &[Counter]) -> Result<Counters, Fault> {
        match self.schema() {
            Some(schema) => Tables { session, schema }.count(arrays).await,
            None => Ok(Counters::default()),
        }
    }

    /// The entries that the switch should hold.
    pub fn wanted(&self, version: Version) -> Result<Vec<Row>, Fault> {
        let rows = self.content.rows(self.listing.node, &self.listing.ports, version);
        self.final_schema().check_widths(&rows).map_err(Fault::refusal)?;
        Ok(rows)
    }

    /// As [`Tables::reconcile`].
    pub async fn reconcile(
        &mut self,
        session: &Session,
        (tables, held): (&[Table], Held),
        wanted: &[Row],
        allowed: impl Fn(&Key) -> Allowed,
    ) -> Result<Held, Fault> {
        let lost = || Fault::refusal("has lost its program: did it restart?");
        let schema = Arc::clone(self.schema().ok_or_else(lost)?);
        let (switch, written) = (Tables { session, schema: &schema }, &mut self.report.updates);
        let held = switch.reconcile((tables, held), wanted, allowed, written).await?;
        self.note(tables, &held);
        Ok(held)
    }

    pub fn into_report(self) -> SwitchReport {
        let version = self.marks.active().filter(|_| self.running.is_some());
        let held = version.and(self.marks.in_use());
        let ours = self.content.fingerprint();
        let is_of_bundle = held.is_some_and(|held| self.content.is_of_bundle(held));
        let state = match &self.running {
            None => State::Unknown,
            Some(Running::Nothing) => State::NoPipeline,
            Some(Running::Other { .. }) => State::OtherPipeline,
            _ if held == Some(ours) && self.marks.installed.len() > 1 => State::SwitchedOver,
            _ if held == Some(ours) && self.remaining == Remaining::NONE => State::InSync,
            _ if held == Some(ours) => State::Drifted,
            _ if self.marks.installed.values().any(|&held| held == ours) => State::Staged,
            _ if is_of_bundle => State::Drifted,
            _ if held.is_some() => State::OtherBundle,
            _ => State::Empty,
        };
        let fingerprint = if is_of_bundle { Some(self.content.bundle.fingerprint()) } else { held };
        let needs_program = self.needs_program();
        let Self { marks, remaining, report, .. } = self;
        SwitchReport { state, version, fingerprint, needs_program, marks, remaining, ..report }
    }
}
