//! One connection to one switch: arbitration, the pipeline, reads and batched writes.
//!
//! Every call ends within its time limit, and a failure is a sentence that carries the server's
//! own reason. Nothing here knows which program the switch runs.

use std::error::Error as _;
use std::time::{Duration, Instant};

use futures_util::{StreamExt, stream};
use prost::Message;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Status};

use super::switches::Switch;
use crate::pipeline::wire::v1::get_forwarding_pipeline_config_request::ResponseType;
use crate::pipeline::wire::v1::p4_runtime_client::P4RuntimeClient;
use crate::pipeline::wire::{rpc, v1};

/// The updates in one Write.
const BATCH: usize = 1000;
/// The Writes of one phase that are under way at once, so that the switch never waits for us.
const WINDOW: usize = 4;
/// Room for a reason of about 4 kB for every update of a batch: they travel in one trailer.
const MAX_TRAILER: u32 = 4 << 20;
/// Reaching a switch involves no work on its side, so a dead one is known sooner.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Loading a program resets the chip, which takes much longer than any other call.
const LOAD_TIMEOUT_FACTOR: u32 = 4;
/// How long a server may take to notice that the last holder of our election id has gone.
const ELECTION_PATIENCE: Duration = Duration::from_secs(1);

/// Why a switch could not be used.
#[derive(Clone, Debug)]
pub(super) struct Fault {
    pub reason: String,
    pub kind: FaultKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FaultKind {
    /// The switch still answers, so asking what it now holds is worth the time.
    Refused,
    /// A connection was made, and broke.
    Broken,
    Silent,
}

impl Fault {
    pub fn refusal(reason: impl ToString) -> Self {
        Self { reason: reason.to_string(), kind: FaultKind::Refused }
    }

    fn silence(reason: String) -> Self {
        Self { reason, kind: FaultKind::Silent }
    }

    fn of(doing: &str, status: &Status) -> Self {
        // Only a status that tonic made up itself, for a broken transport, has a source.
        match status.source() {
            Some(cause) => {
                let reason = format!("{doing}: the connection failed: {}", root_cause(cause));
                Self { reason, kind: FaultKind::Broken }
            }
            None => Self::refusal(format!("{doing}: {}", reason(status.code(), status.message()))),
        }
    }
}

/// The program that a switch has loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Loaded {
    Nothing,
    Program { cookie: Option<u64> },
}

/// The stream that keeps us primary for as long as it is open.
struct Primacy {
    election_id: v1::Uint128,
    requests: mpsc::UnboundedSender<v1::StreamMessageRequest>,
    /// Reads and drops what else the switch sends: a server can stall on a stream that is full.
    listener: JoinHandle<()>,
}

pub(super) struct Session {
    client: P4RuntimeClient<Channel>,
    device_id: u64,
    timeout: Duration,
    primacy: Option<Primacy>,
    /// The updates that the switch has accepted.
    pub written: usize,
}

impl Session {
    /// Connects as a reader, which disturbs no other controller.
    pub async fn connect(switch: &Switch, timeout: Duration) -> Result<Self, Fault> {
        let doing = format!("connecting to {}", switch.address);
        let failed = |error: tonic::transport::Error| {
            Fault::silence(format!("{doing}: {}", root_cause(&error)))
        };
        let scheme = if switch.tls.is_some() { "https" } else { "http" };
        let mut endpoint = Endpoint::from_shared(format!("{scheme}://{}", switch.address))
            .map_err(failed)?
            .http2_max_header_list_size(MAX_TRAILER);
        if let Some(tls) = &switch.tls {
            endpoint = endpoint.tls_config(tls.config(&switch.address)).map_err(failed)?;
        }
        let connecting = async { endpoint.connect().await.map_err(failed) };
        let channel = within(timeout.min(CONNECT_TIMEOUT), &doing, connecting).await?;
        // No server splits a table's entries over several messages.
        let client = P4RuntimeClient::new(channel).max_decoding_message_size(usize::MAX);
        Ok(Self { client, device_id: switch.device_id, timeout, primacy: None, written: 0 })
    }

