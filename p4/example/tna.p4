// site.p4 on TNA, for Tofino 1 and 2.

#include <core.p4>
#if __TARGET_TOFINO__ == 2
#include <t2na.p4>
#else
#include <tna.p4>
#endif

#include "../tna/routing.p4"
#include "site.p4"

parser IngressParser(packet_in packet, out site_headers h, out site_metadata m,
                     out ingress_intrinsic_metadata_t intrinsic) {
    state start {
        packet.extract(intrinsic);
        packet.advance(PORT_METADATA_SIZE);
        SiteParser.apply(packet, h, m);
        transition accept;
    }
}

TOPO2P4_PLACE(m.routing)

control Ingress(inout site_headers h, inout site_metadata m,
                in ingress_intrinsic_metadata_t intrinsic,
                in ingress_intrinsic_metadata_from_parser_t from_parser,
                inout ingress_intrinsic_metadata_for_deparser_t for_deparser,
                inout ingress_intrinsic_metadata_for_tm_t for_tm) {
    apply {
        Site.apply(h, m, intrinsic.ingress_port, for_tm.ucast_egress_port);
        for_tm.qid = (QueueId_t) m.routing.queue;
    }
}

control IngressDeparser(packet_out packet, inout site_headers h, in site_metadata m,
                        in ingress_intrinsic_metadata_for_deparser_t for_deparser) {
    Checksum() checksum;

    apply {
        h.ip4.sum = checksum.update(IP4_CHECKSUM_FIELDS);
        packet.emit(h);
    }
}

struct nothing {}

parser EgressParser(packet_in packet, out nothing h, out nothing m,
                    out egress_intrinsic_metadata_t intrinsic) {
    state start {
        packet.extract(intrinsic);
        transition accept;
    }
}

control Egress(inout nothing h, inout nothing m, in egress_intrinsic_metadata_t intrinsic,
               in egress_intrinsic_metadata_from_parser_t from_parser,
               inout egress_intrinsic_metadata_for_deparser_t for_deparser,
               inout egress_intrinsic_metadata_for_output_port_t for_port) {
    apply { Topo2p4Count.apply(intrinsic.egress_port); }
}

control EgressDeparser(packet_out packet, inout nothing h, in nothing m,
                       in egress_intrinsic_metadata_for_deparser_t for_deparser) {
    apply {}
}

Pipeline(IngressParser(), Ingress(), IngressDeparser(),
         EgressParser(), Egress(), EgressDeparser()) pipe;

Switch(pipe) main;
