// The tables of Topo2p4Route that take a next hop to a cable that works.

@name(".trunk") table trunk {
    key = {
        routing.version: exact @name("version");
        routing.port: exact @name("port");
        routing.next_hop_hash: selector;
    }
    actions = { send; }
    implementation = topo2p4_trunk;
    size = TRUNKS;
}

@name(".avoid") action avoid() {}

// It has no version, so that one entry serves whichever versions are installed.
@name(".down") table down {
    key = { routing.port: exact @name("port"); }
    actions = { avoid; @defaultonly NoAction; }
    const default_action = NoAction;
    size = PORTS;
}

@name(".divert") action divert(bit<9> port, bit<24> detour) {
    egress_port = port;
    source_mac[47:24] = detour;
}

@name(".detour") table detour {
    key = {
        routing.version: exact @name("version");
        routing.port: exact @name("port");
        routing.next_hop_hash: selector;
    }
    actions = { divert; }
    implementation = topo2p4_detour;
    size = DETOURS;
}
