// Gives a packet its hash seeds and, if it has no label yet, its version and source.

control Arrival(inout metadata_t meta) {
    @name(".transit") action transit(bit<32> seed_a, bit<32> seed_b) {
        meta.seed_a = seed_a;
        meta.seed_b = seed_b;
    }

    @name(".enter") action enter(Version version, Node source, bit<32> seed_a, bit<32> seed_b) {
        meta.version = version;
        meta.source = source;
        meta.destination = 0;
        meta.waypoint = 0;
        meta.seed_a = seed_a;
        meta.seed_b = seed_b;
    }

    @name(".arrival") table arrival {
        key = { meta.phase: exact @name("phase"); }
        actions = { enter; transit; @defaultonly NoAction; }
        const default_action = NoAction;
        size = 4;
    }

    apply { arrival.apply(); }
}
