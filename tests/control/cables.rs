//! The commands that are about cables, through the binary: `link`, `status` and `run`.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::lab::bmv2::free_address;
use crate::lab::bundles::{self, FABRIC, compile};
use crate::lab::walk::Fate;
use crate::lab::wire::counter_id;
use crate::lab::{Kind, Lab, Profile};
use crate::run;

crate::on_model_and_bmv2!(
    a_mark_is_one_write_at_each_end_and_outlasts_deploys,
    a_mark_moves_packets_to_their_detours_without_loss,
    every_layer_is_deployed_and_read_back,
    the_released_program_takes_no_mark_and_no_controller,
);

fn a_mark_is_one_write_at_each_end_and_outlasts_deploys(kind: Kind) {
    let [first, second, without] = bundles::three();
    let mut lab = Lab::unwatched(kind, ["a", "b", "c", "d"], None);
    lab.deploy(&first.bundle);
    let link =
        |lab: &Lab, flag, cable| run(lab.command("link", &first).args([flag, cable, "--json"]));
    let status = |lab: &Lab, compiled| {
        run(lab.command("status", compiled).arg("--json")).ended(0, &[]).json()
    };
    let changes = lab.script().changes;
    assert_eq!(link(&lab, "--down", "a:3").ended(0, &["a:3 has no detour"]).json()["updates"], 2);
    assert_eq!(link(&lab, "--down", "c:2").ended(0, &[]).json()["updates"], 0);
    assert_eq!(lab.script().changes, changes + 2);

    for compiled in [&first, &second, &without, &first] {
        lab.deploy(&compiled.bundle);
        let marked: Vec<_> = lab.snapshots().iter().map(|held| held.down()).collect();
        assert_eq!(marked, [vec![3], vec![], vec![2], vec![]]);
    }
    assert_eq!(
        status(&lab, &first)["down"],
        json!([{"ends": ["a:3", "c:2"], "marked": ["a:3", "c:2"]}])
    );

    let alive = std::mem::replace(&mut lab.list["c"]["address"], json!(free_address()));
    assert_eq!(link(&lab, "--up", "a,c").ended(1, &["c: connecting"]).json()["updates"], 1);
    lab.list["c"]["address"] = alive;
    let text = run(&mut lab.command("status", &first)).stdout;
    assert!(text.contains("Down: a:3 - c:2, but marked only at c:2."), "{text}");
    link(&lab, "--up", "a:3").ended(0, &[]);
    assert_eq!(status(&lab, &first)["down"], json!([]));
    link(&lab, "--up", "a:9").ended(0, &[]);
    link(&lab, "--down", "a:9").ended(2, &["a:9: no cable to another switch"]);
}

fn a_mark_moves_packets_to_their_detours_without_loss(kind: Kind) {
    let [first, second] = ["commodity", "two-phase"]
        .map(|layout| compile(FABRIC, &["--protect", "--layout", layout]));
    let lab = Lab::new(kind, first.bundle.topology());
    lab.deploy(&first.bundle);
    let marked = run(lab.command("link", &first).args(["--down", "a:4"])).ended(0, &[]);
    assert_eq!((&*marked.stdout, &*marked.stderr), ("a:4 - d:1 is down.\n", ""));
    lab.unplug((0, 4));
    lab.deploy(&second.bundle);
    // The watch can fail: without the mark, packets go into the cable.
    run(lab.command("link", &second).args(["--up", "a:4"])).ended(0, &[]);
    assert!(lab.take_incidents()[0].contains("no cable"));
}

fn every_layer_is_deployed_and_read_back(kind: Kind) {
    let (shared, layered) = (compile(&bundles::with_shared_prefixes(), &[]), bundles::layered());
    let lab = Lab::new(kind, shared.bundle.topology());
    lab.deploy(&shared.bundle);
    assert_eq!(lab.fates(0, "192.0.2.1"), [(1, 11), (2, 300)].map(Fate::Delivered));
    assert_eq!(lab.fates(2, "192.0.2.1"), [Fate::Delivered((2, 300))]);
    assert_eq!(lab.fates(0, "10.2.0.1"), [(1, 9), (1, 10)].map(Fate::Delivered));
    lab.deploy(&layered.bundle);
    assert_eq!(lab.deploy(&layered.bundle), 0);
}

