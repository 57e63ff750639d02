//! Updates as scripts for the switches' own shells. Both take fields by position, in the order of
//! the P4 source, and both expect empty tables.

use super::Job;
use crate::pipeline::{Effect, Entity, Plan, Value};

/// Commands for `simple_switch_CLI`, which has no comments and repeats a command on an empty line.
/// It hands out handles from 0, where a plan for an empty switch hands out ids from 1.
pub(super) fn bmv2_cli(plan: &Plan) -> String {
    fn words(fields: impl Iterator<Item = (&'static str, Value)>) -> String {
        fields.map(|(_, value)| format!(" {value}")).collect()
    }
    let mut script = String::new();
    for update in plan.updates() {
        script += &match &update.entity {
            Entity::Member { table, action: Some(action), .. } => {
                let (table, name, arguments) =
                    (table.name(), action.name(), words(action.fields()));
                format!("act_prof_create_member {table}_profile {name}{arguments}\n")
            }
            Entity::Group { table, id, members } => {
                let (table, group) = (table.name(), id - 1);
                let add = |(member, _): &(u32, u32)| {
                    format!("act_prof_add_member_to_group {table}_profile {} {group}\n", member - 1)
                };
                let members: String = members.iter().map(add).collect();
                format!("act_prof_create_group {table}_profile\n{members}")
            }
            Entity::Entry(key, Effect::Action(action)) => {
                let (table, key) = (key.table.name(), words(key.fields()));
                format!("table_add {table} {}{key} =>{}\n", action.name(), words(action.fields()))
            }
            Entity::Entry(key, Effect::Group(id)) => {
                let (table, key) = (key.table.name(), words(key.fields()));
                format!("table_indirect_add_with_group {table}{key} => {}\n", id - 1)
            }
            _ => unreachable!("a plan inserts nothing else"),
        };
    }
    script
}

/// A script for `bfrt_python`. It finds tables by the last part of their names, so the names of the
/// pipeline and of the controls do not matter.
pub(super) fn bfrt_python(job: &Job, plan: &Plan) -> String {
    fn arguments(fields: impl Iterator<Item = (&'static str, Value)>) -> String {
        let argument = |(_, value): (_, Value)| match (value, value.prefix_length()) {
            (Value::Number(number), _) => number.to_string(),
            (_, Some(length)) => format!("{:#x}, {length}", value.bits()),
            (_, None) => format!("{:#x}", value.bits()),
        };
        fields.map(argument).collect::<Vec<_>>().join(", ")
    }
    let mut script = format!(
        "# Written by topo2p4 for a switch with empty tables. Run: run_bfshell.sh -b THIS_FILE\n\
         SWITCH = {}\n\
         PROGRAM = {}\n\
         found = getattr(bfrt, PROGRAM).info(return_info=True, print_info=False)\n\
         t = {{table[\"full_name\"].split(\".\")[-1]: table[\"node\"] for table in found}}\n\
         bfrt.batch_begin()\n\
         try:\n",
        python_string(job.name()),
        python_string(&job.program.name),
    );
    for update in plan.updates() {
        let call = match &update.entity {
            Entity::Member { table, id, action: Some(action) } => {
                let (table, name, rest) = (table.name(), action.name(), arguments(action.fields()));
                format!("t[\"{table}_profile\"].add_with_{name}({id}, {rest})")
            }
            Entity::Group { table, id, members } => {
                let ids: Vec<u32> = members.iter().map(|member| member.0).collect();
                let (table, size) = (table.name(), ids.len());
                format!(
                    "t[\"{table}_selector\"].add({id}, MAX_GROUP_SIZE={size}, \
                     ACTION_MEMBER_ID={ids:?}, ACTION_MEMBER_STATUS=[True] * {size})"
                )
            }
            Entity::Entry(key, Effect::Action(action)) => {
                let all = arguments(key.fields().chain(action.fields()));
                format!("t[\"{}\"].add_with_{}({all})", key.table.name(), action.name())
            }
            Entity::Entry(key, Effect::Group(id)) => {
                let (table, key) = (key.table.name(), arguments(key.fields()));
                format!("t[\"{table}\"].add({key}, SELECTOR_GROUP_ID={id})")
            }
            _ => unreachable!("a plan inserts nothing else"),
        };
        script += &format!("    {call}\n");
    }
    script + "finally:\n    bfrt.batch_end()\nprint(\"loaded the entries of\", ascii(SWITCH))\n"
}

/// A literal in plain ASCII, in which nothing can end the string or the line.
fn python_string(text: &str) -> String {
    let escape = |letter: char| match letter {
        ' '..='~' if !"\"\\".contains(letter) => letter.to_string(),
        _ => format!("\\U{:08x}", u32::from(letter)),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}
