//! One connection to one switch: the pipeline, reads and batched writes.
//!
//! Every call ends within its time limit. Nothing here knows which program the switch runs.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use tokio::sync::watch;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Status};

use super::fault::{self, Fault};
use super::list::Switch;
use crate::pipeline::Profile;
use crate::pipeline::wire::v1;
use crate::pipeline::wire::v1::get_forwarding_pipeline_config_request::ResponseType;
use crate::pipeline::wire::v1::p4_runtime_client::P4RuntimeClient;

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

/// Makes the channel to the switch of a name.
type MakeChannel = dyn Fn(&str) -> std::io::Result<Channel> + Send + Sync;

/// How switches are reached: over TCP, or in a simulation over channels of its own.
#[derive(Clone, Default)]
pub(super) struct Dialer(pub Option<Arc<MakeChannel>>);

/// Counts the Writes that are under way on a connection: each holds a clone of what is inside.
#[derive(Default)]
struct Writes(Arc<()>);

/// Clones share the connection.
#[derive(Clone)]
pub(super) struct Session {
    pub client: P4RuntimeClient<Channel>,
    pub switch: Arc<Switch>,
    pub timeout: Duration,
    /// Set once an election is won.
    pub election_id: Option<u128>,
    /// Ends all calls as soon as its sender is dropped.
    pub lease: Option<watch::Receiver<()>>,
    writes: Arc<Writes>,
}

impl Dialer {
    /// Connects as a reader, which disturbs no other controller.
    pub async fn connect(&self, switch: &Arc<Switch>, timeout: Duration) -> Result<Session, Fault> {
        let doing = format!("connecting to {}", switch.address);
        let channel = match &self.0 {
            Some(make) => make(&switch.name).map_err(|error| Fault::unconnected(&doing, &error))?,
            None => {
                let failed = |error| Fault::unconnected(&doing, &error);
                let connecting = async { over_tcp(switch).await.map_err(failed) };
                within(timeout.min(CONNECT_TIMEOUT), &doing, connecting).await?
            }
        };
        // No server splits a table's entries over several messages.
        let client = P4RuntimeClient::new(channel).max_decoding_message_size(usize::MAX);
        let (election_id, lease, writes) = Default::default();
        Ok(Session { client, switch: Arc::clone(switch), timeout, election_id, lease, writes })
    }

    /// Adds the likely cause to a connection that broke. `has_answered` is whether it ever worked.
    pub async fn explain(&self, fault: Fault, switch: &Switch, has_answered: bool) -> Fault {
        let listens = async || {
            let connecting = tokio::net::TcpStream::connect(switch.address.to_string());
            matches!(tokio::time::timeout(CONNECT_TIMEOUT, connecting).await, Ok(Ok(_)))
        };
        if fault.kind != fault::FaultKind::Broken {
            fault
        } else if has_answered || self.0.is_some() || !listens().await {
            fault.hint("the switch has stopped or restarted, or the way to it has failed")
        } else if switch.tls.is_none() {
            // A server hangs up without a reason on a client that gets TLS wrong.
            fault.hint("does the switch expect TLS?")
        } else {
            fault.hint("does the switch expect another client certificate?")
        }
    }
}

async fn over_tcp(switch: &Switch) -> Result<Channel, tonic::transport::Error> {
    let scheme = if switch.tls.is_some() { "https" } else { "http" };
    let mut endpoint = Endpoint::from_shared(format!("{scheme}://{}", switch.address))?
        .http2_max_header_list_size(MAX_TRAILER);
    if let Some(tls) = &switch.tls {
        endpoint = endpoint.tls_config(tls.config(&switch.address))?;
    }
    endpoint.connect().await
}

