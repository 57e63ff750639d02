// The pipeline on v1model, for BMv2.

#define V1MODEL_VERSION 20200408
#include <v1model.p4>

#include "sizes.p4"
#include "../shared/headers.p4"
#include "../shared/parser.p4"

// BMv2 does not limit a profile's size, so each has room for full groups.
@name(".waypoint_pool_profile") @max_group_size(120)
action_selector(HashAlgorithm.identity, 120 * VERSIONS, 32) waypoint_pool_selector;
@name(".waypoint_profile") @max_group_size(120)
action_selector(HashAlgorithm.identity, 120 * POOLS, 32) waypoint_selector;
@name(".next_hop_profile") @max_group_size(120)
action_selector(HashAlgorithm.identity, 120 * RULES, 32) next_hop_selector;

counter<Version>(256, CounterType.packets_and_bytes) handled;
counter<Port>(512, CounterType.packets_and_bytes) sent;
counter<Reason>(16, CounterType.packets_and_bytes) dropped;

#include "../shared/arrival.p4"
#include "hash.p4"
#include "../shared/admission.p4"
#include "../shared/routing.p4"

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
        Arrival.apply(meta);
        FlowHash.apply(hdr, meta);
        Admission.apply(hdr, meta, standard.ingress_port, standard.egress_spec);
        Routing.apply(hdr, meta, standard.egress_spec);
        if (meta.drop != NOT_DROPPED) {
            dropped.count(meta.drop);
        }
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
    apply { sent.count(standard.egress_port); }
}

V1Switch(Parse(), NoCheck(), Forward(), Count(), UpdateChecksum(), Emit()) main;
