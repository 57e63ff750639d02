//! The messages of `proto/`, as Rust types and as descriptors for the text format.

use std::sync::LazyLock;

use prost_reflect::{DescriptorPool, MessageDescriptor};

#[allow(clippy::enum_variant_names, reason = "the specification chose the names")]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/client/mod.rs"));
}

pub(crate) use generated::google::rpc;
pub(crate) use generated::p4::config::v1 as info;
pub(crate) use generated::p4::v1;

/// The descriptor of a message that `proto/` declares, by its full name.
pub(crate) fn descriptor(name: &str) -> MessageDescriptor {
    static POOL: LazyLock<DescriptorPool> = LazyLock::new(|| {
        let bytes = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
        DescriptorPool::decode(bytes.as_slice()).expect("build.rs wrote them")
    });
    POOL.get_message_by_name(name).expect("proto/ declares it")
}

impl From<u128> for v1::Uint128 {
    fn from(value: u128) -> Self {
        Self { high: (value >> 64) as u64, low: value as u64 }
    }
}

impl From<v1::Uint128> for u128 {
    fn from(value: v1::Uint128) -> Self {
        Self::from(value.high) << 64 | Self::from(value.low)
    }
}

impl From<v1::entity::Entity> for v1::Entity {
    fn from(entity: v1::entity::Entity) -> Self {
        Self { entity: Some(entity) }
    }
}
