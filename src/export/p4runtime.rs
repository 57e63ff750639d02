//! Updates as P4Runtime `WriteRequest`s. A batch has no order, so a file never spans two phases.

use prost::Message;
use prost_reflect::DynamicMessage;

use super::{Format, Job};
use crate::pipeline::wire::{self, v1};
use crate::pipeline::{Plan, Update};

/// Keeps a request under gRPC's usual limit of 4 MB, even with 120 members in every group.
const BATCH: usize = 3000;

/// The names and contents of one switch's files, which sort in the order in which to send them.
pub(super) fn files<'a>(
    job: &'a Job,
    plan: &'a Plan,
    format: Format,
) -> impl Iterator<Item = (String, Vec<u8>)> + 'a {
    let batches: Vec<_> = (plan.phases())
        .flat_map(|(phase, updates)| updates.chunks(BATCH).map(move |batch| (phase, batch)))
        .collect();
    let digits = batches.len().to_string().len();
    (1..).zip(batches).map(move |(number, (phase, batch)): (usize, _)| {
        let mut request = v1::WriteRequest {
            device_id: job.listed.map_or(0, |switch| switch.device_id),
            election_id: job.listed.and_then(|switch| switch.election_id).map(Into::into),
            updates: Vec::new(),
            role: job.listed.map_or_else(String::new, |switch| switch.role.clone()),
        };
        let (suffix, content) = if format == Format::Binary {
            request.updates =
                batch.iter().map(|update| job.program.schema.encode(update)).collect();
            ("binpb", request.encode_to_vec())
        } else {
            ("txtpb", text(job, &request, batch).into_bytes())
        };
        (format!("{number:0digits$}-{phase}.{suffix}"), content)
    })
}

/// One update to a line, under a comment that gives it in names.
fn text(job: &Job, header: &v1::WriteRequest, updates: &[Update]) -> String {
    let mut text =
        "# proto-file: p4/v1/p4runtime.proto\n# proto-message: p4.v1.WriteRequest\n".to_owned();
    text += &printer("p4.v1.WriteRequest")(header);
    let print = printer("p4.v1.Update");
    for update in updates {
        text +=
            &format!("\n# {update}\nupdates {{ {} }}", print(&job.program.schema.encode(update)));
    }
    text + "\n"
}

fn printer<M: Message>(name: &str) -> impl Fn(&M) -> String {
    let descriptor = wire::descriptor(name);
    move |message| {
        let mut dynamic = DynamicMessage::new(descriptor.clone());
        dynamic.transcode_from(message).expect("both come from one descriptor");
        dynamic.to_text_format()
    }
}
