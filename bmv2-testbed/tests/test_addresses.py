"""Probes go to addresses that belong to the prefix meant, in well-formed packets."""

import unittest
from ipaddress import ip_address, ip_network

from topo2p4_testbed import frames
from topo2p4_testbed.plan import own_address


class OwnAddress(unittest.TestCase):
    def test_it_avoids_longer_prefixes(self):
        for prefixes, expected in (
            (["10.0.0.7/32"], "10.0.0.7"),
            (["10.1.0.0/16", "fd00::1/128"], "10.1.0.1"),
            (["10.1.0.0/16", "10.1.0.0/24", "10.1.1.0/24"], "10.1.2.0"),
            (["0.0.0.0/0", "10.0.0.1/32"], "32.0.0.1"),
            (["::/0"], "2000::1"),
            (["10.0.0.0/31", "10.0.0.0/32", "10.0.0.1/32"], None),
        ):
            networks = [ip_network(prefix) for prefix in prefixes]
            self.assertEqual(own_address(networks[0], networks), expected and ip_address(expected))


class Frames(unittest.TestCase):
    def test_the_checksum_is_the_internet_checksum(self):
        self.assertEqual(frames.checksum(bytes.fromhex("0001f203f4f5f6f7")), 0x220D)

    def test_a_wrong_ttl_or_checksum_is_not_intact(self):
        a, b = ip_address("10.0.0.1"), ip_address("10.0.0.2")
        sent = bytes(12) + frames.packet(a, b, 7)
        arrived = frames.seal(bytes(12) + frames.packet(a, b, 7, ttl=61), 1)
        self.assertTrue(frames.aged(sent, arrived, 3))
        self.assertFalse(frames.aged(sent, arrived, 2))
        self.assertFalse(frames.aged(sent, arrived[:24] + sent[24:26] + arrived[26:], 3))
