// The tables of Topo2p4Route that take a label to a next hop.

// A group has at most 120 members, so the waypoint is chosen in two steps.
@name(".set_pool") action set_pool(bit<16> pool) {
    chosen_pool = pool;
}

@name(".waypoint_pool") table waypoint_pool {
    key = {
        routing.version: exact @name("version");
        routing.pool_hash: selector;
    }
    actions = { set_pool; }
    implementation = topo2p4_waypoint_pool;
    size = VERSIONS;
}

@name(".destination_pool") table destination_pool {
    key = {
        routing.version: exact @name("version");
        routing.destination: exact @name("destination");
        routing.pool_hash: selector;
    }
    actions = { set_pool; }
    implementation = topo2p4_destination_pool;
    size = DESTINATION_POOLS;
}

@name(".set_waypoint") action set_waypoint(bit<16> waypoint) {
    routing.waypoint = waypoint;
}

@name(".waypoint") table waypoint {
    key = {
        routing.version: exact @name("version");
        chosen_pool: exact @name("pool");
        routing.waypoint_hash: selector;
    }
    actions = { set_waypoint; }
    implementation = topo2p4_waypoint;
    size = POOLS;
}

@name(".set_rule") action set_rule(bit<16> rule) {
    chosen_rule = rule;
}

@name(".to_waypoint") table to_waypoint {
    key = {
        routing.version: exact @name("version");
        routing.waypoint: exact @name("waypoint");
    }
    actions = { set_rule; @defaultonly NoAction; }
    const default_action = NoAction;
    size = NODES;
}

@name(".set_source_class") action set_source_class(bit<16> class) {
    class_of_source = class;
}

@name(".source_class") table source_class {
    key = {
        routing.version: exact @name("version");
        routing.source: exact @name("source");
    }
    actions = { set_source_class; @defaultonly NoAction; }
    const default_action = NoAction;
    size = NODES;
}

@name(".set_destination") action set_destination(bit<16> class, bit<16> rule) {
    class_of_destination = class;
    chosen_rule = rule;
}

@name(".to_destination") table to_destination {
    key = {
        routing.version: exact @name("version");
        routing.destination: exact @name("destination");
    }
    actions = { set_destination; @defaultonly NoAction; }
    const default_action = NoAction;
    size = NODES;
}

@name(".class_pair") table class_pair {
    key = {
        routing.version: exact @name("version");
        class_of_source: exact @name("source_class");
        class_of_destination: exact @name("destination_class");
    }
    actions = { set_rule; @defaultonly NoAction; }
    const default_action = NoAction;
    size = CLASS_PAIRS;
}

@name(".commodity") table commodity {
    key = {
        routing.version: exact @name("version");
        routing.source: exact @name("source");
        routing.destination: exact @name("destination");
    }
    actions = { set_rule; @defaultonly NoAction; }
    const default_action = NoAction;
    size = COMMODITIES;
}

@name(".rejoin") action rejoin() {
    routing.detour = 0;
}

@name(".to_detour") table to_detour {
    key = {
        routing.version: exact @name("version");
        routing.detour: exact @name("detour");
    }
    actions = { set_rule; rejoin; @defaultonly NoAction; }
    const default_action = NoAction;
    size = DETOUR_HOPS;
}

@name(".send") action send(bit<9> port) {
    routing.port = port;
}

@name(".next_hop") table next_hop {
    key = {
        routing.version: exact @name("version");
        chosen_rule: exact @name("rule");
        routing.next_hop_hash: selector;
    }
    actions = { send; }
    implementation = topo2p4_next_hop;
    size = RULES;
}
