// The tables of Topo2p4Route that take an address to a node, or to a host's port.

// The fingerprint is for the controller, which reads it back.
@name(".bundle") @noWarn("unused") action bundle(bit<64> fingerprint) {
    routing.routed = 1;
}

@name(".installed") table installed {
    key = { routing.version: exact @name("version"); }
    actions = { bundle; @defaultonly NoAction; }
    const default_action = NoAction;
    size = VERSIONS;
}

@name(".remote") action remote(bit<16> destination) {
    routing.destination = destination;
}

@name(".deliver") action deliver(bit<9> port, bit<48> mac) {
    destination_mac = mac;
    source_mac = TOPO2P4_GATEWAY;
    routing.port = port;
    routing.delivered = 1;
}

// The prefix is at several other nodes.
@name(".spread") action spread() {}

// The prefix is here, at `node`, and also on another port or at another node.
@name(".bonded") action bonded(bit<16> bond, bit<16> node) {
    routing.bond = bond;
    routing.here = node;
}

@name(".route_v4") table route_v4 {
    key = {
        routing.version: exact @name("version");
        ipv4_destination: lpm @name("address");
    }
    actions = { remote; deliver; spread; bonded; @defaultonly NoAction; }
    const default_action = NoAction;
    size = ROUTES_V4;
}

@name(".route_v6") table route_v6 {
    key = {
        routing.version: exact @name("version");
        ipv6_destination: lpm @name("address");
    }
    actions = { remote; deliver; spread; bonded; @defaultonly NoAction; }
    const default_action = NoAction;
    size = ROUTES_V6;
}

// These match the address again: a number from `spread` would cost Tofino a stage.
@name(".exit_v4") table exit_v4 {
    key = {
        routing.version: exact @name("version");
        ipv4_destination: lpm @name("address");
        routing.waypoint_hash: selector;
    }
    actions = { remote; }
    implementation = topo2p4_exit_v4;
    size = EXITS_V4;
}

@name(".exit_v6") table exit_v6 {
    key = {
        routing.version: exact @name("version");
        ipv6_destination: lpm @name("address");
        routing.waypoint_hash: selector;
    }
    actions = { remote; }
    implementation = topo2p4_exit_v6;
    size = EXITS_V6;
}

@name(".bond") table bond {
    key = {
        routing.version: exact @name("version");
        routing.bond: exact @name("bond");
        routing.next_hop_hash: selector;
    }
    actions = { deliver; }
    implementation = topo2p4_bond;
    size = BONDS;
}