    /// Becomes the primary client, with the given election id or else the lowest that will do.
    pub async fn arbitrate(&mut self, fixed_id: Option<u128>) -> Result<(), Fault> {
        let doing = "asking to be the primary controller";
        let give_up = Instant::now() + ELECTION_PATIENCE;
        let mut id = fixed_id.unwrap_or(1);
        let take_over = "stop it, or take over with a higher --election-id";
        loop {
            let bid = within(self.timeout, doing, async { Ok(self.bid(id).await) }).await?;
            let patient = Instant::now() < give_up;
            let (primacy, reply) = match bid {
                Ok(answer) => answer,
                Err(status) if status.code() != Code::InvalidArgument => {
                    return Err(Fault::of(doing, &status));
                }
                Err(_) if patient => {
                    tokio::time::sleep(ELECTION_PATIENCE / 20).await;
                    continue;
                }
                Err(status) => {
                    let reason = reason(status.code(), status.message());
                    return Err(Fault::refusal(format!(
                        "election id {id} is taken by another controller ({reason}): {take_over}"
                    )));
                }
            };
            let highest = reply.election_id.map_or(0, u128::from);
            let status = reply.status.unwrap_or_default();
            let code = Code::from(status.code);
            if code == Code::Ok {
                self.primacy = Some(primacy);
                return Ok(());
            }
            primacy.resign().await;
            let reason = reason(code, &status.message);
            match code {
                // Stratum remembers the id of a primary that has left. Matching it displaces nobody.
                Code::NotFound if fixed_id.is_none() && highest > id && patient => id = highest,
                Code::NotFound => {
                    return Err(Fault::refusal(format!(
                        "election id {id} is too low: the switch has seen {highest} ({reason})"
                    )));
                }
                _ => {
                    return Err(Fault::refusal(format!(
                        "another controller is primary, with election id {highest} ({reason}): \
                         {take_over}"
                    )));
                }
            }
        }
    }

    async fn bid(&self, id: u128) -> Result<(Primacy, v1::MasterArbitrationUpdate), Status> {
        use v1::{stream_message_request as request, stream_message_response as response};
        let election_id = v1::Uint128::from(id);
        let bid = v1::MasterArbitrationUpdate {
            device_id: self.device_id,
            election_id: Some(election_id),
            status: None,
        };
        let (requests, queue) = mpsc::unbounded_channel();
        let update = Some(request::Update::Arbitration(bid));
        requests.send(v1::StreamMessageRequest { update }).expect("the receiver is at hand");
        let mut client = self.client.clone();
        let mut replies =
            client.stream_channel(UnboundedReceiverStream::new(queue)).await?.into_inner();
        while let Some(message) = replies.message().await? {
            if let Some(response::Update::Arbitration(reply)) = message.update {
                let listener =
                    tokio::spawn(async move { while let Ok(Some(_)) = replies.message().await {} });
                return Ok((Primacy { election_id, requests, listener }, reply));
            }
        }
        Err(Status::aborted("the switch closed the stream without an answer"))
    }

    /// Ends the session, so that the next one finds the election id free.
    pub async fn close(self) {
        if let Some(primacy) = self.primacy {
            primacy.resign().await;
        }
    }

    fn election_id(&self) -> Option<v1::Uint128> {
        self.primacy.as_ref().map(|primacy| primacy.election_id)
    }

    pub async fn loaded(&self) -> Result<Loaded, Fault> {
        if let Some(cookie) = self.config(ResponseType::CookieOnly).await?.cookie {
            return Ok(Loaded::Program { cookie: Some(cookie.cookie) });
        }
        // A program that was loaded without a cookie shows only in its P4Info.
        let empty = self.config(ResponseType::P4infoAndCookie).await?.p4info.is_empty();
        Ok(if empty { Loaded::Nothing } else { Loaded::Program { cookie: None } })
    }

    async fn config(&self, part: ResponseType) -> Result<v1::ForwardingPipelineConfig, Fault> {
        let doing = "asking for the pipeline";
        let request = v1::GetForwardingPipelineConfigRequest {
            device_id: self.device_id,
            response_type: part.into(),
        };
        within(self.timeout, doing, async {
            match self.client.clone().get_forwarding_pipeline_config(request).await {
                Ok(reply) => Ok(reply.into_inner().config.unwrap_or_default()),
                // How every server says that it has no pipeline yet.
                Err(status) if status.code() == Code::FailedPrecondition => Ok(Default::default()),
                Err(status) => Err(Fault::of(doing, &status)),
            }
        })
        .await
    }

    /// Loads a program, which empties every table.
    pub async fn load(&self, config: v1::ForwardingPipelineConfig) -> Result<(), Fault> {
        let doing = format!("loading the pipeline into device {}", self.device_id);
        let request = v1::SetForwardingPipelineConfigRequest {
            device_id: self.device_id,
            election_id: self.election_id(),
            action: v1::set_forwarding_pipeline_config_request::Action::VerifyAndCommit.into(),
            config: Some(config),
        };
        within(self.timeout.saturating_mul(LOAD_TIMEOUT_FACTOR), &doing, async {
            let reply = self.client.clone().set_forwarding_pipeline_config(request).await;
            reply.map(drop).map_err(|status| Fault::of(&doing, &status))
        })
        .await
    }

