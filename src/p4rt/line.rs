//! A switch of which we are primary, and with which we exchange packets.

use std::net::IpAddr;
use std::sync::Arc;

use super::election::{self, Bid, Inbox, Outbox, Stream};
use super::fault::Fault;
use super::listing::Listing;
use super::options::Options;
use super::running::Running;
use super::session::{Dialer, Session};
use super::tables::Tables;
use crate::bundle::tables::Table;
use crate::pipeline::cpu::{self, Punt};
use crate::pipeline::{Row, Schema};

/// The tables that open the way to and from the controller.
pub(super) const CPU_TABLES: &[Table] =
    &[Table::FromCpu, Table::ToCpu, Table::GatewayV4, Table::GatewayV6, Table::ProbeQueue];

/// The pings, and the expired packets, that one switch hands over in a second, and at once. A
/// traceroute sends 16 at once, and some hosts run one side by side.
const ANSWERS_PER_SECOND: u32 = 50;

#[derive(Clone)]
pub(super) struct Line {
    pub session: Session,
    pub schema: Arc<Schema>,
    pub cookie: Option<u64>,
    pub outbox: Outbox,
}

/// What to do about a switch without the program.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfBare {
    Load,
    Fail,
}

impl Line {
    pub async fn open(
        listing: &Listing,
        (dialer, options): (&Dialer, &Options),
        bid: Bid,
        if_bare: IfBare,
    ) -> Result<(Self, Inbox), Fault> {
        let mut session = dialer.connect(&listing.switch, options.timeout).await?;
        let Stream { outbox, inbox } = match election::win(&mut session, bid).await {
            Ok(stream) => stream,
            Err(fault) => return Err(dialer.explain(fault, &listing.switch, false).await),
        };
        let mut running = Running::ask(&session, &listing.program, None).await?;
        if if_bare == IfBare::Load {
            running.provide(&session, &listing.program, options.replace_pipeline).await?;
        }
        let schema = running.schema().ok_or_else(|| Fault::refusal("does not run the program"))?;
        schema.require_cpu_path().map_err(Fault::refusal)?;
        Ok((Self { session, schema: Arc::clone(schema), cookie: running.cookie(), outbox }, inbox))
    }

    pub fn tables(&self) -> Tables<'_> {
        Tables { session: &self.session, schema: &self.schema }
    }

    /// What [`CPU_TABLES`] are to hold, with as many of the gateways as fit.
    pub fn cpu_rows(&self, listing: &Listing, cpu_port: u32, gateways: &[IpAddr]) -> Vec<Row> {
        let of_family = |is_ipv4, table| {
            let all = gateways.iter().copied().filter(move |it| it.is_ipv4() == is_ipv4);
            all.take(self.schema.size(table))
        };
        let gateways = of_family(true, Table::GatewayV4).chain(of_family(false, Table::GatewayV6));
        let mut rows = cpu::rows(cpu_port, &Vec::from_iter(gateways));
        let queue = listing.switch.probe_queue;
        if queue > 0 && self.schema.has(Table::ProbeQueue) {
            rows.extend(cpu::queue(queue));
        }
        rows
    }

    /// Limits what the switch hands over, so that no host can flood its CPU or crowd out probes.
    pub async fn limit_punts(&self, probes_per_second: u32) -> Result<(), Fault> {
        let limits = Punt::ALL.map(|reason| Limit {
            reason,
            per_second: if reason.is_probe() { probes_per_second } else { ANSWERS_PER_SECOND },
        });
        let encode = |&Limit { reason, per_second }: &Limit| {
            let update = self.schema.limit_punts(reason as u8, per_second, per_second);
            update.expect("`open` has found the meter")
        };
        self.session.write(&limits, encode, &mut 0).await
    }
}

struct Limit {
    reason: Punt,
    per_second: u32,
}

impl std::fmt::Display for Limit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "set cell {} of the meter punt_rate", self.reason as u8)
    }
}
