// Table sizes on BMv2. Each holds two versions; src/bundle/target.rs gives a bundle half.

#define PORTS 512
#define VERSIONS 4
#define ROUTES_V4 16384
#define ROUTES_V6 16384
#define NODES 8192
#define POOLS 256
#define CLASS_PAIRS 65536
#define COMMODITIES 524288
#define RULES 65536