fn the_released_program_takes_no_mark_and_no_controller(kind: Kind) {
    let compiled = compile(FABRIC, &["--no-protect"]);
    let lab = crate::programs::released_on(kind, &compiled, &[0, 2]);
    lab.deploy(&compiled.bundle);
    let changes = lab.script().changes;
    run(lab.command("link", &compiled).args(["--down", "a:3"])).ended(1, &["the table `down`"]);
    let refused = run(lab.command("run", &compiled).arg("--json"))
        .ended(1, &["nothing was changed", "a: runs a program that cannot pass probes"]);
    assert_eq!((&refused.json()["event"], lab.script().changes), (&json!("failed"), changes));
}

#[test]
fn the_cabling_is_checked_once_and_the_switches_are_left_as_they_were() {
    let compiled = compile(FABRIC, &["--no-protect"]);
    let mut lab = Lab::new(Kind::Mixed, compiled.bundle.topology());
    lab.deploy(&compiled.bundle);
    let before = lab.snapshots();
    let check = |lab: &Lab| run(lab.command("status", &compiled).arg("--cabling"));
    assert_eq!(check(&lab).ended(0, &[]).stdout, "7 of 7 cables are as planned.\n");

    lab.cables().plug((0, 3), (3, 77));
    lab.cables().cut.insert((1, 4));
    let expected = "The cable at a:3 leads to d:77, and should lead to c:2.\n\
                    The cable b:4 - d:2 does not carry probes both ways.\n\
                    5 of 7 cables are as planned.\n";
    assert_eq!(check(&lab).ended(1, &["2 of 7 cables are not as planned"]).stdout, expected);
    assert_eq!(lab.snapshots(), before);

    lab.list["b"].as_object_mut().unwrap().remove("cpu_port");
    check(&lab).ended(2, &["`b`: probes need a `cpu_port`"]);
}

/// A command that prints one object to a line, and is killed when dropped.
struct Following(Child, std::io::Lines<BufReader<ChildStdout>>);

impl Following {
    fn new(command: &mut Command) -> Self {
        let mut child = command.arg("--json").stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self(child, lines)
    }

    fn find(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        self.1
            .by_ref()
            .map(|line| serde_json::from_str(&line.unwrap()).unwrap())
            .find(wanted)
            .unwrap()
    }

    fn event(&mut self, name: &str) -> Value {
        self.find(|event| event["event"] == name)
    }

    fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }
}

