//! The controller's long tasks: compiling for what is left, writing tables, and reading counters.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::watch;

use super::facts::Effort;
use super::health::Damage;
use super::routing::{Routing, Tables};
use super::site::Site;
use crate::bundle::tables::Table;
use crate::p4rt::deploy::{deploy_to, refill};
use crate::p4rt::fault::Fault;
use crate::p4rt::fleet::{Fleet, Loan};
use crate::p4rt::line::Line;
use crate::p4rt::report::{Counters, Report};
use crate::p4rt::rollout::{Marks, Rollout};
use crate::pipeline::{Content, Counter, Plan, Wording};
use crate::topology::NodeId;
use crate::{CompileOptions, Compiled, Error, Method, Result, Topology};

/// The time limit of the first compilation. With the time to notice a dead switch and to deploy, it
/// leaves a small fabric well within three seconds of its repair.
const QUICK_LIMIT: Duration = Duration::from_millis(500);
/// It stops this far from the optimum, which is less than a detour costs.
const QUICK_GAP: f64 = 0.05;
/// An audit does without a switch that takes longer than this for a counter: the others' readings
/// would lie too far apart to show anything.
const AUDIT_PATIENCE: Duration = Duration::from_millis(500);

/// Compiles for the largest part that `damage` leaves connected.
pub(super) fn compile(site: &Site, damage: &Damage, effort: Effort) -> Result<Routing> {
    let (rest, options) = (site.rest(damage), CompileOptions::like(&site.bundle));
    // A pool of its own, so that a quick compilation never queues behind a thorough one, and one
    // that leaves a core to the probes.
    let threads = (rayon::current_num_threads() - 1).max(1);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|error| Error::Failed(format!("cannot start threads: {error}")))?;
    let compile = || {
        let compiled = pool.install(|| match effort {
            // Its warnings would only be about its short time limit.
            Effort::Quick => tracing::dispatcher::with_default(&tracing::Dispatch::none(), || {
                quickly(site, &rest, options)
            }),
            Effort::Thorough => (site.settings.compiler)(&rest, &options),
        })?;
        // This takes serialising the tables, which the controller's own thread has no time for.
        pool.install(|| compiled.bundle.fingerprint());
        Ok(site.routing(Arc::new(compiled.bundle)))
    };
    catch_unwind(AssertUnwindSafe(compile)).unwrap_or_else(|panic| {
        let words =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(Error::Failed(format!("the compiler has a fault: {}", words.unwrap_or("it panicked"))))
    })
}

fn quickly(site: &Site, topology: &Topology, mut options: CompileOptions) -> Result<Compiled> {
    let usual = std::mem::replace(&mut options.solve.time_limit, QUICK_LIMIT);
    (options.solve.method, options.solve.gap) = (Method::TwoPhase, QUICK_GAP);
    loop {
        match (site.settings.compiler)(topology, &options) {
            // A limit that is too short for the fabric is refused as bad input.
            Err(Error::Input { .. }) if options.solve.time_limit < usual => {
                options.solve.time_limit *= 2
            }
            outcome => return outcome,
        }
    }
}

/// A rollout to these switches or, with the versions given, a refill of them. It ends early if the
/// sender of `wanted` is dropped.
pub(super) async fn deploy(
    site: &Site,
    tables: &Tables,
    loans: Vec<Loan>,
    versions: Option<Rollout>,
    wanted: watch::Receiver<()>,
) -> Report {
    let content =
        Content { pruning: Some(&tables.pruning), ..Content::whole(&tables.routing.bundle) };
    let fleet = Fleet::lent(content, loans, &site.settings.options, wanted);
    match versions {
        Some(rollout) => refill(fleet, rollout).await,
        None => deploy_to(fleet).await,
    }
}

/// Writes a switch's patches, and reads no more than its versions, which it returns.
pub(super) async fn first_aid(line: &Line, node: NodeId, all: &[Tables]) -> Result<Marks, Fault> {
    let marks = Marks::of(&line.tables().read(&[Table::Arrival, Table::Installed]).await?);
    let mut rows = Vec::new();
    for tables @ Tables { routing, pruning, .. } in all {
        let node = routing.own(node).expect("only a member has a patch");
        let (topology, ports) = (routing.bundle.topology(), &routing.ports[node.index()]);
        for (&version, _) in marks.installed.iter().filter(|it| *it.1 == tables.fingerprint()) {
            let wording = Wording { topology, node, ports, version };
            rows.extend(pruning.patches[node.index()].iter().map(|it| wording.row(it)));
        }
    }
    line.tables().write(Plan::blind(&rows), &mut 0).await?;
    Ok(marks)
}

/// The counters of a switch's ports, before and after a time.
pub(super) async fn testify(line: &Line, time: Duration) -> Option<[Counters; 2]> {
    let read = async || line.tables().count(&[Counter::Sent, Counter::Received]).await.ok();
    let before = read().await?;
    tokio::time::sleep(time).await;
    Some([before, read().await?])
}

/// What the switches have received, then what they have sent, and then again what they have received.
pub(super) async fn audit(lines: &[(NodeId, Line)]) -> [BTreeMap<NodeId, Counters>; 3] {
    let mut rounds = [const { BTreeMap::new() }; 3];
    for (round, counter) in
        rounds.iter_mut().zip([Counter::Received, Counter::Sent, Counter::Received])
    {
        let counting = lines.iter().filter(|(_, line)| line.schema.counts(counter));
        let reads = counting.map(|(node, line)| async move {
            let arrays = [counter];
            let read = tokio::time::timeout(AUDIT_PATIENCE, line.tables().count(&arrays)).await;
            Some((*node, read.ok()?.ok()?))
        });
        *round = join_all(Vec::from_iter(reads)).await.into_iter().flatten().collect();
    }
    rounds
}
