//! How fast `deploy` fills one BMv2 beside finsy, how much memory a large fabric takes it, and what
//! `run` costs there.
//!
//! Run with `cargo bench --bench deploy [-- finsy|fabric|controller|aid]`. Prints Markdown tables.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/control/lab/mod.rs"]
mod lab;

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use rustix::process::{Pid, Resource, Signal, getrlimit, kill_process, setrlimit};
use serde_json::{Value, json};
use topo2p4::topology::{Link, NodeId};

use lab::bmv2::Bmv2;
use lab::bundles::{self, compile};
use lab::snapshot::Snapshot;
use lab::wire::v1;
use lab::{Kind, Lab, Profile};

const ENTRIES: usize = 100_000;
const ROUNDS: usize = 5;
/// For how long the controller's use of the CPU is measured at rest: two of its heartbeats.
const AT_REST: Duration = Duration::from_secs(10);

fn main() {
    let mut files = getrlimit(Resource::Nofile);
    files.current = files.maximum;
    setrlimit(Resource::Nofile, files).unwrap();
    let parts: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let wanted = |part: &str| parts.is_empty() || parts.iter().any(|given| given == part);
    let works = |command: &mut Command| command.output().is_ok_and(|ran| ran.status.success());
    if wanted("finsy") {
        let present = works(Command::new("simple_switch_grpc").arg("--version"))
            && works(lab::interpreter().args(["-c", "import finsy"]));
        match present {
            true => beside_finsy(),
            false => println!("Skipped: the comparison needs simple_switch_grpc and finsy.\n"),
        }
    }
    if wanted("fabric") {
        whole_fabric();
    }
    if wanted("controller") {
        controller();
    }
    if wanted("aid") {
        first_aid();
    }
}

fn median(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

/// The two clients take turns, each on a new switch.
fn beside_finsy() {
    let (compiled, others) = bundles::large(ENTRIES);
    let name = &compiled.bundle.topology().nodes()[0].name;
    let folder = tempfile::tempdir().unwrap();
    let topo2p4 = |verb: &str| {
        let mut command = Command::new(lab::binary());
        command.arg(verb).arg(&compiled.path).current_dir(&folder);
        command
    };
    lab::stdout(topo2p4("export").args(["-o", "out", "--format", "json", "--switch", name]));
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/deploy_finsy.py");

    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let switch = Bmv2::start(folder.path(), &[], &[]);
        let list = json!({ "switches": { name: { "address": switch.address, "device_id": 1 } } });
        fs::write(folder.path().join("list.yaml"), list.to_string()).unwrap();
        let mut deploy = topo2p4("deploy");
        deploy.args(["--switches", "list.yaml"]).args(others.iter().flat_map(|s| ["--skip", s]));
        let start = Instant::now();
        lab::stdout(&mut deploy);
        let ours = start.elapsed().as_secs_f64();
        drop(switch);

        let switch = Bmv2::start(folder.path(), &[], &[]);
        let mut finsy = lab::interpreter();
        finsy.arg(&script).arg(folder.path().join("out")).arg(switch.address.to_string());
        rounds.push([ours, lab::stdout(&mut finsy).trim().parse().unwrap()]);
    }
    let seconds = [0, 1].map(|column| median(rounds.iter().map(|round| round[column]).collect()));
    println!("| {ENTRIES} entries on one BMv2 | Seconds | Times ours |\n|---|--:|--:|");
    let clients = [
        "`topo2p4 deploy`: whole process, with its read-back",
        "finsy: install only, start-up not counted",
    ];
    for (client, time) in clients.iter().zip(seconds) {
        println!("| {client} | {time:.2} | {:.2} |", time / seconds[0]);
    }
    println!();
}

