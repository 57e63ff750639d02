//! A switch as `deploy` meets it: a gRPC server on loopback that counts calls, injects a fault at a
//! chosen one, passes the rest to its [`Backend`], and shows every change to the [`Watch`].

use std::collections::HashMap;
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::{BoxFuture, OptionFuture};
use futures_util::{FutureExt, StreamExt, stream};
use tokio_stream::wrappers::TcpListenerStream;
use tonic::transport::{Server, ServerTlsConfig};
use tonic::{Request, Response, Status, Streaming};

use super::backend::{Backend, Replies, Rival};
use super::cables::Cables;
use super::packets::Watch;
use super::snapshot::Snapshot;
use super::wire::v1::get_forwarding_pipeline_config_request::ResponseType;
use super::wire::v1::p4_runtime_server::{P4Runtime, P4RuntimeServer};
use super::wire::{self, v1};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The call is refused as a whole.
    Refuse,
    /// The call is never answered.
    Hang,
    /// The call takes effect, and the connection breaks before the answer.
    Disconnect,
    /// The switch loses its pipeline, its entries and its connections.
    Restart,
    /// The first half of a batch is written, and there is no room for the rest.
    Full,
    /// A batch is acknowledged, and half of it is forgotten.
    Forget,
    /// Another controller becomes primary just before the call.
    Usurp,
    /// The call takes effect, and the process in [`Script::victim`] is killed before the answer.
    Kill,
}

/// Runs before each Read, with the switch's position.
type OnRead = Box<dyn FnMut(usize, &v1::ReadRequest) + Send>;

/// What is to happen to a fabric.
#[derive(Default)]
pub struct Script {
    /// The fault, after this many more calls that it applies to.
    pub armed: Option<(Fault, usize)>,
    pub victim: Option<rustix::process::Pid>,
    /// The Writes and pipeline loads so far.
    pub changes: usize,
    /// The loads alone.
    pub loads: usize,
    /// The controllers that took over.
    pub rivals: Vec<Rival>,
    pub on_read: Option<OnRead>,
    /// How long a Write or a load is under way before it takes effect.
    pub latency: Duration,
    /// The switches that refuse every Write to a table, with that table's name.
    pub refusing: HashMap<usize, &'static str>,
}

pub struct Switch {
    pub position: usize,
    pub device_id: u64,
    pub backend: Backend,
    pub script: Arc<Mutex<Script>>,
    /// Whether calls to this switch count towards the script's fault.
    pub exposed: Mutex<bool>,
    pub watch: Arc<tokio::sync::Mutex<Option<Watch>>>,
    pub cables: Arc<Mutex<Cables>>,
    pub connections: Mutex<Vec<TcpStream>>,
    /// Stratum's lock, which a Write holds from start to end, and which a packet-out needs.
    pub node_lock: Option<Arc<tokio::sync::Mutex<()>>>,
}

impl Switch {
    pub async fn serve(self: Arc<Self>, tls: Option<ServerTlsConfig>) -> SocketAddr {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let switch = Arc::clone(&self);
        let incoming = TcpListenerStream::new(listener).map(move |connection| {
            let connection = connection?.into_std()?;
            connection.set_nodelay(true)?;
            // Only an exposed switch keeps handles, or a large fabric would run out of them.
            if *switch.exposed.lock().unwrap() {
                switch.connections.lock().unwrap().push(connection.try_clone()?);
            }
            tokio::net::TcpStream::from_std(connection)
        });
        let mut server = Server::builder();
        if let Some(tls) = tls {
            server = server.tls_config(tls).unwrap();
        }
        let service = P4RuntimeServer::new(self).max_decoding_message_size(256 << 20);
        tokio::spawn(server.add_service(service).serve_with_incoming(incoming));
        address
    }

    pub fn disconnect(&self) {
        for connection in self.connections.lock().unwrap().drain(..) {
            let _ = connection.shutdown(Shutdown::Both);
        }
    }

