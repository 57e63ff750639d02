// One hash per decision, independent of every other decision on the flow's path.
//
// A CRC is linear, so a seed in its input would only flip fixed bits of the result, and the choice
// at one switch would fix the choice at the next. Multiplication breaks that. The multipliers are
// those of MurmurHash3's finaliser. src/testbed/flow.rs computes the same.

control Topo2p4HashFlow(inout topo2p4_t routing, in bool is_ipv4, in bit<32> ipv4_source,
                        in bit<32> ipv4_destination, in bit<8> ipv4_protocol,
                        in bit<128> ipv6_source, in bit<128> ipv6_destination,
                        in bit<8> ipv6_next_header) {
    apply {
        if (is_ipv4) {
            hash(routing.next_hop_hash, HashAlgorithm.crc32, 32w0,
                 { ipv4_source, ipv4_destination, ipv4_protocol, routing.l4_ports }, 64w1 << 32);
        } else {
            hash(routing.next_hop_hash, HashAlgorithm.crc32, 32w0,
                 { ipv6_source, ipv6_destination, ipv6_next_header, routing.l4_ports }, 64w1 << 32);
        }
        // A detour may cross a switch that the flow has passed, or will.
        if (TOPO2P4_ON_DETOUR) {
            routing.next_hop_hash = routing.next_hop_hash ^ (bit<32>) routing.detour;
        }
    }
}

control Topo2p4MixHash(inout topo2p4_t routing) {
    @hidden action mix(out bit<32> result, in bit<32> value, in bit<32> first, in bit<32> second) {
        result = (value ^ first) * 0x85eb_ca6b;
        result = (result ^ (result >> 15) ^ second) * 0xc2b2_ae35;
        result = result ^ (result >> 16);
    }

    apply {
        mix(routing.next_hop_hash, routing.next_hop_hash, routing.seed_a, routing.seed_b);
        if (routing.from_host == 1) {
            mix(routing.pool_hash, routing.next_hop_hash, routing.seed_a, routing.seed_b);
            mix(routing.waypoint_hash, routing.pool_hash, routing.seed_a, routing.seed_b);
        }
    }
}
