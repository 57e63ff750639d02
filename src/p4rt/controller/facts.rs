//! All that the controller knows: what is broken, what it has compiled, and what each switch holds.
//!
//! Nothing here says what is to be done next, so no step can be forgotten on a path of error. What
//! is uncertain is recorded as absent, which makes [`decide`](super::decision::decide) do it again.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::health::{Damage, Tick};
use super::routing::{End, Fingerprint, Routing, Scene, Silent, Tables};
use crate::bundle::tables::Patch;
use crate::p4rt::rollout::{Marks, Remaining};
use crate::topology::NodeId;

/// A wait doubles with each failure, up to so many times: to 32 times the first.
const MOST_DOUBLINGS: u32 = 5;
/// A routing within this of another, or of the lower bound, is not worth moving every flow for.
pub(super) const CLOSE_ENOUGH: f64 = 1.01;

pub(super) struct Facts {
    pub now: Tick,
    pub confidence: Confidence,
    pub outage: Outage,
    /// The lossy cables that may be drained.
    pub lossy: Damage,
    /// The switches with hosts that are cut off only by a hold-down.
    pub returning: Vec<NodeId>,
    pub switches: Vec<Switch>,
    pub intact: Arc<Routing>,
    /// Those that a switch holds, or that are for the present damage.
    pub routings: BTreeMap<Fingerprint, Arc<Routing>>,
    pub repairs: BTreeMap<Damage, Repair>,
    pub scene: Arc<Scene>,
    /// The routings that have been pruned for that scene.
    pub tables: BTreeMap<Fingerprint, Tables>,
    pub running: Running,
    /// The last rollout, if that failed.
    pub failed: Option<(Fingerprint, Retry)>,
    /// How many switches may be refilled at once.
    pub concurrency: usize,
}

/// How far the probes are to be believed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Confidence {
    /// Some switch has neither answered nor failed to.
    Starting,
    Doubting,
    /// More may be about to fail.
    Unsure,
    Sure,
}

