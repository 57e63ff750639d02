"""The example program's own controller: `write` its entries to a switch, or `read` them."""

import asyncio
import json
import sys

import finsy as fy

ENTRIES = [
    ("acl", {"protocol": 6, "destination_port": 23}, "deny", {}, 1),
    ("vlan_in", {"port": 1, "vlan": 100}, "permit", {}, 0),
    ("vlan_out", {"port": 1}, "tagged", {"vlan": 100}, 0),
]


async def main(verb, address):
    # With the lowest election id it is primary only while no deploy is.
    options = fy.SwitchOptions(device_id=1, initial_election_id=1)
    async with fy.Switch("switch", address, options) as switch:
        if verb == "write":
            await switch.insert(
                fy.P4TableEntry(
                    table,
                    match=fy.P4TableMatch(match),
                    action=fy.P4TableAction(action, **arguments),
                    priority=priority,
                )
                for table, match, action, arguments, priority in ENTRIES
            )
        held = [
            [entry.table_id, entry.match_str(switch.p4info), entry.action_str(switch.p4info)]
            for table, *_ in ENTRIES
            async for entry in switch.read(fy.P4TableEntry(table))
        ]
    print(json.dumps(held))


asyncio.run(main(*sys.argv[1:]))
