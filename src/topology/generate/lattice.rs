//! Fabrics whose switches sit on a lattice or a ring.

use super::parts::{Made, require};
use crate::topology::Builder;

/// Switches at all coordinates below `sizes`, the first counting fastest. Along each dimension,
/// `onward(x, size)` are the coordinates that `x` has a cable to, `cables(size)` in all per line.
fn product<I: Iterator<Item = usize>>(
    sizes: &[usize],
    cables: impl Fn(f64) -> f64,
    onward: impl Fn(usize, usize) -> I,
) -> Made {
    let nodes: f64 = sizes.iter().map(|&size| size as f64).product();
    require(!sizes.contains(&0) && nodes >= 2.0, "the sizes must give two switches or more")?;
    let sizes: Vec<usize> = sizes.iter().copied().filter(|&size| size > 1).collect();
    let links = sizes.iter().map(|&size| nodes / size as f64 * cables(size as f64)).sum();
    let mut fabric = Builder::sized(nodes, links)?;
    fabric.add_nodes("s", nodes as usize, 1);
    let mut stride = 1;
    for size in sizes {
        for node in 0..nodes as usize {
            let x = node / stride % size;
            onward(x, size).for_each(|y| fabric.join(node, node - x * stride + y * stride));
        }
        stride *= size;
    }
    Ok(fabric)
}

/// Also the FatClique (three dimensions), the clique (one) and the hypercube (all sizes 2).
pub fn hyperx(sizes: &[usize]) -> Made {
    product(sizes, |size| size * (size - 1.0) / 2.0, |x, size| x + 1..size)
}

/// A dimension of size 2 has two parallel cables.
pub fn torus(sizes: &[usize]) -> Made {
    product(sizes, |size| size, |x, size| std::iter::once((x + 1) % size))
}

pub fn grid(sizes: &[usize]) -> Made {
    product(sizes, |size| size - 1.0, |x, size| x + 1..size.min(x + 2))
}

pub fn dring(blocks: usize, size: usize) -> Made {
    require(blocks >= 5 && size >= 1, "BLOCKS must be at least 5, and SIZE at least 1")?;
    let nodes = blocks as f64 * size as f64;
    let mut fabric = Builder::sized(nodes, nodes * 2.0 * size as f64)?;
    let nodes = blocks * size;
    fabric.add_nodes("s", nodes, 1);
    for node in 0..nodes {
        let next_block = (node / size + 1) * size;
        (next_block..next_block + 2 * size).for_each(|other| fabric.join(node, other % nodes));
    }
    Ok(fabric)
}

pub fn triangles(count: usize) -> Made {
    require(count >= 3, "N must be at least 3")?;
    let mut fabric = Builder::sized(3.0 * count as f64, 5.0 * count as f64)?;
    let corners: Vec<_> = (0..count)
        .map(|i| {
            let name = |corner| format!("s{}", 3 * i + corner);
            let server = fabric.non_routing_node(name(0), 1.0);
            (server, fabric.node(name(1), 1.0), fabric.node(name(2), 2.0))
        })
        .collect();
    for (i, &(server, small, large)) in corners.iter().enumerate() {
        let (_, next_small, next_large) = corners[(i + 1) % count];
        for (a, b) in [(server, small), (server, large), (small, large), (small, next_small)] {
            fabric.link(a, b, 1.0);
        }
        fabric.link(large, next_large, 2.0);
    }
    Ok(fabric)
}
