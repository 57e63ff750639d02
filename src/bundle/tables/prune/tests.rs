//! The checker walks the pruned tables. It shares no code with the pruning.

use super::*;
use crate::bundle::Layout;
use crate::bundle::tables::Orbit;
use crate::check::require_sound;
use crate::{Bundle, CompileOptions, Tracer};

fn compiled(generator: &str, layout: Layout) -> Bundle {
    let options = CompileOptions { layout: Some(layout), ..Default::default() };
    crate::compile(&crate::topology::load(generator).unwrap(), &options).unwrap().bundle
}

/// The bundle in which only some switches have got their patches.
fn partly_pruned(bundle: &Bundle, pruning: &Pruning, has_patch: impl Fn(usize) -> bool) -> Bundle {
    let FabricTables { topology, route_form, .. } = &bundle.fabric;
    let orbit = |switch: NodeId| {
        let patch =
            if has_patch(switch.index()) { &pruning.patches[switch.index()][..] } else { &[] };
        Orbit { switch, forwarding: bundle.tables(switch).patched(patch).forwarding }
    };
    let orbits = topology.node_ids().map(orbit).collect();
    let fabric = FabricTables::new(topology.clone(), Vec::new(), orbits, *route_form).unwrap();
    Bundle::new(fabric, bundle.summary().clone())
}

fn dead(switches: impl IntoIterator<Item = usize>) -> Harm {
    Harm { dead: switches.into_iter().map(NodeId::new).collect(), ..Harm::default() }
}

/// Whether no packet between living endpoints can come to a dead switch.
fn avoids(bundle: &Bundle, harm: &Harm) -> bool {
    let (topology, tracer) = (bundle.topology(), Tracer::new(bundle));
    let is_alive = |node: &NodeId| !harm.dead.contains(node);
    let sources =
        topology.node_ids().filter(|it| is_alive(it) && topology.node(*it).capacity > 0.0);
    let traces = sources.flat_map(|source| tracer.trace(source, None).unwrap());
    let mut living = traces.filter(|trace| is_alive(&trace.destination));
    living.all(|trace| trace.shares.iter().all(|hop| is_alive(&hop.to)))
}

#[test]
fn no_subset_of_pruned_switches_makes_a_loop() {
    for layout in [Layout::Commodity, Layout::TwoPhase] {
        let bundle = compiled("jellyfish:7,4", layout);
        let cable = bundle.topology().links()[0].ends();
        let cut = Harm { down: cable.into(), ..dead([6]) };
        for harm in [dead([0]), dead([1, 2]), cut] {
            let pruning = bundle.fabric.prune(&harm);
            assert!(pruning.patches.iter().any(|patch| !patch.is_empty()));
            for subset in 0..1 << 7 {
                require_sound(&partly_pruned(&bundle, &pruning, |at| subset >> at & 1 == 1))
                    .unwrap();
            }
        }
    }
}

#[test]
fn any_dead_switches_leave_no_loop_and_all_is_served_exactly_when_that_is_claimed() {
    let (mut random, mut claims) = (fastrand::Rng::with_seed(1), [0; 2]);
    for generator in ["fatclique:3", "fattree:4", "bcube:3,2", "jellyfish:12,3", "ring:6"] {
        for layout in [Layout::Commodity, Layout::TwoPhase] {
            let bundle = compiled(generator, layout);
            let count = bundle.topology().nodes().len();
            for size in [1, 1, 2, 3, count / 2] {
                let harm = dead(random.choose_multiple(0..count, size));
                let (pruning, subset) = (bundle.fabric.prune(&harm), random.u64(..));
                require_sound(&partly_pruned(&bundle, &pruning, |at| subset >> at & 1 == 1))
                    .unwrap();
                let pruned = partly_pruned(&bundle, &pruning, |_| true);
                require_sound(&pruned).unwrap();
                assert_eq!(
                    pruning.serves_all,
                    avoids(&pruned, &harm),
                    "{generator} {layout:?} {harm:?}"
                );
                claims[usize::from(pruning.serves_all)] += 1;
            }
        }
    }
    assert!(claims.iter().all(|&count| count > 0));
}

#[test]
fn first_aid_alone_gets_round_any_one_switch_of_a_fatclique() {
    for layout in [Layout::Commodity, Layout::TwoPhase] {
        let bundle = compiled("fatclique:3", layout);
        let failing =
            Vec::from_iter((0..27).filter(|&it| !bundle.fabric.prune(&dead([it])).serves_all));
        assert_eq!(failing, [0; 0], "{layout:?}");
    }
}

#[test]
fn tables_that_are_stored_once_per_orbit_are_pruned_like_the_same_ones_in_full() {
    for layout in [Layout::Commodity, Layout::TwoPhase] {
        let bundle = compiled("fatclique:3", layout);
        let in_full = partly_pruned(&bundle, &bundle.fabric.prune(&dead([])), |_| false);
        assert!(bundle.fabric.orbits.len() < in_full.fabric.orbits.len());
        for cables in bundle.topology().links().chunks(4) {
            let harm = Harm { down: cables.iter().flat_map(|it| it.ends()).collect(), ..dead([5]) };
            let [short, long] = [&bundle, &in_full].map(|it| it.fabric.prune(&harm));
            assert_eq!((short.patches, short.serves_all), (long.patches, long.serves_all));
        }
    }
}
