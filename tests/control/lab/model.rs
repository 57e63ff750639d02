//! A model P4Runtime server: elections and the pipeline, over a [`Device`].

use std::collections::BTreeSet;

use prost::Message;
use tonic::{Code, Status};

use super::Profile;
use super::device::Device;
use super::wire::v1::get_forwarding_pipeline_config_request::ResponseType;
use super::wire::{self, rpc, v1};

pub struct Model {
    profile: Profile,
    device_id: u64,
    /// The election ids of the open streams.
    pub clients: BTreeSet<u64>,
    /// Stratum's memory of the highest election id.
    highest_ever: u64,
    pub config: v1::ForwardingPipelineConfig,
    pub device: Option<Device>,
    /// Shrinks every table of the next pipeline.
    pub table_size: Option<i64>,
}

impl Model {
    pub fn new(profile: Profile) -> Self {
        Self {
            profile,
            device_id: profile.device_id(),
            clients: BTreeSet::new(),
            highest_ever: 0,
            config: Default::default(),
            device: None,
            table_size: None,
        }
    }

    pub fn restart(&mut self) {
        *self = Self::new(self.profile);
    }

    fn primary(&self) -> Option<u64> {
        let remembered = if self.profile == Profile::Stratum { self.highest_ever } else { 0 };
        self.clients.last().copied().filter(|&id| id >= remembered)
    }

    /// The caller removes the id from `clients` when its stream ends.
    pub fn join(&mut self, id: u64) -> Result<v1::MasterArbitrationUpdate, Status> {
        if !self.clients.insert(id) {
            return Err(Status::invalid_argument("Election id already exists"));
        }
        self.highest_ever = self.highest_ever.max(id);
        let (code, message) = match self.primary() {
            Some(primary) if primary == id => (Code::Ok, "Is primary"),
            Some(_) => (Code::AlreadyExists, "Is backup"),
            None => (Code::NotFound, "There is no primary"),
        };
        let low = self.primary().unwrap_or(self.highest_ever);
        Ok(v1::MasterArbitrationUpdate {
            device_id: self.device_id,
            election_id: Some(v1::Uint128 { high: 0, low }),
            status: Some(rpc::Status {
                code: code as i32,
                message: message.into(),
                details: vec![],
            }),
        })
    }

    fn admit(&self, device_id: u64, election_id: Option<v1::Uint128>) -> Result<(), Status> {
        if device_id != self.device_id {
            return Err(Status::not_found("no such device"));
        }
        let is_primary = election_id.is_some_and(|id| Some(id.low) == self.primary() && id.low > 0);
        if is_primary { Ok(()) } else { Err(Status::permission_denied("Not primary")) }
    }

    pub fn set_config(
        &mut self,
        request: v1::SetForwardingPipelineConfigRequest,
    ) -> Result<(), Status> {
        self.admit(request.device_id, request.election_id)?;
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
        self.admit(request.device_id, request.election_id)?;
        let device = self.device(request.device_id)?;
        let mut fates: Vec<_> =
            request.updates.into_iter().rev().map(|u| device.write(u)).collect();
        fates.reverse();
        wire::batch_status(fates)
    }

    /// Stratum answers with a message for each entity asked for, the others with one in all.
    pub fn read(&mut self, request: v1::ReadRequest) -> Result<Vec<v1::ReadResponse>, Status> {
        let device = self.device(request.device_id)?;
        let parts = request.entities.into_iter().map(|wanted| device.read(wanted));
        let mut parts = parts.collect::<Result<Vec<_>, _>>()?;
        if self.profile != Profile::Stratum {
            parts = vec![parts.into_iter().flatten().collect()];
        }
        Ok(parts.into_iter().map(|entities| v1::ReadResponse { entities }).collect())
    }
}
