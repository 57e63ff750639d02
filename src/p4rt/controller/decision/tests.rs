use std::collections::BTreeSet;

use super::*;
use crate::bundle::Scheme;
use crate::p4rt::controller::facts::{Outage, Retry, Switch};
use crate::p4rt::rollout::{Marks, Remaining};
use crate::pipeline::Op;
use crate::{CompileOptions, Topology};

/// Shortest paths, with no detours.
fn routing(topology: &Topology, site: &Topology) -> Routing {
    let options = CompileOptions { scheme: Scheme::Ecmp, no_protect: true, ..Default::default() };
    let bundle = crate::compile(topology, &options).unwrap().bundle;
    Routing::new(Arc::new(bundle), site, |_| Arc::default())
}

fn install(facts: &mut Facts, node: NodeId, tables: &Tables, version: u8) {
    let ingress = Some(Op::Enter.with([version.into(), 0, 0, 0]));
    let marks = Marks { ingress, installed: [(version, tables.fingerprint())].into() };
    facts.switches[node.index()].deployed(node, tables, marks, Remaining::NONE);
}

/// A fabric whose switches all answer, and hold its bundle.
fn at_rest(generator: &str) -> Facts {
    let site = crate::topology::load(generator).unwrap();
    let mut facts = Facts::new(Arc::new(routing(&site, &site)), Vec::new(), 16);
    let tables = facts.tables[&facts.intact.fingerprint()].clone();
    for node in site.node_ids() {
        facts.switches[node.index()].contact = Contact::Answering;
        install(&mut facts, node, &tables, 1);
    }
    facts.confidence = Confidence::Sure;
    facts
}

fn site(facts: &Facts) -> &Topology {
    facts.intact.bundle.topology()
}

fn cut(facts: &mut Facts, cable: usize) {
    let down = site(facts).links()[cable].ends().map(|(node, port)| (node, port.into())).into();
    facts.outage = Outage { damage: [cable].into(), down, ..Outage::default() };
}

fn compile(facts: &mut Facts, effort: Effort, works: bool) {
    let damage = facts.outage.damage.clone();
    let rest = site(facts).without_cables(|cable| damage.contains(&cable));
    let routing = works.then(|| routing(&rest, site(facts)));
    facts.compiled(damage, effort, routing, 10);
}

/// The kinds of action that follow, once all pruning is done, and the cause if it is not settled.
fn next(facts: &mut Facts) -> (Vec<&'static str>, Option<Cause>) {
    facts.refresh();
    let Decision { actions, standing, .. } = decide(facts);
    let mut kinds = BTreeSet::new();
    for action in actions {
        kinds.insert(match action {
            Action::Prune(routing) => {
                let (scene, harm) = (Arc::clone(&facts.scene), routing.harm(&facts.scene));
                facts.pruned(&scene, Tables::new(routing, &harm));
                return next(facts);
            }
            Action::Compile(_, Effort::Quick) => "compile",
            Action::Compile(_, Effort::Thorough) => "compile well",
            Action::Aid(..) => "aid",
            Action::Refill(..) => "refill",
            Action::RollOut(_) => "roll out",
            Action::CallOff => "call off",
        });
    }
    let cause = match standing {
        Standing::Degraded { cause, .. } => Some(cause),
        Standing::Settled { .. } => None,
    };
    (kinds.into_iter().collect(), cause)
}

/// Gives the switches that answer the first aid that is due, and reads them back.
fn aid(facts: &mut Facts) {
    next(facts);
    let tables = facts.tables[&facts.intact.fingerprint()].clone();
    for node in Vec::from_iter(answering_members(facts, &tables)) {
        install(facts, node, &tables, 1);
    }
}

#[test]
fn a_fabric_at_rest_needs_nothing_and_one_in_doubt_is_not_settled() {
    let mut facts = at_rest("ring:4");
    for (confidence, cause) in [
        (Confidence::Sure, None),
        (Confidence::Unsure, Some(Cause::Repairing)),
        (Confidence::Doubting, Some(Cause::Doubt)),
        (Confidence::Starting, Some(Cause::Starting)),
    ] {
        facts.confidence = confidence;
        assert_eq!(next(&mut facts), (vec![], cause));
    }
}

#[test]
fn first_aid_comes_before_the_compiler_and_calls_off_a_rollout() {
    let mut facts = at_rest("ring:4");
    cut(&mut facts, 0);
    facts.confidence = Confidence::Unsure;
    assert_eq!(next(&mut facts), (vec!["aid"], Some(Cause::Repairing)));
    facts.running.rollout = Some(facts.intact.fingerprint());
    assert_eq!(next(&mut facts).0, ["call off"]);

    (facts.running.rollout, facts.confidence) = (None, Confidence::Sure);
    aid(&mut facts);
    assert_eq!(next(&mut facts), (vec!["compile"], Some(Cause::Repairing)));
    compile(&mut facts, Effort::Quick, true);
    assert_eq!(next(&mut facts), (vec!["roll out"], Some(Cause::Repairing)));
}

#[test]
fn a_failed_compile_is_not_settled_and_is_tried_again_after_a_wait() {
    let mut facts = at_rest("ring:4");
    cut(&mut facts, 0);
    aid(&mut facts);
    compile(&mut facts, Effort::Quick, false);
    assert_eq!(next(&mut facts), (vec!["compile well"], Some(Cause::CompileFailed)));
    compile(&mut facts, Effort::Thorough, false);
    assert_eq!(next(&mut facts), (vec![], Some(Cause::CompileFailed)));
    facts.now += 10;
    assert_eq!(next(&mut facts).0, ["compile well"]);
}

#[test]
fn a_new_version_waits_for_a_silent_switch_and_first_aid_does_not() {
    let mut facts = at_rest("ring:4");
    cut(&mut facts, 0);
    let far = site(&facts).node_ids().find(|&it| facts.outage.down.iter().all(|end| end.0 != it));
    facts.switches[far.unwrap().index()].contact = Contact::Silent;
    assert_eq!(next(&mut facts).0, ["aid"]);
    aid(&mut facts);
    compile(&mut facts, Effort::Quick, true);
    assert_eq!(next(&mut facts), (vec![], Some(Cause::Waiting)));
    assert_eq!(decide(&facts).waiting_for, Vec::from_iter(far));
}

#[test]
fn a_switch_that_is_empty_is_refilled_while_a_failed_rollout_waits() {
    let mut facts = at_rest("ring:4");
    cut(&mut facts, 0);
    aid(&mut facts);
    compile(&mut facts, Effort::Quick, true);
    let repair = facts.repairs[&facts.outage.damage].best.as_ref().unwrap().fingerprint();
    facts.failed = Some((repair, Retry { failures: 1, not_before: 10 }));
    assert_eq!(next(&mut facts), (vec![], Some(Cause::DeployFailed)));
    let marks = Some(Marks::default());
    facts.switches[2] = Switch { contact: Contact::Answering, marks, ..Switch::default() };
    assert_eq!(next(&mut facts), (vec!["refill"], Some(Cause::DeployFailed)));
    facts.now = 10;
    assert_eq!(next(&mut facts).0, ["roll out"]);
}
