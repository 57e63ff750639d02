// Decides whether a packet enters the routing tables, and answers hosts that look for a gateway.
// Afterwards the packet is admitted, or has a reason to be dropped, or is a reply.

control Admission(inout headers_t hdr, inout metadata_t meta, in Port ingress_port,
                  inout Port egress_port) {
    @name(".host") action host() {}
    @name(".fabric") action fabric() {}

    @name(".port") table port {
        key = { ingress_port: exact @name("port"); }
        actions = { host; fabric; @defaultonly NoAction; }
        const default_action = NoAction;
        size = PORTS;
    }

    @hidden action reply() {
        hdr.ethernet.destination = hdr.ethernet.source;
        hdr.ethernet.source = GATEWAY;
        egress_port = ingress_port;
    }

    @hidden action answer_arp() {
        reply();
        bit<32> gateway = hdr.arp.target;
        hdr.arp.operation = 2;
        hdr.arp.target_mac = hdr.arp.sender_mac;
        hdr.arp.target = hdr.arp.sender;
        hdr.arp.sender_mac = GATEWAY;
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
        hdr.neighbour_option.mac = GATEWAY;
        meta.advertised = 1;
    }

    apply {
        // A host that probes for its own address sends from the null address, and one that
        // announces it asks for itself. An answer to either would look like a duplicate.
        switch (port.apply().action_run) {
            host: {
                if (meta.phase != UNLABELLED) {
                    meta.drop = FORGED_LABEL;
                } else if (meta.for_gateway == 0 && hdr.ethernet.destination[40:40] == 0) {
                    meta.drop = NOT_FOR_GATEWAY;
                } else if (hdr.arp.isValid() && hdr.arp.operation == 1 && hdr.arp.sender[31:24] != 0) {
                    if (hdr.arp.sender == hdr.arp.target) {
                        meta.drop = MULTICAST;
                    } else {
                        answer_arp();
                    }
                } else if (hdr.neighbour.isValid() && hdr.ipv6.source[127:112] != 0) {
                    advertise();
                } else if (meta.for_gateway == 0) {
                    meta.drop = MULTICAST;
                } else {
                    meta.admitted = 1;
                }
            }
            fabric: {
                if (meta.phase == UNLABELLED) {
                    meta.drop = NO_LABEL;
                } else {
                    meta.admitted = 1;
                }
            }
            default: { meta.drop = UNKNOWN_PORT; }
        }
    }
}