impl Drop for Following {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
fn rates_are_shown_by_cable_with_the_peer() {
    let compiled = compile(
        &FABRIC.replace("a_port: 3, b_port: 2}", "a_port: 3, b_port: 2, capacity: 1M}"),
        &["--scheme", "ecmp"],
    );
    let lab = Lab::new(Kind::Mixed, compiled.bundle.topology());
    lab.deploy(&compiled.bundle);
    let model = lab.model(0);
    lab.script().on_read = Some(Box::new(move |_, _| {
        let mut model = model.lock().unwrap();
        *model.device.as_mut().unwrap().counters.entry((counter_id("sent"), 3)).or_default() += 1;
    }));
    let rates =
        Following::new(lab.command("status", &compiled).args(["--watch", "0.1"])).find(|_| true);
    let cables = rates["cables"].as_array().unwrap();
    let busy: Vec<_> = cables.iter().filter(|cable| cable["packets_per_second"] != 0.0).collect();
    assert_eq!(
        (cables.len(), busy.len(), &busy[0]["from"], &busy[0]["to"]),
        (14, 1, &json!("a:3"), &json!("c:2"))
    );
    // The model's packets have 100 bytes.
    let [packets, load] = ["packets_per_second", "load"].map(|key| busy[0][key].as_f64().unwrap());
    assert!((load / packets - 800.0 / 1e6).abs() < 1e-12, "{rates}");
}

fn scrape(address: &str, path: &str) -> String {
    let (mut connection, mut page) =
        (std::net::TcpStream::connect(address).unwrap(), String::new());
    write!(connection, "GET {path} HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n")
        .unwrap();
    connection.read_to_string(&mut page).unwrap();
    page
}

#[test]
fn the_controller_logs_serves_its_figures_and_obeys_signals() {
    let [first, second, _] = bundles::three();
    let lab = Lab::unwatched(Kind::Mixed, ["a", "b", "c", "d"], None);
    lab.lay_cables(first.bundle.topology());
    // On the real clock, and perhaps on a busy machine.
    let flags = ["--metrics", "127.0.0.1:0", "--misses", "20"];
    let mut controller = Following::new(lab.command("run", &first).args(flags));
    let address = controller.event("listening")["address"].as_str().unwrap().to_owned();
    assert!(controller.event("settled")["time"].as_f64() > Some(1e9));
    lab.assert_holds(&first.bundle);
    run(lab.command("link", &first).args(["--down", "a:3"]))
        .ended(1, &["taken by another controller"]);

    lab.cables().cut.insert((0, 3));
    assert_eq!(controller.event("cable_down")["ends"], json!(["a:3", "c:2"]));
    let congestion = controller.event("settled")["congestion"].as_f64().unwrap();
    let page = scrape(&address, "/metrics");
    for line in [
        "topo2p4_cable_up{switch=\"c\",port=\"2\",peer=\"a\",peer_port=\"3\"} 0",
        "topo2p4_cable_up{switch=\"a\",port=\"1\",peer=\"b\",peer_port=\"1\"} 1",
        "topo2p4_cable_sent_bytes_total{switch=\"a\",port=\"1\",peer=\"b\",peer_port=\"1\"} 0",
        "topo2p4_switch_connected{switch=\"d\"} 1",
        "topo2p4_settled 1",
        "topo2p4_degraded{cause=\"repairing\"} 0",
        "topo2p4_dropped_packets_total{switch=\"d\",reason=\"no_route\"} 0",
        &format!("topo2p4_congestion {congestion}"),
    ] {
        assert!(page.lines().any(|found| found == line), "no {line} in {page}");
    }
    assert!(scrape(&address, "/").starts_with("HTTP/1.1 404"));

    std::fs::remove_dir_all(&first.path).unwrap();
    controller.signal(Signal::HUP);
    controller.event("reload_refused");
    std::fs::rename(&second.path, &first.path).unwrap();
    controller.signal(Signal::HUP);
    assert_eq!(
        controller.event("started")["fingerprint"],
        format!("{:016x}", second.bundle.fingerprint())
    );
    assert_eq!(controller.event("settled")["cables_down"], 1);
    controller.signal(Signal::TERM);
    assert!(controller.0.wait().unwrap().success());
}

#[test]
fn the_controller_promises_no_figure_that_the_tables_do_not_keep() {
    let mut compiled = compile(FABRIC, &["--no-protect", "--layout", "two-phase"]);
    compiled.edit_orbits(|orbit| {
        let groups = orbit["forwarding"]["next_hop"].as_array_mut().unwrap();
        groups.iter_mut().for_each(|group| group.as_array_mut().unwrap().truncate(1));
    });
    let lab = Lab::new(Kind::Model(Profile::Bmv2), compiled.bundle.topology());
    run(&mut lab.command("run", &compiled)).ended(1, &["the manifest records"]);
    assert_eq!(lab.script().changes, 0);
}

#[test]
fn the_controller_refuses_what_a_deploy_would() {
    let compiled = compile(FABRIC, &[]);
    let mut lab = Lab::new(Kind::Model(Profile::Bmv2), compiled.bundle.topology());
    lab.deploy(&compiled.bundle);
    for (flags, says) in [
        (["--misses", "1"], "2 or more"),
        (["--probe-budget", "10"], "6 probes per"),
        (["--doubt-above", "0"], "above 0"),
        (["--gateway", "10.1.0.1"], "the address of a host"),
        (["--metrics", &lab.addresses[0].to_string()], "in use"),
    ] {
        run(lab.command("run", &compiled).args(flags)).ended(2, &[flags[0], says]);
    }
    let (changes, entry) = (lab.script().changes, lab.list["a"].clone());
    lab.list["a"] = std::mem::replace(&mut lab.list["b"], entry);
    run(&mut lab.command("run", &compiled)).ended(1, &["nothing was changed", "--reassign"]);
    assert_eq!(lab.script().changes, changes);
}
