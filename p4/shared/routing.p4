// From a packet's addresses or label to a port. src/bundle/tables/mod.rs is the same model in Rust.
// The architecture declares the selectors and the counter `handled`.

control Routing(inout headers_t hdr, inout metadata_t meta, inout Port egress_port) {
    Pool chosen_pool = 0;
    Class class_of_source = 0;
    Class class_of_destination = 0;
    Rule chosen_rule = 0;

    // The fingerprint is for the controller, which reads it back.
    @name(".bundle") @noWarn("unused") action bundle(bit<64> fingerprint) {}

    @name(".installed") table installed {
        key = { meta.version: exact @name("version"); }
        actions = { bundle; @defaultonly NoAction; }
        const default_action = NoAction;
        size = VERSIONS;
    }

    @name(".remote") action remote(Node destination) {
        meta.destination = destination;
    }

    @name(".deliver") action deliver(Port port, Mac mac) {
        hdr.ethernet.destination = mac;
        hdr.ethernet.source = GATEWAY;
        egress_port = port;
        meta.delivered = 1;
    }

    @name(".route_v4") table route_v4 {
        key = {
            meta.version: exact @name("version");
            hdr.ipv4.destination: lpm @name("address");
        }
        actions = { remote; deliver; @defaultonly NoAction; }
        const default_action = NoAction;
        size = ROUTES_V4;
    }

    @name(".route_v6") table route_v6 {
        key = {
            meta.version: exact @name("version");
            hdr.ipv6.destination: lpm @name("address");
        }
        actions = { remote; deliver; @defaultonly NoAction; }
        const default_action = NoAction;
        size = ROUTES_V6;
    }

    // A group has at most 120 members, so the waypoint is chosen in two steps.
    @name(".set_pool") action set_pool(Pool pool) {
        chosen_pool = pool;
    }

    @name(".waypoint_pool") table waypoint_pool {
        key = {
            meta.version: exact @name("version");
            meta.pool_hash: selector;
        }
        actions = { set_pool; }
        implementation = waypoint_pool_selector;
        size = VERSIONS;
    }

    @name(".set_waypoint") action set_waypoint(Node waypoint) {
        meta.waypoint = waypoint;
    }

    @name(".waypoint") table waypoint {
        key = {
            meta.version: exact @name("version");
            chosen_pool: exact @name("pool");
            meta.waypoint_hash: selector;
        }
        actions = { set_waypoint; }
        implementation = waypoint_selector;
        size = POOLS;
    }

    @name(".set_rule") action set_rule(Rule rule) {
        chosen_rule = rule;
    }

    @name(".to_waypoint") table to_waypoint {
        key = {
            meta.version: exact @name("version");
            meta.waypoint: exact @name("waypoint");
        }
        actions = { set_rule; @defaultonly NoAction; }
        const default_action = NoAction;
        size = NODES;
    }

    @name(".set_source_class") action set_source_class(Class class) {
        class_of_source = class;
    }

    @name(".source_class") table source_class {
        key = {
            meta.version: exact @name("version");
            meta.source: exact @name("source");
        }
        actions = { set_source_class; @defaultonly NoAction; }
        const default_action = NoAction;
        size = NODES;
    }

    @name(".set_destination") action set_destination(Class class, Rule rule) {
        class_of_destination = class;
        chosen_rule = rule;
    }

    @name(".to_destination") table to_destination {
        key = {
            meta.version: exact @name("version");
            meta.destination: exact @name("destination");
        }
        actions = { set_destination; @defaultonly NoAction; }
        const default_action = NoAction;
        size = NODES;
    }

    @name(".class_pair") table class_pair {
        key = {
            meta.version: exact @name("version");
            class_of_source: exact @name("source_class");
            class_of_destination: exact @name("destination_class");
        }
        actions = { set_rule; @defaultonly NoAction; }
        const default_action = NoAction;
        size = CLASS_PAIRS;
    }

    @name(".commodity") table commodity {
        key = {
            meta.version: exact @name("version");
            meta.source: exact @name("source");
            meta.destination: exact @name("destination");
        }
        actions = { set_rule; @defaultonly NoAction; }
        const default_action = NoAction;
        size = COMMODITIES;
    }

    @name(".send") action send(Port port) {
        egress_port = port;
    }

    @name(".next_hop") table next_hop {
        key = {
            meta.version: exact @name("version");
            chosen_rule: exact @name("rule");
            meta.next_hop_hash: selector;
        }
        actions = { send; }
        implementation = next_hop_selector;
        size = RULES;
    }

    @hidden action write_label() {
        hdr.ethernet.destination[47:32] = LABEL_PREFIX;
        hdr.ethernet.destination[31:16] = meta.waypoint;
        hdr.ethernet.destination[15:0] = meta.destination;
        hdr.ethernet.source[47:24] = LABEL_PREFIX ++ 8w0;
        hdr.ethernet.source[23:16] = meta.version;
        hdr.ethernet.source[15:0] = meta.source;
    }

    // Updating the checksum in place covers any options, and leaves a damaged header damaged.
    @hidden action age_ipv4(bit<16> checksum_step) {
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
        hdr.ipv4.checksum = hdr.ipv4.checksum + checksum_step;
    }

    // Tofino finishes one branch before it starts the next statement, so the steps stand side by
    // side and not nested: that lets the rounds of the hash share their stages.
    apply {
        if (meta.admitted == 0) {
            // Dropped or answered already.
        } else if (!hdr.ipv4.isValid() && !hdr.ipv6.isValid()) {
            meta.drop = NOT_IP;
        } else if (hdr.ipv4.isValid() && hdr.ipv4.ttl[7:1] == 0
                || hdr.ipv6.isValid() && hdr.ipv6.hop_limit[7:1] == 0) {
            meta.drop = TTL_EXPIRED;
        } else if (installed.apply().miss) {
            meta.drop = NO_VERSION;
        } else {
            handled.count(meta.version);
            source_class.apply();
            if (hdr.ipv4.isValid()) {
                if (hdr.ipv4.checksum[15:8] == 0xff || hdr.ipv4.checksum == 0xfeff) {
                    age_ipv4(0x0101);  // with the carry of one's-complement addition
                } else {
                    age_ipv4(0x0100);
                }
                route_v4.apply();
            } else {
                hdr.ipv6.hop_limit = hdr.ipv6.hop_limit - 1;
                route_v6.apply();
            }
        }

        if (meta.phase == UNLABELLED) {
            waypoint_pool.apply();
            waypoint.apply();
        }

        if (meta.admitted == 0 || meta.drop != NOT_DROPPED || meta.delivered == 1) {
            // Done. An address behind a port of this switch ends the journey in either phase.
        } else if (meta.destination == 0) {
            meta.drop = NO_ROUTE;
        } else {
            to_destination.apply();
            if (to_waypoint.apply().miss) {
                meta.waypoint = 0;
                if (chosen_rule == 0) {
                    meta.drop = NO_RULE;
                } else if (commodity.apply().miss) {
                    class_pair.apply();
                }
            }
            next_hop.apply();  // a miss leaves no port, which drops the packet
            write_label();
        }
    }
}
