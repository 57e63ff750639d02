//! A site on BMv2 in the care of `run`, with its hosts talking, through what the manual describes.

mod needs_testbed {
    use std::cell::Cell;
    use std::fs;
    use std::io::Write;
    use std::path::{Path, PathBuf};
    use std::process::{Child, Command};
    use std::time::Duration;

    use rustix::process::{Pid, Signal, kill_process};
    use serde_json::{Value, json};
    use topo2p4::Bundle;

    use crate::running::{eventually, start};
    use crate::{checkout, read_json};

    const BINARY: &str = env!("CARGO_BIN_EXE_topo2p4");

    /// Host ports of examples/site.csv, and the addresses that each sends to. Every place of those
    /// addresses is here, so all that is sent is counted as it arrives.
    const TALKERS: [(&str, &str); 8] = [
        ("leaf3:128", "10.20.1.11 32.0.0.1 10.20.5.11"),
        ("leaf5:128", "10.20.1.11 32.0.0.1 10.20.3.11 10.99.0.53"),
        ("leaf1:128", "10.20.3.11 32.0.0.1 10.20.5.11"),
        ("leaf2:128", "10.20.3.11 32.0.0.1 10.99.0.53"),
        ("border1:128", "10.20.1.11 10.20.3.11 10.20.5.11"),
        ("border2:128", "10.20.1.11 10.20.3.11 10.99.0.53"),
        ("leaf3:408", ""),
        ("leaf4:408", ""),
    ];

    /// Ends with the test, however that ends.
    struct Process(Child);

    impl Drop for Process {
        fn drop(&mut self) {
            let _ = kill_process(Pid::from_child(&self.0), Signal::TERM);
            let _ = self.0.wait();
        }
    }

    struct Run {
        process: Process,
        log: PathBuf,
        seen: Cell<usize>,
    }

    impl Run {
        fn events(&self) -> Vec<Value> {
            let log = fs::read_to_string(&self.log).unwrap();
            let lines = log.split_inclusive('\n').filter(|line| line.ends_with('\n'));
            lines.map(|line| serde_json::from_str(line).unwrap()).collect()
        }

        fn count(&self, name: &str) -> usize {
            self.events().iter().filter(|event| event["event"] == name).count()
        }

        /// Waits for the next event that has these fields.
        fn until(&self, fields: Value) -> Value {
            let is_it =
                |event: &Value| fields.as_object().unwrap().iter().all(|it| event[it.0] == *it.1);
            let next = || {
                self.events().into_iter().enumerate().skip(self.seen.get()).find(|it| is_it(&it.1))
            };
            eventually(&format!("`run` says {fields}"), || next().is_some());
            let (position, event) = next().unwrap();
            self.seen.set(position + 1);
            event
        }

        fn settled(&self, cables_down: usize) -> Value {
            self.until(json!({ "event": "settled", "cables_down": cables_down }))
        }

        fn reload(&self) {
            self.seen.set(self.events().len());
            kill_process(Pid::from_child(&self.process.0), Signal::HUP).unwrap();
            self.until(json!({ "event": "started" }));
            self.until(json!({ "event": "settled" }));
        }
    }

    impl Drop for Run {
        fn drop(&mut self) {
            println!("{}", fs::read_to_string(&self.log).unwrap());
        }
    }

    struct Site {
        prompt: Process,
        bundle: Bundle,
        talkers: Vec<String>,
        folder: tempfile::TempDir,
    }

    /// The lines of the `sh` blocks under a heading of docs/site.md.
    fn manual(heading: &str) -> Vec<String> {
        let page = fs::read_to_string(checkout().join("docs/site.md")).unwrap();
        let section = page.split("\n## ").find(|it| it.starts_with(heading)).unwrap();
        let blocks = section.split("```sh\n").skip(1).map(|it| it.split("```").next().unwrap());
        blocks.flat_map(str::lines).map(str::to_owned).collect()
    }

    fn sh(folder: &Path, line: &str) {
        let line = format!("topo2p4() {{ '{BINARY}' \"$@\"; }}; {line}");
        let output = Command::new("sh").args(["-ec", &line]).current_dir(folder).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    }

    impl Site {
        fn new() -> Self {
            let folder = tempfile::tempdir().unwrap();
            std::os::unix::fs::symlink(checkout().join("examples"), folder.path().join("examples"))
                .unwrap();
            manual("Compile and check").iter().for_each(|line| sh(folder.path(), line));
            let [live, list] = ["live", "switches.yaml"].map(|name| folder.path().join(name));
            let prompt = Process(start(
                &live,
                folder.path(),
                &["--shell", "--switches", list.to_str().unwrap()],
            ));
            eventually("the switch list appears", || list.exists());
            Self { prompt, bundle: Bundle::open(live).unwrap(), talkers: Vec::new(), folder }
        }

        fn path(&self, name: &str) -> PathBuf {
            self.folder.path().join(name)
        }

        /// Types a line at the prompt, and waits until that is done.
        fn at_prompt(&mut self, line: &str) {
            let done = self.path("done");
            let typed = format!("{line}\nsh touch '{}'\n", done.display());
            self.prompt.0.stdin.as_mut().unwrap().write_all(typed.as_bytes()).unwrap();
            eventually(line, || fs::remove_file(&done).is_ok());
        }

        /// Mininet's number for the switch of a port, and the port's own.
        fn numbers(&self, port: &str) -> (usize, u16) {
            let (node, port) = self.bundle.topology().find_cable(port).unwrap();
            (node.index() + 1, port)
        }

