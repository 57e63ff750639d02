//! The tables of a model switch. It takes any P4Info, and refuses what any of BMv2, Stratum and
//! the SDE refuses, or would forward wrongly.

use std::collections::{BTreeMap, HashMap};

use prost::Message;
use tonic::Status;

use super::Profile;
use super::wire::info::{self, match_field};
use super::wire::v1::entity::Entity;
use super::wire::v1::field_match::FieldMatchType;
use super::wire::v1::table_action::Type;
use super::wire::v1::update::Type as Verb;
use super::wire::v1::{self};

/// A profile and an id in it.
type Id = (u32, u32);
type Encoded = Box<[u8]>;

pub struct Device {
    profile: Profile,
    p4info: info::P4Info,
    /// Actions by key, encoded: a whole fabric has to fit in one process.
    tables: HashMap<u32, HashMap<Encoded, Encoded>>,
    /// With the number of references to each.
    members: BTreeMap<Id, (v1::Action, usize)>,
    groups: BTreeMap<Id, (v1::ActionProfileGroup, usize)>,
    pub counters: HashMap<(u32, i64), i64>,
    /// By the cell of the program's one meter.
    pub meters: HashMap<i64, v1::MeterConfig>,
}

fn id(preamble: &Option<info::Preamble>) -> u32 {
    preamble.as_ref().unwrap().id
}

fn ensure(holds: bool, refusal: fn(String) -> Status, reason: &str) -> Result<(), Status> {
    if holds { Ok(()) } else { Err(refusal(reason.to_owned())) }
}

impl Device {
    pub fn new(profile: Profile, p4info: info::P4Info) -> Self {
        let (tables, members, groups, counters, meters) = Default::default();
        Self { profile, p4info, tables, members, groups, counters, meters }
    }

    pub fn write(&mut self, update: v1::Update) -> Result<(), Status> {
        let verb = update.r#type();
        match update.entity.and_then(|entity| entity.entity) {
            Some(Entity::TableEntry(entry)) => self.write_entry(verb, entry),
            Some(Entity::ActionProfileMember(member)) => self.write_member(verb, member),
            Some(Entity::ActionProfileGroup(group)) => self.write_group(verb, group),
            Some(Entity::MeterEntry(cell)) if verb == Verb::Modify => {
                let known = self.p4info.meters.iter().any(|it| id(&it.preamble) == cell.meter_id);
                ensure(known, Status::not_found, "no such meter")?;
                self.meters.insert(cell.index.unwrap().index, cell.config.unwrap());
                Ok(())
            }
            _ => Err(Status::unimplemented("this entity cannot be written")),
        }
    }

    /// The name of the action of the entry for a key of one exact field.
    pub fn look_up(&self, table: &str, key: u128) -> Option<String> {
        let table =
            self.p4info.tables.iter().find(|it| it.preamble.as_ref().unwrap().name == table)?;
        let field = &table.match_fields[0];
        let mut value = key.to_be_bytes()[16 - (field.bitwidth as usize).div_ceil(8)..].to_vec();
        self.normalise(&mut value, field.bitwidth).unwrap();
        let field_match_type = Some(FieldMatchType::Exact(v1::field_match::Exact { value }));
        let r#match = vec![v1::FieldMatch { field_id: field.id, field_match_type }];
        let entry = v1::TableEntry { table_id: id(&table.preamble), r#match, ..Default::default() };
        let found = self.tables.get(&entry.table_id)?.get(&*entry.encode_to_vec())?;
        let Type::Action(action) = v1::TableAction::decode(&**found).unwrap().r#type? else {
            panic!()
        };
        let mut actions = self.p4info.actions.iter().flat_map(|action| &action.preamble);
        Some(actions.find(|known| known.id == action.action_id)?.name.clone())
    }

