"""Stand-ins for the tools that load topo2p4's JSON, `simple_switch_CLI` and `bfrt_python` exports.

Usage: stand_ins.py FORMAT BMV2_JSON FILE. The last line printed is what the switch then holds, in
the form of lab/snapshot.rs. Names, orders and widths come from the compiled program, as they do in
the real tools, and whatever those would not understand is an exception here.
"""

import ipaddress
import json
import sys
from pathlib import Path
from types import SimpleNamespace


class Switch:
    def __init__(self, program):
        self.tables = {
            t["name"]: t for pipeline in program["pipelines"] for t in pipeline["tables"]
        }
        self.params = {action["name"]: action["runtime_data"] for action in program["actions"]}
        self.profiles = {
            t["action_profile"]: t for t in self.tables.values() if "action_profile" in t
        }
        self.members = {profile: {} for profile in self.profiles}
        self.groups = {profile: {} for profile in self.profiles}
        self.entries = {}

    def key_length(self, table):
        return sum(2 if field["match_type"] == "lpm" else 1 for field in self.tables[table]["key"])

    def call(self, table, action, arguments):
        assert action in table["actions"]
        for param, argument in zip(self.params[action], arguments, strict=True):
            assert 0 <= argument < 1 << param["bitwidth"]
        return [action, list(arguments)]

    def add_member(self, profile, member, action, arguments):
        assert member not in self.members[profile]
        self.members[profile][member] = self.call(self.profiles[profile], action, arguments)

    def add_group(self, profile, group, members):
        assert group not in self.groups[profile]
        self.groups[profile][group] = []
        for member in members:
            self.join(profile, member, group)

    def join(self, profile, member, group):
        assert member in self.members[profile] and member not in self.groups[profile][group]
        self.groups[profile][group].append(member)

    def add_entry(self, table, key, action=None, arguments=(), group=None):
        assert len(key) == self.key_length(table) and (table, *key) not in self.entries
        profile = self.tables[table].get("action_profile")
        if profile is None:
            calls = [self.call(self.tables[table], action, arguments)]
        else:
            calls = sorted(self.members[profile][m] for m in self.groups[profile][group])
        self.entries[(table, *key)] = calls

    def snapshot(self):
        groups = [(p, group) for p in self.profiles for group in self.groups[p].values()]
        used = [(profile, member) for profile, group in groups for member in group]
        return {
            "entries": [[[table, key], calls] for (table, *key), calls in self.entries.items()],
            "groups": len(groups),
            "members": len(used),
            "idle_members": sum(map(len, self.members.values())) - len(set(used)),
        }


def numbers(words):
    """Prefixes, Ethernet addresses and numbers, in any base, as numbers."""
    found = []
    for word in map(str, words):
        if "/" in word:
            prefix = ipaddress.ip_network(word)
            found += [int(prefix.network_address), prefix.prefixlen]
        else:
            found.append(int(word.replace(":", ""), 16) if word.count(":") == 5 else int(word, 0))
    return found


def load_json(switch, text):
    document = json.loads(text)

    def arguments(item):
        params = switch.params[item["action"]] if "action" in item else []
        return numbers(item["params"][param["name"]] for param in params)

    def profile(item):
        return switch.tables[item["table"]]["action_profile"]

    for member in document["members"]:
        switch.add_member(profile(member), member["id"], member["action"], arguments(member))
    for group in document["groups"]:
        switch.add_group(profile(group), group["id"], group["members"])
    for entry in document["entries"]:
        key = numbers(entry["match"][f["name"]] for f in switch.tables[entry["table"]]["key"])
        action, group = entry.get("action"), entry.get("group")
        switch.add_entry(entry["table"], key, action, arguments(entry), group)


def load_cli(switch, text):
    for line in text.splitlines():
        left, arrow, right = line.partition(" =>")
        match left.split():
            case ["act_prof_create_member", profile, action, *words]:
                switch.add_member(profile, len(switch.members[profile]), action, numbers(words))
            case ["act_prof_create_group", profile]:
                switch.add_group(profile, len(switch.groups[profile]), [])
            case ["act_prof_add_member_to_group", profile, member, group]:
                switch.join(profile, int(member), int(group))
            case ["table_add", table, action, *key] if arrow:
                switch.add_entry(table, numbers(key), action, numbers(right.split()))
            case ["table_indirect_add_with_group", table, *key]:
                switch.add_entry(table, numbers(key), group=int(right))
            case _:
                raise SyntaxError(line)


class BfrtNode:
    """A table, an action profile or a selector. Keys come first, and then data."""

    def __init__(self, switch, name):
        self.switch, self.name = switch, name

    def add(self, *key, **data):
        if self.name in self.switch.tables:
            assert list(data) == ["SELECTOR_GROUP_ID"]
            self.switch.add_entry(self.name, key, group=data["SELECTOR_GROUP_ID"])
            return
        members = data.pop("ACTION_MEMBER_ID")
        assert data == {
            "MAX_GROUP_SIZE": len(members),
            "ACTION_MEMBER_STATUS": [True] * len(members),
        }
        self.switch.add_group(self.name.replace("_selector", "_profile"), *key, members)

    def __getattr__(self, method):
        assert method.startswith("add_with_")
        switch, name, action = self.switch, self.name, method.removeprefix("add_with_")
        if name in switch.profiles:
            return lambda member, *arguments: switch.add_member(name, member, action, arguments)
        length = switch.key_length(name)
        return lambda *values: switch.add_entry(name, values[:length], action, values[length:])


def load_bfrt(switch, text):
    selectors = [profile.replace("_profile", "_selector") for profile in switch.profiles]
    names = [*switch.tables, *switch.profiles, *selectors]
    found = [{"full_name": f"pipe.{name}", "node": BfrtNode(switch, name)} for name in names]
    batch = []
    bfrt = SimpleNamespace(
        topo2p4=SimpleNamespace(info=lambda return_info, print_info: return_info and found),
        batch_begin=lambda: batch.append("begin"),
        batch_end=lambda: batch.append("end"),
    )
    scope = {"bfrt": bfrt}
    exec(text, scope)
    assert batch == ["begin", "end"]
    print(json.dumps(scope["SWITCH"]))


form, program, file = sys.argv[1:]
loaded = Switch(json.loads(Path(program).read_text()))
{"json": load_json, "bmv2-cli": load_cli, "bfrt": load_bfrt}[form](loaded, Path(file).read_text())
print(json.dumps(loaded.snapshot()))
