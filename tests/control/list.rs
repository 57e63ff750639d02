//! Switch lists as people write them. `export --switches` shows what was read without a switch.

use std::fs;
use std::process::Command;

use prost::Message;

use crate::lab::bundles::{Compiled, compile};
use crate::lab::{self, wire::v1};
use crate::{Ran, run};

const NAMES: &str = "
nodes: [{name: 'no'}, {name: '007'}, {name: Zürich}]
links: [{a: 'no', b: '007'}, {a: '007', b: Zürich}]
";

const CLEAN: &str = "switches:
  'no': {address: '127.0.0.1:9559', device_id: 1, election_id: 5}
  '007': {address: '127.0.0.1:9560', device_id: 16, election_id: 5}
  Zürich: {address: '[::1]:9559', election_id: 18446744073709551617}
";

/// The run, and each switch's device id and election id.
fn read(compiled: &Compiled, list: &[u8]) -> (Ran, Vec<(u64, u64, u64)>) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("list.yaml"), list).unwrap();
    let mut export = Command::new(lab::binary());
    export.arg("export").arg(&compiled.path).current_dir(&folder);
    let ran = run(export.args(["-o", "out", "--format", "binary", "--switches", "list.yaml"]));
    let out = folder.path().join("out");
    let files = if ran.status == 0 { crate::export::files(&out) } else { Vec::new() };
    let ids = files.iter().map(|files| {
        let request = v1::WriteRequest::decode(&*fs::read(&files[0]).unwrap()).unwrap();
        let election = request.election_id.unwrap_or_default();
        (request.device_id, election.high, election.low)
    });
    (ran, ids.collect())
}

