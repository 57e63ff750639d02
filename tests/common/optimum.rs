//! The paper's programs (7) and (5), written from the paper with a variable for everything. They share
//! no code with the solver or the checker.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, variable};
use topo2p4::Topology;
use topo2p4::traffic::Matrix;

fn commodities(topology: &Topology) -> Vec<(usize, usize)> {
    let endpoints =
        || (0..topology.nodes().len()).filter(|&node| topology.nodes()[node].capacity > 0.0);
    endpoints().flat_map(|a| endpoints().map(move |b| (a, b))).filter(|(a, b)| a != b).collect()
}

/// Program (7): the least worst-case congestion of any oblivious routing.
pub fn optimum(topology: &Topology) -> f64 {
    least(topology, None)
}

/// The least congestion under the matrices of any routing whose worst case is at most `limit`.
#[allow(dead_code, reason = "the library's unit tests share this file")]
pub fn tuned_optimum(topology: &Topology, traffic: &[Matrix], limit: f64) -> f64 {
    least(topology, Some((traffic, limit)))
}

fn least(topology: &Topology, tuning: Option<(&[Matrix], f64)>) -> f64 {
    let (nodes, commodities) = (topology.nodes(), commodities(topology));
    let ends = |link: &topo2p4::topology::Link| (link.a.index(), link.b.index(), link.capacity);
    let arcs: Vec<_> =
        topology.links().iter().map(ends).flat_map(|(a, b, c)| [(a, b, c), (b, a, c)]).collect();
    let mut variables = ProblemVariables::new();
    let congestion = variables.add(variable().min(0));
    let mut matrix = |rows: usize| -> Vec<_> {
        (0..rows).map(|_| variables.add_vector(variable().min(0), arcs.len())).collect()
    };
    let (shares, betas, gammas) =
        (matrix(commodities.len()), matrix(nodes.len()), matrix(nodes.len()));
    let mut model = variables.minimise(congestion).using(good_lp::highs).set_threads(1);
    for (&(source, destination), shares) in commodities.iter().zip(&shares) {
        let mut leaving = vec![Expression::default(); nodes.len()];
        for (arc, &(tail, head, capacity)) in arcs.iter().enumerate() {
            leaving[tail] += shares[arc];
            leaving[head] -= shares[arc];
            let may_enter = head == destination || nodes[head].routing;
            let room = (betas[source][arc] + gammas[destination][arc])
                * if may_enter { capacity } else { 0.0 };
            model.add_constraint((room - shares[arc]).geq(0));
        }
        for (node, net) in leaving.into_iter().enumerate().filter(|own| own.0 != destination) {
            model.add_constraint(net.eq(f64::from(node == source)));
        }
    }
    for arc in 0..arcs.len() {
        let priced = nodes
            .iter()
            .enumerate()
            .map(|(node, own)| (betas[node][arc] + gammas[node][arc]) * own.capacity);
        let Some((traffic, limit)) = tuning else {
            model.add_constraint((priced.sum::<Expression>() - congestion).leq(0));
            continue;
        };
        model.add_constraint(priced.sum::<Expression>().leq(limit));
        for matrix in traffic {
            let load = matrix.demands.iter().map(|demand| {
                let ends = (demand.source.index(), demand.destination.index());
                demand.amount
                    * shares[commodities.iter().position(|&own| own == ends).unwrap()][arc]
            });
            model.add_constraint((load.sum::<Expression>() - arcs[arc].2 * congestion).leq(0));
        }
    }
    model.solve().unwrap().value(congestion)
}

/// Program (5): the most that hose traffic can put on a cable of which each commodity has this share.
pub fn worst_load(topology: &Topology, share: impl Fn(usize, usize) -> f64) -> f64 {
    let (commodities, mut variables) = (commodities(topology), ProblemVariables::new());
    let demands = variables.add_vector(variable().min(0), commodities.len());
    let load: Expression =
        demands.iter().zip(&commodities).map(|(&t, &(a, b))| share(a, b) * t).sum();
    let mut model = variables.maximise(&load).using(good_lp::highs).set_threads(1);
    for (node, own) in topology.nodes().iter().enumerate() {
        for end in [|pair: &(usize, usize)| pair.0, |pair: &(usize, usize)| pair.1] {
            let sum = demands
                .iter()
                .zip(&commodities)
                .filter(|(_, pair)| end(pair) == node)
                .map(|(&t, _)| t);
            model.add_constraint(sum.sum::<Expression>().leq(own.capacity));
        }
    }
    model.solve().unwrap().eval(load)
}
