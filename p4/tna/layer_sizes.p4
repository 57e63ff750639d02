// The sizes on Tofino of the tables that do nothing while they are empty. A copy beside your own
// sizes.p4 replaces this file.

#define DESTINATION_POOLS 8192
// With the routes, these two fill the TCAMs of two stages.
#define EXITS_V4 2048
#define EXITS_V6 512
#define BONDS 1024
#define TRUNKS 1024
#define DETOURS 1024
#define DETOUR_HOPS 32768
#define GATEWAYS 512

#define DESTINATION_POOL_SLOTS 32768
#define EXIT_V4_SLOTS 16384
#define EXIT_V6_SLOTS 4096
#define BOND_SLOTS 4096
#define TRUNK_SLOTS 16384
#define DETOUR_SLOTS 32768
