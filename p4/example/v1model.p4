// site.p4 on v1model, for BMv2.

#define V1MODEL_VERSION 20200408
#include <v1model.p4>

#include "../v1model/routing.p4"
#include "site.p4"

parser Parse(packet_in packet, out site_headers h, inout site_metadata m,
             inout standard_metadata_t standard) {
    state start {
        SiteParser.apply(packet, h, m);
        transition accept;
    }
}

control Verify(inout site_headers h, inout site_metadata m) {
    apply {}
}

control Forward(inout site_headers h, inout site_metadata m, inout standard_metadata_t standard) {
    apply {
        mark_to_drop(standard);
        Site.apply(h, m, standard.ingress_port, standard.egress_spec);
        standard.priority = m.routing.queue;
    }
}

control Count(inout site_headers h, inout site_metadata m, inout standard_metadata_t standard) {
    apply { Topo2p4Count.apply(standard.egress_port); }
}

control Update(inout site_headers h, inout site_metadata m) {
    apply {
        update_checksum(h.ip4.isValid(), IP4_CHECKSUM_FIELDS, h.ip4.sum, HashAlgorithm.csum16);
    }
}

control Emit(packet_out packet, in site_headers h) {
    apply { packet.emit(h); }
}

V1Switch(Parse(), Verify(), Forward(), Count(), Update(), Emit()) main;
