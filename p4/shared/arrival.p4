// Gives a packet its hash and, if it has no label yet, its version and source, and decides by its
// port whether it may be routed. It changes no header. On Tofino all of this is the first stage.

control Topo2p4Arrive(inout topo2p4_t routing, in bit<9> ingress_port, in bit<48> destination_mac,
                      in bool is_ipv4, in bit<32> ipv4_source, in bit<32> ipv4_destination,
                      in bit<8> ipv4_protocol, in bit<128> ipv6_source,
                      in bit<128> ipv6_destination, in bit<8> ipv6_next_header) {
    @name(".transit") action transit(bit<32> seed_a, bit<32> seed_b) {
        routing.seed_a = seed_a;
        routing.seed_b = seed_b;
    }

    @name(".enter") action enter(bit<8> version, bit<16> source, bit<32> seed_a, bit<32> seed_b) {
        routing.version = version;
        routing.source = source;
        routing.seed_a = seed_a;
        routing.seed_b = seed_b;
    }

    @name(".arrival") table arrival {
        key = { routing.phase: exact @name("phase"); }
        actions = { enter; transit; @defaultonly NoAction; }
        const default_action = NoAction;
        size = 4;
    }

    @name(".host") action host() {}
    @name(".fabric") action fabric() {}

    @name(".port") table port {
        key = { ingress_port: exact @name("port"); }
        actions = { host; fabric; @defaultonly NoAction; }
        const default_action = NoAction;
        size = PORTS;
    }

    @name(".inject") action inject() {
        routing.task = Topo2p4Task.INJECT;
    }

    @name(".from_cpu") table from_cpu {
        key = { ingress_port: exact @name("port"); }
        actions = { inject; @defaultonly NoAction; }
        const default_action = NoAction;
        size = 4;
    }

    @name(".answer") action answer() {
        routing.to_gateway_ip = 1;
    }

    @name(".gateway_v4") table gateway_v4 {
        key = { ipv4_destination: exact @name("gateway"); }
        actions = { answer; @defaultonly NoAction; }
        const default_action = NoAction;
        size = GATEWAYS;
    }

    @name(".gateway_v6") table gateway_v6 {
        key = { ipv6_destination: exact @name("gateway"); }
        actions = { answer; @defaultonly NoAction; }
        const default_action = NoAction;
        size = GATEWAYS;
    }

    @hidden action judge(bit<2> task, bit<4> drop) {
        routing.task = task;
        routing.drop = drop;
    }

    @hidden action admit_host(bit<2> task, bit<4> drop) {
        judge(task, drop);
        routing.from_host = 1;
    }

    // The verdicts are tables, since a Tofino stage has room for only 16 tables and conditions.
    @hidden table at_host_port {
        key = {
            routing.phase: ternary;
            routing.to_gateway_mac: ternary;
            destination_mac[40:40]: ternary @name("group");
        }
        actions = { judge; admit_host; }
        const entries = {
            (Topo2p4Phase.UNLABELLED, 1, _): admit_host(Topo2p4Task.ROUTE, Topo2p4Drop.NONE);
            (Topo2p4Phase.UNLABELLED, _, 1): admit_host(Topo2p4Task.NONE, Topo2p4Drop.MULTICAST);
            (Topo2p4Phase.UNLABELLED, _, _): judge(Topo2p4Task.NONE, Topo2p4Drop.NOT_FOR_GATEWAY);
        }
        const default_action = judge(Topo2p4Task.NONE, Topo2p4Drop.FORGED_LABEL);
    }

    // A label without a destination is the controller's: a probe, or with a waypoint a request to
    // send one back.
    @hidden table at_fabric_port {
        key = {
            routing.phase: ternary;
            routing.destination: ternary;
        }
        actions = { judge; }
        const entries = {
            (Topo2p4Phase.UNLABELLED, _): judge(Topo2p4Task.NONE, Topo2p4Drop.NO_LABEL);
            (Topo2p4Phase.TO_WAYPOINT, 0): judge(Topo2p4Task.BOUNCE, Topo2p4Drop.NONE);
            (Topo2p4Phase.TO_DESTINATION, 0): judge(Topo2p4Task.NONE, Topo2p4Drop.PROBE);
        }
        const default_action = judge(Topo2p4Task.ROUTE, Topo2p4Drop.NONE);
    }

    @hidden table at_unknown_port {
        key = {
            routing.phase: ternary;
            routing.destination: ternary;
        }
        actions = { judge; }
        const entries = {
            (Topo2p4Phase.TO_WAYPOINT, 0): judge(Topo2p4Task.BOUNCE, Topo2p4Drop.NONE);
            (Topo2p4Phase.TO_DESTINATION, 0): judge(Topo2p4Task.NONE, Topo2p4Drop.STRAY_PROBE);
        }
        const default_action = judge(Topo2p4Task.NONE, Topo2p4Drop.UNKNOWN_PORT);
    }

    apply {
        Topo2p4HashFlow.apply(routing, is_ipv4, ipv4_source, ipv4_destination, ipv4_protocol,
                              ipv6_source, ipv6_destination, ipv6_next_header);
        arrival.apply();

        if (is_ipv4) {
            gateway_v4.apply();
        } else {
            gateway_v6.apply();
        }

        switch (port.apply().action_run) {
            host: { at_host_port.apply(); }
            fabric: { at_fabric_port.apply(); }
            default: {
                if (from_cpu.apply().miss) {
                    at_unknown_port.apply();
                }
            }
        }
        Topo2p4CountReceived.apply(ingress_port);
    }
}
