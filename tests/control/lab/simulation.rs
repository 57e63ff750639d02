//! The controller and model switches on one thread, joined by pipes in memory, on a paused clock.

use std::collections::BTreeSet;
use std::io::{Error, ErrorKind};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use futures_util::StreamExt;
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};
use tokio::io::DuplexStream;
use tokio::sync::{Notify, mpsc};
use tokio::task::{AbortHandle, JoinHandle, LocalSet};
use tokio::time::{Instant, sleep};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::{Channel, Endpoint, Server};
use topo2p4::p4rt::{Controller, ControllerOptions, Event, Options, Remote, Switches};
use topo2p4::{Bundle, Topology};

use super::cables::Cables;
use super::packets::{self, Watch};
use super::switch::{Script, Switch};
use super::walk::End;
use super::wire::v1::p4_runtime_server::P4RuntimeServer;
use super::{Kind, Profile, Shared};

/// Longer than any hold-down, time-out and back-off that a test brings about.
const PATIENCE: Duration = Duration::from_secs(600);

/// Longer than a heartbeat and a time-out of 2 s, and than the hold-down of a cable that flaps.
const QUIET: Duration = Duration::from_secs(8);

/// The management network's way to one switch.
struct Way {
    server: mpsc::UnboundedSender<DuplexStream>,
    is_open: bool,
    pipes: Vec<AbortHandle>,
    /// Stops the pipes without closing them.
    freeze: Arc<Notify>,
}

/// What the controller's compiler does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Compiler {
    #[default]
    Works,
    Fails,
    Panics,
}

pub struct Simulation {
    profile: Profile,
    pub folder: tempfile::TempDir,
    compiler: Arc<Mutex<Compiler>>,
    /// The last `settled` or `degraded` of the present controller.
    standing: Arc<Mutex<Value>>,
    pub topology: Topology,
    pub shared: Shared,
    pub switches: Vec<Arc<Switch>>,
    pub options: ControllerOptions,
    pub timeout: Duration,
    ways: Arc<Mutex<Vec<Way>>>,
    /// The cables that are cut, and the switches that are dead.
    pub cut: BTreeSet<usize>,
    pub dead: BTreeSet<usize>,
    controller: Option<(JoinHandle<topo2p4::Result<()>>, Remote)>,
    events: Arc<Mutex<Vec<Value>>>,
}

/// Runs a scenario on a fabric of blank switches.
pub fn simulate(topology: &Topology, scenario: impl AsyncFnOnce(&mut Simulation)) {
    simulate_on(Profile::Bmv2, topology, scenario);
}

pub fn simulate_on(
    profile: Profile,
    topology: &Topology,
    scenario: impl AsyncFnOnce(&mut Simulation),
) {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_time().start_paused(true).build().unwrap();
    LocalSet::new().block_on(&runtime, async {
        let mut simulation = Simulation::new(profile, topology).await;
        scenario(&mut simulation).await;
        assert_eq!(simulation.watch().await.incidents.first(), None);
    });
}

impl Simulation {
    async fn new(profile: Profile, topology: &Topology) -> Self {
        let shared = Shared::default();
        let mut watch = Watch::new(topology);
        watch.among.clear();
        *shared.watch.lock().await = Some(watch);
        shared.cables.lock().unwrap().plugged = packets::cables(topology);
        let kind = Kind::Model(profile);
        let switches: Vec<_> =
            topology.node_ids().map(|node| shared.switch(kind, node.index())).collect();
        let way = |switch: &Arc<Switch>| {
            let (server, incoming) = mpsc::unbounded_channel();
            let incoming = UnboundedReceiverStream::new(incoming).map(Ok::<_, Error>);
            let service = P4RuntimeServer::new(Arc::clone(switch));
            tokio::spawn(Server::builder().add_service(service).serve_with_incoming(incoming));
            Way { server, is_open: true, pipes: Vec::new(), freeze: Arc::default() }
        };
        let ways = Arc::new(Mutex::new(switches.iter().map(way).collect()));
        let timeout = Options::default().timeout;
        let (options, cut, dead, controller, events, compiler, standing) = Default::default();
        let (folder, cables) = (tempfile::tempdir().unwrap(), Arc::clone(&shared.cables));
        super::bundles::tofino_build(&folder.path().join("tofino"), b"binary");
        tokio::spawn(async move {
            loop {
                sleep(Duration::from_millis(20)).await;
                cables.lock().unwrap().carry_data(20);
            }
        });
        Self {
            profile,
            folder,
            compiler,
            standing,
            topology: topology.clone(),
            shared,
            switches,
            options,
            timeout,
            ways,
            cut,
            dead,
            controller,
            events,
        }
    }

