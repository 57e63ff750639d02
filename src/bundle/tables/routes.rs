//! The entries of the route tables, from the topology's hosts.
//!
//! A switch sees its own prefixes with their ports, and all others only with their nodes. So there
//! are two lists for the whole fabric, each aggregated once, and a switch takes its own prefixes
//! from the fine one and the rest from the coarse one. Counting its entries needs neither.

use std::collections::BTreeMap;

use ipnet::IpNet;
use rustc_hash::FxHashMap;

use super::aggregate::aggregate;
use super::entries::{Group, MAX_GROUP_SIZE, Route};
use super::table::Table;
use super::usage::Usage;
use crate::math::hash::mix;
use crate::topology::{Mac, NodeId, Port, Topology};

/// How the entries of the route tables follow from the topology's hosts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RouteForm {
    /// One entry for each listed prefix, as in bundles of format 1.
    Listed,
    /// Prefixes with one fate are joined, as in bundles of format 2.
    Aggregated,
}

/// The fields of [`SwitchTables`](super::SwitchTables) that follow from the hosts.
#[derive(Debug, Default)]
pub struct Routes {
    pub routes: Vec<(IpNet, Route)>,
    pub exits: Vec<(IpNet, Group<NodeId>)>,
    pub bonded: Vec<(IpNet, u16)>,
    pub bonds: Vec<Group<(Port, Mac)>>,
}

/// Choices in order, with weights that have no common factor.
type Weights<T> = Vec<(T, u64)>;

/// Prefixes with their fates, each a position in `fates`.
#[derive(Clone, Debug)]
struct List<T> {
    prefixes: Vec<(IpNet, usize)>,
    fates: Vec<Weights<T>>,
}

#[derive(Clone, Debug)]
pub(super) struct RoutePlan {
    fine: List<(NodeId, Port, Mac)>,
    coarse: List<NodeId>,
    /// For each node with hosts, its positions in the fine list.
    own: Vec<Option<Vec<usize>>>,
    /// The IPv4 and IPv6 prefixes of the coarse list: in all, of each fate, and at each node.
    total: [usize; 2],
    of_fate: Vec<[usize; 2]>,
    at_node: Vec<[usize; 2]>,
    /// The coarse fates with several nodes.
    spread: Vec<usize>,
    form: RouteForm,
}

fn family(prefix: IpNet) -> usize {
    usize::from(prefix.addr().is_ipv6())
}

impl<T: Copy + Ord + std::hash::Hash> List<T> {
    /// Sums the weights of repeated choices.
    fn new<W: Iterator<Item = (T, u64)>>(given: impl Iterator<Item = (IpNet, W)>) -> Self {
        let (mut fates, mut known) = (Vec::new(), FxHashMap::default());
        let mut position = |weights: W| {
            let mut sums = BTreeMap::new();
            weights.for_each(|(choice, weight)| *sums.entry(choice).or_default() += weight);
            *known.entry(lowest_terms(sums.into_iter().collect())).or_insert_with_key(|fate| {
                fates.push(fate.clone());
                fates.len() - 1
            })
        };
        let prefixes = given.map(|(prefix, weights)| (prefix, position(weights))).collect();
        Self { prefixes, fates }
    }
}

impl RoutePlan {
    pub fn new(topology: &Topology, form: RouteForm) -> Self {
        let (mut order, mut places) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for (node, host) in topology.hosts_in_use() {
            let known = places.entry(host.prefix).or_default();
            order.extend(known.is_empty().then_some(host.prefix));
            known.push(((node, host.port, host.mac), u64::from(host.weight)));
        }
        let mut fine = List::new(order.iter().map(|&net| (net, places[&net].iter().copied())));
        if form == RouteForm::Aggregated {
            fine.prefixes = aggregate(fine.prefixes.into_iter()).prefixes;
        }
        let nodes = |fate: usize| fine.fates[fate].iter().map(|&(place, weight)| (place.0, weight));
        let mut coarse = List::new(fine.prefixes.iter().map(|&(net, fate)| (net, nodes(fate))));
        if form == RouteForm::Aggregated {
            let joined = aggregate(coarse.prefixes.into_iter());
            fine.prefixes.retain(|entry| !joined.replaced.contains(&entry.0));
            coarse.prefixes = joined.prefixes;
        }

        let mut own: Vec<Option<Vec<usize>>> =
            topology.nodes().iter().map(|node| (!node.hosts.is_empty()).then(Vec::new)).collect();
        for (position, &(_, fate)) in fine.prefixes.iter().enumerate() {
            for here in fine.fates[fate].chunk_by(|a, b| a.0.0 == b.0.0) {
                own[here[0].0.0.index()].get_or_insert_default().push(position);
            }
        }
        let mut total = [0; 2];
        let (mut of_fate, mut at_node) = (vec![total; coarse.fates.len()], vec![total; own.len()]);
        for &(prefix, fate) in &coarse.prefixes {
            total[family(prefix)] += 1;
            of_fate[fate][family(prefix)] += 1;
            coarse.fates[fate].iter().for_each(|at| at_node[at.0.index()][family(prefix)] += 1);
        }
        let spread = (0..of_fate.len()).filter(|&fate| coarse.fates[fate].len() > 1).collect();
        Self { fine, coarse, own, total, of_fate, at_node, spread, form }
    }

