// Table sizes on Tofino. Each holds two versions; src/bundle/target.rs gives a bundle its share.
// For other sizes, copy this file to a folder and pass `SIZES=FOLDER` to make.

#define PORTS 512
#define VERSIONS 4
#define ROUTES_V4 4096
#define ROUTES_V6 4096
#define NODES 8192
#define POOLS 256
#define CLASS_PAIRS 49152
#define COMMODITIES 65536
#define RULES 8192

// Each group reserves its size, rounded up to a power of two, in its profile.
#define POOL_SLOTS 512
#define WAYPOINT_SLOTS 16384
#define NEXT_HOP_SLOTS 131072
