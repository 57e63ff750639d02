//! Topologies from a formula.
//!
//! In: a spec such as `bcube:4,2`. Out: a draft that is named after it and is the same for ever.
//! A size over the limits is refused before anything is built.

mod lattice;
mod parts;
mod random;
mod slimfly;
mod tiered;

use parts::Made;

use super::{Builder, ReadOptions};
use crate::text::{did_you_mean, quote, same_key};
use crate::{Error, Result};

struct Generator {
    name: &'static str,
    parameters: &'static str,
    about: &'static str,
    /// Returns `None` for a wrong number of parameters.
    make: fn(&[usize]) -> Option<Made>,
}

/// One row of [`GENERATORS`], with the patterns of parameters that it takes.
macro_rules! generator {
    ($name:literal, $parameters:literal, $about:literal, $($pattern:pat => $made:expr),+) => {
        Generator {
            name: $name,
            parameters: $parameters,
            about: $about,
            make: |numbers| match numbers {
                $($pattern => Some($made),)+
                _ => None,
            },
        }
    };
}

const GENERATORS: &[Generator] = &[
    generator!("fatclique", "K | A,B,C", "K^3 or AxBxC switches, linked if one coordinate differs",
        &[k] => lattice::hyperx(&[k; 3]), sizes @ [_, _, _] => lattice::hyperx(sizes)),
    generator!("slimfly", "Q", "2Q^2 switches with diameter 2, for a prime power Q",
        &[q] => slimfly::slimfly(q)),
    generator!("bcube", "PORTS,LEVELS", "PORTS^LEVELS servers that route, with capacity LEVELS",
        &[ports, levels] => tiered::bcube(ports, levels)),
    generator!("dcell", "PORTS,LEVEL", "servers that route, with capacity LEVEL+1",
        &[ports, level] => tiered::dcell(ports, level)),
    generator!("fattree", "K[,PODS]", "K-port switches; edge switches have capacity K/2",
        &[k] => tiered::fattree(k, k), &[k, pods] => tiered::fattree(k, pods)),
    generator!("leafspine", "LEAVES,SPINES", "every leaf linked to every spine",
        &[leaves, spines] => tiered::leafspine(leaves, spines)),
    generator!("dragonfly", "A,H", "AH+1 cliques of A switches, each with H global links",
        &[size, global] => tiered::dragonfly(size, global)),
    generator!("augmented", "A,B[,...]", "cliques of these sizes, and a transit switch per pair",
        sizes @ [_, _, ..] => tiered::augmented(sizes)),
    generator!("jellyfish", "N,DEGREE[,SEED]", "a random connected regular graph",
        &[n, degree] => random::jellyfish(n, degree, 1),
        &[n, degree, seed] => random::jellyfish(n, degree, seed)),
    generator!("xpander", "DEGREE,LIFT[,SEED]", "a random lift of a clique: (DEGREE+1) x LIFT switches",
        &[degree, lift] => random::xpander(degree, lift, 1),
        &[degree, lift, seed] => random::xpander(degree, lift, seed)),
    generator!("dring", "BLOCKS,SIZE", "a ring of blocks, each fully linked to the next two",
        &[blocks, size] => lattice::dring(blocks, size)),
    generator!("hyperx", "A,B[,...]", "a clique along every dimension",
        sizes @ [_, ..] => lattice::hyperx(sizes)),
    generator!("torus", "A,B[,...]", "a ring along every dimension",
        sizes @ [_, _, ..] => lattice::torus(sizes)),
    generator!("grid", "A,B[,...]", "a line along every dimension",
        sizes @ [_, _, ..] => lattice::grid(sizes)),
    generator!("hypercube", "D", "2^D switches, linked if one bit differs",
        &[dimensions] => lattice::hyperx(&vec![2; dimensions.min(64)])),
    generator!("ring", "N", "N switches in a cycle", &[n] => lattice::torus(&[n])),
    generator!("clique", "N", "N switches, all linked", &[n] => lattice::hyperx(&[n])),
    generator!("triangles", "N", "a ring of mixed triangles; 4 is the paper's Figure 2",
        &[n] => lattice::triangles(n)),
];

/// One line for each generator: its name, its parameters and what it makes.
pub fn generator_help() -> String {
    let line = |generator: &Generator| {
        let usage = format!("{}:{}", generator.name, generator.parameters);
        format!("  {usage:<27} {}\n", generator.about)
    };
    GENERATORS.iter().map(line).collect()
}

/// Runs the generator that `spec` names. `None` means that it is to be taken for a file.
pub(super) fn from_spec(spec: &str, options: &ReadOptions) -> Result<Option<Builder>> {
    let (name, parameters) = spec.split_once(':').unwrap_or((spec, ""));
    let Some(generator) = GENERATORS.iter().find(|generator| same_key(generator.name, name)) else {
        if !spec.contains(':') || spec.contains(['/', '.']) {
            return Ok(None);
        }
        let hint = match did_you_mean(name, GENERATORS.iter().map(|generator| generator.name)) {
            hint if hint.is_empty() => "; `topo2p4 inspect --help` lists the generators".into(),
            hint => hint,
        };
        return Err(Error::input(
            spec,
            format!("no such file, and no generator {}{hint}", quote(name)),
        ));
    };
    options.require_none_foreign(spec)?;
    let usage = format!("{}:{}", generator.name, generator.parameters);
    let numbers: Result<Vec<usize>, _> = parameters.split(',').map(|n| n.trim().parse()).collect();
    let numbers = numbers.unwrap_or_default();
    let mut draft = (generator.make)(&numbers)
        .ok_or_else(|| Error::input(spec, format!("expected {usage}, in whole numbers")))?
        .map_err(|cause| Error::input(spec, cause))?;
    let numbers: Vec<String> = numbers.iter().map(usize::to_string).collect();
    draft.origin = format!("{}:{}", generator.name, numbers.join(","));
    for node in &mut draft.nodes {
        node.capacity *= options.hose_capacity.unwrap_or(1.0);
    }
    for link in &mut draft.links {
        link.capacity *= options.link_capacity.unwrap_or(1.0);
    }
    Ok(Some(draft))
}
