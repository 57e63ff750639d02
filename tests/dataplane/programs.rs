//! The P4 sources, through the real compilers.

use std::path::Path;
use std::process::Command;

use crate::checkout;

fn make(target: &str, variable: &str, folder: &Path) {
    let mut make = Command::new("make");
    make.arg("-C").arg(checkout().join("p4")).arg(target);
    let output = make.arg(format!("{variable}={}", folder.display())).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

mod needs_p4c {
    use std::fs;

    use super::*;

    #[test]
    #[ignore = "needs p4c"]
    fn the_committed_bmv2_files_match_their_source() {
        let folder = tempfile::tempdir().unwrap();
        make("bmv2", "BMV2_OUT", folder.path());
        for name in ["topo2p4.json", "topo2p4.p4info.bin", "topo2p4.p4info.txtpb"] {
            let committed = fs::read(checkout().join("p4/bmv2").join(name)).unwrap();
            let same = committed == fs::read(folder.path().join(name)).unwrap();
            assert!(same, "{name} is out of date: run `make -C p4 bmv2`");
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

    /// Builds the program, checks it against the budget and a bundle, and counts its stages.
    fn stages(target: Target) -> u64 {
        let folder = tempfile::tempdir().unwrap();
        make(target.name(), "BUILD", folder.path());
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
    fn tofino_1_keeps_half_of_its_stages_free() {
        assert!(stages(Target::Tofino) <= 6);
    }

    #[test]
    #[ignore = "needs p4c's Tofino back end"]
    fn tofino_2_keeps_half_of_its_stages_free() {
        assert!(stages(Target::Tofino2) <= 10);
    }
}
