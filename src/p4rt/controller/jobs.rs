//! The controller's long tasks: compiling for what is left, and deploying.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::health::Damage;
use super::policy::{Effort, Routing};
use super::site::Site;
use crate::p4rt::deploy::deploy_to;
use crate::p4rt::fleet::Fleet;
use crate::p4rt::listing::Listing;
use crate::p4rt::report::Report;
use crate::p4rt::session::Session;
use crate::topology::NodeId;
use crate::{CompileOptions, Compiled, Error, Method, Result, Topology};

/// The time limit of the first compilation. With the time to notice a dead switch and to deploy, it
/// leaves a small fabric well within three seconds of outage.
const QUICK_LIMIT: Duration = Duration::from_millis(500);
/// It stops this far from the optimum, which is less than a detour costs.
const QUICK_GAP: f64 = 0.05;

/// Compiles for the largest part that `damage` leaves connected.
pub(super) fn compile(site: &Site, damage: Damage, effort: Effort) -> Result<Routing> {
    let whole = site.topology();
    let ends = damage.iter().map(|&cable| whole.links()[cable].ends()[0]);
    let rest = ends.fold(whole.clone(), |rest, (node, port)| rest.without_port(node, port));
    let rest = rest.largest_component();
    let options = CompileOptions::like(&site.bundle);
    // A pool of its own, so that a quick compilation never queues behind a thorough one, and one
    // that leaves a core to the probes.
    let threads = (rayon::current_num_threads() - 1).max(1);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|error| Error::Failed(format!("cannot start threads: {error}")))?;
    let compiled = pool.install(|| match effort {
        // Its warnings would only be about its short time limit.
        Effort::Quick => tracing::dispatcher::with_default(&tracing::Dispatch::none(), || {
            quickly(&rest, options)
        }),
        Effort::Thorough => crate::compile(&rest, &options),
    });
    let bundle = Arc::new(compiled?.bundle);

    let by_id: FxHashMap<u16, NodeId> =
        whole.node_ids().map(|it| (whole.node(it).id, it)).collect();
    let members = rest.nodes().iter().map(|node| by_id[&node.id]).collect();
    Ok(Routing { bundle, damage, members })
}

fn quickly(topology: &Topology, mut options: CompileOptions) -> Result<Compiled> {
    let usual = std::mem::replace(&mut options.solve.time_limit, QUICK_LIMIT);
    (options.solve.method, options.solve.gap) = (Method::TwoPhase, QUICK_GAP);
    loop {
        match crate::compile(topology, &options) {
            // A limit that is too short for the fabric is refused as bad input.
            Err(Error::Input { .. }) if options.solve.time_limit < usual => {
                options.solve.time_limit *= 2
            }
            outcome => return outcome,
        }
    }
}

/// `sessions` has that of each switch of the whole fabric that answers.
pub(super) async fn deploy(site: &Site, routing: &Routing, sessions: &[Option<Session>]) -> Report {
    let lend = |(node, &member): (NodeId, &NodeId)| {
        let session = sessions[member.index()].clone()?;
        Some((Listing { node, ..site.post(member).listing.clone() }, session))
    };
    let lent =
        routing.bundle.topology().node_ids().zip(&routing.members).filter_map(lend).collect();
    deploy_to(Fleet::lent(&routing.bundle, lent, &site.settings.options)).await
}
