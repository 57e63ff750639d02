//! What stands behind a switch's address: the model, or a real BMv2. Tests cannot tell them apart.

use std::pin::Pin;
use std::sync::{Arc, Mutex};

use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Status;
use tonic::transport::{Channel, Endpoint};

use super::bmv2::Bmv2;
use super::model::{Client, Model};
use super::wire::v1::p4_runtime_client::P4RuntimeClient;
use super::wire::v1::{self, stream_message_request};

pub type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

pub enum Backend {
    Model(Arc<Mutex<Model>>),
    Real(Box<Mutex<(Bmv2, P4RuntimeClient<Channel>)>>),
}

fn start_real() -> (Bmv2, P4RuntimeClient<Channel>) {
    let switch = Bmv2::start(&std::env::temp_dir(), &[], &[]);
    let endpoint = Endpoint::from_shared(format!("http://{}", switch.address)).unwrap();
    let channel = endpoint.http2_max_header_list_size(4 << 20).connect_lazy();
    (switch, P4RuntimeClient::new(channel).max_decoding_message_size(usize::MAX))
}

fn client(real: &Mutex<(Bmv2, P4RuntimeClient<Channel>)>) -> P4RuntimeClient<Channel> {
    real.lock().unwrap().1.clone()
}

/// Takes a client out of the model's election when its stream ends, in whatever way.
struct Leaving(Arc<Mutex<Model>>, Client);

impl Drop for Leaving {
    fn drop(&mut self) {
        self.0.lock().unwrap().leave(&self.1);
    }
}

/// Another controller.
pub struct Rival {
    requests: UnboundedSender<v1::StreamMessageRequest>,
    replies: Replies<v1::StreamMessageResponse>,
}

impl Rival {
    /// Returns once the server has forgotten it.
    pub async fn leave(mut self) {
        drop(self.requests);
        while let Some(Ok(_)) = self.replies.next().await {}
    }
}

impl Backend {
    pub fn real() -> Self {
        Self::Real(Box::new(Mutex::new(start_real())))
    }

    pub fn restart(&self) {
        match self {
            Self::Model(model) => model.lock().unwrap().restart(),
            Self::Real(real) => *real.lock().unwrap() = start_real(),
        }
    }

    pub async fn stream(
        &self,
        mut requests: impl Stream<Item = v1::StreamMessageRequest> + Send + Unpin + 'static,
        packet_out: impl Fn(Vec<u8>) + Send + 'static,
    ) -> Result<Replies<v1::StreamMessageResponse>, Status> {
        let model = match self {
            Self::Real(real) => {
                return Ok(client(real).stream_channel(requests).await?.into_inner().boxed());
            }
            Self::Model(model) => model,
        };
        let Some(stream_message_request::Update::Arbitration(bid)) =
            requests.next().await.and_then(|request| request.update)
        else {
            return Err(Status::failed_precondition("arbitration comes first"));
        };
        let (sender, news) = unbounded_channel();
        let client = model.lock().unwrap().join(bid, sender)?;
        // The receiver goes first, which is how the model knows whose stream has ended.
        let state = (news, Leaving(Arc::clone(model), client), requests, packet_out);
        let replies = stream::unfold(state, async |mut state| {
            let (news, Leaving(model, client), requests, packet_out) = &mut state;
            let update = loop {
                let request = tokio::select! {
                    biased;
                    update = news.recv() => break update?,
                    request = requests.next() => request?,
                };
                let is_primary = model.lock().unwrap().is_primary(client);
                if let (true, Some(stream_message_request::Update::Packet(out))) =
                    (is_primary, request.update)
                {
                    packet_out(out.payload);
                }
            };
            Some((Ok(v1::StreamMessageResponse { update: Some(update) }), state))
        });
        Ok(replies.boxed())
    }

    /// Joins the election as another controller.
    pub async fn join(&self, device_id: u64, id: u64) -> Rival {
        let election_id = Some(v1::Uint128 { high: 0, low: id });
        let bid = v1::MasterArbitrationUpdate { device_id, election_id, ..Default::default() };
        let update = Some(stream_message_request::Update::Arbitration(bid));
        let (requests, queue) = unbounded_channel();
        requests.send(v1::StreamMessageRequest { update }).unwrap();
        let mut replies = self.stream(UnboundedReceiverStream::new(queue), drop).await.unwrap();
        replies.next().await.unwrap().unwrap();
        Rival { requests, replies }
    }

    pub async fn get_config(
        &self,
        request: v1::GetForwardingPipelineConfigRequest,
    ) -> Result<v1::GetForwardingPipelineConfigResponse, Status> {
        match self {
            Self::Model(model) => {
                let config = Some(model.lock().unwrap().get_config(request)?);
                Ok(v1::GetForwardingPipelineConfigResponse { config })
            }
            Self::Real(real) => {
                Ok(client(real).get_forwarding_pipeline_config(request).await?.into_inner())
            }
        }
    }

    pub async fn set_config(
        &self,
        request: v1::SetForwardingPipelineConfigRequest,
    ) -> Result<(), Status> {
        match self {
            Self::Model(model) => model.lock().unwrap().set_config(request),
            Self::Real(real) => {
                client(real).set_forwarding_pipeline_config(request).await.map(drop)
            }
        }
    }

    pub async fn write(&self, request: v1::WriteRequest) -> Result<(), Status> {
        match self {
            Self::Model(model) => model.lock().unwrap().write(request),
            Self::Real(real) => client(real).write(request).await.map(drop),
        }
    }

    pub async fn read(&self, request: v1::ReadRequest) -> Result<Vec<v1::ReadResponse>, Status> {
        match self {
            Self::Model(model) => model.lock().unwrap().read(request),
            Self::Real(real) => client(real).read(request).await?.into_inner().try_collect().await,
        }
    }
}
