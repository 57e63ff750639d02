//! What a caller can ask of the compiler.

use crate::bundle::target::Target;
use crate::bundle::{Budget, Bundle, Layout, Scheme, Summary};
use crate::solve::SolveOptions;
use crate::{Error, Result};

/// A weight has 16 bits and a group is rounded seat by seat, so larger groups would only be slow.
const LARGEST_GROUP: u32 = 4096;

/// Options of [`compile`](crate::compile()). Start from `default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CompileOptions {
    /// How to find the routing. The time limit covers the whole compilation.
    pub solve: SolveOptions,
    /// The switch to fit.
    pub target: Target,
    /// `None` picks the layout with the lowest congestion that fits.
    pub layout: Option<Layout>,
    /// The routing to compile.
    pub scheme: Scheme,
    /// Limits in place of the target's.
    pub budget: Budget,
    /// Whether to insist on a detour for every cable that has a way round, with smaller tables if
    /// need be. Otherwise detours are added only if they fit beside the best tables.
    pub protect: bool,
    /// Whether to add none, unless `protect` is set.
    pub no_protect: bool,
}

impl CompileOptions {
    /// The options that a bundle was compiled with, apart from those of the solver.
    pub fn like(bundle: &Bundle) -> Self {
        let Summary { target, scheme, budget, asked_layout: layout, .. } = *bundle.summary();
        let asked = bundle.summary().asked_detours;
        let (protect, no_protect) = (asked == Some(true), asked == Some(false));
        Self { solve: Default::default(), target, layout, scheme, budget, protect, no_protect }
    }

    /// Whether detours are insisted on, or declined, if either.
    pub(super) fn asked_detours(&self) -> Option<bool> {
        (self.protect || self.no_protect).then_some(self.protect)
    }

    pub(super) fn validate(&self) -> Result<()> {
        let (size, most) = (self.budget.max_group_size, Target::MAX_GROUP_SIZE);
        if !(1..=LARGEST_GROUP).contains(&size) {
            return Err(Error::input(
                "--max-group-size",
                format!("{size} is not between 1 and {LARGEST_GROUP}"),
            ));
        }
        if size > most {
            tracing::warn!(
                "the P4 programs allow groups of {most}; larger ones need a program compiled for them"
            );
        }
        if self.scheme == Scheme::Ecmp && self.layout == Some(Layout::TwoPhase) {
            return Err(Error::input(
                "--layout two-phase",
                "ECMP has no waypoints; leave the layout out",
            ));
        }
        if self.scheme == Scheme::Ecmp && !self.solve.traffic.is_empty() {
            let cause = "ECMP cannot be tuned; `verify --traffic` scores its tables";
            return Err(Error::input("--traffic", cause));
        }
        Ok(())
    }
}
