// One hash per decision, independent of every other decision on the flow's path.
//
// A CRC is linear, so a seed in its input would only flip fixed bits of the result, and the choice
// at one switch would fix the choice at the next. Multiplication breaks that. The multipliers are
// those of MurmurHash3's finaliser.

control FlowHash(in headers_t hdr, inout metadata_t meta) {
    bit<32> flow;

    @hidden action mix(out bit<32> result, in bit<32> value, in bit<32> first, in bit<32> second) {
        result = (value ^ first) * 0x85eb_ca6b;
        result = (result ^ (result >> 15) ^ second) * 0xc2b2_ae35;
        result = result ^ (result >> 16);
    }

    apply {
        if (hdr.ipv4.isValid()) {
            hash(flow, HashAlgorithm.crc32, 32w0,
                 { hdr.ipv4.source, hdr.ipv4.destination, hdr.ipv4.protocol, meta.l4_ports },
                 64w1 << 32);
        } else {
            hash(flow, HashAlgorithm.crc32, 32w0,
                 { hdr.ipv6.source, hdr.ipv6.destination, hdr.ipv6.next_header, meta.l4_ports },
                 64w1 << 32);
        }
        mix(meta.next_hop_hash, flow, meta.seed_a, meta.seed_b);
        if (meta.phase == UNLABELLED) {
            mix(meta.pool_hash, meta.next_hop_hash, meta.seed_a, meta.seed_b);
            mix(meta.waypoint_hash, meta.pool_hash, meta.seed_a, meta.seed_b);
        }
    }
}
