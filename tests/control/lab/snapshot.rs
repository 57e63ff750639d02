//! What a switch holds, by name, decoded without any of the library's code.

use std::collections::BTreeMap;

use super::wire::v1::entity::Entity;
use super::wire::v1::field_match::FieldMatchType;
use super::wire::v1::table_action::Type;
use super::wire::{P4INFO, info, number, v1};

/// An action's name and arguments.
pub type Call = (String, Vec<u128>);

#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
pub struct Snapshot {
    /// By table and key, where a prefix is two numbers. A group is its members' calls, sorted.
    #[serde(deserialize_with = "from_pairs")]
    pub entries: BTreeMap<(String, Vec<u128>), Vec<Call>>,
    pub groups: usize,
    /// The sum of the groups' sizes.
    pub members: usize,
    /// The members that no group has.
    pub idle_members: usize,
}

fn from_pairs<'a, D, K, V>(json: D) -> Result<BTreeMap<K, V>, D::Error>
where
    D: serde::Deserializer<'a>,
    K: Ord + serde::Deserialize<'a>,
    V: serde::Deserialize<'a>,
{
    <Vec<(K, V)> as serde::Deserialize>::deserialize(json).map(BTreeMap::from_iter)
}

/// The object with this id, and its name.
fn named<T>(all: &[T], id: u32, preamble: fn(&T) -> &Option<info::Preamble>) -> (&T, String) {
    let object = all.iter().find(|object| preamble(object).as_ref().unwrap().id == id).unwrap();
    (object, preamble(object).as_ref().unwrap().alias.clone())
}

fn call(action: &v1::Action) -> Call {
    let (info, name) = named(&P4INFO.actions, action.action_id, |action| &action.preamble);
    let argument = |id| number(&action.params.iter().find(|p| p.param_id == id).unwrap().value);
    (name, info.params.iter().map(|param| argument(param.id)).collect())
}

fn key(entry: &v1::TableEntry) -> (String, Vec<u128>) {
    let (table, name) = named(&P4INFO.tables, entry.table_id, |table| &table.preamble);
    let values = table.match_fields.iter().flat_map(|field| {
        let given = entry.r#match.iter().find(|given| given.field_id == field.id);
        match given.and_then(|given| given.field_match_type.as_ref()) {
            Some(FieldMatchType::Exact(exact)) => vec![number(&exact.value)],
            Some(FieldMatchType::Lpm(lpm)) => vec![number(&lpm.value), lpm.prefix_len as u128],
            None => vec![0, 0],
        }
    });
    (name, values.collect())
}

impl Snapshot {
    /// What to read for the stock program's tables, as far as this P4Info has them.
    pub fn wildcards(p4info: &[u8]) -> Vec<v1::Entity> {
        let (mut wanted, p4info) =
            (Vec::new(), <info::P4Info as prost::Message>::decode(p4info).unwrap());
        let id = |table: &info::Table| table.preamble.as_ref().unwrap().id;
        for table in
            p4info.tables.iter().filter(|&it| P4INFO.tables.iter().any(|ours| id(ours) == id(it)))
        {
            let (table_id, action_profile_id) =
                (table.preamble.as_ref().unwrap().id, table.implementation_id);
            wanted.push(Entity::TableEntry(v1::TableEntry { table_id, ..Default::default() }));
            if action_profile_id != 0 {
                let members = v1::ActionProfileMember { action_profile_id, ..Default::default() };
                let groups = v1::ActionProfileGroup { action_profile_id, ..Default::default() };
                wanted.extend([
                    Entity::ActionProfileMember(members),
                    Entity::ActionProfileGroup(groups),
                ]);
            }
        }
        wanted.into_iter().map(|entity| v1::Entity { entity: Some(entity) }).collect()
    }

    pub fn new(entities: impl Iterator<Item = v1::Entity>) -> Self {
        let (mut entries, mut members, mut groups) = (Vec::new(), BTreeMap::new(), BTreeMap::new());
        for entity in entities {
            match entity.entity.unwrap() {
                Entity::TableEntry(entry) => entries.push(entry),
                Entity::ActionProfileMember(member) => {
                    let action = call(&member.action.unwrap());
                    members.insert((member.action_profile_id, member.member_id), action);
                }
                Entity::ActionProfileGroup(group) => {
                    assert!(group.members.iter().all(|member| member.weight == 1));
                    // BMv2 keeps, empty, a group whose members it refused.
                    assert!([0, group.max_size as usize].contains(&group.members.len()));
                    let ids = group.members.iter().map(|m| (group.action_profile_id, m.member_id));
                    groups
                        .insert((group.action_profile_id, group.group_id), ids.collect::<Vec<_>>());
                }
                Entity::CounterEntry(_) | Entity::MeterEntry(_) => unreachable!(),
            }
        }
        let calls = |entry: &v1::TableEntry| {
            let profile =
                named(&P4INFO.tables, entry.table_id, |t| &t.preamble).0.implementation_id;
            let mut calls = match entry.action.as_ref().unwrap().r#type.as_ref().unwrap() {
                Type::Action(action) => vec![call(action)],
                Type::ActionProfileMemberId(id) => vec![members[&(profile, *id)].clone()],
                Type::ActionProfileGroupId(id) => {
                    groups[&(profile, *id)].iter().map(|id| members[id].clone()).collect()
                }
            };
            calls.sort();
            calls
        };
        let used: std::collections::BTreeSet<_> = groups.values().flatten().collect();
        Self {
            entries: entries.iter().map(|entry| (key(entry), calls(entry))).collect(),
            groups: groups.len(),
            members: groups.values().map(Vec::len).sum(),
            idle_members: members.len() - used.len(),
        }
    }

    /// Every action that this entry may run: none on a miss.
    pub fn calls(&self, table: &str, key: &[u128]) -> &[Call] {
        self.entries.get(&(table.to_owned(), key.to_vec())).map_or(&[], Vec::as_slice)
    }

    /// The version of the hosts' packets.
    pub fn active(&self) -> Option<u128> {
        self.calls("arrival", &[0]).first().map(|enter| enter.1[0])
    }

    /// The fingerprint of the bundle that the hosts' packets take.
    pub fn fingerprint(&self) -> Option<u64> {
        self.calls("installed", &[self.active()?]).first().map(|bundle| bundle.1[0] as u64)
    }

    /// The keys of the entries that a bundle makes.
    pub fn bundled(&self) -> impl Iterator<Item = &(String, Vec<u128>)> {
        let runtime = ["down", "from_cpu", "to_cpu", "gateway_v4", "gateway_v6", "probe_queue"];
        self.entries.keys().filter(move |key| !runtime.contains(&&*key.0))
    }

    /// The versions that have any entry.
    pub fn versions(&self) -> std::collections::BTreeSet<u128> {
        let versioned = self.bundled().filter(|key| key.0 != "port" && key.0 != "arrival");
        versioned.map(|key| key.1[0]).collect()
    }

    /// The ports that are marked as down.
    pub fn down(&self) -> Vec<u128> {
        self.entries.keys().filter(|key| key.0 == "down").map(|key| key.1[0]).collect()
    }
}
