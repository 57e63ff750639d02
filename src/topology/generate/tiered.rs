//! Fabrics built in tiers or groups. Endpoints are listed first.

use super::parts::{Made, require};
use crate::topology::Builder;

/// Server `hN` has the address N in base `ports`; the switches of level `l` vary its digit `l`.
pub fn bcube(ports: usize, levels: usize) -> Made {
    require(ports >= 2 && levels >= 1, "PORTS must be at least 2, and LEVELS at least 1")?;
    let servers = (ports as f64).powf(levels as f64);
    let links = servers * levels as f64;
    let mut fabric = Builder::sized(servers + links / ports as f64, links)?;
    let per_level = ports.pow(levels as u32 - 1);
    fabric.add_nodes("h", per_level * ports, levels);
    let first_switch = fabric.add_nodes("s", per_level * levels, 0);
    for level in 0..levels {
        let stride = ports.pow(level as u32);
        for server in 0..per_level * ports {
            let other_digits = server / (stride * ports) * stride + server % stride;
            fabric.join(server, first_switch + level * per_level + other_digits);
        }
    }
    Ok(fabric)
}

/// A cell of one level is `t + 1` cells of the level below, of `t` servers each, with one cable
/// between every two of them. Level 0 is a switch and its servers.
pub fn dcell(ports: usize, level: usize) -> Made {
    require(ports >= 2, "PORTS must be at least 2")?;
    let servers = (0..level.min(16)).fold(ports as f64, |t, _| t * (t + 1.0));
    let links = servers * (1.0 + level as f64 / 2.0);
    let mut fabric = Builder::sized(servers + servers / ports as f64, links)?;
    let servers = servers as usize;
    fabric.add_nodes("h", servers, level + 1);
    let first_switch = fabric.add_nodes("s", servers / ports, 0);
    (0..servers).for_each(|server| fabric.join(server, first_switch + server / ports));
    let mut t = ports;
    for _ in 0..level {
        for cell in (0..servers).step_by(t * (t + 1)) {
            for i in 0..t {
                (i + 1..=t).for_each(|j| fabric.join(cell + i * t + j - 1, cell + j * t + i));
            }
        }
        t *= t + 1;
    }
    Ok(fabric)
}

/// With fewer pods than `k` there are fewer cores, and all their ports are still in use.
pub fn fattree(k: usize, pods: usize) -> Made {
    require(k >= 2 && k.is_multiple_of(2), "K must be even and at least 2")?;
    require((1..=k).contains(&pods), "PODS must be from 1 to K")?;
    let in_pods = k as f64 * pods as f64;
    let mut fabric = Builder::sized(in_pods * 1.25, in_pods * k as f64 / 2.0)?;
    require((k * pods).is_multiple_of(4), "K x PODS must be a multiple of 4, to fill the cores")?;
    let (half, cores) = (k / 2, k * pods / 4);
    fabric.add_nodes("edge", pods * half, half);
    let first_aggregation = fabric.add_nodes("agg", pods * half, 0);
    let first_core = fabric.add_nodes("core", cores, 0);
    let (uplinks, left_over) = (half * half, half * half % cores);
    for pod in 0..pods {
        for uplink in 0..uplinks {
            let aggregation = first_aggregation + pod * half + uplink / half;
            fabric.join(pod * half + uplink % half, aggregation);
            // Uplinks go round the cores; each pod's last, partial round starts where another's ends.
            let shift = if uplink < uplinks - left_over { 0 } else { left_over * pod };
            fabric.join(aggregation, first_core + (uplink + shift) % cores);
        }
    }
    Ok(fabric)
}

pub fn leafspine(leaves: usize, spines: usize) -> Made {
    require(leaves >= 2 && spines >= 1, "LEAVES must be at least 2, and SPINES at least 1")?;
    let mut fabric = Builder::sized(leaves as f64 + spines as f64, leaves as f64 * spines as f64)?;
    fabric.add_nodes("leaf", leaves, 1);
    fabric.add_nodes("spine", spines, 0);
    for leaf in 0..leaves {
        (leaves..leaves + spines).for_each(|spine| fabric.join(leaf, spine));
    }
    Ok(fabric)
}

/// Global port `p` of a group leads to the group `p + 1` further on: the palm-tree arrangement.
pub fn dragonfly(size: usize, global: usize) -> Made {
    require(size >= 1 && global >= 1, "A and H must be at least 1")?;
    let (a, h) = (size as f64, global as f64);
    let nodes = a * (a * h + 1.0);
    let mut fabric = Builder::sized(nodes, nodes * (a - 1.0 + h) / 2.0)?;
    let groups = size * global + 1;
    fabric.add_nodes("s", groups * size, 1);
    for group in 0..groups {
        fabric.join_all(group * size..(group + 1) * size);
        for other in group + 1..groups {
            let (out, back) = (other - group - 1, groups - 1 - (other - group));
            fabric.join(group * size + out / global, other * size + back / global);
        }
    }
    Ok(fabric)
}

/// The "abstract augmented expander" of the authors' code, with unit capacities.
pub fn augmented(sizes: &[usize]) -> Made {
    require(!sizes.contains(&0), "every group needs a switch")?;
    let others = sizes.len() as f64 - 1.0;
    let nodes: f64 = sizes.iter().map(|&size| size as f64 + others / 2.0).sum();
    let links = sizes.iter().map(|&size| size as f64 * ((size as f64 - 1.0) / 2.0 + others)).sum();
    let mut fabric = Builder::sized(nodes, links)?;
    let mut groups = Vec::new();
    for (group, &size) in sizes.iter().enumerate() {
        let first = fabric.add_nodes(&format!("g{group}s"), size, 1);
        fabric.join_all(first..first + size);
        groups.push(first..first + size);
    }
    for (a, b) in (0..groups.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
        let transit = fabric.node(format!("g{a}g{b}"), 0.0).index();
        groups[a].clone().chain(groups[b].clone()).for_each(|node| fabric.join(node, transit));
    }
    Ok(fabric)
}
