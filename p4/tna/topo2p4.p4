// The pipeline on TNA, for Tofino 1 and 2.

#include <core.p4>
#if __TARGET_TOFINO__ == 2
#include <t2na.p4>
#else
#include <tna.p4>
#endif

#include <sizes.p4>
#include "../shared/headers.p4"
#include "../shared/parser.p4"

ActionProfile(POOL_SLOTS) waypoint_pool_profile;
Hash<bit<16>>(HashAlgorithm_t.IDENTITY) pool_bits;
ActionSelector(waypoint_pool_profile, pool_bits, SelectorMode_t.FAIR, 120, VERSIONS)
    waypoint_pool_selector;

ActionProfile(WAYPOINT_SLOTS) waypoint_profile;
Hash<bit<16>>(HashAlgorithm_t.IDENTITY) waypoint_bits;
ActionSelector(waypoint_profile, waypoint_bits, SelectorMode_t.FAIR, 120, POOLS)
    waypoint_selector;

ActionProfile(NEXT_HOP_SLOTS) next_hop_profile;
Hash<bit<16>>(HashAlgorithm_t.CRC16) next_hop_crc;
ActionSelector(next_hop_profile, next_hop_crc, SelectorMode_t.FAIR, 120, RULES)
    next_hop_selector;

Counter<bit<64>, Version>(256, CounterType_t.PACKETS_AND_BYTES) handled;
Counter<bit<64>, Port>(512, CounterType_t.PACKETS_AND_BYTES) sent;
Counter<bit<64>, Reason>(16, CounterType_t.PACKETS_AND_BYTES) dropped;

#include "../shared/arrival.p4"
#include "hash.p4"
#include "../shared/admission.p4"
#include "../shared/routing.p4"

parser IngressParser(packet_in packet, out headers_t hdr, out metadata_t meta,
                     out ingress_intrinsic_metadata_t intrinsic) {
    state start {
        packet.extract(intrinsic);
        packet.advance(PORT_METADATA_SIZE);
        PacketParser.apply(packet, hdr, meta);
        transition accept;
    }
}

// Two tables of one stage cannot write the same container, so this flag gets its own.
@pa_solitary("ingress", "meta.delivered")

// Tofino drops a packet for which no table has named a port.
control Ingress(inout headers_t hdr, inout metadata_t meta,
                in ingress_intrinsic_metadata_t intrinsic,
                in ingress_intrinsic_metadata_from_parser_t from_parser,
                inout ingress_intrinsic_metadata_for_deparser_t for_deparser,
                inout ingress_intrinsic_metadata_for_tm_t for_tm) {
    apply {
        Arrival.apply(meta);
        FlowHash.apply(hdr, meta);
        Admission.apply(hdr, meta, intrinsic.ingress_port, for_tm.ucast_egress_port);
        Routing.apply(hdr, meta, for_tm.ucast_egress_port);
        if (meta.drop != NOT_DROPPED) {
            dropped.count(meta.drop);
        }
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
    @hidden action count() { sent.count(intrinsic.egress_port); }

    // In stage 0 this would take the hash unit that the ingress needs for IPv6.
    @hidden @stage(3) table count_sent {
        actions = { count; }
        const default_action = count;
    }

    apply { count_sent.apply(); }
}

control EgressDeparser(packet_out packet, inout nothing_t hdr, in nothing_t meta,
                       in egress_intrinsic_metadata_for_deparser_t for_deparser) {
    apply {}
}

Pipeline(IngressParser(), Ingress(), IngressDeparser(),
         EgressParser(), Egress(), EgressDeparser()) pipe;

Switch(pipe) main;
