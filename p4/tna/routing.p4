// topo2p4's routing for Tofino 1 and 2. Include it after <tna.p4> or <t2na.p4>, and give p4c this
// folder, or one with your own sizes, with -I. docs/pipeline.md describes the interface, and
// ../example is a program that uses it.

#include <sizes.p4>
#include <layer_sizes.p4>
#include "../shared/label.p4"

// P4Runtime sees the profile, and bfrt both. Selectors that read the same field for one packet
// differ in their CRC.
#define TOPO2P4_SELECTOR(table, slots, groups, hash) \
    @name(TOPO2P4_NAME(table##_profile)) ActionProfile(slots) topo2p4_##table##_profile; \
    Hash<bit<16>> hash topo2p4_##table##_hash; \
    @name(TOPO2P4_NAME(table##_selector)) ActionSelector(topo2p4_##table##_profile, \
        topo2p4_##table##_hash, SelectorMode_t.FAIR, 120, groups) topo2p4_##table
#define TOPO2P4_NAME(name) TOPO2P4_STRING(.name)
#define TOPO2P4_STRING(text) #text

// Goes before your ingress control, with your name for the metadata. Two tables of one stage cannot
// write the same container, and a condition can compare two fields only if neither is split.
#define TOPO2P4_PLACE(routing) \
    @pa_solitary("ingress", TOPO2P4_STRING(routing.delivered)) \
    @pa_solitary("ingress", TOPO2P4_STRING(routing.detour)) \
    @pa_solitary("ingress", TOPO2P4_STRING(routing.routed)) \
    @pa_solitary("ingress", TOPO2P4_STRING(routing.to_gateway_ip)) \
    @pa_atomic("ingress", TOPO2P4_STRING(routing.destination)) \
    @pa_atomic("ingress", TOPO2P4_STRING(routing.here))

CRCPolynomial<bit<16>>(0x1021, true, false, false, 0, 0) topo2p4_trunk_polynomial;
CRCPolynomial<bit<16>>(0x3d65, true, false, false, 0, 0) topo2p4_detour_polynomial;

TOPO2P4_SELECTOR(exit_v4, EXIT_V4_SLOTS, EXITS_V4, (HashAlgorithm_t.CRC16));
TOPO2P4_SELECTOR(exit_v6, EXIT_V6_SLOTS, EXITS_V6, (HashAlgorithm_t.CRC16));
TOPO2P4_SELECTOR(bond, BOND_SLOTS, BONDS, (HashAlgorithm_t.CRC16));
TOPO2P4_SELECTOR(waypoint_pool, POOL_SLOTS, VERSIONS, (HashAlgorithm_t.IDENTITY));
TOPO2P4_SELECTOR(destination_pool, DESTINATION_POOL_SLOTS, DESTINATION_POOLS,
                 (HashAlgorithm_t.IDENTITY));
TOPO2P4_SELECTOR(waypoint, WAYPOINT_SLOTS, POOLS, (HashAlgorithm_t.IDENTITY));
TOPO2P4_SELECTOR(next_hop, NEXT_HOP_SLOTS, RULES, (HashAlgorithm_t.CRC16));
TOPO2P4_SELECTOR(trunk, TRUNK_SLOTS, TRUNKS, (HashAlgorithm_t.CUSTOM, topo2p4_trunk_polynomial));
TOPO2P4_SELECTOR(detour, DETOUR_SLOTS, DETOURS,
                 (HashAlgorithm_t.CUSTOM, topo2p4_detour_polynomial));

@name(".handled") Counter<bit<64>, bit<8>>(256, CounterType_t.PACKETS_AND_BYTES) topo2p4_handled;
@name(".sent") Counter<bit<64>, bit<9>>(512, CounterType_t.PACKETS_AND_BYTES) topo2p4_sent;
@name(".received") Counter<bit<64>, bit<9>>(512, CounterType_t.PACKETS_AND_BYTES) topo2p4_received;
@name(".dropped") Counter<bit<64>, bit<4>>(16, CounterType_t.PACKETS_AND_BYTES) topo2p4_dropped;
@name(".punt_rate") Meter<bit<4>>(16, MeterType_t.PACKETS) topo2p4_punt_rate;

control Topo2p4Meter(in bit<4> reason, inout bit<8> colour) {
    apply { colour = topo2p4_punt_rate.execute(reason); }
}

control Topo2p4CountReceived(in bit<9> ingress_port) {
    @hidden action count() { topo2p4_received.count(ingress_port); }

    // As below: the first stages have no hash unit to spare.
    @hidden @stage(6) table count_received {
        actions = { count; }
        const default_action = count;
    }

    apply { count_received.apply(); }
}

control Topo2p4Count(in bit<9> egress_port) {
    @hidden action count() { topo2p4_sent.count(egress_port); }

    // In stage 0 this would take the hash unit that the ingress needs for IPv6.
    @hidden @stage(6) table count_sent {
        actions = { count; }
        const default_action = count;
    }

    apply { count_sent.apply(); }
}

#include "hash.p4"
#include "../shared/arrival.p4"
#include "../shared/routing.p4"
#include "../shared/undefine.p4"
