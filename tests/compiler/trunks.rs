//! Fabrics with more parallel cables than a group has members.

use std::time::Duration;

use topo2p4::target::Target;
use topo2p4::topology::Builder;
use topo2p4::{Bundle, CompileOptions, Topology, compile, verify};

use crate::detours::assert_outages;
use crate::oracle::Oracle;
use crate::support::assert_close;

/// Three nodes, and between each and the next so many cables of this capacity.
fn triangle(hose: f64, sides: [(usize, f64); 3]) -> Topology {
    let mut builder = Builder::new(format!("a triangle of {sides:?}"));
    let nodes = ["a", "b", "c"].map(|name| builder.node(name, hose));
    for (side, (cables, capacity)) in sides.into_iter().enumerate() {
        (0..cables).for_each(|_| builder.link(nodes[side], nodes[(side + 1) % 3], capacity));
    }
    builder.build().unwrap()
}

fn in_groups_of(size: u32, topology: &Topology, protect: bool) -> Bundle {
    let mut options = CompileOptions::default();
    (options.target, options.budget.max_group_size) = (Target::Tofino, size);
    (options.protect, options.no_protect) = (protect, !protect);
    // Strands are tried only while there is time, which a busy machine must not decide.
    options.solve.time_limit = Duration::from_secs(3600);
    compile(topology, &options).unwrap().bundle
}

#[test]
fn two_hundred_cables_come_within_a_percent_of_the_optimum_over_a_base_that_fills_its_groups() {
    let bundle = in_groups_of(120, &triangle(200.0, [(200, 1.0); 3]), false);
    assert_close(verify(&bundle).unwrap().tables_congestion, 2.0 / 3.0, 0.01, "with the layer");
    let base = bundle.summary().base_congestion.unwrap();
    assert_close(base, 2.0 / 3.0 * 200.0 / 120.0, 0.01, "on 120 of the 200");
}

#[test]
fn uneven_trunks_do_too_and_every_packet_agrees() {
    // A prime number of cables; and sides that look alike only once they are cut into strands.
    for (size, sides) in [(120, [(131, 1.0); 3]), (8, [(24, 1.0), (24, 1.0), (12, 2.0)])] {
        let bundle = in_groups_of(size, &triangle(24.0, sides), false);
        let (summary, oracle) = (bundle.summary(), Oracle::new(&bundle));
        assert_close(summary.tables_congestion, summary.lower_bound, 0.01, format!("{sides:?}"));
        let worst = oracle.worst_case(&oracle.fates(&[]));
        assert_close(worst, verify(&bundle).unwrap().tables_congestion, 1e-6, "the packets");
    }
}

#[test]
fn detours_pass_through_trunks() {
    let bundle = in_groups_of(3, &triangle(6.0, [(6, 1.0), (6, 1.0), (1, 6.0)]), true);
    assert!(bundle.summary().base_congestion.is_some());
    assert_eq!(assert_outages(&bundle), 13);
}

#[test]
fn trunks_that_fit_their_groups_get_no_layer() {
    let bundle = in_groups_of(120, &triangle(8.0, [(8, 1.0); 3]), false);
    assert_eq!(bundle.summary().base_congestion, None);
}
