// The sizes on BMv2 of the tables that do nothing while they are empty.

#define DESTINATION_POOLS 8192
#define EXITS_V4 16384
#define EXITS_V6 16384
#define BONDS 4096
#define TRUNKS 1024
#define DETOURS 1024
#define DETOUR_HOPS 65536
#define GATEWAYS 512