        fn run(&self, name: &str, flags: &[&str]) -> Run {
            let (log, mut run) = (self.path(name), Command::new(BINARY));
            run.args(["run", "live", "--switches", "switches.yaml", "--json"]).args(flags);
            run.current_dir(&self.folder).stdout(fs::File::create(&log).unwrap());
            Run { process: Process(run.spawn().unwrap()), log, seen: Cell::new(0) }
        }

        fn talk(&mut self, talkers: &[(&str, &str)], rate: u32, bytes: u32) {
            let script = checkout().join("tests/dataplane/python/chatter.py");
            for (port, addresses) in talkers {
                let ((switch, port), folder) = (self.numbers(port), self.folder.path().display());
                let (host, script) = (format!("h{switch}p{port}"), script.display());
                // With a dot, Mininet does not replace the host's name by its address.
                let command =
                    format!("python3 '{script}' '{folder}' {host}. {rate} {bytes} {addresses}");
                self.at_prompt(&format!("{host} {command} &"));
                eventually("the host listens", || self.path(&format!("{host}..ready")).exists());
                self.talkers.push(host);
            }
            fs::write(self.path("go"), "").unwrap();
        }

        /// Ends the talk, and returns the packets that were sent and those that were lost.
        fn hush(&self) -> (u64, u64) {
            fs::write(self.path("stop"), "").unwrap();
            let counts = self.talkers.iter().map(|host| {
                let file = self.path(&format!("{host}..count"));
                eventually("the host has counted", || file.exists());
                [0, 1].map(|at| read_json(&file)[at].as_u64().unwrap())
            });
            let [sent, received] = counts.fold([0, 0], |sum, it| [sum[0] + it[0], sum[1] + it[1]]);
            println!("{sent} packets were sent, and {received} arrived");
            (sent, sent - received)
        }
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn the_manuals_week_loses_no_packet() {
        let mut site = Site::new();
        let run = site.run("events", &[]);
        run.settled(0);
        site.talk(&TALKERS, 25, 100);
        for line in manual("The week") {
            sh(site.folder.path(), &line);
            match &*line {
                "# Pull the optic." => {
                    site.at_prompt("link leaf1:288 down");
                    run.settled(1);
                }
                "# Restart spine2." => {
                    site.at_prompt("switch spine2 stop");
                    run.until(json!({ "event": "switch_dead" }));
                    site.at_prompt("switch spine2 start");
                }
                "# Fit the optic, and wait for `settled` with no cable down." => {
                    site.at_prompt("link leaf1:288 up");
                    run.settled(0);
                }
                _ if line.starts_with("ln ") => run.reload(),
                _ => assert!(!line.starts_with('#'), "{line}"),
            }
        }
        let (sent, lost) = site.hush();
        assert_eq!(run.events().last().unwrap()["cut_off"], json!([]));
        assert_eq!((lost, run.count("started"), run.count("deploy_failed")), (0, 8, 0));
        assert!(sent > 500);
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn a_standby_changes_nothing_until_it_takes_over() {
        let mut site = Site::new();
        let first = site.run("first.log", &[]);
        first.settled(0);
        let standby = site.run("standby.log", &[]);
        standby.until(json!({ "event": "unreachable" }));
        site.talk(&TALKERS, 25, 100);
        sh(
            site.folder.path(),
            "topo2p4 compile site.csv --previous live --drain spine1 -o next; ln -sfn next live",
        );
        kill_process(Pid::from_child(&standby.process.0), Signal::HUP).unwrap();
        first.reload();
        assert_eq!(["connected", "deployed", "settled"].map(|it| standby.count(it)), [0; 3]);
        assert_eq!(first.count("unreachable"), 0);
        drop(first);
        assert_eq!(standby.until(json!({ "event": "deployed" }))["updates"], 0);
        standby.settled(0);
        assert_eq!(site.hush().1, 0);
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn uplinks_shaped_to_half_of_their_load_stay_up_and_a_cut_is_still_found() {
        let mut site = Site::new();
        let run = site.run("events", &[]);
        run.settled(0);
        // Each of the four gets 50 packets of 8 kbit in a second.
        for port in [288, 296, 304, 312] {
            let (switch, port) = site.numbers(&format!("leaf3:{port}"));
            let shape = "root tbf rate 200kbit burst 2k latency 50ms";
            site.at_prompt(&format!("sh tc qdisc add dev s{switch}-eth{port} {shape}"));
        }
        let servers = [("leaf3:128", "10.20.5.11"), ("leaf3:129", "10.20.5.11"), ("leaf5:128", "")];
        site.talk(&servers, 120, 960);
        std::thread::sleep(Duration::from_secs(20));
        assert_eq!((run.count("cable_down"), run.count("deployed")), (0, 1));

        // The shaper has the queue of this end, so the cut is made at the other.
        let (switch, port) = site.numbers("spine1:144");
        site.at_prompt(&format!("sh tc qdisc add dev s{switch}-eth{port} root pfifo limit 0"));
        assert_eq!(
            run.until(json!({ "event": "cable_down" }))["ends"],
            json!(["leaf3:288", "spine1:144"])
        );
        run.settled(1);
        std::thread::sleep(Duration::from_secs(5));
        let (sent, lost) = site.hush();
        assert_eq!(run.count("cable_down"), 1);
        assert!(lost > sent / 4, "this was no overload");
    }
}
