// One hash per decision, independent of every other decision on the flow's path.
//
// A CRC is linear, and Tofino cannot multiply. The carries of an addition are not linear either,
// and two seeded additions, each followed by a CRC, are enough: tests/dataplane/tna_hash.rs
// simulates this chain. The last CRC is the selector's own.
//
// A flow picks its exit, its pool and its waypoint only once, so those need no seeds: the last two
// each take one half of the flow's CRC, and the exit's selector takes a CRC of the whole.

control Topo2p4HashFlow(inout topo2p4_t routing, in bool is_ipv4, in bit<32> ipv4_source,
                        in bit<32> ipv4_destination, in bit<8> ipv4_protocol,
                        in bit<128> ipv6_source, in bit<128> ipv6_destination,
                        in bit<8> ipv6_next_header) {
    Hash<bit<32>>(HashAlgorithm_t.CRC32) ipv4_crc;
    Hash<bit<32>>(HashAlgorithm_t.CRC32) ipv6_crc;

    @hidden action hash_ipv4() {
        routing.waypoint_hash = ipv4_crc.get(
            { ipv4_source, ipv4_destination, ipv4_protocol, routing.l4_ports });
    }

    @hidden action hash_ipv6() {
        routing.waypoint_hash = ipv6_crc.get(
            { ipv6_source, ipv6_destination, ipv6_next_header, routing.l4_ports });
    }

    apply {
        if (is_ipv4) {
            hash_ipv4();
        } else {
            hash_ipv6();
        }
    }
}

control Topo2p4MixHash(inout topo2p4_t routing) {
    Hash<bit<32>>(HashAlgorithm_t.CRC32) second_crc;
    bit<32> seeded;
    bit<32> mixed;

    // An action each, since each takes a stage.
    @hidden action add_seed_a() {
        seeded = routing.waypoint_hash + routing.seed_a;
        routing.pool_hash = routing.waypoint_hash >> 16;
    }

    // A detour may cross a switch that the flow has passed, or will, so there the seeds swap.
    @hidden action add_swapped_seed() {
        seeded = routing.waypoint_hash + routing.seed_b;
        routing.seed_b = routing.seed_a;
    }

    @hidden action hash_again() { mixed = second_crc.get({ seeded }); }

    @hidden action add_seed_b() { routing.next_hop_hash = mixed + routing.seed_b; }

    apply {
        if (TOPO2P4_ON_DETOUR) {
            add_swapped_seed();
        } else {
            add_seed_a();
        }
        hash_again();
        add_seed_b();
    }
}
