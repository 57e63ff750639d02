//! The bundle as a folder: written whole, never in place of anything else, and readable for good.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use sha2::{Digest, Sha256};
use topo2p4::{Bundle, verify};

use crate::support::{failure, json};

fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries
        .map(|entry| {
            (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap_or_default())
        })
        .collect()
}

#[test]
fn the_same_input_gives_the_same_bytes_on_any_number_of_threads() {
    let folder = tempfile::tempdir().unwrap();
    for (spec, layout) in
        [("slimfly:7", "commodity"), ("jellyfish:14,4", "commodity"), ("bcube:4,3", "two-phase")]
    {
        let compile = |threads| {
            json(&[
                "compile",
                spec,
                "--layout",
                layout,
                "--threads",
                threads,
                "-o",
                folder.path().to_str().unwrap(),
            ]);
            files(folder.path())
        };
        assert!(compile("1") == compile("5"), "{spec}");
    }
}

#[test]
fn a_failed_compile_leaves_the_old_bundle_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    json(&["compile", "ring:5", "-o", out.to_str().unwrap()]);
    let before = files(&out);
    failure(&["compile", "ring:6", "--max-entries", "1", "-o", out.to_str().unwrap()], 1);
    failure(&["compile", "ring:1", "-o", out.to_str().unwrap()], 2);
    assert!(files(&out) == before);
    json(&["compile", "ring:6", "-o", out.to_str().unwrap()]);
    assert_eq!(Bundle::open(&out).unwrap().topology().nodes().len(), 6);
    assert_eq!(files(folder.path()).len(), 1);
}

#[test]
fn output_never_replaces_what_is_not_just_a_bundle() {
    let folder = tempfile::tempdir().unwrap();
    let (out, notes) = (folder.path().to_str().unwrap(), folder.path().join("notes.txt"));
    fs::write(&notes, "mine").unwrap();
    assert!(failure(&["compile", "ring:5", "-o", out], 2).contains("not a bundle"));
    failure(&["compile", "ring:5", "-o", notes.to_str().unwrap()], 2);
    assert_eq!(fs::read_to_string(&notes).unwrap(), "mine");

    fs::remove_file(&notes).unwrap();
    json(&["compile", "ring:5", "-o", out]);
    fs::write(&notes, "mine").unwrap();
    assert!(failure(&["compile", "ring:5", "-o", out], 2).contains("notes.txt"));
    assert_eq!(files(folder.path()).len(), 5);
}

#[test]
fn a_damaged_file_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().to_str().unwrap();
    json(&["compile", "ring:5", "-o", out]);
    for (name, content) in files(folder.path()) {
        let path = folder.path().join(&name);
        for damaged in [Some(&content[..content.len() / 2]), Some(&[0xff, 0xfe][..]), None] {
            damaged
                .map_or_else(|| fs::remove_file(&path), |bytes| fs::write(&path, bytes))
                .unwrap();
            assert!(failure(&["verify", out], 2).contains(&name), "{name}");
        }
        fs::write(&path, content).unwrap();
    }
    let manifest = folder.path().join("manifest.json");
    fs::write(
        &manifest,
        fs::read_to_string(&manifest).unwrap().replace("\"version\": 2", "\"version\": 99"),
    )
    .unwrap();
    assert!(failure(&["verify", out], 2).contains("version 99"));
}

/// These folders were written by a release, and are never regenerated. The hash covers every entry
/// of every switch, with its seeds.
#[test]
fn stored_bundles_of_every_version_keep_their_entries() {
    let stored = [
        ("v1-commodity", "844a828ba2ac3faf"),
        ("v1-two-phase", "bca9b1f3ced39972"),
        ("v2-site", "435eb49ef7c4e7fe"),
        ("v2-tuned", "4639d638a66b7875"),
    ];
    for (name, expected) in stored {
        let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compiler/stored").join(name);
        let bundle = Bundle::open(&stored).unwrap();
        let has_witness = verify(&bundle).unwrap().bottleneck.is_some();
        assert_eq!(has_witness, !name.starts_with("v1"), "{name}");
        let copy = tempfile::tempdir().unwrap();
        bundle.save(copy.path()).unwrap();
        assert!(files(copy.path()) == files(&stored), "{name} is saved as it was");
        let mut hash = Sha256::new().chain_update(bundle.fingerprint().to_be_bytes());
        for tables in bundle.topology().node_ids().map(|node| bundle.tables(node)) {
            hash.update(format!("{:?}{:?}{:?}", tables.ports, tables.seeds, tables.routes));
            hash.update(serde_json::to_vec(&tables.forwarding).unwrap());
        }
        assert_eq!(&format!("{:x}", hash.finalize())[..16], expected, "{name}");
    }
}

#[test]
fn a_recompilation_keeps_the_target_the_layout_and_the_budget() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new] =
        ["old", "new"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let first = [
        "--target",
        "tofino",
        "--layout",
        "commodity",
        "--max-members",
        "900",
        "--max-group-size",
        "30",
    ];
    json(&[&["compile", "torus:3,4", "-o", &old], &first[..]].concat());
    let again = |flags: &[&str]| {
        json(
            &[
                &[
                    "compile",
                    "torus:3,4",
                    "--without-link",
                    "s0,s1",
                    "--previous",
                    &old,
                    "-o",
                    &new,
                ],
                flags,
            ]
            .concat(),
        );
        let options = topo2p4::CompileOptions::like(&Bundle::open(&new).unwrap());
        let budget = options.budget;
        (
            options.target.name(),
            options.layout.map(|layout| layout.name()),
            budget.max_members,
            budget.max_group_size,
        )
    };
    assert_eq!(again(&[]), ("tofino", Some("commodity"), Some(900), 30));
    assert_eq!(
        again(&["--target", "bmv2", "--layout", "auto", "--max-members", "800"]),
        ("bmv2", None, Some(800), 30)
    );
    assert_eq!(again(&["--reset-budget"]), ("tofino", Some("commodity"), None, 120));
}
