// The stock program on TNA, for Tofino 1 and 2.

#include <core.p4>
#if __TARGET_TOFINO__ == 2
#include <t2na.p4>
#else
#include <tna.p4>
#endif

#include "routing.p4"
#include "../stock/headers.p4"
#include "../stock/parser.p4"
#include "../stock/switch.p4"

parser IngressParser(packet_in packet, out headers_t hdr, out metadata_t meta,
                     out ingress_intrinsic_metadata_t intrinsic) {
    state start {
        packet.extract(intrinsic);
        packet.advance(PORT_METADATA_SIZE);
        PacketParser.apply(packet, hdr, meta);
        transition accept;
    }
}

TOPO2P4_PLACE(meta.routing)

// Tofino drops a packet for which no table has named a port.
control Ingress(inout headers_t hdr, inout metadata_t meta,
                in ingress_intrinsic_metadata_t intrinsic,
                in ingress_intrinsic_metadata_from_parser_t from_parser,
                inout ingress_intrinsic_metadata_for_deparser_t for_deparser,
                inout ingress_intrinsic_metadata_for_tm_t for_tm) {
    apply {
        Stock.apply(hdr, meta, intrinsic.ingress_port, for_tm.ucast_egress_port);
        for_tm.qid = (QueueId_t) meta.routing.queue;
    }
}

control IngressDeparser(packet_out packet, inout headers_t hdr, in metadata_t meta,
                        in ingress_intrinsic_metadata_for_deparser_t for_deparser) {
    Checksum() checksum;

    apply {
        if (meta.advertised == 1) {
            hdr.neighbour.checksum = checksum.update(ADVERTISEMENT_FIELDS);
        }
        packet.emit(hdr);
    }
}

// The egress only counts, in a stage that it shares with the ingress.
struct nothing_t {}

parser EgressParser(packet_in packet, out nothing_t hdr, out nothing_t meta,
                    out egress_intrinsic_metadata_t intrinsic) {
    state start {
        packet.extract(intrinsic);
        transition accept;
    }
}

control Egress(inout nothing_t hdr, inout nothing_t meta,
               in egress_intrinsic_metadata_t intrinsic,
               in egress_intrinsic_metadata_from_parser_t from_parser,
               inout egress_intrinsic_metadata_for_deparser_t for_deparser,
               inout egress_intrinsic_metadata_for_output_port_t for_port) {
    apply { Topo2p4Count.apply(intrinsic.egress_port); }
}

control EgressDeparser(packet_out packet, inout nothing_t hdr, in nothing_t meta,
                       in egress_intrinsic_metadata_for_deparser_t for_deparser) {
    apply {}
}

Pipeline(IngressParser(), Ingress(), IngressDeparser(),
         EgressParser(), Egress(), EgressDeparser()) pipe;

Switch(pipe) main;
