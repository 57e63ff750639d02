//! Whether failures that nothing proves are more likely the controller's own deafness.

use super::{Cable, Change, Health, Tick};

/// Two cables that fail together are one swap, or one duct: no reason for doubt in any fabric.
const FEWEST_TO_DOUBT: usize = 3;

impl Health {
    /// Looks at the cables whose turn it was long enough ago for them to have failed. Dead switches
    /// explain the failures of their cables, however many, while probes between others arrive.
    pub(super) fn reason_for_doubt(&self, has_suspects: bool) -> Option<Change> {
        let misses = self.rules.misses;
        let has_lasted = |since: Tick| self.now - since >= misses.into();
        let is_deaf = !self.has_heard && self.first_asked.is_some_and(has_lasted);
        if self.rules.doubt_above >= 1.0 || !is_deaf && !has_suspects {
            return None;
        }
        let sample = self.swept.front()?.iter().map(|&index| &self.cables[index]);
        let may_work = |cable: &Cable| !cable.is_down || cable.hold.good_since.is_some();
        let sample = sample.filter(|cable| may_work(cable) && self.can_probe(cable));
        // With many in question, the allowance may not have reached to a second probe.
        let is_failing =
            |it: &&Cable| is_deaf || it.fails(if it.is_urgent { 1 } else { misses - 1 });
        let (failing, of) = (sample.clone().filter(is_failing).count(), sample.clone().count());

        let is_lost = |&index: &usize| {
            let cable = &self.cables[index];
            cable.missed > 0 || !may_work(cable) || !self.can_probe(cable)
        };
        let is_dead = |&switch: &usize| self.cables_of(switch).iter().all(is_lost);
        let rest = sample.filter(|cable| !cable.ends.iter().any(is_dead));
        let (unexplained, others) = (rest.clone().filter(is_failing).count(), rest.count());
        let are_many = match unexplained < others {
            true => {
                unexplained >= FEWEST_TO_DOUBT
                    && unexplained as f64 > self.rules.doubt_above * others as f64
            }
            false => failing >= FEWEST_TO_DOUBT,
        };
        (are_many || is_deaf).then_some(Change::Doubt { failing, of })
    }
}
