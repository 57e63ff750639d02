// An example of the routing inside a program of your own, with headers of its own: an ACL, and
// host ports that may be VLAN-tagged. With its tables empty it routes as the stock program does,
// except that it answers only ARP, not neighbour solicitations, and drops IPv4 with options.

header eth_h {
    bit<48> dst;
    bit<48> src;
}

header tag_h {
    bit<16> tpid;
    bit<4> priority;
    bit<12> vid;
}

header type_h {
    bit<16> value;
}

header arp_h {
    bit<48> sizes;
    bit<16> op;
    bit<48> sha;
    bit<32> spa;
    bit<48> tha;
    bit<32> tpa;
}

header ip4_h {
    bit<32> front;
    bit<16> id;
    bit<2> flags;
    bit<14> fragment;
    bit<8> ttl;
    bit<8> proto;
    bit<16> sum;
    bit<32> src;
    bit<32> dst;
}

header ip6_h {
    bit<32> front;
    bit<16> length;
    bit<8> proto;
    bit<8> ttl;
    bit<128> src;
    bit<128> dst;
}

struct site_headers {
    eth_h eth;
    tag_h tag;
    type_h kind;
    arp_h arp;
    ip4_h ip4;
    ip6_h ip6;
}

struct site_metadata {
    topo2p4_t routing;
}

#define IP4_CHECKSUM_FIELDS { h.ip4.front, h.ip4.id, h.ip4.flags, h.ip4.fragment, h.ip4.ttl, \
                              h.ip4.proto, h.ip4.src, h.ip4.dst }

parser SiteParser(packet_in packet, out site_headers h, out site_metadata m) {
    state start {
        Topo2p4Parse.apply(packet, m.routing);
        transition eth;
    }

    state eth {
        packet.extract(h.eth);
        transition select(packet.lookahead<bit<16>>()) {
            0x8100: tag;
            default: kind;
        }
    }

    state tag {
        packet.extract(h.tag);
        transition kind;
    }

    state kind {
        packet.extract(h.kind);
        transition select(h.kind.value, packet.lookahead<bit<8>>()) {
            (0x0800, 0x45): ip4;
            (0x86dd, _): ip6;
            (0x0806, _): arp;
            default: accept;
        }
    }

    state arp {
        packet.extract(h.arp);
        transition accept;
    }

    state ip4 {
        packet.extract(h.ip4);
        transition select(h.ip4.fragment, h.ip4.proto) {
            (0, 6): ports;
            (0, 17): ports;
            default: accept;
        }
    }

    state ip6 {
        packet.extract(h.ip6);
        transition select(h.ip6.proto) {
            6: ports;
            17: ports;
            default: accept;
        }
    }

    state ports {
        m.routing.l4_ports = packet.lookahead<bit<32>>();
        transition accept;
    }
}

// A packet is sent only if something sets `out_port`.
control Site(inout site_headers h, inout site_metadata m, in bit<9> in_port,
             inout bit<9> out_port) {
    bit<1> refused = 0;

    action permit() {}
    action deny() { refused = 1; }

    table acl {
        key = {
            h.ip4.src: ternary @name("source");
            h.ip4.dst: ternary @name("destination");
            h.ip4.proto: ternary @name("protocol");
            m.routing.l4_ports[15:0]: ternary @name("destination_port");
        }
        actions = { permit; deny; }
        const default_action = permit;
        size = 512;
    }

    // The tags that a port may send with. Untagged frames are always taken.
    table vlan_in {
        key = {
            in_port: exact @name("port");
            h.tag.vid: exact @name("vlan");
        }
        actions = { permit; deny; }
        const default_action = deny;
        size = 1024;
    }

    action untagged() { h.tag.setInvalid(); }

    action tagged(bit<12> vlan) {
        h.tag.setValid();
        h.tag.tpid = 0x8100;
        h.tag.priority = 0;
        h.tag.vid = vlan;
    }

    table vlan_out {
        key = { out_port: exact @name("port"); }
        actions = { tagged; untagged; }
        const default_action = untagged;
        size = 512;
    }

    action answer_arp() {
        bit<32> gateway = h.arp.tpa;
        h.eth.dst = h.eth.src;
        h.eth.src = TOPO2P4_GATEWAY;
        h.arp.op = 2;
        h.arp.tha = h.arp.sha;
        h.arp.tpa = h.arp.spa;
        h.arp.sha = TOPO2P4_GATEWAY;
        h.arp.spa = gateway;
        out_port = in_port;
    }

    apply {
        Topo2p4Arrive.apply(m.routing, in_port, h.eth.dst, h.ip4.isValid(), h.ip4.src, h.ip4.dst,
                            h.ip4.proto, h.ip6.src, h.ip6.dst, h.ip6.proto);

        if (h.tag.isValid()) {
            vlan_in.apply();
        }
        if (m.routing.from_host == 1 && h.ip4.isValid()) {
            acl.apply();
        }

        if (refused == 1) {
            // What is not passed to Topo2p4Route is neither sent nor counted by it.
        } else if (m.routing.from_host == 1 && h.arp.isValid()) {
            if (h.arp.op == 1 && h.arp.spa != 0 && h.arp.spa != h.arp.tpa) {
                answer_arp();
            }
        } else {
            Topo2p4Route.apply(m.routing, in_port, out_port, h.eth.dst, h.eth.src,
                               h.ip4.isValid(), h.ip4.dst, h.ip4.ttl,
                               h.ip6.isValid(), h.ip6.dst, h.ip6.ttl);
            if (m.routing.routed == 1) {
                if (h.ip4.isValid()) {
                    h.ip4.ttl = h.ip4.ttl - 1;
                } else {
                    h.ip6.ttl = h.ip6.ttl - 1;
                }
            }
        }
        vlan_out.apply();
    }
}
