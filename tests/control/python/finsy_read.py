"""Reads a switch with finsy, and prints it in the form of lab/snapshot.rs."""

import asyncio
import json
import sys

import finsy as fy


def call(schema, action):
    info = schema.actions[action.name]
    return [info.alias, [action.args[param.name] for param in info.params]]


def key(schema, entry):
    table, values = schema.tables[entry.table_id], []
    for field in table.match_fields:
        value = entry.match.get(field.alias, (0, 0))
        values += value if isinstance(value, tuple) else [value]
    return [table.alias, values]


async def main(address):
    # Without a P4Info of its own, finsy decodes with the one that the switch returns.
    async with fy.Switch("switch", address, fy.SwitchOptions(device_id=1)) as switch:
        schema = switch.p4info
        members = {
            (member.action_profile_id, member.member_id): call(schema, member.action)
            async for member in switch.read(fy.P4ActionProfileMember())
        }
        groups = {
            (group.action_profile_id, group.group_id): [
                (group.action_profile_id, member.member_id)
                for member in group.members
                for _ in range(member.weight)
            ]
            async for group in switch.read(fy.P4ActionProfileGroup())
        }

        def calls(entry):
            profile = schema.tables[entry.table_id].action_profile
            if profile is None:
                return [call(schema, entry.action)]
            return sorted(
                members[member] for member in groups[profile.alias, entry.action.group_id]
            )

        entries = [[key(schema, e), calls(e)] async for e in switch.read(fy.P4TableEntry())]
    used = [member for group in groups.values() for member in group]
    idle = len(members.keys() - set(used))
    counts = {"groups": len(groups), "members": len(used), "idle_members": idle}
    print(json.dumps({"entries": entries, **counts}))


asyncio.run(main(sys.argv[1]))
