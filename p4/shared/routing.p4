// From a packet's addresses or label to a port. src/bundle/tables/mod.rs is the same model in Rust.
//
// It sets `egress_port` if the packet is to be sent, and otherwise counts it in `dropped`. The
// architecture declares the selectors, the counters, the hashes and the meter.

control Topo2p4Route(inout topo2p4_t routing, in bit<9> ingress_port, inout bit<9> egress_port,
                     inout bit<48> destination_mac, inout bit<48> source_mac,
                     in bool is_ipv4, in bit<32> ipv4_destination, in bit<8> ipv4_ttl,
                     in bool is_ipv6, in bit<128> ipv6_destination, in bit<8> ipv6_hop_limit) {
    const bit<16> NO_POOL = 0xffff;
    const bit<8> GREEN = 0;
    const bit<8> RED = 3;

    bit<16> chosen_pool = NO_POOL;
    bit<16> class_of_source = 0;
    bit<16> class_of_destination = 0;
    bit<16> chosen_rule = 0;
    bit<8> colour = RED;

#include "tables/addresses.p4"
#include "tables/paths.p4"
#include "tables/cables.p4"

    @name(".punt") action punt(bit<9> port) {
        routing.port = port;
    }

    @name(".to_cpu") table to_cpu {
        key = { routing.drop: exact @name("reason"); }
        actions = { punt; @defaultonly NoAction; }
        const default_action = NoAction;
        size = 16;
    }

    @name(".set_queue") action set_queue(bit<3> queue) {
        routing.queue = queue;
    }

    // A full cable must not drop probes. The controller names their queue, since a switch drops what
    // is for a queue that it lacks.
    @name(".probe_queue") table probe_queue {
        key = { routing.task: exact @name("task"); }
        actions = { set_queue; @defaultonly NoAction; }
        const default_action = NoAction;
        size = 4;
    }

    // The controller's frames carry what it needs in their Ethernet addresses, so the headers
    // `packet_in` and `packet_out` stay free for the rest of the program.
    @hidden action send_to_cpu() {
        destination_mac[47:32] = TOPO2P4_LABEL;
        destination_mac[31:16] = (bit<16>) routing.drop;
        destination_mac[15:0] = (bit<16>) ingress_port;
        egress_port = routing.port;
    }

    @hidden action send_for_cpu() {
        destination_mac = source_mac;
        source_mac = TOPO2P4_GATEWAY;
        egress_port = routing.destination[8:0];
    }

    @hidden action bounce() {
        destination_mac[31:16] = 0;
        egress_port = ingress_port;
    }

    @hidden action write_label() {
        destination_mac[47:32] = TOPO2P4_LABEL;
        destination_mac[31:16] = routing.waypoint;
        destination_mac[15:0] = routing.destination;
        source_mac[47:24] = TOPO2P4_LABEL ++ 8w0;
        source_mac[23:16] = routing.version;
        source_mac[15:0] = routing.source;
    }

    // Tofino finishes one branch before it starts the next statement, so the steps stand side by
    // side and not nested: that lets the rounds of the hash share their stages. A table that is
    // applied on another's hit or miss can share that one's stage, if it reads nothing of its work.
    apply {
        Topo2p4MixHash.apply(routing);

        // It needs no route, so it comes first, and `destination_pool` overrides it.
        if (routing.from_host == 1) {
            waypoint_pool.apply();
        }

        if (routing.task != Topo2p4Task.ROUTE) {
            // Dropped already, or the controller's.
        } else if (!is_ipv4 && !is_ipv6) {
            routing.drop = Topo2p4Drop.NOT_IP;
        } else if (routing.to_gateway_ip == 1 && routing.from_host == 1) {
            routing.drop = Topo2p4Drop.FOR_GATEWAY;
        } else if (is_ipv4 && ipv4_ttl[7:1] == 0 || is_ipv6 && ipv6_hop_limit[7:1] == 0) {
            routing.drop = Topo2p4Drop.TTL_EXPIRED;
        } else if (installed.apply().miss) {
            routing.drop = Topo2p4Drop.NO_VERSION;
        } else if (is_ipv4) {
            switch (route_v4.apply().action_run) {
                spread: { if (routing.from_host == 1) { exit_v4.apply(); } }
            }
        } else {
            switch (route_v6.apply().action_run) {
                spread: { if (routing.from_host == 1) { exit_v6.apply(); } }
            }
        }

        if (routing.routed == 1) {
            topo2p4_handled.count(routing.version);
            source_class.apply();
            if (TOPO2P4_ON_DETOUR) {
                to_detour.apply();  // a miss leaves no rule
            }
        } else if (to_cpu.apply().hit) {
            Topo2p4Meter.apply(routing.drop, colour);
        } else {
            probe_queue.apply();
        }

        if (!TOPO2P4_ON_DETOUR) {
            to_destination.apply();
        }

        if (routing.from_host == 1) {
            destination_pool.apply();
            waypoint.apply();
        }

        if (routing.routed == 0 || routing.delivered == 1) {
            // An address that is only behind one port of this switch ends the journey in any phase.
        } else if (routing.bond != 0
                && (routing.from_host == 1 || routing.destination == routing.here)) {
            // A packet that is only passing keeps the exit that its first switch chose.
            if (bond.apply().miss) {
                routing.drop = Topo2p4Drop.NO_RULE;
            }
        } else if (routing.destination == 0) {
            routing.drop = Topo2p4Drop.NO_ROUTE;
        } else {
            if (!TOPO2P4_ON_DETOUR) {
                if (to_waypoint.apply().miss) {
                    routing.waypoint = 0;
                    if (chosen_rule != 0) {
                        if (commodity.apply().miss) {
                            class_pair.apply();
                        }
                    }
                }
                write_label();
            }
            if (next_hop.apply().hit) {
                trunk.apply();
            } else {
                routing.drop = Topo2p4Drop.NO_RULE;
            }
        }

        if (colour == GREEN) {
            send_to_cpu();
            // What the controller only reports on is dropped all the same.
            if (routing.drop < Topo2p4Drop.FOR_GATEWAY) {
                topo2p4_dropped.count(routing.drop);
            }
        } else if (routing.drop != Topo2p4Drop.NONE) {
            topo2p4_dropped.count(routing.drop);
        } else if (routing.task == Topo2p4Task.INJECT) {
            send_for_cpu();
        } else if (routing.task == Topo2p4Task.BOUNCE) {
            bounce();
        } else if (down.apply().miss) {
            egress_port = routing.port;
        } else if (TOPO2P4_ON_DETOUR) {
            topo2p4_dropped.count(Topo2p4Drop.SECOND_FAILURE);
        } else if (detour.apply().miss) {
            topo2p4_dropped.count(Topo2p4Drop.CABLE_DOWN);
        }
    }
}
