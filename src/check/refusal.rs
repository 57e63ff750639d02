//! Why tables are refused, as data. [`Error`] says the same in words.

use std::fmt;

use crate::Error;
use crate::bundle::tables::Detour;
use crate::bundle::{Excess, Layout};
use crate::graph::load::{Fault, Leg};
use crate::topology::{NodeId, Topology};

/// An [`Error`], with the cause as data where it is [`Error::DoesNotFit`] or [`Error::Unsound`].
/// The `?` operator turns it back.
///
/// ```
/// use topo2p4::{CompileOptions, Misfit, Refusal};
///
/// let solution = topo2p4::solve(&topo2p4::topology::load("ring:5")?, &Default::default())?;
/// let mut options = CompileOptions::default();
/// options.budget.max_entries = Some(3);
/// let Err(Refusal::DoesNotFit(Misfit::OverBudget { excesses, .. })) = solution.compile(&options)
/// else {
///     panic!("three entries hold no routing");
/// };
/// options.budget.max_entries = Some(excesses[0].needed);
/// solution.compile(&options)?;
/// # Ok::<(), topo2p4::Error>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// No tables fit.
    #[error("does not fit: {0}")]
    DoesNotFit(Misfit),
    /// The tables, or what the bundle says of them, are wrong.
    #[error("does not verify: {0}")]
    Unsound(Flaw),
    /// Any other failure.
    #[error(transparent)]
    Other(#[from] Error),
}

/// Why no tables fit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Misfit {
    /// Some switch needs too much.
    #[non_exhaustive]
    OverBudget {
        /// From the compiler, the layout whose smallest tables came nearest.
        smallest: Option<Layout>,
        /// For each resource, the switch that needs most of it.
        excesses: Vec<Excess>,
    },
    /// The layout that was asked for cannot be made for this fabric.
    NoSuchLayout(Layout),
}

/// What is wrong with a bundle. It prints as a sentence with the nodes' names.
#[derive(Clone, Debug, PartialEq)]
pub struct Flaw {
    kind: FlawKind,
    words: String,
}

/// The kinds of [`Flaw`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum FlawKind {
    /// Some traffic reaches a switch that has no rule for it.
    Dropped(Journey, NodeId),
    /// Some traffic can go round these switches, of which the last is the first.
    Loop(Journey, Vec<NodeId>),
    /// Some traffic crosses a node that cannot route.
    Forbidden(Journey, NodeId),
    /// The route tables lead some address astray.
    Routes,
    /// Some commodity is split differently from the compiler's plan.
    Splits,
    /// The witness of the lower bound is not well formed.
    Witness,
    /// The entries give another figure than the manifest has under this key.
    Figure(&'static str),
    /// This detour is missing, or does not stand in for its cable.
    Detour(Detour),
}

/// The traffic that a [`Flaw`] befalls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Journey {
    /// Where it enters the fabric.
    pub source: NodeId,
    /// Its waypoint or its destination.
    pub target: NodeId,
    /// Whether that is a waypoint.
    pub to_waypoint: bool,
}

impl Flaw {
    /// What it is.
    pub fn kind(&self) -> &FlawKind {
        &self.kind
    }

    pub(crate) fn new(kind: FlawKind, words: impl Into<String>) -> Self {
        Self { kind, words: words.into() }
    }

    pub(crate) fn of(topology: &Topology, fault: Fault) -> Self {
        let name = |node: usize| topology.nodes()[node].name.as_str();
        let (Fault::NoRule { source, leg, .. }
        | Fault::Loop { source, leg, .. }
        | Fault::Forbidden { source, leg, .. }) = fault;
        let (target, to_waypoint, heading) = match leg {
            Leg::Waypoint(waypoint) => (waypoint, true, "the waypoint "),
            Leg::Destination { destination, .. } => (destination, false, ""),
        };
        let journey =
            Journey { source: NodeId::new(source), target: NodeId::new(target), to_waypoint };
        let (kind, what) = match fault {
            Fault::NoRule { node, .. } => (
                FlawKind::Dropped(journey, NodeId::new(node)),
                format!("is dropped at {}, which has no rule for it", name(node)),
            ),
            Fault::Loop { cycle, .. } => (
                FlawKind::Loop(journey, cycle.iter().copied().map(NodeId::new).collect()),
                format!(
                    "can loop: {}",
                    cycle.into_iter().map(name).collect::<Vec<_>>().join(" -> ")
                ),
            ),
            Fault::Forbidden { node, .. } => (
                FlawKind::Forbidden(journey, NodeId::new(node)),
                format!("crosses {}, which cannot route", name(node)),
            ),
        };
        Self::new(
            kind,
            format!("traffic from {} to {heading}{} {what}", name(source), name(target)),
        )
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.words)
    }
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OverBudget { smallest, excesses } => {
                if let Some(layout) = smallest {
                    write!(f, "even with the smallest tables ({} layout), ", layout.name())?;
                }
                f.write_str(&excesses.iter().map(Excess::to_string).collect::<Vec<_>>().join("; "))
            }
            Self::NoSuchLayout(Layout::Commodity) => f.write_str(
                "a fabric of this size with so little symmetry has too many rules for the \
                 commodity layout; use `--layout auto`",
            ),
            Self::NoSuchLayout(Layout::TwoPhase) => f.write_str(
                "there is no two-phase routing, since no switch reaches every endpoint without \
                 crossing a node that cannot route; use `--layout commodity`",
            ),
        }
    }
}

impl From<Misfit> for Refusal {
    fn from(misfit: Misfit) -> Self {
        Self::DoesNotFit(misfit)
    }
}

impl From<Flaw> for Refusal {
    fn from(flaw: Flaw) -> Self {
        Self::Unsound(flaw)
    }
}

impl From<Flaw> for Error {
    fn from(flaw: Flaw) -> Self {
        Self::Unsound(flaw.words)
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::DoesNotFit(misfit) => Self::DoesNotFit(misfit.to_string()),
            Refusal::Unsound(flaw) => flaw.into(),
            Refusal::Other(error) => error,
        }
    }
}