fn whole_fabric() {
    println!(
        "| Fabric | Switches | Concurrency | Updates | Seconds | Peak MB |\n|---|--:|--:|--:|--:|--:|"
    );
    let compiled = compile("fatclique:12", &["--layout", "two-phase", "--no-protect"]);
    let names: Vec<&str> =
        compiled.bundle.topology().nodes().iter().map(|n| n.name.as_str()).collect();
    for (switches, concurrency) in [(216, 16), (1728, 16), (216, 4), (216, 64)] {
        let lab =
            Lab::unwatched(Kind::Model(Profile::Bmv2), names[..switches].iter().copied(), None);
        let report = lab.folder.path().join("report.json");
        let mut deploy = lab.command("deploy", &compiled);
        deploy.args(["--json", "--quiet", "--concurrency", &concurrency.to_string()]);
        deploy.args(names[switches..].iter().flat_map(|name| ["--skip", name]));
        deploy.stdin(Stdio::null()).stdout(fs::File::create(&report).unwrap());
        let (seconds, megabytes) = measure(&mut deploy);
        let report: Value = serde_json::from_slice(&fs::read(report).unwrap()).unwrap();
        let updates = &report["updates"];
        println!(
            "| `fatclique:12` | {switches} | {concurrency} | {updates} | {seconds:.1} | {megabytes} |"
        );
    }
    println!();
}

/// The wall time of a command, and the kernel's record of its peak resident memory.
fn measure(command: &mut Command) -> (f64, u64) {
    let (start, mut peak) = (Instant::now(), 0);
    let mut process = command.spawn().unwrap();
    while process.try_wait().unwrap().is_none() {
        peak = peak_megabytes(&process).unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(10));
    }
    assert!(process.wait().unwrap().success());
    (start.elapsed().as_secs_f64(), peak)
}

fn peak_megabytes(process: &Child) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{}/status", process.id())).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<u64>().ok()? / 1024)
}

/// User and system time, which the kernel gives in hundredths of a second.
fn cpu_seconds(process: &Child) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{}/stat", process.id())).unwrap();
    let fields = stat.rsplit_once(')').unwrap().1.split_whitespace();
    fields.skip(11).take(2).map(|ticks| ticks.parse::<f64>().unwrap() / 100.0).sum()
}

/// `run` with its default flags, or those in `TOPO2P4_RUN_FLAGS`.
/// The model switches are in this process, and share the machine.
fn controller() {
    println!(
        "| Fabric | Switches | Cables | Probes/s | Sweep, s | Cores at rest | Peak MB | To mark a cut, s: \
         median | longest | False alarms |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|"
    );
    for fabric in ["fatclique:3", "fatclique:6", "fatclique:12"] {
        let compiled = compile(&with_few_hosts(fabric), &["--scheme", "ecmp", "--no-protect"]);
        let topology = compiled.bundle.topology();
        let names = topology.nodes().iter().map(|node| node.name.as_str());
        let lab = Lab::unwatched(Kind::Model(Profile::Bmv2), names, None);
        lab.lay_cables(topology);
        let mut run = lab.command("run", &compiled);
        run.args(std::env::var("TOPO2P4_RUN_FLAGS").unwrap_or_default().split_whitespace());
        let mut process = run.arg("--json").stdout(Stdio::piped()).spawn().unwrap();
        let mut events = events(&mut process);
        let sweep = events.next().unwrap()["sweep_ms"].as_f64().unwrap() / 1e3;
        let mut alarms = events
            .by_ref()
            .take_while(|event| event["event"] != "settled")
            .filter(is_alarm)
            .count();

        let before = (cpu_seconds(&process), lab.cables().sent, Instant::now());
        std::thread::sleep(AT_REST);
        let seconds = before.2.elapsed().as_secs_f64();
        let cores = (cpu_seconds(&process) - before.0) / seconds;
        let probes = (lab.cables().sent - before.1) as f64 / seconds;
        let megabytes = peak_megabytes(&process).unwrap();

        let mut delays = time_to_mark(&lab, topology);
        // Not killed, so that it prints all that it has seen.
        kill_process(Pid::from_child(&process), Signal::TERM).unwrap();
        alarms = (alarms + events.filter(is_alarm).count()).saturating_sub(ROUNDS);
        process.wait().unwrap();
        delays.sort_by(f64::total_cmp);
        let (switches, cables) = (topology.nodes().len(), topology.links().len());
        let (median, longest) = (delays[ROUNDS / 2], delays[ROUNDS - 1]);
        println!(
            "| `{fabric}`, 3 with hosts | {switches} | {cables} | {probes:.0} | {sweep} | {cores:.2} | {megabytes} | \
             {median:.2} | {longest:.2} | {alarms} |"
        );
    }
    println!();
}

fn events(run: &mut Child) -> impl Iterator<Item = Value> + use<> {
    let lines = BufReader::new(run.stdout.take().unwrap()).lines();
    lines.map(|line| serde_json::from_str(&line.unwrap()).unwrap())
}

