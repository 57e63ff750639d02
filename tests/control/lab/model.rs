//! A model P4Runtime server: elections, packets and the pipeline, over a [`Device`].

use std::collections::BTreeMap;

use prost::Message;
use tokio::sync::mpsc::UnboundedSender;
use tonic::{Code, Status};

use super::Profile;
use super::device::Device;
use super::wire::v1::get_forwarding_pipeline_config_request::ResponseType;
use super::wire::v1::stream_message_response::Update;
use super::wire::{self, rpc, v1};

/// A role, and an election id in it.
pub type Client = (String, u64);

pub struct Model {
    pub profile: Profile,
    device_id: u64,
    pub cpu_port: u128,
    /// The open streams.
    clients: BTreeMap<Client, UnboundedSender<Update>>,
    /// Stratum's memory of the highest election id of each role.
    highest_ever: BTreeMap<String, u64>,
    pub config: v1::ForwardingPipelineConfig,
    pub device: Option<Device>,
    /// Shrinks every table of the next pipeline.
    pub table_size: Option<i64>,
    /// Fails every read, as Stratum does: with the cause in the details.
    pub read_error: Option<Status>,
    /// Answers every packet-out with this error.
    pub packet_error: Option<Status>,
    /// Hands over nothing, as Stratum does while the primary of another role does not read.
    pub is_stalled: bool,
}

impl Model {
    pub fn new(profile: Profile) -> Self {
        Self {
            profile,
            device_id: profile.device_id(),
            cpu_port: profile.cpu_port(),
            clients: BTreeMap::new(),
            highest_ever: BTreeMap::new(),
            config: Default::default(),
            device: None,
            table_size: None,
            read_error: None,
            packet_error: None,
            is_stalled: false,
        }
    }

    pub fn restart(&mut self) {
        *self = Self::new(self.profile);
    }

    /// Only Stratum looks at the role.
    fn client(&self, role: &str, id: Option<v1::Uint128>) -> Client {
        let role = if self.profile == Profile::Stratum { role } else { "" };
        (role.to_owned(), id.unwrap_or_default().low)
    }

    fn primary(&self, role: &str) -> Option<u64> {
        let remembered = self.highest_ever.get(role).filter(|_| self.profile == Profile::Stratum);
        let ids = self.clients.keys().filter(|client| client.0 == role).map(|client| client.1);
        ids.max().filter(|id| Some(id) >= remembered)
    }

    pub fn is_primary(&self, (role, id): &Client) -> bool {
        *id > 0 && self.primary(role) == Some(*id)
    }

    /// The caller calls `leave` when the stream ends.
    pub fn join(
        &mut self,
        bid: v1::MasterArbitrationUpdate,
        stream: UnboundedSender<Update>,
    ) -> Result<Client, Status> {
        if self.profile == Profile::Stratum && bid.device_id != self.device_id {
            return Err(Status::not_found("Arbitration request has the wrong device ID"));
        }
        let client = self.client(&bid.role.unwrap_or_default().name, bid.election_id);
        if self.clients.contains_key(&client) {
            return Err(Status::invalid_argument("Election id already exists"));
        }
        self.clients.insert(client.clone(), stream);
        let highest = self.highest_ever.entry(client.0.clone()).or_default();
        *highest = client.1.max(*highest);
        let is_told =
            |other: &&Client| **other == client || other.0 == client.0 && self.is_primary(&client);
        self.clients.keys().filter(is_told).for_each(|client| self.notify(client));
        Ok(client)
    }

    /// A restart may have given the id to another stream since.
    pub fn leave(&mut self, client: &Client) {
        self.clients.retain(|other, stream| other != client || !stream.is_closed());
    }

    fn notify(&self, client @ (role, _): &Client) {
        let (code, message) = match self.primary(role) {
            Some(primary) if primary == client.1 => (Code::Ok, "Is primary"),
            Some(_) => (Code::AlreadyExists, "Is backup"),
            None => (Code::NotFound, "There is no primary"),
        };
        let low = self.primary(role).unwrap_or(self.highest_ever[role]);
        let _ = self.clients[client].send(Update::Arbitration(v1::MasterArbitrationUpdate {
            device_id: self.device_id,
            role: None,
            election_id: Some(v1::Uint128 { high: 0, low }),
            status: Some(rpc::Status {
                code: code as i32,
                message: message.into(),
                details: vec![],
            }),
        }));
    }