    pub fn routes(&self, here: NodeId) -> Routes {
        if self.own[here.index()].is_none() {
            return Routes::default();
        }
        let mut all = self.own_routes(here);
        let mut own = std::mem::take(&mut all.routes).into_iter();
        all.routes.reserve(self.coarse.prefixes.len() + own.len());
        for &(prefix, fate) in &self.coarse.prefixes {
            match &self.coarse.fates[fate][..] {
                // A listed route keeps its place among the others.
                [(owner, _)] if *owner == here && self.form == RouteForm::Listed => {
                    all.routes.extend(own.next());
                }
                nodes if has(nodes, here) => {}
                [(owner, _)] => all.routes.push((prefix, Route::Remote(*owner))),
                nodes => all.exits.push((prefix, group(nodes, here))),
            }
        }
        all.routes.extend(own);
        all
    }

    fn own_routes(&self, here: NodeId) -> Routes {
        let (mut own, mut bonds) = (Routes::default(), FxHashMap::default());
        for &position in self.own[here.index()].iter().flatten() {
            let (prefix, fate) = self.fine.prefixes[position];
            let places = &self.fine.fates[fate];
            if let [((_, port, mac), _)] = places[..] {
                own.routes.push((prefix, Route::Local(port, mac)));
                continue;
            }
            let local = places.iter().filter(|(place, _)| place.0 == here);
            let ports = local.map(|&((_, port, mac), weight)| ((port, mac), weight)).collect();
            let bond = bonds.entry(group(&lowest_terms(ports), here)).or_insert_with_key(|bond| {
                own.bonds.push(bond.clone());
                own.bonds.len() - 1
            });
            // More bonds than this are far beyond any table, which `Usage` shows.
            own.bonded.push((prefix, (*bond).try_into().unwrap_or(u16::MAX)));
        }
        own
    }

    /// Adds a switch's routes and their groups to its usage.
    pub fn counted(&self, here: NodeId, usage: Usage) -> Usage {
        let mut usage = usage.with_routes(self.count(here));
        self.count_choices(here, &mut usage);
        usage
    }

    /// The entries of `route_v4` and `route_v6`.
    fn count(&self, here: NodeId) -> [usize; 2] {
        let Some(own) = &self.own[here.index()] else { return [0; 2] };
        let mut count = [0, 1].map(|i| self.total[i] - self.at_node[here.index()][i]);
        own.iter().for_each(|&position| count[family(self.fine.prefixes[position].0)] += 1);
        count
    }

    /// Adds the entries of `exit_v4`, `exit_v6` and `bond`.
    fn count_choices(&self, here: NodeId, usage: &mut Usage) {
        if self.own[here.index()].is_none() {
            return;
        }
        for &fate in self.spread.iter().filter(|&&fate| !has(&self.coarse.fates[fate], here)) {
            let size = sum(&self.coarse.fates[fate]).min(MAX_GROUP_SIZE.into()) as usize;
            usage.add(Table::ExitV4, self.of_fate[fate][0], size);
            usage.add(Table::ExitV6, self.of_fate[fate][1], size);
        }
        usage.add_groups(Table::Bond, &self.own_routes(here).bonds);
    }
}

fn has(nodes: &[(NodeId, u64)], node: NodeId) -> bool {
    nodes.binary_search_by_key(&node, |entry| entry.0).is_ok()
}

fn sum<T>(weights: &[(T, u64)]) -> u64 {
    weights.iter().map(|entry| entry.1).sum()
}

fn lowest_terms<T>(mut weights: Weights<T>) -> Weights<T> {
    fn gcd(a: u64, b: u64) -> u64 {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    let factor = weights.iter().map(|entry| entry.1).fold(0, gcd);
    weights.iter_mut().for_each(|entry| entry.1 /= factor);
    weights
}

/// The weights themselves if a group can hold them, and otherwise a full group in which each is
/// off by less than one member. Each switch rounds from an offset of its own, so the errors cancel
/// over the fabric, and a place with under one member's share still gets traffic from some.
fn group<T: Copy>(weights: &[(T, u64)], switch: NodeId) -> Group<T> {
    let total = sum(weights);
    let size = total.min(MAX_GROUP_SIZE.into());
    let mut carried = mix(switch.index() as u64 + 1) % total;
    let members = weights.iter().map(|&(choice, weight)| {
        carried += weight * size;
        let members = carried / total;
        carried %= total;
        (choice, members as u32)
    });
    members.filter(|member| member.1 > 0).collect()
}