    fn write_entry(&mut self, verb: Verb, mut entry: v1::TableEntry) -> Result<(), Status> {
        let table = self.p4info.tables.iter().find(|table| id(&table.preamble) == entry.table_id);
        let table = table.ok_or_else(|| Status::not_found("no such table"))?;
        let (profile, size) = (table.implementation_id, table.size as usize);
        self.normalise_key(table, &mut entry.r#match)?;
        let mut action = entry.action.take().and_then(|action| action.r#type);
        match &mut action {
            _ if verb == Verb::Delete => action = None,
            Some(Type::Action(action)) if profile == 0 => self.normalise_action(table, action)?,
            Some(Type::ActionProfileGroupId(group)) => {
                let known = self.groups.contains_key(&(profile, *group));
                ensure(known, Status::not_found, "no such group")?;
            }
            Some(Type::ActionProfileMemberId(member)) => {
                let known = self.members.contains_key(&(profile, *member));
                ensure(known, Status::not_found, "no such member")?;
            }
            _ => return Err(Status::invalid_argument("the wrong kind of action for this table")),
        }

        let entries = self.tables.entry(entry.table_id).or_default();
        let key = entry.encode_to_vec().into_boxed_slice();
        exists_as_needed(verb, entries.contains_key(&key))?;
        let room = verb != Verb::Insert || entries.len() < size;
        ensure(room, Status::resource_exhausted, "the table is full")?;
        let before = match action.clone() {
            None => entries.remove(&key),
            r#type => entries.insert(key, v1::TableAction { r#type }.encode_to_vec().into()),
        };
        let before = before.and_then(|bytes| v1::TableAction::decode(&*bytes).unwrap().r#type);
        self.refer(profile, action, 1);
        self.refer(profile, before, -1);
        Ok(())
    }

    fn refer(&mut self, profile: u32, to: Option<Type>, change: isize) {
        let references = match to {
            Some(Type::ActionProfileGroupId(id)) => {
                &mut self.groups.get_mut(&(profile, id)).unwrap().1
            }
            Some(Type::ActionProfileMemberId(id)) => {
                &mut self.members.get_mut(&(profile, id)).unwrap().1
            }
            _ => return,
        };
        *references = references.checked_add_signed(change).unwrap();
    }

    fn write_member(&mut self, verb: Verb, member: v1::ActionProfileMember) -> Result<(), Status> {
        let key = (member.action_profile_id, member.member_id);
        let table = self.table_of(key)?;
        exists_as_needed(verb, self.members.contains_key(&key))?;
        if verb == Verb::Insert {
            let mut action = member.action.unwrap_or_default();
            self.normalise_action(table, &mut action)?;
            self.members.insert(key, (action, 0));
            return Ok(());
        }
        ensure(verb == Verb::Delete, Status::unimplemented, "members are never modified")?;
        ensure(self.members[&key].1 == 0, Status::failed_precondition, "the member is in use")?;
        self.members.remove(&key);
        Ok(())
    }

    fn write_group(&mut self, verb: Verb, group: v1::ActionProfileGroup) -> Result<(), Status> {
        let key @ (profile, _) = (group.action_profile_id, group.group_id);
        self.table_of(key)?;
        exists_as_needed(verb, self.groups.contains_key(&key))?;
        let (members, change) = if verb == Verb::Insert {
            self.check_group(&group)?;
            self.groups.insert(key, (group.clone(), 0));
            (group.members, 1)
        } else {
            // BMv2 modifies a member at a time, and crashes on a packet while the group is empty.
            ensure(verb == Verb::Delete, Status::unimplemented, "groups are never modified")?;
            ensure(self.groups[&key].1 == 0, Status::failed_precondition, "the group is in use")?;
            (self.groups.remove(&key).unwrap().0.members, -1)
        };
        for member in members {
            self.refer(profile, Some(Type::ActionProfileMemberId(member.member_id)), change);
        }
        Ok(())
    }

    fn check_group(&self, group: &v1::ActionProfileGroup) -> Result<(), Status> {
        let v1::ActionProfileGroup { action_profile_id: profile, members, max_size, .. } = group;
        let mut profiles = self.p4info.action_profiles.iter();
        let limit = profiles.find(|info| id(&info.preamble) == *profile).unwrap().max_group_size;
        let mut ids: Vec<u32> = members.iter().map(|member| member.member_id).collect();
        ids.sort_unstable();
        ids.dedup();
        let unweighted = members.iter().all(|member| member.weight == 1);
        ensure(unweighted, Status::unimplemented, "only weight 1 is supported")?;
        ensure(!ids.is_empty(), Status::invalid_argument, "the group is empty")?;
        ensure(ids.len() == members.len(), Status::invalid_argument, "a member is repeated")?;
        ensure(*max_size as usize >= ids.len(), Status::resource_exhausted, "over max_size")?;
        ensure(*max_size <= limit, Status::invalid_argument, "max_size is over max_group_size")?;
        let known = ids.iter().all(|&member| self.members.contains_key(&(*profile, member)));
        ensure(known, Status::not_found, "no such member")
    }

    fn table_of(&self, (profile, id): Id) -> Result<&info::Table, Status> {
        ensure(id != 0 && profile != 0, Status::invalid_argument, "an id is 0")?;
        let table = self.p4info.tables.iter().find(|table| table.implementation_id == profile);
        table.ok_or_else(|| Status::not_found("no such action profile"))
    }

    fn normalise_key(&self, table: &info::Table, key: &mut [v1::FieldMatch]) -> Result<(), Status> {
        let exact = Some(match_field::Match::MatchType(match_field::MatchType::Exact.into()));
        let mut used = 0;
        for field in &table.match_fields {
            let given = key.iter_mut().find(|given| given.field_id == field.id);
            used += usize::from(given.is_some());
            match (given.and_then(|given| given.field_match_type.as_mut()), field.r#match == exact)
            {
                (Some(FieldMatchType::Exact(exact)), true) => {
                    self.normalise(&mut exact.value, field.bitwidth)?;
                }
                (Some(FieldMatchType::Lpm(lpm)), false) => {
                    let value = self.normalise(&mut lpm.value, field.bitwidth)?;
                    let sound = (1..=field.bitwidth).contains(&lpm.prefix_len)
                        && value.trailing_zeros() as i32 >= field.bitwidth - lpm.prefix_len;
                    ensure(sound, Status::invalid_argument, "a malformed prefix")?;
                }
                (None, false) => {}
                _ => return Err(Status::invalid_argument("a match field is missing or mistyped")),
            }
        }
        // Repeated fields may come back in any order.
        key.sort_by_key(|field| std::cmp::Reverse(field.field_id));
        ensure(used == key.len(), Status::invalid_argument, "an unknown match field")
    }

    fn normalise_action(&self, table: &info::Table, action: &mut v1::Action) -> Result<(), Status> {
        let allowed = table.action_refs.iter().any(|allowed| allowed.id == action.action_id);
        ensure(allowed, Status::invalid_argument, "not an action of this table")?;
        let mut actions = self.p4info.actions.iter();
        let params = &actions.find(|info| id(&info.preamble) == action.action_id).unwrap().params;
        ensure(params.len() == action.params.len(), Status::invalid_argument, "wrong parameters")?;
        for param in params {
            let given = action.params.iter_mut().find(|given| given.param_id == param.id);
            let given = given.ok_or_else(|| Status::invalid_argument("a parameter is missing"))?;
            self.normalise(&mut given.value, param.bitwidth)?;
        }
        action.params.reverse();
        Ok(())
    }

    /// Checks a byte string, and puts it in the form that this server returns.
    fn normalise(&self, bytes: &mut Vec<u8>, bits: i32) -> Result<u128, Status> {
        let full = bytes.len() == (bits as usize).div_ceil(8);
        ensure(full, Status::invalid_argument, "the SDE takes byte strings at full width only")?;
        let value = super::wire::number(bytes);
        ensure(128 - value.leading_zeros() <= bits as u32, Status::out_of_range, "too wide")?;
        if self.profile != Profile::Sde {
            let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
            bytes.drain(..zeros.min(bytes.len() - 1));
        }
        Ok(value)
    }

    pub fn read(&self, wanted: v1::Entity) -> Result<Vec<v1::Entity>, Status> {
        let in_profile = |profile| (profile, 0)..=(profile, u32::MAX);
        let found: Vec<Entity> = match wanted.entity {
            Some(Entity::TableEntry(wanted)) if wanted.table_id != 0 => {
                let known = self.p4info.tables.iter().any(|it| id(&it.preamble) == wanted.table_id);
                ensure(known, Status::not_found, "no such table")?;
                let entry = |(key, action): (&[u8], &[u8])| {
                    let action = Some(v1::TableAction::decode(action).unwrap());
                    Entity::TableEntry(v1::TableEntry { action, ..Message::decode(key).unwrap() })
                };
                let entries = self.tables.get(&wanted.table_id).into_iter().flatten();
                entries.map(|(key, action)| entry((key, action))).collect()
            }
            Some(Entity::ActionProfileMember(wanted)) if wanted.action_profile_id != 0 => {
                let member = |(&(_, member_id), (action, _)): (&Id, &(v1::Action, _))| {
                    let action = Some(action.clone());
                    Entity::ActionProfileMember(v1::ActionProfileMember {
                        member_id,
                        action,
                        ..wanted
                    })
                };
                self.members.range(in_profile(wanted.action_profile_id)).map(member).collect()
            }
            Some(Entity::ActionProfileGroup(wanted)) if wanted.action_profile_id != 0 => {
                let groups = self.groups.range(in_profile(wanted.action_profile_id));
                let reversed = |mut group: v1::ActionProfileGroup| {
                    group.members.reverse();
                    Entity::ActionProfileGroup(group)
                };
                groups.map(|(_, (group, _))| reversed(group.clone())).collect()
            }
            Some(Entity::CounterEntry(v1::CounterEntry { counter_id, index, .. })) => {
                let array = self.p4info.counters.iter().find(|c| id(&c.preamble) == counter_id);
                let size = array.ok_or_else(|| Status::invalid_argument("no such counter"))?.size;
                let cell = |index| {
                    let packet_count = *self.counters.get(&(counter_id, index)).unwrap_or(&0);
                    let data =
                        Some(v1::CounterData { packet_count, byte_count: 100 * packet_count });
                    let index = Some(v1::Index { index });
                    Entity::CounterEntry(v1::CounterEntry { counter_id, index, data })
                };
                index.map_or(0..size, |one| one.index..one.index + 1).map(cell).collect()
            }
            _ => return Err(Status::invalid_argument("Stratum reads only what is named by id")),
        };
        Ok(found.into_iter().map(|entity| v1::Entity { entity: Some(entity) }).collect())
    }
}

fn exists_as_needed(verb: Verb, exists: bool) -> Result<(), Status> {
    match (verb, exists) {
        (Verb::Unspecified, _) => Err(Status::invalid_argument("no update type")),
        (Verb::Insert, true) => Err(Status::already_exists("it exists already")),
        (Verb::Modify | Verb::Delete, false) => Err(Status::not_found("it does not exist")),
        _ => Ok(()),
    }
}
