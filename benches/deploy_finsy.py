"""finsy's side of benches/deploy.rs: installs a JSON export of one switch.

Usage: deploy_finsy.py EXPORT ADDRESS. Prints the seconds up to the last write's answer. Python's
start-up and the parsing of the export are not counted. It does not read back: at this size the
reply is over finsy's limit of 4 MB.
"""

import asyncio
import json
import sys
import time
from pathlib import Path
from typing import Any

import finsy as fy

# The same as topo2p4's.
BATCH = 1000


def action(item: dict[str, Any]) -> fy.P4TableAction:
    return fy.P4TableAction(item["action"], **item["params"])


def member(item: dict[str, Any]) -> fy.P4ActionProfileMember:
    profile = item["table"] + "_profile"
    return fy.P4ActionProfileMember(profile, member_id=item["id"], action=action(item))


def group(item: dict[str, Any]) -> fy.P4ActionProfileGroup:
    members = [fy.P4Member(member_id, weight=1) for member_id in item["members"]]
    profile = item["table"] + "_profile"
    return fy.P4ActionProfileGroup(
        profile, group_id=item["id"], max_size=len(members), members=members
    )


def entry(item: dict[str, Any]) -> fy.P4TableEntry:
    does = fy.P4IndirectAction(group_id=item["group"]) if "group" in item else action(item)
    return fy.P4TableEntry(item["table"], match=fy.P4TableMatch(item["match"]), action=does)


async def main(folder: Path, address: str) -> None:
    manifest = json.loads((folder / "manifest.json").read_text())
    (pipeline,), (listed,) = manifest["pipelines"], manifest["switches"]
    tables = json.loads((folder / listed["files"][0]).read_text())
    options = fy.SwitchOptions(
        p4info=folder / pipeline["p4info_text"], p4blob=folder / pipeline["device_config"]
    )
    start = time.perf_counter()
    async with fy.Switch("switch", address, options) as switch:
        for phase, build in [("members", member), ("groups", group), ("entries", entry)]:
            for first in range(0, len(tables[phase]), BATCH):
                await switch.insert([build(item) for item in tables[phase][first : first + BATCH]])
        print(time.perf_counter() - start)


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]), sys.argv[2]))
