//! How fast `deploy` fills one BMv2 beside finsy, and how much memory a large fabric takes it.
//!
//! Run with `cargo bench --bench deploy [-- finsy|fabric]`. Prints Markdown tables.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/control/lab/mod.rs"]
mod lab;

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Resource, getrlimit, setrlimit};
use serde_json::{Value, json};

use lab::bmv2::Bmv2;
use lab::bundles::{self, compile};
use lab::{Kind, Lab, Profile};

const ENTRIES: usize = 100_000;
const ROUNDS: usize = 5;

fn main() {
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
    let mut files = getrlimit(Resource::Nofile);
    files.current = files.maximum;
    setrlimit(Resource::Nofile, files).unwrap();

    println!(
        "| Fabric | Switches | Concurrency | Updates | Seconds | Peak MB |\n|---|--:|--:|--:|--:|--:|"
    );
    let compiled = compile("fatclique:12", &["--layout", "two-phase"]);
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
        let status =
            fs::read_to_string(format!("/proc/{}/status", process.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak = line.map_or(peak, |line| line.trim_end_matches("kB").trim().parse().unwrap());
        std::thread::sleep(Duration::from_millis(10));
    }
    assert!(process.wait().unwrap().success());
    (start.elapsed().as_secs_f64(), peak / 1024)
}
