// topo2p4's routing for v1model. Include it after <v1model.p4>, with V1MODEL_VERSION 20200408 or
// later. docs/pipeline.md describes the interface, and ../example is a program that uses it.

#include "sizes.p4"
#include "layer_sizes.p4"
#include "../shared/label.p4"

// BMv2 does not limit a profile's size, so each has room for full groups. Where one packet meets
// two selectors with the same hash, the later one takes a CRC of it.
#define TOPO2P4_SELECTOR(profile, instance, algorithm, groups) \
    @name(profile) @max_group_size(120) \
    action_selector(HashAlgorithm.algorithm, 120 * groups, 32) instance

TOPO2P4_SELECTOR(".exit_v4_profile", topo2p4_exit_v4, crc32, EXITS_V4);
TOPO2P4_SELECTOR(".exit_v6_profile", topo2p4_exit_v6, crc32, EXITS_V6);
TOPO2P4_SELECTOR(".bond_profile", topo2p4_bond, identity, BONDS);
TOPO2P4_SELECTOR(".waypoint_pool_profile", topo2p4_waypoint_pool, identity, VERSIONS);
TOPO2P4_SELECTOR(".destination_pool_profile", topo2p4_destination_pool, identity, DESTINATION_POOLS);
TOPO2P4_SELECTOR(".waypoint_profile", topo2p4_waypoint, identity, POOLS);
TOPO2P4_SELECTOR(".next_hop_profile", topo2p4_next_hop, identity, RULES);
TOPO2P4_SELECTOR(".trunk_profile", topo2p4_trunk, crc32, TRUNKS);
TOPO2P4_SELECTOR(".detour_profile", topo2p4_detour, crc16, DETOURS);

@name(".handled") counter<bit<8>>(256, CounterType.packets_and_bytes) topo2p4_handled;
@name(".sent") counter<bit<9>>(512, CounterType.packets_and_bytes) topo2p4_sent;
@name(".received") counter<bit<9>>(512, CounterType.packets_and_bytes) topo2p4_received;
@name(".dropped") counter<bit<4>>(16, CounterType.packets_and_bytes) topo2p4_dropped;
@name(".punt_rate") meter<bit<4>>(16, MeterType.packets) topo2p4_punt_rate;

control Topo2p4Meter(in bit<4> reason, inout bit<8> colour) {
    apply { topo2p4_punt_rate.execute_meter(reason, colour); }
}

control Topo2p4CountReceived(in bit<9> ingress_port) {
    apply { topo2p4_received.count(ingress_port); }
}

control Topo2p4Count(in bit<9> egress_port) {
    apply { topo2p4_sent.count(egress_port); }
}

#include "hash.p4"
#include "../shared/arrival.p4"
#include "../shared/routing.p4"
#include "../shared/undefine.p4"