#[test]
fn every_way_of_saving_and_typing_reads_the_same() {
    let compiled = compile(NAMES, &[]);
    let utf16: Vec<u8> =
        format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let typed = "# lab rack 3
Version: 1
Defaults: {Election-ID: 5, Profile: BMv2, TLS: off}

SWITCHES:
  no: {Address: 127.0.0.1, deviceId: '1'}
  007:
    address: 127.0.0.1:9560
    Device ID: 0x10
  Zürich: {address: '[::1]', election_id: 0x10000000000000001}
  spare: 127.0.0.1:9561
";
    let sheet = "Lab inventory;;;;;\n\nRack;Switch;HOST;Port;Device ID;election_id\n\
                 3;no;127.0.0.1;9559;1;5\n;;;;;\n3;007;127.0.0.1;9560;16;5\n\
                 4;Zürich;::1;9559;;18446744073709551617\n";
    for (from, to, says) in [
        ("Device ID", "Devise ID", ":3: unknown column `Devise ID`; did you mean `device_id`?"),
        ("007", "no", ":6: `no` is on line 4 too"),
        ("Switch", "Label", "not a switch list"),
        (";16;", ";16.000;", "`16.000` is not a whole number"),
        (";9560;", ";9560.5;", ":6: port: `9560.5` is not a whole number"),
        (";16;", ";1,6;", ":6: device_id: `1,6` is not a whole number"),
    ] {
        read(&compiled, sheet.replace(from, to).as_bytes()).0.ended(2, &[says]);
    }
    for list in [
        sheet.as_bytes(),
        sheet.replace(';', ",").as_bytes(),
        sheet.replace(";16;", ";16,0;").as_bytes(),
        sheet.replace(';', ",").replace(",9560,16,", ",9560.0,16.0,").as_bytes(),
        CLEAN.as_bytes(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).as_bytes(),
        &utf16,
        typed.as_bytes(),
    ] {
        let (ran, ids) = read(&compiled, list);
        assert_eq!(ids, [(1, 0, 5), (16, 0, 5), (0, 1, 1)], "{}", ran.stderr);
    }
    read(&compiled, &encoding_rs::WINDOWS_1252.encode(CLEAN).0).0.ended(2, &["list.yaml", "UTF-8"]);
    read(&compiled, typed.as_bytes()).0.ended(0, &["not in the bundle, and left alone: `spare`"]);
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let compiled = compile(NAMES, &[]);
    for (from, to, says) in [
        ("switches", "swiches", ":1: unknown key `swiches`; did you mean `switches`?"),
        (
            "switches:",
            "version: 2\nnew: 1\nswitches:",
            ":1: this topo2p4 reads switch lists of version 1",
        ),
        (
            "device_id: 16",
            "devise_id: 16",
            ":3: unknown key `devise_id`; did you mean `device_id`?",
        ),
        ("device_id: 16", "device_id: -1", ":3: device_id: `-1` is not a whole number"),
        ("device_id: 16", "device_id: 1.5", ":3: device_id: `1.5` is not a whole number"),
        (
            "device_id: 16",
            "device_id: 0x10000000000000000",
            ":3: device_id: 18446744073709551616 is too large",
        ),
        ("device_id: 16", "device_id: 0, profile: stratum", ":3: `007` has device_id 0"),
        (
            "device_id: 16",
            "profile: stratun",
            ":3: profile: `stratun` is not bmv2, stratum or sde; did you mean",
        ),
        ("device_id: 16", "ports: {1: 4, 2: 4}", ":3: ports: 1 and 2 both become 4"),
        ("device_id: 16", "role: routing", ":3: `007` has a `role`, but only Stratum has roles"),
        ("device_id: 16", "cpu_port: 1", ":3: `007`: its `cpu_port`, 1, has a cable"),
        ("device_id: 16", "tls: perhaps", ":3: tls: expected true, false"),
        ("16, election_id: 5", "16, election_id: 0", ":3: election_id: 0 cannot be primary"),
        (
            "9560', device_id: 16",
            "9559', device_id: 1",
            ":3: `no` and `007` are both device 1 at 127.0.0.1:9559",
        ),
        ("address: '127.0.0.1:9560', ", "", ":3: `007` has no `address`"),
        ("9560", "95600", ":3: address: `127.0.0.1:95600` needs a port"),
        (
            "127.0.0.1:9560",
            "127.0.1:9560",
            ":3: address: `127.0.1:9560` does not start with a host",
        ),
        ("127.0.0.1:9560", "https://127.0.0.1", ":3: address: `https://127.0.0.1` is a URL"),
        ("[::1]", "::1", ":4: address: `::1:9559` is not HOST:PORT"),
        ("ü", "u\u{308}", "stores an accent as a character of its own"),
        ("Zürich", "Zurich", ":4: the bundle has no switch `Zurich`; did you mean `Zürich`?"),
        ("  Zürich", "#", ": no address for `Zürich`"),
        ("Zürich", "'no'", "`no` is given again on line 4"),
    ] {
        read(&compiled, CLEAN.replace(from, to).as_bytes()).0.ended(2, &["list.yaml", says]);
    }
}

#[test]
fn no_damage_makes_the_reader_panic() {
    let mut random = fastrand::Rng::with_seed(5);
    let pieces =
        [":", "{", "}", "[", "]", ",", "\n", " ", "'", "0x", "-", "~", "ports: ", "*a", "é", "<<"];
    let mut accepted = 0;
    for _ in 0..5000 {
        let mut text: Vec<String> = CLEAN.chars().map(String::from).collect();
        for _ in 0..random.usize(1..4) {
            let place = random.usize(..text.len());
            text[place] = random.choice(pieces).unwrap().repeat(random.usize(..3));
        }
        accepted += usize::from(
            topo2p4::p4rt::Switches::parse(&text.concat(), "list", "".as_ref()).is_ok(),
        );
    }
    assert!((1..5000).contains(&accepted), "{accepted}");
}

#[test]
fn under_strict_a_column_that_is_not_used_is_an_error() {
    let (compiled, folder) = (compile("ring:3", &[]), tempfile::tempdir().unwrap());
    let rows = (0..3).map(|it| format!("s{it},127.0.0.1:{},red\n", it + 1));
    fs::write(
        folder.path().join("list.csv"),
        format!("name,address,Colour\n{}", String::from_iter(rows)),
    )
    .unwrap();
    for verb in [&["export", "-o", "out"][..], &["status"], &["deploy"], &["run"]] {
        let mut command = Command::new(lab::binary());
        command.args(verb).arg(&compiled.path).args(["--switches", "list.csv", "--strict"]);
        run(command.current_dir(&folder)).ended(2, &["--strict", "`Colour` is not used"]);
    }
}