    pub async fn restart(&self) {
        let mut watch = self.watch.lock().await;
        self.backend.restart();
        self.disconnect();
        if let Some(watch) = &mut *watch {
            watch.wiped(self.position);
        }
    }

    /// All that the switch holds in those tables of the stock program that its own has.
    pub async fn entities(&self) -> Vec<v1::Entity> {
        let (device_id, response_type) = (self.device_id, ResponseType::P4infoAndCookie.into());
        let request = v1::GetForwardingPipelineConfigRequest { device_id, response_type };
        let p4info = match self.backend.get_config(request).await {
            Err(status) if status.code() == tonic::Code::FailedPrecondition => Vec::new(),
            reply => reply.unwrap().config.unwrap_or_default().p4info,
        };
        let entities = Snapshot::wildcards(&p4info);
        if entities.is_empty() {
            return Vec::new();
        }
        let replies = self.backend.read(v1::ReadRequest { device_id, entities }).await.unwrap();
        replies.into_iter().flat_map(|reply| reply.entities).collect()
    }

    pub async fn snapshot(&self) -> Snapshot {
        Snapshot::new(self.entities().await.into_iter())
    }

    /// The fault, if it is due. Faults that are about a batch wait for Writes, and so does a kill:
    /// one during a read leaves the same state as one after the Write before it.
    fn due(&self, is_write: bool) -> Option<Fault> {
        let mut script = self.script.lock().unwrap();
        let (fault, calls) = script.armed.as_mut().filter(|_| *self.exposed.lock().unwrap())?;
        if !is_write && matches!(fault, Fault::Full | Fault::Forget | Fault::Kill) {
            return None;
        }
        if *calls > 0 {
            *calls -= 1;
            return None;
        }
        script.armed.take().map(|armed| armed.0)
    }

    async fn suffer<T>(
        &self,
        fault: Option<Fault>,
        call: BoxFuture<'_, Result<T, Status>>,
    ) -> Result<Response<T>, Status> {
        match fault {
            Some(Fault::Refuse) => return Err(Status::unavailable("the line card is warming up")),
            Some(Fault::Hang) => return std::future::pending().await,
            Some(Fault::Restart) => {
                self.restart().await;
                return std::future::pending().await;
            }
            Some(Fault::Usurp) => {
                // Each is higher than the last, which a deploy to Stratum takes for itself.
                static NEXT_ID: AtomicU64 = AtomicU64::new(1000);
                let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
                let rival = self.backend.join(self.device_id, id).await;
                self.script.lock().unwrap().rivals.push(rival);
            }
            _ => {}
        }
        let answer = call.await;
        match fault {
            Some(Fault::Disconnect) => self.disconnect(),
            Some(Fault::Kill) => {
                let victim = self.script.lock().unwrap().victim.take().unwrap();
                rustix::process::kill_process(victim, rustix::process::Signal::KILL).unwrap();
            }
            _ => return answer.map(Response::new),
        }
        std::future::pending().await
    }

    /// Makes a change, which goes through even if its client is gone by then, and has it watched.
    async fn change<F>(self: &Arc<Self>, change: impl FnOnce(Arc<Self>) -> F) -> Result<(), Status>
    where
        F: Future<Output = Result<(), Status>> + Send + 'static,
    {
        let latency = self.script.lock().unwrap().latency;
        let _locked = OptionFuture::from(self.node_lock.as_ref().map(|it| it.lock())).await;
        if !latency.is_zero() {
            tokio::time::sleep(latency).await;
        }
        self.script.lock().unwrap().changes += 1;
        let (switch, change) = (Arc::clone(self), change(Arc::clone(self)));
        let watched = async move {
            let mut guard = switch.watch.lock().await;
            let Some(watch) = &mut *guard else {
                drop(guard);
                return change.await;
            };
            let outcome = change.await;
            watch.changed(switch.position, switch.snapshot().await);
            outcome
        };
        tokio::spawn(watched).await.unwrap()
    }
}

