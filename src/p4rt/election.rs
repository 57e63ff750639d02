//! Becoming a switch's primary client, and the stream that keeps us so and carries packets.

use std::time::Duration;

use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status, Streaming};

use super::fault::{Fault, reason};
use super::session::Session;
use crate::pipeline::Profile;
use crate::pipeline::wire::v1::{self, stream_message_request, stream_message_response};

/// How long a server may take to notice that the last holder of our election id has gone.
const PATIENCE: Duration = Duration::from_secs(1);
/// The packets that may wait for a switch that has stalled: two for each port that it can have.
const QUEUE: usize = 1024;

/// We are primary for as long as both halves are open.
pub(super) struct Stream {
    pub outbox: Outbox,
    pub inbox: Inbox,
}

#[derive(Clone)]
pub(super) struct Outbox(mpsc::Sender<v1::StreamMessageRequest>);

pub(super) struct Inbox(Streaming<v1::StreamMessageResponse>);

/// A stream whose packets are read and dropped, since a server can stall on one that is full.
pub(super) struct Primacy {
    outbox: Outbox,
    listener: JoinHandle<()>,
}

/// Which election id to stand with.
#[derive(Clone, Copy)]
pub(super) enum Bid {
    Exactly(u128),
    /// The lowest that will do, without displacing anybody.
    Lowest,
    /// The same, but displacing the holder of this id: a stream of ours that is no longer heard.
    Replacing(u128),
}

impl Bid {
    pub fn new(fixed: Option<u128>) -> Self {
        fixed.map_or(Self::Lowest, Self::Exactly)
    }
}

/// Makes `session` the primary client.
pub(super) async fn win(session: &mut Session, bid: Bid) -> Result<Stream, Fault> {
    let doing = "asking to be the primary controller";
    let give_up = Instant::now() + PATIENCE;
    let (mut id, is_fixed, mut may_displace) = match bid {
        Bid::Exactly(id) => (id, true, false),
        Bid::Lowest => (1, false, false),
        Bid::Replacing(id) => (id, false, true),
    };
    let take_over = match session.switch.profile {
        Profile::Stratum if session.switch.role.is_empty() => {
            "stop it, take over with a higher --election-id, or work beside it with a `role`; Stratum \
             takes over ten minutes to notice a controller whose machine has vanished"
        }
        _ => "stop it, or take over with a higher --election-id",
    };
    loop {
        let answer = session.call(session.timeout, doing, async { Ok(stand(session, id).await) });
        let answer = answer.await?;
        let patient = Instant::now() < give_up;
        let (stream, reply) = match answer {
            Ok(answer) => answer,
            Err(status) if status.code() != Code::InvalidArgument => {
                return Err(session.fault(doing, &status));
            }
            Err(_) if std::mem::take(&mut may_displace) => {
                id = id.saturating_add(1);
                continue;
            }
            Err(_) if patient => {
                tokio::time::sleep(PATIENCE / 20).await;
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
            session.election_id = Some(id);
            return Ok(stream);
        }
        stream.ignore_packets().resign().await;
        let reason = reason(code, &status.message);
        match code {
            // Stratum remembers the id of a primary that has left. Matching it displaces nobody.
            Code::NotFound if !is_fixed && highest > id && patient => {
                (id, may_displace) = (highest, false);
            }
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

async fn stand(
    session: &Session,
    id: u128,
) -> Result<(Stream, v1::MasterArbitrationUpdate), Status> {
    let role = Some(&session.switch.role).filter(|name| !name.is_empty());
    let bid = v1::MasterArbitrationUpdate {
        device_id: session.switch.device_id,
        role: role.map(|name| v1::Role { name: name.clone() }),
        election_id: Some(id.into()),
        status: None,
    };
    let (requests, queue) = mpsc::channel(QUEUE);
    let update = Some(stream_message_request::Update::Arbitration(bid));
    requests.try_send(v1::StreamMessageRequest { update }).expect("the queue is new");
    let mut client = session.client.clone();
    let mut replies = client.stream_channel(ReceiverStream::new(queue)).await?.into_inner();
    while let Some(message) = replies.message().await? {
        if let Some(stream_message_response::Update::Arbitration(reply)) = message.update {
            return Ok((Stream { outbox: Outbox(requests), inbox: Inbox(replies) }, reply));
        }
    }
    Err(Status::aborted("the switch closed the stream without an answer"))
}

impl Stream {
    pub fn ignore_packets(self) -> Primacy {
        let Self { outbox, inbox: Inbox(mut replies) } = self;
        let listener =
            tokio::spawn(async move { while let Ok(Some(_)) = replies.message().await {} });
        Primacy { outbox, listener }
    }
}

impl Outbox {
    /// Like any packet it may be lost, and is if the switch does not keep up.
    pub fn send(&self, packet: v1::PacketOut) {
        let update = Some(stream_message_request::Update::Packet(packet));
        let _lost = self.0.try_send(v1::StreamMessageRequest { update });
    }
}

impl Inbox {
    /// The next packet, or why the switch refused one of ours. Fails once we are no longer primary.
    pub async fn packet(&mut self) -> Result<Result<v1::PacketIn, String>, Fault> {
        use stream_message_response::Update;
        loop {
            let message =
                self.0.message().await.map_err(|status| Fault::of("listening", &status))?;
            match message.ok_or_else(|| Fault::broken("the switch closed the stream"))?.update {
                Some(Update::Packet(packet)) => return Ok(Ok(packet)),
                Some(Update::Error(error)) => {
                    return Ok(Err(reason(error.canonical_code.into(), &error.message)));
                }
                Some(Update::Arbitration(news))
                    if news.status.as_ref().is_some_and(|s| s.code != 0) =>
                {
                    let id = news.election_id.map_or(0, u128::from);
                    let reason =
                        format!("another controller became primary, with election id {id}");
                    return Err(Fault::refusal(reason));
                }
                _ => {}
            }
        }
    }
}

impl Primacy {
    /// Closes our half of the stream and gives the server a moment to close its own, so that the
    /// next client finds the election id free.
    pub async fn resign(self) {
        let Self { outbox, mut listener } = self;
        drop(outbox);
        if tokio::time::timeout(PATIENCE, &mut listener).await.is_err() {
            listener.abort();
        }
    }
}