/// Kills a switch of a fabric with full tables, in which every other switch has it as a waypoint.
fn first_aid() {
    println!(
        "| Fabric | Switches | To `switch_dead`, s | From there to the last `pruned`, s | Switches written to \
         |\n|---|--:|--:|--:|--:|"
    );
    for fabric in ["fatclique:6", "fatclique:12"] {
        let compiled = compile(fabric, &["--layout", "two-phase"]);
        let (topology, victim) = (compiled.bundle.topology(), 100);
        let names = topology.nodes().iter().map(|node| node.name.as_str());
        let lab = Lab::unwatched(Kind::Model(Profile::Bmv2), names, None);
        lab.lay_cables(topology);
        let is_a_waypoint = || {
            let entities = lab.entities(0).into_iter().map(|it| v1::Entity { entity: Some(it) });
            let call = ("set_waypoint".into(), vec![topology.nodes()[victim].id.into()]);
            Snapshot::new(entities).entries.values().any(|calls| calls.contains(&call))
        };
        lab::stdout(lab.command("deploy", &compiled).arg("--quiet"));
        let mut process =
            lab.command("run", &compiled).arg("--json").stdout(Stdio::piped()).spawn().unwrap();
        let mut events = events(&mut process);
        assert!(events.any(|event| event["event"] == "settled") && is_a_waypoint());

        let cables = lab::packets::cables(topology).into_iter();
        let ends = cables.filter(|(near, far)| near.0 == victim || far.0 == victim);
        lab.cables().cut.extend(ends.map(|cable| cable.0));
        let killed = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
        let before =
            Vec::from_iter(events.by_ref().take_while(|event| event["event"] != "compiled"));
        kill_process(Pid::from_child(&process), Signal::KILL).unwrap();
        process.wait().unwrap();
        assert!(!is_a_waypoint());
        let last = |name: &str| before.iter().rfind(|event| event["event"] == name).unwrap();
        let [dead, pruned] = ["switch_dead", "pruned"].map(|it| last(it)["time"].as_f64().unwrap());
        let written: u64 = before.iter().filter_map(|event| event["switches"].as_u64()).sum();
        let (switches, found, aided) = (topology.nodes().len(), dead - killed, pruned - dead);
        println!("| `{fabric}` | {switches} | {found:.2} | {aided:.2} | {written} |");
    }
    println!();
}

/// All of a fabric's switches and cables, with hosts at three. Probes do not depend on the tables,
/// and what full ones cost is in the table before.
fn with_few_hosts(generator: &str) -> String {
    let fabric = topo2p4::topology::load(generator).unwrap();
    let node = |node: NodeId| json!({ "name": fabric.node(node).name, "capacity": u8::from(node.index() < 3) });
    let link = |it: &Link| json!({ "a": fabric.node(it.a).name, "b": fabric.node(it.b).name });
    let nodes: Vec<_> = fabric.node_ids().map(node).collect();
    json!({ "nodes": nodes, "links": fabric.links().iter().map(link).collect::<Vec<_>>() })
        .to_string()
        + "\n"
}

fn is_alarm(event: &Value) -> bool {
    event["event"] == "cable_down" || event["event"] == "doubt"
}

/// Cuts cables far apart, all at once so that no compilation competes, and waits until each has its
/// mark at both ends.
fn time_to_mark(lab: &Lab, topology: &topo2p4::Topology) -> Vec<f64> {
    let links = topology.links().iter().step_by(topology.links().len() / ROUNDS).take(ROUNDS);
    let ends = links.map(|link| link.ends().map(|(node, port)| (node.index(), u128::from(port))));
    let (mut waiting, mut delays): (Vec<_>, Vec<f64>) = (ends.collect(), Vec::new());
    lab.cables().cut.extend(waiting.iter().flatten());
    let start = Instant::now();
    let is_marked = |&(switch, port): &(usize, u128)| {
        lab.model(switch).lock().unwrap().device.as_ref().unwrap().look_up("down", port).is_some()
    };
    while !waiting.is_empty() {
        std::thread::sleep(Duration::from_millis(2));
        waiting.retain(|ends| !ends.iter().all(is_marked));
        delays.resize(ROUNDS - waiting.len(), start.elapsed().as_secs_f64());
    }
    delays
}
