// One hash per decision, independent of every other decision on the flow's path.
//
// A CRC is linear, and Tofino cannot multiply. The carries of an addition are not linear either,
// and two seeded additions, each followed by a CRC, are enough: tests/dataplane/tna_hash.rs
// simulates this chain. The last CRC is the selector's own.
//
// A flow picks its pool and its waypoint only once, so those need no seeds: each takes one half
// of the flow's CRC.

control FlowHash(in headers_t hdr, inout metadata_t meta) {
    Hash<bit<32>>(HashAlgorithm_t.CRC32) ipv4_crc;
    Hash<bit<32>>(HashAlgorithm_t.CRC32) ipv6_crc;
    Hash<bit<32>>(HashAlgorithm_t.CRC32) second_crc;
    bit<32> seeded;
    bit<32> mixed;

    @hidden action hash_ipv4() {
        meta.waypoint_hash = ipv4_crc.get(
            { hdr.ipv4.source, hdr.ipv4.destination, hdr.ipv4.protocol, meta.l4_ports });
    }

    @hidden action hash_ipv6() {
        meta.waypoint_hash = ipv6_crc.get(
            { hdr.ipv6.source, hdr.ipv6.destination, hdr.ipv6.next_header, meta.l4_ports });
    }

    // An action each, since each takes a stage.
    @hidden action add_seed_a() {
        seeded = meta.waypoint_hash + meta.seed_a;
        meta.pool_hash = meta.waypoint_hash >> 16;
    }

    @hidden action hash_again() { mixed = second_crc.get({ seeded }); }

    @hidden action add_seed_b() { meta.next_hop_hash = mixed + meta.seed_b; }

    apply {
        if (hdr.ipv4.isValid()) {
            hash_ipv4();
        } else {
            hash_ipv6();
        }
        add_seed_a();
        hash_again();
        add_seed_b();
    }
}
