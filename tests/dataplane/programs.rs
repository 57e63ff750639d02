//! The P4 sources, through the real compilers.

use std::fs;
use std::path::Path;
use std::process::Command;

use sha2::{Digest, Sha256};

use crate::checkout;

/// The Makefile's target, its variable for the output, the committed folder and the files' name.
const BUILDS: [[&str; 4]; 2] =
    [["bmv2", "BMV2_OUT", "bmv2", "topo2p4"], ["example", "EXAMPLE_OUT", "example/bmv2", "site"]];

fn make(arguments: &[&str], variable: &str, folder: &Path) {
    let mut make = Command::new("make");
    make.arg("-C").arg(checkout().join("p4")).args(arguments);
    let output = make.arg(format!("{variable}={}", folder.display())).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// A new file counts only once an old one includes it, which changes that one's hash.
#[test]
fn no_source_is_newer_than_its_compiled_form() {
    let p4 = checkout().join("p4");
    for [target, _, folder, _] in BUILDS {
        let hashes = fs::read_to_string(p4.join(folder).join("sources.sha256")).unwrap();
        assert!(hashes.contains("  shared/routing.p4\n"), "{hashes}");
        for (hash, file) in hashes.lines().map(|line| line.split_once("  ").unwrap()) {
            let now = format!("{:x}", Sha256::digest(fs::read(p4.join(file)).unwrap()));
            assert!(now == hash, "p4/{file} has changed: run `make -C p4 {target}`");
        }
    }
}

mod needs_p4c {
    use super::*;

    #[test]
    #[ignore = "needs p4c"]
    fn the_committed_bmv2_files_match_their_source() {
        for [target, variable, committed, name] in BUILDS {
            let folder = tempfile::tempdir().unwrap();
            make(&[target], variable, folder.path());
            for file in ["json", "p4info.bin", "p4info.txtpb"].map(|end| format!("{name}.{end}")) {
                let old = fs::read(checkout().join("p4").join(committed).join(&file)).unwrap();
                let same = old == fs::read(folder.path().join(&file)).unwrap();
                assert!(same, "{file} is out of date: run `make -C p4 {target}`");
            }
        }
    }
}

mod needs_tofino {
    use serde_json::Value;
    use topo2p4::tables::Table;
    use topo2p4::target::Target;

    use super::*;
    use crate::budgets::assert_room_for_two_versions;
    use crate::common::topo2p4;
    use crate::{compile, read_json};

    fn named<'a>(tables: &'a Value, name: &str) -> &'a Value {
        tables.as_array().unwrap().iter().find(|table| table["name"] == name).expect(name)
    }

    /// Builds a program, checks it against the budget and a bundle, and counts its stages.
    fn stages(target: Target, program: &str) -> u64 {
        let folder = tempfile::tempdir().unwrap();
        make(&[target.name(), &format!("PROGRAM={program}")], "BUILD", folder.path());
        let output = folder.path().join(target.name());
        let binary = output.join(format!("pipe/{}.bin", target.name()));
        assert!(binary.metadata().unwrap().len() > 0);

        let tables = &read_json(&output.join("pipe/context.json"))["tables"];
        let size = |name: &str| named(tables, name)["size"].as_u64().unwrap() as usize;
        assert_room_for_two_versions(target, |table| size(table.name()));
        for &table in Table::SELECTORS {
            let slots = size(&format!("{}_profile", table.name()));
            assert_eq!(target.slot_limit(table), Some(slots / 2));
        }

        // This looks up every table, key, action and parameter by name in the Tofino P4Info.
        let flags = ["--target", target.name(), "--layout", "two-phase"];
        let bundle = compile(folder.path(), "bcube:4,2", &flags);
        let mut export = topo2p4();
        export.arg("export").arg(bundle).arg("--tofino").arg(&output);
        export.arg("-o").arg(folder.path().join("entries")).assert().success();

        let placed = tables
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|table| table["match_attributes"]["stage_tables"].as_array());
        placed.flatten().filter_map(|part| part["stage_number"].as_u64()).max().unwrap() + 1
    }

    #[test]
    #[ignore = "needs p4c's Tofino back end"]
    fn the_program_fits_tofino_1() {
        assert!(stages(Target::Tofino, "tna/topo2p4.p4") <= 9);
    }

    #[test]
    #[ignore = "needs p4c's Tofino back end"]
    fn the_program_fits_tofino_2() {
        assert!(stages(Target::Tofino2, "tna/topo2p4.p4") <= 9);
    }

    #[test]
    #[ignore = "needs p4c's Tofino back end"]
    fn the_example_fits_tofino_1() {
        assert!(stages(Target::Tofino, "example/tna.p4") <= 12);
    }
}
