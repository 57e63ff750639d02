//! Hop-by-hop decisions, whoever makes them: a routing with fractional splits, or table entries.

/// What a packet is heading for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Leg {
    Waypoint(usize),
    Destination { source: usize, destination: usize },
}

impl Leg {
    /// Where an automorphism takes it.
    pub fn image(self, map: &[u32]) -> Self {
        let image = |node: usize| map[node] as usize;
        match self {
            Self::Waypoint(node) => Self::Waypoint(image(node)),
            Self::Destination { source, destination } => {
                Self::Destination { source: image(source), destination: image(destination) }
            }
        }
    }
}

/// Where the packets of one commodity go first. All its probabilities sum to 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    /// The probability of no waypoint.
    pub direct: f64,
    /// Distinct nodes, each with a positive probability.
    pub waypoints: Vec<(usize, f64)>,
}

/// The choices of one source.
#[derive(Clone, Debug)]
pub struct Choices {
    /// The first is the *usual* one: that of every destination without its own.
    pub all: Vec<Choice>,
    /// For each destination, a position in `all`; or empty, for the usual choice everywhere.
    pub by_destination: Vec<u32>,
}

impl Choices {
    /// These waypoints for every destination, or none.
    pub fn always(waypoints: Vec<(usize, f64)>) -> Self {
        let direct = f64::from(waypoints.is_empty());
        Self { all: vec![Choice { direct, waypoints }], by_destination: Vec::new() }
    }

    pub fn direct() -> Self {
        Self::always(Vec::new())
    }

    pub fn usual(&self) -> &Choice {
        &self.all[0]
    }

    pub fn index(&self, destination: usize) -> usize {
        self.by_destination.get(destination).map_or(0, |&index| index as usize)
    }

    pub fn to(&self, destination: usize) -> &Choice {
        &self.all[self.index(destination)]
    }

    /// A destination's own choice, if it has one.
    pub fn unusual(&self, destination: usize) -> Option<&Choice> {
        (self.index(destination) > 0).then(|| self.to(destination))
    }
}

/// Hop-by-hop decisions.
pub trait Forwarder: Sync {
    fn choices(&self, source: usize) -> Choices;

    /// Appends the arcs that a node sends on, with fractions that sum to 1; or none, for no rule.
    fn split(&self, node: usize, leg: Leg, hops: &mut Vec<(usize, f64)>);
}

/// Why a walk failed. Nodes are indices of the network.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    NoRule { source: usize, leg: Leg, node: usize },
    Loop { source: usize, leg: Leg, cycle: Vec<usize> },
    Forbidden { source: usize, leg: Leg, node: usize },
}
