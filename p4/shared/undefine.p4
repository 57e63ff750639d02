// The sizes have short names, which the program that includes the routing may want for itself.

#undef PORTS
#undef VERSIONS
#undef ROUTES_V4
#undef ROUTES_V6
#undef NODES
#undef POOLS
#undef CLASS_PAIRS
#undef COMMODITIES
#undef RULES
#undef POOL_SLOTS
#undef WAYPOINT_SLOTS
#undef NEXT_HOP_SLOTS
#undef DESTINATION_POOLS
#undef EXITS_V4
#undef EXITS_V6
#undef BONDS
#undef TRUNKS
#undef DETOURS
#undef DETOUR_HOPS
#undef GATEWAYS
#undef DESTINATION_POOL_SLOTS
#undef EXIT_V4_SLOTS
#undef EXIT_V6_SLOTS
#undef BOND_SLOTS
#undef TRUNK_SLOTS
#undef DETOUR_SLOTS