    pub fn list(&self) -> Switches {
        let entry = |(port, node): (u16, &topo2p4::topology::Node)| {
            (node.name.clone(), self.profile.entry(([127, 0, 0, 1], port).into()))
        };
        let switches: serde_json::Map<_, _> = (1..).zip(self.topology.nodes()).map(entry).collect();
        Switches::parse(&json!({ "switches": switches }).to_string(), "list", self.folder.path())
            .unwrap()
    }

    /// Kills the controller, if one runs, and starts another.
    pub async fn start(&mut self, bundle: &Bundle) {
        self.kill_controller().await;
        let mut options = Options::default();
        options.timeout = self.timeout;
        let controller =
            Controller::new(bundle.clone(), self.list(), options, self.options.clone());
        let (ways, topology, events) =
            (Arc::clone(&self.ways), self.topology.clone(), Arc::clone(&self.events));
        let connect =
            move |name: &str| ways.lock().unwrap()[topology.find(name).unwrap().index()].connect();
        let (remote, start) = (controller.remote(), Instant::now());
        let (compiler, standing) = (Arc::clone(&self.compiler), Arc::clone(&self.standing));
        *standing.lock().unwrap() = Value::Null;
        let compile = move |topology: &Topology, options: &topo2p4::CompileOptions| {
            let compiler = *compiler.lock().unwrap();
            match compiler {
                Compiler::Works => topo2p4::compile(topology, options),
                Compiler::Fails => Err(topo2p4::Error::Failed("the tables do not fit".into())),
                Compiler::Panics => std::panic::resume_unwind(Box::new("index out of bounds")),
            }
        };
        let log = move |event: Event| {
            if matches!(event, Event::Settled { .. } | Event::Degraded { .. }) {
                *standing.lock().unwrap() = json!(event);
            }
            println!("{:8.3} {event}", start.elapsed().as_secs_f64());
            events.lock().unwrap().push(json!(event));
        };
        self.controller =
            Some((tokio::task::spawn_local(controller.simulate(connect, compile, log)), remote));
    }

    /// Its host resets the connections, also those that it had lost.
    pub async fn kill_controller(&mut self) {
        if let Some((task, _)) = self.controller.take() {
            task.abort();
            assert!(task.await.unwrap_err().is_cancelled());
            self.ways
                .lock()
                .unwrap()
                .iter_mut()
                .flat_map(|way| way.pipes.drain(..))
                .for_each(|pipe| pipe.abort());
        }
    }

    pub fn set_compiler(&self, compiler: Compiler) {
        *self.compiler.lock().unwrap() = compiler;
    }

    /// `settled`, or the cause for which the controller last said that it is not.
    pub fn standing(&self) -> String {
        let said = self.standing.lock().unwrap();
        said["cause"].as_str().or(said["event"].as_str()).unwrap_or("starting").to_owned()
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.shared.script.lock().unwrap()
    }

    pub fn is_reachable(&self, switch: usize) -> bool {
        self.ways.lock().unwrap()[switch].is_open
    }

    pub fn remote(&self) -> &Remote {
        &self.controller.as_ref().unwrap().1
    }

    /// Waits for the controller to end by itself.
    pub async fn ended(&mut self) -> topo2p4::Result<()> {
        tokio::time::timeout(PATIENCE, self.controller.take().unwrap().0).await.unwrap().unwrap()
    }

    pub fn has_ended(&self) -> bool {
        self.controller.as_ref().is_none_or(|(task, _)| task.is_finished())
    }

    /// The events since the last call.
    pub fn events(&self) -> Vec<Value> {
        std::mem::take(&mut self.events.lock().unwrap())
    }

    /// Waits for an event of this name, and returns all up to that one.
    pub async fn until(&self, name: &str) -> Vec<Value> {
        let start = Instant::now();
        loop {
            let position =
                self.events.lock().unwrap().iter().position(|event| event["event"] == name);
            if let Some(position) = position {
                return self.events.lock().unwrap().drain(..=position).collect();
            }
            assert!(
                start.elapsed() < PATIENCE && !self.has_ended(),
                "no {name}: {:#?}",
                self.events()
            );
            sleep(Duration::from_millis(10)).await;
        }
    }