    pub fn packet_in(&self, reason: u8, payload: Vec<u8>) {
        assert!(
            self.device.as_ref().unwrap().meters.contains_key(&reason.into()),
            "no limit is set"
        );
        if !self.is_stalled {
            self.tell_primaries(&Update::Packet(v1::PacketIn { payload }));
        }
    }

    /// The port by which a packet-out enters, unless it is refused.
    pub fn take_packet(&self) -> Option<u128> {
        let Some(error) = &self.packet_error else { return Some(self.cpu_port) };
        let (canonical_code, message) = (error.code() as i32, error.message().to_owned());
        self.tell_primaries(&Update::Error(v1::StreamError { canonical_code, message }));
        None
    }

    fn tell_primaries(&self, update: &Update) {
        for (_, stream) in self.clients.iter().filter(|(client, _)| self.is_primary(client)) {
            let _ = stream.send(update.clone());
        }
    }

    fn admit(&self, role: &str, election_id: Option<v1::Uint128>) -> Result<(), Status> {
        let is_primary = self.is_primary(&self.client(role, election_id));
        if is_primary { Ok(()) } else { Err(Status::permission_denied("Not primary")) }
    }

    pub fn set_config(
        &mut self,
        request: v1::SetForwardingPipelineConfigRequest,
    ) -> Result<(), Status> {
        self.admit(&request.role, request.election_id)?;
        if request.device_id != self.device_id {
            return Err(Status::unknown("Error in first phase of device update"));
        }
        if request.action() != v1::set_forwarding_pipeline_config_request::Action::VerifyAndCommit {
            return Err(Status::unimplemented("only VERIFY_AND_COMMIT"));
        }
        let mut config = request.config.unwrap_or_default();
        // JSON, or a message whose first field is the SDE's payload or Stratum's program name.
        let first = match self.profile {
            Profile::Bmv2 => b'{',
            Profile::Sde => 3 << 3 | 2,
            Profile::Stratum => 1 << 3 | 2,
        };
        if config.p4_device_config.first() != Some(&first) {
            return Err(Status::invalid_argument("this device config is for another server"));
        }
        let mut p4info = wire::info::P4Info::decode(&*config.p4info).unwrap();
        for table in &mut p4info.tables {
            table.size = self.table_size.unwrap_or(table.size);
        }
        // Tests look only at what Tofinos get, and a copy for each switch of a large fabric adds up.
        if self.profile == Profile::Bmv2 {
            config.p4_device_config = Vec::new();
        }
        (self.config, self.device) = (config, Some(Device::new(self.profile, p4info)));
        Ok(())
    }

    fn device(&mut self, device_id: u64) -> Result<&mut Device, Status> {
        let device = self.device.as_mut().filter(|_| device_id == self.device_id);
        device.ok_or_else(|| Status::failed_precondition("No forwarding pipeline config set"))
    }

    pub fn get_config(
        &mut self,
        request: v1::GetForwardingPipelineConfigRequest,
    ) -> Result<v1::ForwardingPipelineConfig, Status> {
        self.device(request.device_id)?;
        let cookie_only = request.response_type() == ResponseType::CookieOnly;
        let p4info = if cookie_only { Vec::new() } else { self.config.p4info.clone() };
        Ok(v1::ForwardingPipelineConfig {
            p4info,
            cookie: self.config.cookie,
            ..Default::default()
        })
    }

    /// A server may reorder a batch. This one goes through it backwards.
    pub fn write(&mut self, request: v1::WriteRequest) -> Result<(), Status> {
        self.admit(&request.role, request.election_id)?;
        let device = self.device(request.device_id)?;
        let mut fates: Vec<_> =
            request.updates.into_iter().rev().map(|u| device.write(u)).collect();
        fates.reverse();
        wire::batch_status(fates)
    }

    /// Stratum answers with a message for each entity asked for, the others with one in all.
    pub fn read(&mut self, request: v1::ReadRequest) -> Result<Vec<v1::ReadResponse>, Status> {
        if let Some(error) = self.read_error.clone() {
            wire::batch_status(vec![Ok(()), Err(error)])?;
        }
        let device = self.device(request.device_id)?;
        let parts = request.entities.into_iter().map(|wanted| device.read(wanted));
        let mut parts = parts.collect::<Result<Vec<_>, _>>()?;
        if self.profile != Profile::Stratum {
            parts = vec![parts.into_iter().flatten().collect()];
        }
        Ok(parts.into_iter().map(|entities| v1::ReadResponse { entities }).collect())
    }
}
