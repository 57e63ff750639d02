// The headers of the stock program.

header ethernet_t {
    bit<48> destination;
    bit<48> source;
    bit<16> ether_type;
}

header arp_t {
    bit<16> hardware;
    bit<16> protocol;
    bit<16> lengths;
    bit<16> operation;
    bit<48> sender_mac;
    bit<32> sender;
    bit<48> target_mac;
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
    bit<48> mac;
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
    topo2p4_t routing;
    bit<1> arp_request;  // from a host that has an address
    bit<1> advertised;   // the packet became a neighbour advertisement and needs a checksum
}
