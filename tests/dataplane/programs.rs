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
