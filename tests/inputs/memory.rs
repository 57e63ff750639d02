//! Under a cap on memory, a job works or is refused with its cause.

use std::process::Command;

/// The exit status, stdout and stderr of a command under `ulimit -v`.
fn capped(megabytes: usize, arguments: &str) -> (Option<i32>, String, String) {
    let script = format!("ulimit -v {}; exec \"$0\" --threads 2 {arguments}", megabytes << 10);
    let output =
        Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_topo2p4")]).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code(), text(output.stdout), text(output.stderr))
}

#[test]
fn a_file_that_would_not_fit_is_refused_before_it_is_parsed() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let rows =
        |count: usize| (0..count).map(|i| format!("s{},s{},10G\n", i % 9973, 9973 + i % 9967));
    for (text, cause) in [
        (rows(900_000).collect::<String>(), "reading this file needs about"),
        ("a b\n".repeat(2_200_000), "rows are over the limit of 1000000 links"),
        ("a,".repeat(3 << 20), ":1: this line is over the limit of 4 MiB"),
        (
            format!(
                "graph {{ {{{0}}} -- {{{0}}} }}",
                (0..1400).map(|i| format!("n{i} ")).collect::<String>()
            ),
            "links needs about",
        ),
    ] {
        std::fs::write(&file, text).unwrap();
        let (status, _, stderr) = capped(600, &format!("convert {}", file.path().display()));
        assert!(status == Some(2) && stderr.contains(cause), "{status:?}: {stderr}");
    }
}

#[test]
fn a_fabric_that_would_not_fit_is_refused_before_it_is_solved() {
    let out = tempfile::tempdir().unwrap();
    let (status, _, stderr) =
        capped(2000, &format!("compile jellyfish:2000,64 -o {}", out.path().display()));
    assert!(status == Some(2) && stderr.contains("needs about"), "{status:?}: {stderr}");
}

#[test]
fn a_cap_that_leaves_room_changes_no_table() {
    let folder = tempfile::tempdir().unwrap();
    let tables = [600, 100_000].map(|megabytes| {
        let out = folder.path().join(megabytes.to_string());
        let (status, _, stderr) =
            capped(megabytes, &format!("compile bcube:3,2 -q -o {}", out.display()));
        assert_eq!((status, &*stderr), (Some(0), ""));
        std::fs::read(out.join("tables.json")).unwrap()
    });
    assert!(tables[0] == tables[1]);
}
