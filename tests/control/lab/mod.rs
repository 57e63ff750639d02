//! A fabric of P4Runtime servers to deploy to, for the tests and the benchmark.

mod backend;
pub mod bmv2;
pub mod bundles;
pub mod cables;
mod device;
mod model;
pub mod packets;
pub mod simulation;
pub mod snapshot;
mod switch;
pub mod walk;
pub mod wire;

use std::fs;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use serde_json::{Map, Value, json};
use tokio::runtime::Runtime;
use tonic::transport::ServerTlsConfig;
use topo2p4::p4rt::{self, Options, Report, Switches};
use topo2p4::{Bundle, Topology};

use backend::Backend;
use bundles::Compiled;
use cables::Cables;
use model::Model;
use packets::Watch;
use snapshot::Snapshot;
pub use switch::Fault;
use switch::{Script, Switch};
use wire::v1;

pub fn binary() -> &'static str {
    env!("CARGO_BIN_EXE_topo2p4")
}

/// The Python that has finsy, if there is one.
pub fn interpreter() -> Command {
    Command::new(std::env::var_os("TOPO2P4_PYTHON").unwrap_or("python3".into()))
}

/// Runs a script of `tests/control/python`.
pub fn python(script: &str) -> Command {
    let mut command = interpreter();
    command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/control/python").join(script));
    command
}

