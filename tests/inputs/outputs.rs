//! Where output goes: folders that must stay, leftovers, bundles that are read, and the terminal.

use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::Path;

use topo2p4::{Bundle, output};

use crate::assert_refused;
use crate::common::topo2p4;

fn compile(spec: &str, within: &Path, to: &str) {
    topo2p4().current_dir(within).args(["compile", spec, "-q", "-o", to]).assert().success();
}

fn names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn the_current_folder_is_filled_and_not_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let inode = fs::metadata(&folder).unwrap().ino();
    for (spec, to, nodes) in [("ring:3", ".", 3), ("ring:4", folder.path().to_str().unwrap(), 4)] {
        compile(spec, folder.path(), to);
        assert_eq!(fs::metadata(&folder).unwrap().ino(), inode);
        assert_eq!(Bundle::open(&folder).unwrap().topology().nodes().len(), nodes);
        assert!(names(folder.path()).iter().all(|name| !name.starts_with('.')));
    }
}

#[test]
fn a_replaced_folder_keeps_its_mode() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    compile("ring:3", folder.path(), "out");
    fs::set_permissions(&out, fs::Permissions::from_mode(0o2750)).unwrap();
    compile("ring:4", folder.path(), "out");
    assert_eq!(fs::metadata(&out).unwrap().mode() & 0o7777, 0o2750);
}

#[test]
fn a_place_that_cannot_be_written_is_noticed_beforehand() {
    // Not even root can make a folder there.
    assert_refused(Bundle::check_destination("/proc/topo2p4/out"), &["/proc/topo2p4/out"]);
    let folder = tempfile::tempdir().unwrap();
    Bundle::check_destination(folder.path().join("a/b")).unwrap();
    assert_eq!(names(folder.path()), [""; 0]);
}

#[test]
fn what_a_killed_process_left_is_cleared_and_a_running_one_is_not_disturbed() {
    let folder = tempfile::tempdir().unwrap();
    for stage in [
        ".topo2p4-killed/new",
        ".topo2p4-living/new",
        ".topo2p4-notes/mine",
        ".topo2p4-halfway/old/earlier",
    ] {
        fs::create_dir_all(folder.path().join(stage)).unwrap();
    }
    let lock = File::open(folder.path().join(".topo2p4-living")).unwrap();
    lock.lock().unwrap();
    compile("ring:3", folder.path(), "out");
    assert_eq!(names(folder.path()), [".topo2p4-living", ".topo2p4-notes", "earlier", "out"]);
}

#[test]
fn a_replacement_of_contents_that_was_killed_halfway_is_completed() {
    let folder = tempfile::tempdir().unwrap();
    compile("ring:3", folder.path(), ".");
    let stage = folder.path().join(".topo2p4-killed");
    ["new", "replaced"].iter().for_each(|part| fs::create_dir_all(stage.join(part)).unwrap());
    fs::rename(folder.path().join("manifest.json"), stage.join("new/manifest.json")).unwrap();
    Bundle::check_destination(&folder).unwrap();
    assert!(Bundle::open(&folder).is_ok() && !stage.exists());
}

#[test]
fn an_output_inside_a_bundle_that_is_read_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let at = |path: &str| folder.path().join(path);
    fs::create_dir(at("out")).unwrap();
    symlink("out", at("alias")).unwrap();
    symlink("out/new.html", at("dangling")).unwrap();
    for inside in ["out", "out/tables.json", "out/a/b.html", "alias/x", "none/../out/x", "dangling"]
    {
        assert_refused(output::check_outside(&at(inside), &at("out")), &["inside the bundle"]);
    }
    for outside in ["out.html", "out/../x", "outer/x"] {
        output::check_outside(&at(outside), &at("alias")).unwrap();
    }
}

#[test]
fn an_escape_in_a_name_does_not_reach_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let name = "a\u{1b}[2J\u{9b}b";
    fs::write(folder.path().join(name), "x y").unwrap();
    let (missing, out) = (format!("{name}.yaml"), format!("{name}-out"));
    for arguments in [
        &["inspect", name][..],
        &["inspect", &missing],
        &["compile", name, "-o", &out],
        &["verify", &missing, "--json"],
    ] {
        let output = topo2p4().current_dir(&folder).args(arguments).output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(printed.contains("[2J") && !printed.contains(['\u{1b}', '\u{9b}']), "{printed:?}");
    }
    let mut mistaken = topo2p4();
    let run =
        mistaken.env("CLICOLOR_FORCE", "1").args(["inspect", "ring:4", name]).assert().code(2);
    let printed = String::from_utf8_lossy(&run.get_output().stderr).into_owned();
    assert!(
        printed.contains("unexpected") && !printed.contains(['\u{1b}', '\u{9b}']),
        "{printed:?}"
    );
}

#[test]
fn the_shares_hold_no_formula() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let sheet = "a,b\n=1+1,+x\n+x,@y\n@y,\"-z;=2\"";
    let (status, _, stderr) =
        crate::commands::run(&format!("solve - --shares {}", file.path().display()), sheet);
    assert_eq!(status, 0, "{stderr}");
    let rows = csv::Reader::from_path(&file).unwrap().into_records().map(Result::unwrap);
    let names: std::collections::BTreeSet<String> =
        rows.flat_map(|row| row.iter().take(4).map(str::to_owned).collect::<Vec<_>>()).collect();
    assert_eq!(Vec::from_iter(names), ["'+x", "'-z;=2", "'=1+1", "'@y"]);
}
