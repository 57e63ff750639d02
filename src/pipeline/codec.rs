//! Entities to P4Runtime messages and back.
//!
//! Byte strings go out at full width, which the SDE demands, and may come back at any width.

use super::entity::{Action, Effect, Entity, Key, Update, Verb};
use super::schema::{Counter, Field, Schema, TableInfo};
use crate::bundle::tables::Table;
use crate::pipeline::wire::v1::field_match::{Exact, FieldMatchType, Lpm};
use crate::pipeline::wire::v1::{self, entity::Entity as Wire, table_action};

impl Schema {
    /// The values must have passed [`Schema::check_widths`], or have been read from the switch.
    pub fn encode(&self, update: &Update) -> v1::Update {
        let profile = |table: &Table| self.tables[table].profile;
        let entity = match &update.entity {
            Entity::Entry(key, effect) => Wire::TableEntry(self.encode_entry(key, effect)),
            Entity::Member { table, id, action } => {
                Wire::ActionProfileMember(v1::ActionProfileMember {
                    action_profile_id: profile(table),
                    member_id: *id,
                    action: action.as_ref().map(|action| self.encode_action(action)),
                })
            }
            Entity::Group { table, id, members } => {
                let member = |&(member_id, weight): &(u32, u32)| v1::action_profile_group::Member {
                    member_id,
                    weight: weight as i32,
                };
                Wire::ActionProfileGroup(v1::ActionProfileGroup {
                    action_profile_id: profile(table),
                    group_id: *id,
                    members: members.iter().map(member).collect(),
                    // Tofino reserves this many slots, and 120 when it is 0.
                    max_size: members.len() as i32,
                })
            }
        };
        let verb = match update.verb {
            Verb::Insert => v1::update::Type::Insert,
            Verb::Modify => v1::update::Type::Modify,
            Verb::Delete => v1::update::Type::Delete,
        };
        v1::Update { r#type: verb.into(), entity: Some(entity.into()) }
    }

    fn encode_entry(&self, key: &Key, effect: &Effect) -> v1::TableEntry {
        let table = &self.tables[&key.table];
        let matches = key.fields().zip(&table.fields).filter_map(|((_, given), field)| {
            let value = bytes(given.bits(), field);
            let kind = match given.prefix_length() {
                None => FieldMatchType::Exact(Exact { value }),
                // A field that matches everything must be left out.
                Some(0) => return None,
                Some(length) => FieldMatchType::Lpm(Lpm { value, prefix_len: length.into() }),
            };
            Some(v1::FieldMatch { field_id: field.id, field_match_type: Some(kind) })
        });
        let action = match effect {
            Effect::Action(action) => Some(table_action::Type::Action(self.encode_action(action))),
            Effect::Group(id) => Some(table_action::Type::ActionProfileGroupId(*id)),
            Effect::Member(id) => Some(table_action::Type::ActionProfileMemberId(*id)),
            Effect::Other => None,
        };
        v1::TableEntry {
            table_id: table.id,
            r#match: matches.collect(),
            action: action.map(|action| v1::TableAction { r#type: Some(action) }),
            is_default_action: false,
        }
    }

    fn encode_action(&self, action: &Action) -> v1::Action {
        let info = &self.actions[&action.op];
        let params = info.fields.iter().zip(action.arguments).map(|(field, argument)| {
            v1::action::Param { param_id: field.id, value: bytes(argument.into(), field) }
        });
        v1::Action { action_id: info.id, params: params.collect() }
    }

    /// What to read for everything in those of `tables` that the program has. Each object is
    /// named, as Stratum demands.
    pub fn wildcards(&self, tables: &[Table]) -> Vec<v1::Entity> {
        let mut wanted = Vec::new();
        for table in tables {
            let Some(&TableInfo { id: table_id, profile, .. }) = self.tables.get(table) else {
                continue;
            };
            wanted.push(Wire::TableEntry(v1::TableEntry { table_id, ..Default::default() }));
            if Table::SELECTORS.contains(table) {
                let (mut members, mut groups) =
                    <(v1::ActionProfileMember, v1::ActionProfileGroup)>::default();
                (members.action_profile_id, groups.action_profile_id) = (profile, profile);
                wanted
                    .extend([Wire::ActionProfileMember(members), Wire::ActionProfileGroup(groups)]);
            }
        }
        wanted.into_iter().map(Into::into).collect()
    }

    /// What to read for a counter array, if the program has it. It is always read whole: on Stratum
    /// each entity that is asked for costs a synchronisation with the hardware.
    pub fn counter(&self, counter: Counter) -> Option<v1::Entity> {
        let counter_id = self.counters[counter as usize]?;
        Some(Wire::CounterEntry(v1::CounterEntry { counter_id, index: None, data: None }).into())
    }

    /// Limits the packets that go to the controller for one reason. `None` if the program cannot.
    pub fn limit_punts(&self, reason: u8, per_second: u32, burst: u32) -> Option<v1::Update> {
        let (rate, burst) = (per_second.into(), burst.into());
        let entry = v1::MeterEntry {
            meter_id: self.punt_meter?,
            index: Some(v1::Index { index: reason.into() }),
            config: Some(v1::MeterConfig { cir: rate, cburst: burst, pir: rate, pburst: burst }),
        };
        let entity = Some(Wire::MeterEntry(entry).into());
        Some(v1::Update { r#type: v1::update::Type::Modify.into(), entity })
    }

    /// The array, index and counts in a reply to [`Schema::counter`].
    pub fn decode_counter(&self, entity: v1::Entity) -> Option<(Counter, u32, v1::CounterData)> {
        let Wire::CounterEntry(cell) = entity.entity? else { return None };
        let array = self.counters.iter().position(|&id| id == Some(cell.counter_id))?;
        let index = cell.index.unwrap_or_default().index.try_into().ok()?;
        Some((Counter::ALL[array], index, cell.data.unwrap_or_default()))
    }

    /// Gives `None` for what is none of our business, and fails on what no switch can hold.
    pub fn decode(&self, entity: v1::Entity) -> Result<Option<Entity>, String> {
        let selector = |profile: u32| {
            self.tables.iter().find(|(_, info)| info.profile == profile).map(|(&table, _)| table)
        };
        Ok(match entity.entity {
            Some(Wire::TableEntry(entry)) if !entry.is_default_action => {
                let Some((&table, _)) = self.tables.iter().find(|t| t.1.id == entry.table_id)
                else {
                    return Ok(None);
                };
                let key = self.decode_key(table, &entry.r#match).ok_or_else(|| {
                    format!("the switch returned a malformed key in {}", table.name())
                })?;
                let effect = match entry.action.and_then(|action| action.r#type) {
                    Some(table_action::Type::Action(action)) => {
                        self.decode_action(&action).map_or(Effect::Other, Effect::Action)
                    }
                    Some(table_action::Type::ActionProfileGroupId(id)) => Effect::Group(id),
                    Some(table_action::Type::ActionProfileMemberId(id)) => Effect::Member(id),
                    None => Effect::Other,
                };
                Some(Entity::Entry(key, effect))
            }
            Some(Wire::ActionProfileMember(member)) => {
                let action = member.action.and_then(|action| self.decode_action(&action));
                let id = member.member_id;
                selector(member.action_profile_id).map(|table| Entity::Member { table, id, action })
            }
            Some(Wire::ActionProfileGroup(group)) => {
                // A server without weights may leave them out.
                let members =
                    group.members.iter().map(|m| (m.member_id, m.weight.max(1) as u32)).collect();
                let id = group.group_id;
                selector(group.action_profile_id).map(|table| Entity::Group { table, id, members })
            }
            _ => None,
        })
    }

    fn decode_key(&self, table: Table, matches: &[v1::FieldMatch]) -> Option<Key> {
        let mut length = 0;
        let mut values = self.tables[&table].fields.iter().map(|field| {
            let given = matches.iter().find(|given| given.field_id == field.id);
            match given.and_then(|given| given.field_match_type.as_ref()) {
                Some(FieldMatchType::Exact(exact)) => number(&exact.value),
                Some(FieldMatchType::Lpm(lpm)) => {
                    length = lpm.prefix_len.try_into().ok()?;
                    number(&lpm.value)
                }
                None => Some(0),
            }
        });
        let version = match Key::is_versioned(table) {
            true => Some(values.next()??.try_into().ok()?),
            false => None,
        };
        let values = [values.next().unwrap_or(Some(0))?, values.next().unwrap_or(Some(0))?];
        Some(Key { table, version, values, length })
    }

    fn decode_action(&self, action: &v1::Action) -> Option<Action> {
        let (&op, info) = self.actions.iter().find(|(_, info)| info.id == action.action_id)?;
        let mut arguments = [0; 4];
        for (argument, field) in arguments.iter_mut().zip(&info.fields) {
            let given = action.params.iter().find(|param| param.param_id == field.id)?;
            *argument = number(&given.value)?.try_into().ok()?;
        }
        Some(Action { op, arguments })
    }
}

fn bytes(value: u128, field: &Field) -> Vec<u8> {
    value.to_be_bytes()[16 - field.bits.div_ceil(8) as usize..].to_vec()
}

fn number(bytes: &[u8]) -> Option<u128> {
    bytes.iter().try_fold(0u128, |value, &byte| Some(value.checked_mul(256)? | u128::from(byte)))
}