    /// Waits until the controller has said nothing for a while, and returns what it said before.
    pub async fn until_quiet(&self) -> Vec<Value> {
        let (start, mut all) = (Instant::now(), Vec::new());
        loop {
            sleep(QUIET).await;
            let events = self.events();
            assert!(start.elapsed() < PATIENCE && !self.has_ended(), "no rest: {events:#?}");
            if events.is_empty() {
                return all;
            }
            all.extend(events);
        }
    }

    pub fn cables(&self) -> MutexGuard<'_, Cables> {
        self.shared.cables.lock().unwrap()
    }

    pub async fn watch(&self) -> tokio::sync::MappedMutexGuard<'_, Watch> {
        tokio::sync::MutexGuard::map(self.shared.watch.lock().await, |watch| {
            watch.as_mut().unwrap()
        })
    }

    pub fn ends(&self, cable: usize) -> [End; 2] {
        self.topology.cables()[cable].ends().map(|(node, port)| (node.index(), port.into()))
    }

    /// Whether a cable is cut, or ends in a dead switch.
    pub fn is_broken(&self, cable: usize) -> bool {
        self.cut.contains(&cable) || self.ends(cable).iter().any(|end| self.dead.contains(&end.0))
    }

    fn rewire(&self) {
        let broken = (0..self.topology.cables().len()).filter(|&cable| self.is_broken(cable));
        self.cables().cut = broken.flat_map(|cable| self.ends(cable)).collect();
    }

    pub fn set_cut(&mut self, cable: usize, is_cut: bool) {
        _ = if is_cut { self.cut.insert(cable) } else { self.cut.remove(&cable) };
        self.rewire();
    }

    /// The switch loses all that it holds. If it goes `silently`, its connections are not closed.
    pub async fn kill(&mut self, switch: usize, silently: bool) {
        self.dead.insert(switch);
        self.rewire();
        self.lose_way(switch, silently);
        sleep(Duration::from_millis(1)).await;
        self.switches[switch].restart().await;
    }

    /// The controller can no longer reach the switch, which goes on forwarding.
    pub fn lose_way(&self, switch: usize, silently: bool) {
        let way = &mut self.ways.lock().unwrap()[switch];
        way.is_open = false;
        match silently {
            true => way.freeze.notify_waiters(),
            false => way.pipes.iter().for_each(AbortHandle::abort),
        }
    }

    /// Undoes both of those.
    pub fn revive(&mut self, switch: usize) {
        self.dead.remove(&switch);
        self.rewire();
        self.ways.lock().unwrap()[switch].is_open = true;
    }

    /// What is lost now between the hosts of these switches.
    pub async fn unserved(&self, among: impl IntoIterator<Item = usize>) -> Vec<String> {
        let watch = self.watch().await;
        watch.unserved(&|end| self.cables().far_end(end), &among.into_iter().collect())
    }

    /// The ports that the switches have marked as down.
    pub async fn marked(&self) -> BTreeSet<End> {
        let mut marked = BTreeSet::new();
        for (position, switch) in self.switches.iter().enumerate() {
            marked.extend(switch.snapshot().await.down().into_iter().map(|port| (position, port)));
        }
        marked
    }

    /// The Writes and loads so far.
    pub fn changes(&self) -> usize {
        self.script().changes
    }
}

impl Way {
    fn connect(&mut self) -> std::io::Result<Channel> {
        if !self.is_open {
            return Err(ErrorKind::HostUnreachable.into());
        }
        let ((client, mut near), (mut far, server)) =
            (tokio::io::duplex(1 << 16), tokio::io::duplex(1 << 16));
        self.server.send(server).unwrap();
        let freeze = Arc::clone(&self.freeze);
        let pipe = tokio::spawn(async move {
            tokio::select! {
                biased;
                () = freeze.notified() => std::future::pending().await,
                _ = tokio::io::copy_bidirectional(&mut near, &mut far) => {}
            }
        });
        self.pipes.push(pipe.abort_handle());
        let mut client = Some(TokioIo::new(client));
        let once =
            move |_| std::future::ready(client.take().ok_or(Error::from(ErrorKind::BrokenPipe)));
        Ok(Endpoint::from_static("http://model")
            .connect_with_connector_lazy(tower::service_fn(once)))
    }
}
