//! `run` against model switches, on a paused clock. After every write no packet can loop.

mod answers;
mod cables;
mod loads;
mod repairs;
mod seeded;

use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::{Instant, sleep};
use topo2p4::{Bundle, Error};

use crate::lab::Profile;
use crate::lab::bundles::{self, FABRIC, compile};
use crate::lab::simulation::{Compiler, Simulation, simulate, simulate_on};
use crate::lab::walk::Fate;

const ALL: [usize; 4] = [0, 1, 2, 3];
/// In [`FABRIC`]: the cable `a:3 - c:2`, and `b:4 - d:2`.
const A_C: usize = 3;
const B_D: usize = 5;

/// In [`leaves_and_spines`].
const LEAVES: [usize; 4] = [0, 1, 2, 3];
const SPINES: [usize; 4] = [4, 5, 6, 7];

/// Cable `4 * leaf + spine` joins those two. The server 10.9.0.1 has a leg on each of two leaves.
fn leaves_and_spines() -> String {
    let leaf = |leaf: usize| {
        let host = |prefix: String, port| json!({ "prefix": prefix, "port": port, "mac": "02:00:00:00:00:01" });
        let mut hosts = vec![host(format!("10.{leaf}.0.0/16"), 9)];
        hosts.extend((leaf < 2).then(|| host("10.9.0.1/32".into(), 10)));
        json!({ "name": format!("leaf{leaf}"), "capacity": 4, "hosts": hosts })
    };
    let spine = |spine| json!({ "name": format!("spine{spine}"), "capacity": 0 });
    let link = |it| json!({ "a": format!("leaf{}", it / 4), "b": format!("spine{}", it % 4) });
    let nodes = Vec::from_iter((0..4).map(leaf).chain((0..4).map(spine)));
    json!({ "nodes": nodes, "links": Vec::from_iter((0..16).map(link)) }).to_string() + "\n"
}

fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

/// Without those that only say that a repair is under way.
fn names(events: &[Value]) -> Vec<&str> {
    let others = events.iter().filter(|event| event["cause"] != "repairing");
    others.map(|event| event["event"].as_str().unwrap()).collect()
}

fn named<'a>(events: &'a [Value], name: &str) -> Vec<&'a Value> {
    events.iter().filter(|event| event["event"] == name).collect()
}

/// Runs a scenario once the controller has deployed to blank switches.
fn running(bundle: &Bundle, scenario: impl AsyncFnOnce(&mut Simulation)) {
    running_on(Profile::Bmv2, bundle, scenario);
}

fn running_on(profile: Profile, bundle: &Bundle, scenario: impl AsyncFnOnce(&mut Simulation)) {
    simulate_on(profile, bundle.topology(), async |fabric| {
        fabric.start(bundle).await;
        assert_eq!(names(&fabric.until("settled").await), ["started", "deployed", "settled"]);
        assert_holds(fabric, bundle).await;
        scenario(fabric).await;
    });
}

async fn assert_holds(fabric: &Simulation, bundle: &Bundle) {
    for switch in &fabric.switches {
        let held = switch.snapshot().await;
        assert_eq!((held.fingerprint(), held.versions().len()), (Some(bundle.fingerprint()), 1));
    }
    assert_eq!(fabric.marked().await, [].into());
    assert_serves(fabric, 0..fabric.switches.len()).await;
}

async fn assert_serves(fabric: &Simulation, among: impl IntoIterator<Item = usize>) {
    assert_eq!(fabric.unserved(among).await.first(), None);
}