/// What follows from the cables that are down.
#[derive(Clone, Debug, Default)]
pub(super) struct Outage {
    /// The cables in service that a repair must do without.
    pub damage: Damage,
    pub down: BTreeSet<End>,
    pub cut_off: BTreeSet<NodeId>,
    /// Those of them whose hosts still have a cable to the hosts of another.
    pub stranded: Vec<NodeId>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Contact {
    Answering,
    #[default]
    Silent,
    /// The user has said to do without it.
    Skipped,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Switch {
    pub contact: Contact,
    /// Its versions as last read, if they ever were.
    pub marks: Option<Marks>,
    /// The first aid that it is known to have had.
    pub patches: BTreeMap<Fingerprint, Arc<Patch>>,
    /// The routing that it forwards with, if that has been read back whole since anything changed.
    pub verified: Option<Fingerprint>,
    /// Whether it was then found to hold nothing else.
    pub is_tidy: bool,
    pub down: Marked,
    /// Whether first aid or a refill is under way.
    pub is_busy: bool,
    pub retry: Retry,
}

/// The ports that a switch has marked as down. The two sets differ while a write is unconfirmed.
#[derive(Clone, Debug, Default)]
pub(super) struct Marked {
    pub surely: BTreeSet<u32>,
    pub maybe: BTreeSet<u32>,
    wanted: BTreeSet<u32>,
    pub unconfirmed: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effort {
    Quick,
    Thorough,
}

/// What has come of compiling for one damage.
#[derive(Clone, Default)]
pub(super) struct Repair {
    pub best: Option<Arc<Routing>>,
    /// By [`Effort`].
    pub is_tried: [bool; 2],
    pub retry: Retry,
}

#[derive(Default)]
pub(super) struct Running {
    /// By [`Effort`].
    pub compiling: [bool; 2],
    pub pruning: BTreeSet<Fingerprint>,
    pub rollout: Option<Fingerprint>,
}

/// When something that has failed may be tried again.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Retry {
    pub failures: u32,
    pub not_before: Tick,
}

impl Retry {
    pub fn fail(&mut self, now: Tick, first_wait: Tick) {
        self.not_before = now + (first_wait << self.failures.min(MOST_DOUBLINGS));
        self.failures = self.failures.saturating_add(1);
    }
}

impl Marked {
    pub fn read(held: BTreeSet<u32>) -> Self {
        Self { surely: held.clone(), maybe: held.clone(), wanted: held, unconfirmed: 0 }
    }

    pub fn order(&mut self, wanted: BTreeSet<u32>) {
        self.surely.retain(|port| wanted.contains(port));
        self.maybe.extend(&wanted);
        (self.wanted, self.unconfirmed) = (wanted, self.unconfirmed + 1);
    }

    pub fn confirm(&mut self) {
        self.unconfirmed = self.unconfirmed.saturating_sub(1);
        if self.unconfirmed == 0 {
            *self = Self::read(std::mem::take(&mut self.wanted));
        }
    }
}

impl Switch {
    pub fn has(&self, routing: Fingerprint) -> bool {
        self.marks.iter().flat_map(|marks| marks.installed.values()).any(|&held| held == routing)
    }

    pub fn has_patch(&self, routing: Fingerprint, patch: &Arc<Patch>) -> bool {
        self.patches.get(&routing).map_or(patch.is_empty(), |held| held == patch)
    }

    pub fn set_marks(&mut self, marks: Marks) {
        self.patches.retain(|routing, _| marks.installed.values().any(|held| held == routing));
        self.verified.take_if(|routing| marks.in_use() != Some(*routing));
        self.marks = Some(marks);
    }

    /// A rollout or a refill of these tables has ended, with these steps still to do.
    pub fn deployed(&mut self, node: NodeId, tables: &Tables, marks: Marks, remaining: Remaining) {
        let routing = tables.fingerprint();
        match tables.patch(node).filter(|_| !remaining.install) {
            Some(patch) => self.patches.insert(routing, Arc::clone(patch)),
            None => self.patches.remove(&routing),
        };
        if remaining.install || remaining.switch_over {
            self.verified.take_if(|verified| *verified == routing);
        } else {
            self.verified = Some(routing);
        }
        self.is_tidy = remaining == Remaining::NONE;
        self.set_marks(marks);
    }
}

impl Facts {
    /// `earlier` are the routings that the switches may hold from before a reload.
    pub fn new(intact: Arc<Routing>, earlier: Vec<Routing>, concurrency: usize) -> Self {
        let mut facts = Self {
            now: 0,
            confidence: Confidence::Starting,
            outage: Outage::default(),
            lossy: Damage::new(),
            returning: Vec::new(),
            switches: vec![Switch::default(); intact.members().count()],
            intact: Arc::clone(&intact),
            routings: BTreeMap::new(),
            repairs: BTreeMap::new(),
            scene: Arc::default(),
            tables: BTreeMap::new(),
            running: Running::default(),
            failed: None,
            concurrency,
        };
        earlier.into_iter().map(Arc::new).chain([intact]).for_each(|it| facts.add(it));
        facts
    }

    pub fn switch(&self, node: NodeId) -> &Switch {
        &self.switches[node.index()]
    }

    /// The switches in the largest part of the fabric.
    pub fn living(&self) -> impl Iterator<Item = (NodeId, &Switch)> + Clone {
        let all = self.switches.iter().enumerate().map(|(at, switch)| (NodeId::new(at), switch));
        all.filter(|(node, _)| !self.outage.cut_off.contains(node))
    }

    /// The damage if the lossy cables are drained too.
    pub fn damage_with_drains(&self) -> Damage {
        &self.outage.damage | &self.lossy
    }

    /// `routing` is `None` if compiling failed. It is then tried again, at first after `wait`.
    pub fn compiled(
        &mut self,
        damage: Damage,
        effort: Effort,
        routing: Option<Routing>,
        wait: Tick,
    ) {
        self.running.compiling[effort as usize] = false;
        let repair = self.repairs.entry(damage).or_default();
        repair.is_tried[effort as usize] = true;
        if routing.is_none() && effort == Effort::Thorough {
            repair.retry.fail(self.now, wait);
        }
        let congestion = |routing: &Routing| routing.bundle.summary().tables_congestion;
        let is_better = |new: &Routing| {
            repair
                .best
                .as_ref()
                .is_none_or(|best| congestion(new) * CLOSE_ENOUGH < congestion(best))
        };
        if let Some(routing) = routing.filter(is_better).map(Arc::new) {
            repair.best = Some(Arc::clone(&routing));
            self.add(routing);
        }
    }

    fn add(&mut self, routing: Arc<Routing>) {
        self.tables.remove(&routing.fingerprint());
        self.prune_if_unharmed(&routing);
        self.routings.insert(routing.fingerprint(), routing);
    }

    fn prune_if_unharmed(&mut self, routing: &Arc<Routing>) {
        let harm = routing.harm(&self.scene);
        if harm.is_none() {
            self.tables.insert(routing.fingerprint(), Tables::new(Arc::clone(routing), &harm));
        }
    }

    pub fn pruned(&mut self, scene: &Arc<Scene>, tables: Tables) {
        let routing = tables.fingerprint();
        self.running.pruning.remove(&routing);
        let is_known =
            self.routings.get(&routing).is_some_and(|it| Arc::ptr_eq(it, &tables.routing));
        if is_known && *scene == self.scene {
            self.tables.insert(routing, tables);
        }
    }

    /// Brings up to date what follows from the rest.
    pub fn refresh(&mut self) {
        if self.confidence != Confidence::Starting {
            self.forget_unused();
        }
        let mut scene = Scene { cut_off: self.outage.cut_off.clone(), ..Scene::default() };
        scene.down.clone_from(&self.outage.down);
        for (node, switch) in self.living() {
            scene.down.extend(switch.down.maybe.iter().map(|&port| (node, port)));
            if switch.contact != Contact::Answering {
                let (marked, patches) = (switch.down.surely.clone(), switch.patches.clone());
                scene.silent.insert(node, Silent { marked, patches });
            }
        }
        if scene != *self.scene {
            (self.scene, self.tables) = (Arc::new(scene), BTreeMap::new());
            self.routings.clone().values().for_each(|routing| self.prune_if_unharmed(routing));
        }
    }

    fn forget_unused(&mut self) {
        let marks = self.switches.iter().flat_map(|switch| &switch.marks);
        let mut kept: BTreeSet<_> = marks.flat_map(|it| it.installed.values().copied()).collect();
        kept.extend(self.running.rollout.into_iter().chain([self.intact.fingerprint()]));
        let present = [self.outage.damage.clone(), self.damage_with_drains()];
        let best = |repair: &Repair| repair.best.as_ref().map(|best| best.fingerprint());
        self.repairs.retain(|damage, repair| {
            present.contains(damage) || best(repair).is_some_and(|best| kept.contains(&best))
        });
        kept.extend(self.repairs.values().filter_map(best));
        self.routings.retain(|routing, _| kept.contains(routing));
        self.tables.retain(|routing, _| kept.contains(routing));
    }
}
