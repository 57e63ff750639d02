//! One switch as JSON with names: one member, group or entry to a line, for `grep` and `diff`.

use serde_json::{Map, Value as Json, json};

use super::{Job, VERSION};
use crate::pipeline::{Action, Effect, Entity, Plan, Value};

pub(super) fn document(job: &Job, plan: &Plan) -> String {
    let (mut members, mut groups, mut entries) = (Vec::new(), Vec::new(), Vec::new());
    for update in plan.updates() {
        match &update.entity {
            Entity::Member { table, id, action } => {
                members.push(with_action(json!({ "table": table.name(), "id": id }), *action));
            }
            Entity::Group { table, id, members } => {
                let members: Vec<u32> = members.iter().map(|member| member.0).collect();
                groups.push(json!({ "table": table.name(), "id": id, "members": members }));
            }
            Entity::Entry(key, effect) => {
                let mut entry = json!({ "table": key.table.name(), "match": object(key.fields()) });
                if let Effect::Group(id) = effect {
                    entry["group"] = json!(id);
                }
                entries.push(with_action(entry, effect.action()));
            }
        }
    }
    let list = |items: Vec<Json>| {
        let lines: Vec<String> = items.iter().map(|item| format!("\n    {item}")).collect();
        format!("[{}\n  ]", lines.join(","))
    };
    let fields = [
        ("switch", json!(job.name()).to_string()),
        ("id", job.content.bundle.topology().node(job.node).id.to_string()),
        ("version", VERSION.to_string()),
        ("members", list(members)),
        ("groups", list(groups)),
        ("entries", list(entries)),
    ];
    format!("{{\n{}\n}}\n", fields.map(|(key, value)| format!("  \"{key}\": {value}")).join(",\n"))
}

fn with_action(mut item: Json, action: Option<Action>) -> Json {
    if let Some(action) = action {
        item["action"] = action.name().into();
        item["params"] = object(action.fields());
    }
    item
}

fn object(fields: impl Iterator<Item = (&'static str, Value)>) -> Json {
    let field = |(name, value): (&str, Value)| match value {
        Value::Number(number) => (name.to_owned(), number.into()),
        _ => (name.to_owned(), value.to_string().into()),
    };
    fields.map(field).collect::<Map<_, _>>().into()
}
