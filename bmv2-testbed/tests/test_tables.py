"""The plan reads tables as the program does, and an outage is told from later losses."""

import unittest
from types import SimpleNamespace

from topo2p4_testbed.stream import GAP, Phase, Sample
from topo2p4_testbed.tables import NO_POOL, Tables

EMPTY = ["to_waypoint", "source_class", "to_destination", "class_pair", "commodity"]


def tables(**given):
    return Tables(0, {name: [] for name in [*EMPTY, "waypoint_pool", "waypoint"]} | given)


class Layers(unittest.TestCase):
    def test_a_trunk_spreads_its_ports_share(self):
        made = tables(next_hop=[[[1, 1], [5, 1]]], trunk=[[1, [[1, 1], [2, 3]]]])
        self.assertEqual(made.next_hop, [{1: 0.125, 2: 0.375, 5: 0.5}])

    def test_a_destination_may_have_pools_of_its_own_or_none(self):
        made = tables(
            next_hop=[], waypoint=[[[3, 1], [4, 1]]], destination_pool=[[7, [[0, 1], [NO_POOL, 1]]]]
        )
        self.assertEqual(made.waypoints[made.waypoint_choice(7)], {3: 0.25, 4: 0.25, 0: 0.5})
        self.assertEqual(made.waypoints[made.waypoint_choice(6)], {0: 1})


class Outage(unittest.TestCase):
    def phase(self, fates):
        """Two flows in turn, a second apart. `x` is a lost packet."""
        probes = (SimpleNamespace(delivered=fate != "x") for fate in fates)
        return Phase([Sample(i, i % 2, probe) for i, probe in enumerate(probes)])

    def test_it_ends_when_the_last_flow_is_back(self):
        phase = self.phase("..xx.x....x...")
        self.assertEqual(phase.outage(), 3 + GAP)
        self.assertEqual((len(phase.first_break()), len(phase.lost())), (3, 4))
        self.assertEqual(phase.still_broken(), 0)

    def test_a_flow_that_never_returns_shows(self):
        self.assertEqual(self.phase("...x.x.x").still_broken(), 1)
        self.assertEqual(self.phase("....").outage(), 0)