    /// Hands `each` the entities that match `wanted`.
    pub async fn read(
        &self,
        wanted: Vec<v1::Entity>,
        mut each: impl FnMut(v1::Entity) -> Result<(), String>,
    ) -> Result<(), Fault> {
        let doing = "reading";
        let request = v1::ReadRequest { device_id: self.device_id, entities: wanted };
        let failed = |status| Fault::of(doing, &status);
        within(self.timeout, doing, async {
            let mut replies = self.client.clone().read(request).await.map_err(failed)?.into_inner();
            while let Some(reply) = replies.message().await.map_err(failed)? {
                reply.entities.into_iter().try_for_each(&mut each).map_err(Fault::refusal)?;
            }
            Ok(())
        })
        .await
    }

    /// Writes updates that may be applied in any order. After a failure no further batch starts.
    pub async fn write<T>(
        &mut self,
        updates: &[T],
        encode: impl Fn(&T) -> v1::Update,
        describe: impl Fn(&T) -> String,
    ) -> Result<(), Fault> {
        let (device_id, election_id, timeout) = (self.device_id, self.election_id(), self.timeout);
        let mut batches = updates.chunks(BATCH);
        let mut under_way = stream::FuturesOrdered::new();
        let mut refused = Vec::new();
        let mut fault = None;
        loop {
            while under_way.len() < WINDOW && refused.is_empty() && fault.is_none() {
                let Some(batch) = batches.next() else { break };
                let updates = batch.iter().map(&encode).collect();
                let request = v1::WriteRequest { device_id, election_id, updates };
                let mut client = self.client.clone();
                under_way.push_back(within(timeout, "writing", async move {
                    Ok((batch, client.write(request).await))
                }));
            }
            let Some(answer) = under_way.next().await else { break };
            match answer? {
                (batch, Ok(_)) => self.written += batch.len(),
                (batch, Err(status)) => match refusals(&status, batch) {
                    Some(refusals) => {
                        self.written += batch.len() - refusals.len();
                        refused.extend(refusals);
                    }
                    None => fault = fault.or(Some(whole_batch_fault(&status))),
                },
            }
        }
        let Some((first, error)) = refused.first() else { return fault.map_or(Ok(()), Err) };
        let reason = reason(Code::from(error.canonical_code), &error.message);
        let more = match refused.len() - 1 {
            0 => String::new(),
            more => format!(" (and {more} more updates were refused)"),
        };
        Err(Fault::refusal(format!("refused to {}: {reason}{more}", describe(first))))
    }
}

impl Primacy {
    /// Closes our half of the stream and gives the server a moment to close its own.
    async fn resign(self) {
        let Self { requests, mut listener, .. } = self;
        drop(requests);
        if tokio::time::timeout(ELECTION_PATIENCE, &mut listener).await.is_err() {
            listener.abort();
        }
    }
}

/// The refused updates of a batch, if the status tells them apart.
fn refusals<'a, T>(status: &Status, batch: &'a [T]) -> Option<Vec<(&'a T, v1::Error)>> {
    let details = rpc::Status::decode(status.details()).ok()?.details;
    let errors: Vec<v1::Error> =
        details.iter().map(|any| v1::Error::decode(&*any.value).ok()).collect::<Option<_>>()?;
    let complete = errors.len() == batch.len();
    let refused: Vec<_> =
        batch.iter().zip(errors).filter(|(_, error)| error.canonical_code != 0).collect();
    (complete && !refused.is_empty()).then_some(refused)
}

fn whole_batch_fault(status: &Status) -> Fault {
    let mut fault = Fault::of("writing", status);
    if status.code() == Code::PermissionDenied {
        fault.reason += " (another controller became primary, or the switch restarted)";
    }
    fault
}

async fn within<T>(
    limit: Duration,
    doing: &str,
    call: impl Future<Output = Result<T, Fault>>,
) -> Result<T, Fault> {
    let late = |_| Fault::silence(format!("{doing}: no answer in {} s", limit.as_secs_f64()));
    tokio::time::timeout(limit, call).await.map_err(late)?
}

/// A status as the specification writes it: `RESOURCE_EXHAUSTED: table is full`.
fn reason(code: Code, message: &str) -> String {
    let mut text = String::new();
    for letter in format!("{code:?}").chars() {
        text.extend((letter.is_uppercase() && !text.is_empty()).then_some('_'));
        text.push(letter.to_ascii_uppercase());
    }
    if !message.is_empty() {
        text += ": ";
        text.extend(message.chars().map(|c| if c.is_control() { ' ' } else { c }));
    }
    text
}

/// The outer layers of a transport error say only that it is one.
pub(super) fn root_cause(mut error: &(dyn std::error::Error + 'static)) -> String {
    while let Some(cause) = error.source() {
        error = cause;
    }
    error.to_string()
}
