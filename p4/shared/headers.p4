// The headers that the pipeline reads, and what it notes about a packet.

typedef bit<9> Port;
typedef bit<48> Mac;
typedef bit<8> Version;  // 0 is never installed
typedef bit<16> Node;    // 0 is none
typedef bit<16> Rule;    // 0 is none
typedef bit<16> Class;
typedef bit<16> Pool;

// Between switches the two Ethernet addresses are the label:
//
//     destination address   LABEL_PREFIX | waypoint    | destination
//     source address        LABEL_PREFIX | 0 | version | source
//
// The waypoint is 0 once the packet has passed it, and if it never had one.
const bit<16> LABEL_PREFIX = 0x0eb4;
const Mac GATEWAY = 0x02b4_0000_0001;

// How a packet arrived: the key of `arrival`.
typedef bit<2> Phase;
const Phase UNLABELLED = 0;
const Phase TO_WAYPOINT = 1;
const Phase TO_DESTINATION = 2;

// Why a packet is dropped: the index of the counter `dropped`.
typedef bit<4> Reason;
const Reason NOT_DROPPED = 0;
const Reason UNKNOWN_PORT = 1;
const Reason FORGED_LABEL = 2;
const Reason NO_LABEL = 3;
const Reason MULTICAST = 4;
const Reason NOT_FOR_GATEWAY = 5;
const Reason NOT_IP = 6;
const Reason TTL_EXPIRED = 7;
const Reason NO_VERSION = 8;
const Reason NO_ROUTE = 9;
const Reason NO_RULE = 10;

header ethernet_t {
    Mac destination;
    Mac source;
    bit<16> ether_type;
}

header arp_t {
    bit<16> hardware;
    bit<16> protocol;
    bit<16> lengths;
    bit<16> operation;
    Mac sender_mac;
    bit<32> sender;
    Mac target_mac;
    bit<32> target;
}

header ipv4_t {
    bit<4> version;
    bit<4> words;
    bit<8> traffic_class;
    bit<16> length;
    bit<16> identification;
    bit<2> flags;
    bit<14> fragment;  // "more fragments" and the offset: 0 in a whole datagram
    bit<8> ttl;
    bit<8> protocol;
    bit<16> checksum;
    bit<32> source;
    bit<32> destination;
}

header ipv4_options_t {
    varbit<320> options;
}

header ipv6_t {
    bit<32> version_class_flow;
    bit<16> length;
    bit<8> next_header;
    bit<8> hop_limit;
    bit<128> source;
    bit<128> destination;
}

// A neighbour solicitation or advertisement.
header neighbour_t {
    bit<16> type_code;
    bit<16> checksum;
    bit<32> flags;
    bit<128> target;
}

header neighbour_option_t {
    bit<16> type_length;
    Mac mac;
}

// What the checksum of an advertisement covers, with IPv6's pseudo-header.
#define ADVERTISEMENT_FIELDS { \
    hdr.ipv6.source, hdr.ipv6.destination, hdr.ipv6.length, 8w0, hdr.ipv6.next_header, \
    hdr.neighbour.type_code, hdr.neighbour.flags, hdr.neighbour.target, \
    hdr.neighbour_option.type_length, hdr.neighbour_option.mac }

struct headers_t {
    ethernet_t ethernet;
    arp_t arp;
    ipv4_t ipv4;
    ipv4_options_t ipv4_options;
    ipv6_t ipv6;
    neighbour_t neighbour;
    neighbour_option_t neighbour_option;
}

struct metadata_t {
    Phase phase;
    bit<1> for_gateway;
    bit<32> l4_ports;  // 0 in fragments, so that those of one datagram stay together

    Version version;
    Node source;
    Node destination;
    Node waypoint;

    bit<32> seed_a;
    bit<32> seed_b;
    bit<32> pool_hash;
    bit<32> waypoint_hash;
    bit<32> next_hop_hash;

    bit<1> admitted;
    bit<1> delivered;
    bit<1> advertised;  // the packet became a neighbour advertisement and needs a checksum
    Reason drop;
}
