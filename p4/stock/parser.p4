// Reads the label, and then the headers that name a flow or ask for the gateway.
// The states are small because Tofino compares at most 32 bits at a time, and cannot look back.

parser PacketParser(packet_in packet, out headers_t hdr, out metadata_t meta) {
    state start {
        meta.arp_request = 0;
        meta.advertised = 0;
        Topo2p4Parse.apply(packet, meta.routing);
        transition ethernet;
    }

    state ethernet {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type, packet.lookahead<bit<8>>()) {
            (0x0800, 0x45): ipv4;
            (0x0800, 0x46 &&& 0xfe): ipv4_with_options;
            (0x0800, 0x48 &&& 0xf8): ipv4_with_options;
            (0x86dd, 0x60 &&& 0xf0): ipv6;
            (0x0806, _): arp_protocol;
            default: accept;
        }
    }

    state arp_protocol {
        transition select(packet.lookahead<bit<32>>()) {
            0x0001_0800: arp;
            default: accept;
        }
    }

    state arp {
        packet.extract(hdr.arp);
        transition select(hdr.arp.operation, hdr.arp.sender[31:24]) {
            (1, 0): accept;
            (1, _): arp_request;
            default: accept;
        }
    }

    state arp_request {
        meta.arp_request = 1;
        transition accept;
    }

    state ipv4 {
        packet.extract(hdr.ipv4);
        transition ipv4_payload;
    }

    state ipv4_with_options {
        packet.extract(hdr.ipv4);
        packet.extract(hdr.ipv4_options, ((bit<32>) hdr.ipv4.words - 5) * 32);
        transition ipv4_payload;
    }

    state ipv4_payload {
        transition select(hdr.ipv4.fragment, hdr.ipv4.protocol) {
            (0, 6): l4_ports;
            (0, 17): l4_ports;
            (0, 132): l4_ports;
            default: accept;
        }
    }

    state ipv6 {
        packet.extract(hdr.ipv6);
        transition select(hdr.ipv6.length, hdr.ipv6.next_header, hdr.ipv6.hop_limit) {
            (_, 6, _): l4_ports;
            (_, 17, _): l4_ports;
            (_, 132, _): l4_ports;
            (24, 58, 255): short_icmp;
            (32, 58, 255): icmp_with_option;
            default: accept;
        }
    }

    state l4_ports {
        meta.routing.l4_ports = packet.lookahead<bit<32>>();
        transition accept;
    }

    state short_icmp {
        transition select(packet.lookahead<bit<16>>()) {
            0x8700: solicitation;
            default: accept;
        }
    }

    state icmp_with_option {
        transition select(packet.lookahead<bit<16>>()) {
            0x8700: solicitation_with_option;
            default: accept;
        }
    }

    state solicitation {
        packet.extract(hdr.neighbour);
        transition accept;
    }

    state solicitation_with_option {
        packet.extract(hdr.neighbour);
        packet.extract(hdr.neighbour_option);
        transition accept;
    }
}
