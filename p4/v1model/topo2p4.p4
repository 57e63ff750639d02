// The stock program on v1model, for BMv2.

#define V1MODEL_VERSION 20200408
#include <v1model.p4>

#include "routing.p4"
#include "../stock/headers.p4"
#include "../stock/parser.p4"
#include "../stock/switch.p4"

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t standard) {
    state start {
        PacketParser.apply(packet, hdr, meta);
        transition accept;
    }
}

control Forward(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    apply {
        mark_to_drop(standard);  // until a table names a port
        Stock.apply(hdr, meta, standard.ingress_port, standard.egress_spec);
        standard.priority = meta.routing.queue;
    }
}

control UpdateChecksum(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(meta.advertised == 1, ADVERTISEMENT_FIELDS, hdr.neighbour.checksum,
                        HashAlgorithm.csum16);
    }
}

control Emit(packet_out packet, in headers_t hdr) {
    apply { packet.emit(hdr); }
}

control NoCheck(inout headers_t hdr, inout metadata_t meta) {
    apply {}
}

control Count(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    apply { Topo2p4Count.apply(standard.egress_port); }
}

V1Switch(Parse(), NoCheck(), Forward(), Count(), UpdateChecksum(), Emit()) main;