async fn write(
    switch: Arc<Switch>,
    mut request: v1::WriteRequest,
    fault: Option<Fault>,
) -> Result<(), Status> {
    assert!(prost::Message::encoded_len(&request) < 4 << 20);
    let refused =
        switch.script.lock().unwrap().refusing.get(&switch.position).map(|it| wire::table_id(it));
    let is_refused = |update: &v1::Update| {
        let entity = update.entity.as_ref().and_then(|entity| entity.entity.as_ref());
        matches!(entity, Some(v1::entity::Entity::TableEntry(entry)) if Some(entry.table_id) == refused)
    };
    if request.updates.iter().any(is_refused) {
        return Err(Status::internal("the driver has a fault"));
    }
    let (all, half) = (request.updates.len(), request.updates.len() / 2);
    if matches!(fault, Some(Fault::Full | Fault::Forget)) {
        request.updates.truncate(half);
    }
    switch.backend.write(request).await?;
    let fate = |position| match fault {
        Some(Fault::Full) if position >= half => Err(Status::resource_exhausted("no room left")),
        _ => Ok(()),
    };
    wire::batch_status((0..all).map(fate).collect())
}

#[tonic::async_trait]
impl P4Runtime for Arc<Switch> {
    type StreamChannelStream = Replies<v1::StreamMessageResponse>;
    type ReadStream = Replies<v1::ReadResponse>;

    async fn stream_channel(
        &self,
        request: Request<Streaming<v1::StreamMessageRequest>>,
    ) -> Result<Response<Self::StreamChannelStream>, Status> {
        let requests = tokio_stream::StreamExt::map_while(request.into_inner(), Result::ok);
        let (cables, position) = (Arc::clone(&self.cables), self.position);
        let node_lock = self.node_lock.clone();
        let packet_out = move |frame| {
            let cables = Arc::clone(&cables);
            let send = move || cables.lock().unwrap().packet_out(position, frame);
            match node_lock.clone().filter(|lock| lock.try_lock().is_err()) {
                Some(lock) => drop(tokio::spawn(lock.lock_owned().map(|_locked| send()))),
                None => send(),
            }
        };
        self.suffer(self.due(false), self.backend.stream(requests, packet_out).boxed()).await
    }

    async fn get_forwarding_pipeline_config(
        &self,
        request: Request<v1::GetForwardingPipelineConfigRequest>,
    ) -> Result<Response<v1::GetForwardingPipelineConfigResponse>, Status> {
        self.suffer(self.due(false), self.backend.get_config(request.into_inner()).boxed()).await
    }

    async fn set_forwarding_pipeline_config(
        &self,
        request: Request<v1::SetForwardingPipelineConfigRequest>,
    ) -> Result<Response<v1::SetForwardingPipelineConfigResponse>, Status> {
        self.script.lock().unwrap().loads += 1;
        let load =
            |switch: Self| async move { switch.backend.set_config(request.into_inner()).await };
        let call = async { self.change(load).await.map(|()| Default::default()) };
        self.suffer(self.due(false), call.boxed()).await
    }

    async fn read(
        &self,
        request: Request<v1::ReadRequest>,
    ) -> Result<Response<Self::ReadStream>, Status> {
        let request = request.into_inner();
        if let Some(on_read) = &mut self.script.lock().unwrap().on_read {
            on_read(self.position, &request);
        }
        let call = async { Ok(stream::iter(self.backend.read(request).await?).map(Ok).boxed()) };
        self.suffer(self.due(false), call.boxed()).await
    }

    async fn write(
        &self,
        request: Request<v1::WriteRequest>,
    ) -> Result<Response<v1::WriteResponse>, Status> {
        let fault = self.due(true);
        let change = |switch| write(switch, request.into_inner(), fault);
        self.suffer(fault, async { self.change(change).await.map(|()| Default::default()) }.boxed())
            .await
    }
}
