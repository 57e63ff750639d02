// The stock program: it answers hosts that look for a gateway, and routes everything else.

control Stock(inout headers_t hdr, inout metadata_t meta, in bit<9> ingress_port,
              inout bit<9> egress_port) {
    @hidden action reply() {
        hdr.ethernet.destination = hdr.ethernet.source;
        hdr.ethernet.source = TOPO2P4_GATEWAY;
        egress_port = ingress_port;
    }

    @hidden action answer_arp() {
        reply();
        bit<32> gateway = hdr.arp.target;
        hdr.arp.operation = 2;
        hdr.arp.target_mac = hdr.arp.sender_mac;
        hdr.arp.target = hdr.arp.sender;
        hdr.arp.sender_mac = TOPO2P4_GATEWAY;
        hdr.arp.sender = gateway;
    }

    @hidden action advertise() {
        reply();
        hdr.ipv6.length = 32;
        hdr.ipv6.destination = hdr.ipv6.source;
        hdr.ipv6.source = hdr.neighbour.target;
        hdr.neighbour.type_code = 0x8800;
        hdr.neighbour.flags = 0xc000_0000;  // router, solicited; a proxy does not override
        hdr.neighbour_option.setValid();
        hdr.neighbour_option.type_length = 0x0201;
        hdr.neighbour_option.mac = TOPO2P4_GATEWAY;
        meta.advertised = 1;
    }

    // Updating the checksum in place covers any options, and leaves a damaged header damaged.
    @hidden action age_ipv4(bit<16> checksum_step) {
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
        hdr.ipv4.checksum = hdr.ipv4.checksum + checksum_step;
    }

    apply {
        Topo2p4Arrive.apply(meta.routing, ingress_port, hdr.ethernet.destination,
                            hdr.ipv4.isValid(), hdr.ipv4.source, hdr.ipv4.destination,
                            hdr.ipv4.protocol, hdr.ipv6.source, hdr.ipv6.destination,
                            hdr.ipv6.next_header);

        // A host that probes for its own address sends from the null address, and one that
        // announces it asks for itself. An answer to either would look like a duplicate.
        if (meta.routing.from_host == 1 && meta.arp_request == 1
                && hdr.arp.sender != hdr.arp.target) {
            answer_arp();
        } else if (meta.routing.from_host == 1 && hdr.neighbour.isValid()
                && hdr.ipv6.source[127:112] != 0) {
            advertise();
        } else {
            Topo2p4Route.apply(meta.routing, ingress_port, egress_port,
                               hdr.ethernet.destination, hdr.ethernet.source,
                               hdr.ipv4.isValid(), hdr.ipv4.destination, hdr.ipv4.ttl,
                               hdr.ipv6.isValid(), hdr.ipv6.destination, hdr.ipv6.hop_limit);
            if (meta.routing.routed == 0) {
                // The controller gets the packet as it came.
            } else if (hdr.ipv6.isValid()) {
                hdr.ipv6.hop_limit = hdr.ipv6.hop_limit - 1;
            } else if (hdr.ipv4.checksum[15:8] == 0xff || hdr.ipv4.checksum == 0xfeff) {
                age_ipv4(0x0101);  // with the carry of one's-complement addition
            } else {
                age_ipv4(0x0100);
            }
        }
    }
}