/// The standard output of a command that must succeed.
pub fn stdout(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Profile {
    Bmv2,
    Stratum,
    Sde,
}

impl Profile {
    fn device_id(self) -> u64 {
        u64::from(self != Self::Sde)
    }

    fn cpu_port(self) -> u128 {
        if self == Self::Bmv2 { 510 } else { 320 }
    }

    /// Its entry in a switch list that has a folder `tofino` beside it.
    fn entry(self, address: SocketAddr) -> Value {
        match self {
            Self::Bmv2 => json!({ "address": address, "device_id": 1 }),
            _ => json!({
                "address": address,
                "profile": format!("{self:?}"),
                "tofino": "tofino",
                "cpu_port": self.cpu_port(),
            }),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Model(Profile),
    /// The three profiles in turn.
    Mixed,
    Bmv2,
}

impl Kind {
    fn profile(self, position: usize) -> Profile {
        match self {
            Self::Model(profile) => profile,
            Self::Mixed => [Profile::Bmv2, Profile::Stratum, Profile::Sde][position % 3],
            Self::Bmv2 => Profile::Bmv2,
        }
    }
}

/// What the switches of one fabric have in common.
#[derive(Default)]
pub struct Shared {
    pub script: Arc<Mutex<Script>>,
    pub watch: Arc<tokio::sync::Mutex<Option<Watch>>>,
    pub cables: Arc<Mutex<Cables>>,
}

impl Shared {
    fn switch(&self, kind: Kind, position: usize) -> Arc<Switch> {
        let backend = if kind == Kind::Bmv2 {
            Backend::real()
        } else {
            let model = Arc::new(Mutex::new(Model::new(kind.profile(position))));
            self.cables.lock().unwrap().models.push(Arc::clone(&model));
            Backend::Model(model)
        };
        Arc::new(Switch {
            position,
            device_id: kind.profile(position).device_id(),
            backend,
            script: Arc::clone(&self.script),
            exposed: Mutex::default(),
            watch: Arc::clone(&self.watch),
            cables: Arc::clone(&self.cables),
            connections: Mutex::default(),
            node_lock: (kind.profile(position) == Profile::Stratum).then(Arc::default),
        })
    }
}

pub struct Lab {
    pub folder: tempfile::TempDir,
    /// The switch list, which a test may edit.
    pub list: Map<String, Value>,
    pub addresses: Vec<SocketAddr>,
    switches: Vec<Arc<Switch>>,
    shared: Shared,
    runtime: Runtime,
}

impl Lab {
    /// A switch for each node, with every packet watched.
    pub fn new(kind: Kind, topology: &Topology) -> Self {
        let names = topology.nodes().iter().map(|node| node.name.as_str());
        let lab = Self::unwatched(kind, names, None);
        *lab.shared.watch.blocking_lock() = Some(Watch::new(topology));
        lab.lay_cables(topology);
        lab
    }

    pub fn unwatched<'a>(
        kind: Kind,
        names: impl IntoIterator<Item = &'a str>,
        tls: Option<ServerTlsConfig>,
    ) -> Self {
        let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build().unwrap();
        let (list, addresses, switches, shared) = Default::default();
        let folder = tempfile::tempdir().unwrap();
        bundles::tofino_build(&folder.path().join("tofino"), b"binary");
        let mut lab = Self { folder, list, addresses, switches, shared, runtime };
        for (position, name) in names.into_iter().enumerate() {
            let switch = lab.runtime.block_on(async { lab.shared.switch(kind, position) });
            let address = lab.runtime.block_on(Arc::clone(&switch).serve(tls.clone()));
            lab.list.insert(name.to_owned(), kind.profile(position).entry(address));
            lab.addresses.push(address);
            lab.switches.push(switch);
        }
        lab
    }

    pub fn list_file(&self) -> PathBuf {
        let path = self.folder.path().join("switches.yaml");
        fs::write(&path, json!({ "switches": self.list }).to_string()).unwrap();
        path
    }

    /// Whether an SDE has no program, so that a deploy needs leave to load one.
    fn has_blank_sde(&self) -> bool {
        self.cables().models.iter().any(|model| {
            let model = model.lock().unwrap();
            model.profile == Profile::Sde && model.device.is_none()
        })
    }

    /// A command that speaks to these switches, with the flag that a blank SDE needs.
    pub fn command(&self, verb: &str, compiled: &Compiled) -> Command {
        let mut command = self.plain_command(verb, compiled);
        let loads = ["deploy", "run"].contains(&verb);
        command.args((loads && self.has_blank_sde()).then_some("--replace-pipeline"));
        command
    }

    pub fn plain_command(&self, verb: &str, compiled: &Compiled) -> Command {
        let mut command = Command::new(binary());
        command.arg(verb).arg(&compiled.path).arg("--switches").arg(self.list_file());
        command
    }

    /// Deploys through the library, without waiting for packets that are not there.
    pub fn deploy_with(&self, bundle: &Bundle, adjust: impl FnOnce(&mut Options)) -> Report {
        let mut options = Options::default();
        options.drain_timeout = Duration::ZERO;
        options.replace_pipeline = self.has_blank_sde();
        adjust(&mut options);
        p4rt::deploy(bundle, &Switches::read(self.list_file()).unwrap(), &options).unwrap()
    }

    /// Deploys, checks that it worked, and returns the number of updates.
    pub fn deploy(&self, bundle: &Bundle) -> usize {
        let report = self.deploy_with(bundle, |_| {});
        assert_eq!(report.failure(), None);
        assert!(report.in_sync(), "{report:?}");
        self.assert_holds(bundle);
        report.updates()
    }

    pub fn status(&self, bundle: &Bundle) -> Report {
        p4rt::status(bundle, &Switches::read(self.list_file()).unwrap(), &Options::default())
            .unwrap()
    }

    pub fn snapshots(&self) -> Vec<Snapshot> {
        let _no_change_under_way = self.shared.watch.blocking_lock();
        self.switches.iter().map(|switch| self.runtime.block_on(switch.snapshot())).collect()
    }

    /// Every switch forwards with this bundle and holds nothing else, and no packet was ever lost.
    pub fn assert_holds(&self, bundle: &Bundle) {
        for (node, held) in bundle.topology().node_ids().zip(self.snapshots()) {
            let usage = bundle.usage(node);
            let counts = (held.bundled().count(), held.groups, held.members, held.idle_members);
            assert_eq!(counts, (usage.entries(), usage.groups(), usage.members(), 0));
            assert_eq!(held.fingerprint(), Some(bundle.fingerprint()));
        }
        if let Some(watch) = &*self.shared.watch.blocking_lock() {
            assert_eq!(watch.incidents.first(), None);
            assert!(watch.delivered > 0);
        }
    }

    /// The losses and loops so far, which are then forgiven.
    pub fn take_incidents(&self) -> Vec<String> {
        std::mem::take(&mut self.shared.watch.blocking_lock().as_mut().unwrap().incidents)
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.shared.script.lock().unwrap()
    }

    pub fn cables(&self) -> MutexGuard<'_, Cables> {
        self.shared.cables.lock().unwrap()
    }

    /// For probes. Only model switches get them.
    pub fn lay_cables(&self, topology: &Topology) {
        self.cables().plugged = packets::cables(topology);
    }

    /// From now on, the watched packets that go into this cable are lost.
    pub fn unplug(&self, end: walk::End) {
        self.shared.watch.blocking_lock().as_mut().unwrap().unplug(end);
    }

    /// Where the packets from a switch's host to an address go.
    pub fn fates(&self, from: usize, address: &str) -> Vec<walk::Fate> {
        self.shared
            .watch
            .blocking_lock()
            .as_ref()
            .unwrap()
            .fates(from, address)
            .into_iter()
            .collect()
    }

    /// Injects `fault` after so many calls to one switch, or to any.
    pub fn arm(&self, only: Option<usize>, fault: Fault, calls: usize) {
        for switch in &self.switches {
            *switch.exposed.lock().unwrap() = only.is_none_or(|only| only == switch.position);
        }
        self.script().armed = Some((fault, calls));
    }

    /// Ends all faults, and says whether the armed one happened.
    pub fn disarm(&self) -> bool {
        for switch in &self.switches {
            *switch.exposed.lock().unwrap() = false;
            switch.disconnect();
        }
        let rivals = std::mem::take(&mut self.script().rivals);
        rivals.into_iter().for_each(|rival| self.runtime.block_on(rival.leave()));
        self.script().armed.take().is_none()
    }

    pub fn restart(&self, switch: usize) {
        self.runtime.block_on(self.switches[switch].restart());
    }

    /// Another controller joins a switch's election, until [`Lab::disarm`].
    pub fn rival(&self, switch: usize, election_id: u64) {
        let switch = &self.switches[switch];
        let rival = self.runtime.block_on(switch.backend.join(switch.device_id, election_id));
        self.script().rivals.push(rival);
    }

    pub fn model(&self, switch: usize) -> Arc<Mutex<Model>> {
        let Backend::Model(model) = &self.switches[switch].backend else { panic!("a real switch") };
        Arc::clone(model)
    }

    /// Everything on a switch, as it is on the wire.
    pub fn entities(&self, switch: usize) -> Vec<v1::entity::Entity> {
        let entities = self.runtime.block_on(self.switches[switch].entities());
        entities.into_iter().map(|entity| entity.entity.unwrap()).collect()
    }

    /// What a read of one table returns, whoever's it is.
    pub fn read_table(&self, switch: usize, table_id: u32) -> Vec<v1::Entity> {
        let Switch { device_id, backend, .. } = &*self.switches[switch];
        let all = v1::entity::Entity::TableEntry(v1::TableEntry { table_id, ..Default::default() });
        let request = v1::ReadRequest {
            device_id: *device_id,
            entities: vec![v1::Entity { entity: Some(all) }],
        };
        let replies = self.runtime.block_on(backend.read(request)).unwrap();
        replies.into_iter().flat_map(|reply| reply.entities).collect()
    }

    /// Somebody else loads a pipeline, if one is given, and then writes these batches.
    pub fn meddle(
        &self,
        switch: usize,
        config: Option<v1::ForwardingPipelineConfig>,
        batches: impl IntoIterator<Item = Vec<v1::Update>>,
    ) {
        let Switch { device_id, backend, .. } = &*self.switches[switch];
        let (device_id, election_id) = (*device_id, Some(v1::Uint128 { high: 0, low: 2000 }));
        self.runtime.block_on(async {
            let primary = backend.join(device_id, 2000).await;
            if config.is_some() {
                let action =
                    v1::set_forwarding_pipeline_config_request::Action::VerifyAndCommit.into();
                let request = v1::SetForwardingPipelineConfigRequest {
                    device_id,
                    election_id,
                    action,
                    config,
                    ..Default::default()
                };
                backend.set_config(request).await.unwrap();
            }
            for updates in batches {
                backend
                    .write(v1::WriteRequest {
                        device_id,
                        election_id,
                        updates,
                        ..Default::default()
                    })
                    .await
                    .unwrap();
            }
            primary.leave().await;
            if let Some(watch) = &mut *self.shared.watch.lock().await {
                watch.changed(switch, self.switches[switch].snapshot().await);
            }
        })
    }
}
