//! The witness of the lower bound: every kind is rechecked, and none can be made to prove more.

use serde_json::{Value, json};
use topo2p4::bundle::Scheme;
use topo2p4::{Bundle, CompileOptions, Method, compile, verify};

use crate::edited::Edited;
use crate::optimum::optimum;
use crate::support::{self, assert_close, fabric, failure, random_fabric};

/// A bundle for each kind of witness.
fn kinds() -> Vec<(&'static str, Bundle)> {
    let kinds = [
        ("cut", "leafspine:4,2", Method::Auto),
        ("matrix", "ring:12", Method::TwoPhase),
        ("distance-classes", "jellyfish:40,10", Method::TwoPhase),
        ("orbits", "slimfly:5", Method::Auto),
    ];
    let with = |(kind, spec, method)| {
        let mut options = CompileOptions::default();
        options.solve.method = method;
        (kind, compile(&fabric(spec), &options).unwrap().bundle)
    };
    kinds.map(with).into()
}

#[test]
fn a_raised_bound_or_a_damaged_witness_fails() {
    for (kind, bundle) in kinds() {
        let copy = || {
            let mut copy = Edited::of(&bundle);
            if kind == "matrix" {
                // Opposite nodes: 12 flows of 6 hops on 24 arcs prove 3, as the ring's cut does.
                let demands: Vec<_> = (0..12).map(|node| (node, (node + 6) % 12, 1.0)).collect();
                copy.proof = json!({ "matrix": { "demands": demands } });
            }
            copy
        };
        let mut intact = copy();
        assert!(intact.proof.get(kind).is_some(), "{kind}: {}", intact.proof);
        let verified = support::json(&["verify", intact.save()]);
        assert_eq!(verified["lower_bound_checked"], true);
        assert_eq!(verified["lower_bound"], bundle.summary().lower_bound);

        let mut raised = copy();
        raised.manifest["lower_bound"] = (bundle.summary().lower_bound * (1.0 + 1e-8)).into();
        raised.assert_refused(1, "which is above what its witness proves");

        let damage: [(&str, Value); 2] = match kind {
            "cut" => [("/nodes", json!([0, 4])), ("/nodes/0", json!(99))],
            "matrix" => [("/demands/0/2", json!(50.0)), ("/demands/0/2", json!(-1.0))],
            "distance-classes" => [("/lengths/0/1", json!(1e6)), ("/reach", json!(200))],
            _ => [("/generators", json!([])), ("/commodities/0/arcs/0/1/0", json!(99_999))],
        };
        for ((pointer, value), words) in
            damage.into_iter().zip(["what its witness proves", "is damaged"])
        {
            let mut damaged = copy();
            *damaged.proof[kind].pointer_mut(pointer).unwrap() = value;
            damaged.assert_refused(1, words);
        }
    }
}

#[test]
fn every_method_leaves_a_witness_of_the_optimum() {
    for topology in (0..24).map(random_fabric) {
        let expected = optimum(&topology);
        for method in [Method::Auto, Method::Reduced, Method::Full, Method::Iterative] {
            let mut options = CompileOptions::default();
            options.solve.method = method;
            let bundle = compile(&topology, &options).unwrap().bundle;
            assert!(verify(&bundle).unwrap().bottleneck.is_some());
            assert_close(
                bundle.summary().lower_bound,
                expected,
                1e-6,
                format!("{method:?} on {}", topology.name()),
            );
        }
    }
}

#[test]
fn a_lower_bound_above_the_congestion_fails_even_without_a_witness() {
    let mut options = CompileOptions::default();
    options.scheme = Scheme::Ecmp;
    let mut edited = Edited::of(&compile(&fabric("ring:7"), &options).unwrap().bundle);
    let folder = std::path::PathBuf::from(edited.save());
    let (path, out) = (folder.join("manifest.json"), folder.to_str().unwrap());
    edited.manifest["sha256"].as_object_mut().unwrap().remove("proof.json");
    std::fs::write(&path, edited.manifest.to_string()).unwrap();
    assert_eq!(support::json(&["verify", out])["lower_bound_checked"], false);

    edited.manifest["lower_bound"] = 100.into();
    std::fs::write(&path, edited.manifest.to_string()).unwrap();
    for command in [&["verify", out][..], &["report", out, "-o", "-"]] {
        assert!(failure(command, 1).contains("a lower bound of 100, which is above"));
    }
}