impl Session {
    /// Waits for a call, for at most `limit`.
    pub async fn call<T>(
        &self,
        limit: Duration,
        doing: &str,
        call: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, Fault> {
        let Some(mut lease) = self.lease.clone() else { return within(limit, doing, call).await };
        tokio::select! {
            biased;
            _ = lease.changed() => Err(Fault::silence(format!("{doing}: the connection is gone"))),
            answer = within(limit, doing, call) => answer,
        }
    }

    /// Whether a packet for the switch would wait behind one of our own Writes. Stratum holds one lock
    /// for both.
    pub fn holds_up_packets(&self) -> bool {
        self.switch.profile == Profile::Stratum && Arc::strong_count(&self.writes.0) > 1
    }

    /// The cookie of the switch's program, if it has a program and that has a cookie.
    pub async fn cookie(&self) -> Result<Option<u64>, Fault> {
        Ok(self.config(ResponseType::CookieOnly).await?.cookie.map(|cookie| cookie.cookie))
    }

    /// The P4Info of the switch's program: empty if it has none.
    pub async fn p4info(&self) -> Result<Vec<u8>, Fault> {
        Ok(self.config(ResponseType::P4infoAndCookie).await?.p4info)
    }

    async fn config(&self, part: ResponseType) -> Result<v1::ForwardingPipelineConfig, Fault> {
        let doing = "asking for the pipeline";
        let request = v1::GetForwardingPipelineConfigRequest {
            device_id: self.switch.device_id,
            response_type: part.into(),
        };
        self.call(self.timeout, doing, async {
            match self.client.clone().get_forwarding_pipeline_config(request).await {
                Ok(reply) => Ok(reply.into_inner().config.unwrap_or_default()),
                // How every server says that it has no pipeline yet.
                Err(status) if status.code() == Code::FailedPrecondition => Ok(Default::default()),
                Err(status) => Err(self.fault(doing, &status)),
            }
        })
        .await
    }

    /// Loads a program, which empties every table.
    pub async fn load(&self, config: v1::ForwardingPipelineConfig) -> Result<(), Fault> {
        let doing = format!("loading the pipeline into device {}", self.switch.device_id);
        let request = v1::SetForwardingPipelineConfigRequest {
            device_id: self.switch.device_id,
            role: self.switch.role.clone(),
            election_id: self.election_id.map(Into::into),
            action: v1::set_forwarding_pipeline_config_request::Action::VerifyAndCommit.into(),
            config: Some(config),
        };
        self.call(self.timeout.saturating_mul(LOAD_TIMEOUT_FACTOR), &doing, async {
            let reply = self.client.clone().set_forwarding_pipeline_config(request).await;
            reply.map(drop).map_err(|status| match status.code() {
                // These two let any device id win an election, and fail only now, without a reason.
                Code::Unknown if self.switch.profile != Profile::Stratum => {
                    self.doubt_device_id(Fault::of(&doing, &status))
                }
                _ => self.fault(&doing, &status),
            })
        })
        .await
    }

    /// For a call that names nothing but the device, which is then what was not found.
    pub fn fault(&self, doing: &str, status: &Status) -> Fault {
        let fault = Fault::of(doing, status);
        if status.code() == Code::NotFound { self.doubt_device_id(fault) } else { fault }
    }

    fn doubt_device_id(&self, fault: Fault) -> Fault {
        let Switch { device_id, profile, .. } = *self.switch;
        if fault.kind != fault::FaultKind::Refused {
            return fault;
        }
        fault.hint(&format!("is `device_id: {device_id}` right? It is {}", profile.device_id_is()))
    }

    /// Hands `each` the entities that match `wanted`.
    pub async fn read(
        &self,
        wanted: Vec<v1::Entity>,
        mut each: impl FnMut(v1::Entity) -> Result<(), String>,
    ) -> Result<(), Fault> {
        let doing = "reading";
        let request = v1::ReadRequest { device_id: self.switch.device_id, entities: wanted };
        let failed = |status| Fault::of(doing, &status);
        self.call(self.timeout, doing, async {
            let mut replies = self.client.clone().read(request).await.map_err(failed)?.into_inner();
            while let Some(reply) = replies.message().await.map_err(failed)? {
                reply.entities.into_iter().try_for_each(&mut each).map_err(Fault::refusal)?;
            }
            Ok(())
        })
        .await
    }

    /// Writes updates that may be applied in any order, and adds those that the switch accepted to
    /// `written`. After a failure no further batch starts.
    pub async fn write<T: ToString>(
        &self,
        updates: &[T],
        encode: impl Fn(&T) -> v1::Update,
        written: &mut usize,
    ) -> Result<(), Fault> {
        // BMv2 numbers members as they arrive, and picks among them by number. `trace --flow` needs
        // that order to be ours.
        let first = updates.first().and_then(|update| encode(update).entity?.entity);
        let has_members = matches!(first, Some(v1::entity::Entity::ActionProfileMember(_)));
        let window = if has_members { 1 } else { WINDOW };
        let mut batches = updates.chunks(BATCH);
        let mut under_way = stream::FuturesOrdered::new();
        let mut refused = Vec::new();
        let mut fault = None;
        loop {
            while under_way.len() < window && refused.is_empty() && fault.is_none() {
                let Some(batch) = batches.next() else { break };
                let request = v1::WriteRequest {
                    device_id: self.switch.device_id,
                    role: self.switch.role.clone(),
                    election_id: self.election_id.map(Into::into),
                    updates: batch.iter().map(&encode).collect(),
                };
                let (mut client, counted) = (self.client.clone(), Arc::clone(&self.writes.0));
                under_way.push_back(self.call(self.timeout, "writing", async move {
                    let _until_it_ends = counted;
                    Ok((batch, client.write(request).await))
                }));
            }
            let Some(answer) = under_way.next().await else { break };
            match answer? {
                (batch, Ok(_)) => *written += batch.len(),
                (batch, Err(status)) => match refusals(&status, batch) {
                    Some(refusals) => {
                        *written += batch.len() - refusals.len();
                        refused.extend(refusals);
                    }
                    None => fault = fault.or(Some(whole_batch_fault(&status))),
                },
            }
        }
        let Some((first, error)) = refused.first() else { return fault.map_or(Ok(()), Err) };
        let more = match refused.len() - 1 {
            0 => String::new(),
            more => format!(" (and {more} more updates were refused)"),
        };
        let (update, reason) = (first.to_string(), fault::reason_of(error));
        Err(Fault::refusal(format!("refused to {update}: {reason}{more}")))
    }
}

/// The refused updates of a batch, if the status tells them apart.
fn refusals<'a, T>(status: &Status, batch: &'a [T]) -> Option<Vec<(&'a T, v1::Error)>> {
    let errors = fault::details(status).filter(|errors| errors.len() == batch.len())?;
    let refused: Vec<_> =
        batch.iter().zip(errors).filter(|(_, error)| error.canonical_code != 0).collect();
    (!refused.is_empty()).then_some(refused)
}

fn whole_batch_fault(status: &Status) -> Fault {
    let fault = Fault::of("writing", status);
    match status.code() {
        Code::PermissionDenied => {
            fault.hint("another controller became primary, or the switch restarted")
        }
        _ => fault,
    }
}

async fn within<T>(
    limit: Duration,
    doing: &str,
    call: impl Future<Output = Result<T, Fault>>,
) -> Result<T, Fault> {
    let late = |_| Fault::silence(format!("{doing}: no answer in {} s", limit.as_secs_f64()));
    tokio::time::timeout(limit, call).await.map_err(late)?
}
