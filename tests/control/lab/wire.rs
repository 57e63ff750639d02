//! The wire types with the server's side, and the embedded program's P4Info.

use std::sync::LazyLock;

use prost::Message;
use tonic::{Code, Status};

#[allow(dead_code, clippy::enum_variant_names, reason = "generated")]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/server/mod.rs"));
}

pub use generated::google::rpc;
pub use generated::p4::config::v1 as info;
pub use generated::p4::v1;

pub const P4INFO_BYTES: &[u8] = include_bytes!("../../../p4/bmv2/topo2p4.p4info.bin");
pub static P4INFO: LazyLock<info::P4Info> =
    LazyLock::new(|| Message::decode(P4INFO_BYTES).unwrap());

pub fn counter_id(name: &str) -> u32 {
    let mut preambles = P4INFO.counters.iter().flat_map(|counter| &counter.preamble);
    preambles.find(|preamble| preamble.alias == name).unwrap().id
}

pub fn table_id(name: &str) -> u32 {
    let mut preambles = P4INFO.tables.iter().flat_map(|table| &table.preamble);
    preambles.find(|preamble| preamble.alias == name).unwrap().id
}

pub fn number(bytes: &[u8]) -> u128 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u128::from(byte))
}

/// The status of a batch: fine, or UNKNOWN with the fate of each update.
pub fn batch_status(fates: Vec<Result<(), Status>>) -> Result<(), Status> {
    if fates.iter().all(Result::is_ok) {
        return Ok(());
    }
    let detail = |fate: Result<(), Status>| {
        let error = fate.err().map_or_else(v1::Error::default, |status| v1::Error {
            canonical_code: status.code() as i32,
            message: status.message().to_owned(),
        });
        let type_url = "type.googleapis.com/p4.v1.Error".to_owned();
        prost_types::Any { type_url, value: error.encode_to_vec() }
    };
    let details = fates.into_iter().map(detail).collect();
    let status = rpc::Status { code: Code::Unknown as i32, message: String::new(), details };
    Err(Status::with_details(Code::Unknown, "Error(s) during Write", status.encode_to_vec().into()))
}
