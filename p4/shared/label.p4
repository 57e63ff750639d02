// The label, and what the routing notes about a packet.
//
// Between switches the two Ethernet addresses are the label:
//
//     destination address   TOPO2P4_LABEL | waypoint    | destination
//     source address        TOPO2P4_LABEL | 0 | version | source
//
// The waypoint is 0 once the packet has passed it, and if it never had one. On a detour, the
// detour's tag replaces the first three bytes of the source address.

const bit<16> TOPO2P4_LABEL = 0x0eb4;
const bit<48> TOPO2P4_GATEWAY = 0x02b4_0000_0001;

// How a packet arrived: the key of `arrival`.
enum bit<2> Topo2p4Phase { UNLABELLED = 0, TO_WAYPOINT = 1, TO_DESTINATION = 2 }

// Why a packet is not routed: the index of the counter `dropped`, and the key of `to_cpu`.
enum bit<4> Topo2p4Drop {
    NONE = 0,
    UNKNOWN_PORT = 1,
    FORGED_LABEL = 2,
    NO_LABEL = 3,
    MULTICAST = 4,
    NOT_FOR_GATEWAY = 5,
    NOT_IP = 6,
    TTL_EXPIRED = 7,
    NO_VERSION = 8,
    NO_ROUTE = 9,
    NO_RULE = 10,
    CABLE_DOWN = 11,
    SECOND_FAILURE = 12,
    FOR_GATEWAY = 13,
    PROBE = 14,
    STRAY_PROBE = 15
}

// What becomes of a packet that has no reason to be dropped: the key of `probe_queue`.
enum bit<2> Topo2p4Task { NONE = 0, ROUTE = 1, INJECT = 2, BOUNCE = 3 }

struct topo2p4_t {
    // Your parser sets this to both ports of TCP, UDP or SCTP. Leave it 0 in fragments, so that
    // those of one datagram stay together.
    bit<32> l4_ports;
    // After Topo2p4Arrive: a host sent this frame to the gateway, or to a group address.
    bit<1> from_host;
    // After Topo2p4Route: the packet was looked up, so lower its TTL.
    bit<1> routed;
    // After Topo2p4Route: the egress queue, which is 0 for all but the controller's frames.
    bit<3> queue;

    // The rest is the routing's own.
    bit<2> phase;
    bit<1> to_gateway_mac;
    bit<1> to_gateway_ip;
    bit<2> task;
    bit<4> drop;

    bit<8> version;      // 0 is never installed
    bit<16> source;      // node ids; 0 is none
    bit<16> destination;
    bit<16> waypoint;
    bit<24> detour;      // a tag, unless the low 9 bits are 0

    bit<32> seed_a;
    bit<32> seed_b;
    bit<32> pool_hash;
    bit<32> waypoint_hash;
    bit<32> next_hop_hash;

    bit<16> bond;        // 0 is none
    bit<16> here;        // with a bond: this switch's id
    bit<9> port;
    bit<1> delivered;
}

#define TOPO2P4_ON_DETOUR (routing.detour[8:0] != 0)

header topo2p4_label_t {
    bit<16> prefix;
    bit<16> waypoint;
    bit<16> destination;
    bit<24> detour;
    bit<8> version;
    bit<16> source;
}

// Looks at the Ethernet addresses, and consumes nothing. The states are small because Tofino
// compares at most 32 bits at a time.
parser Topo2p4Parse(packet_in packet, out topo2p4_t routing) {
    state start {
        routing = { 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0 };
        transition select(packet.lookahead<bit<32>>()) {
            TOPO2P4_LABEL ++ 16w0: to_destination;
            TOPO2P4_LABEL ++ 16w0 &&& 0xffff_0000: to_waypoint;
            TOPO2P4_GATEWAY[47:16]: gateway_suffix;
            default: accept;
        }
    }

    state to_waypoint {
        routing.phase = Topo2p4Phase.TO_WAYPOINT;
        transition label;
    }

    state to_destination {
        routing.phase = Topo2p4Phase.TO_DESTINATION;
        transition label;
    }

    state label {
        topo2p4_label_t ahead = packet.lookahead<topo2p4_label_t>();
        routing.waypoint = ahead.waypoint;
        routing.destination = ahead.destination;
        routing.detour = ahead.detour;
        routing.version = ahead.version;
        routing.source = ahead.source;
        transition accept;
    }

    state gateway_suffix {
        transition select(packet.lookahead<bit<48>>()[15:0]) {
            TOPO2P4_GATEWAY[15:0]: gateway;
            default: accept;
        }
    }

    state gateway {
        routing.to_gateway_mac = 1;
        transition accept;
    }
}
