//! Simulates the hash chain of `p4/tna/hash.p4`, since no Tofino is at hand to send packets through.
//!
//! A selector in FAIR mode takes 14 bits of its hash modulo the group's size. The hardware also
//! scrambles those bits first; leaving that out only makes independence harder to get.

type Seeds = [u32; 2];
/// The 14 bits that a selector gets for a flow's CRC32.
type Decision = fn(u32, Seeds) -> u32;

const FLOWS: u32 = 8192;
const SWITCH_PAIRS: usize = 100;
const SIZES: [(u32, u32); 5] = [(2, 2), (4, 4), (16, 16), (3, 6), (8, 24)];

fn reflected_crc(polynomial: u32, start: u32, bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| crc >> 1 ^ if crc & 1 == 1 { polynomial } else { 0 };
    bytes.iter().fold(start, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

fn crc32(bytes: &[u8]) -> u32 {
    !reflected_crc(0xedb8_8320, !0, bytes)
}

fn crc16(bytes: &[u8]) -> u32 {
    reflected_crc(0xa001, 0, bytes)
}

fn selector_crc(value: u32) -> u32 {
    crc16(&value.to_be_bytes()) & 0x3fff
}

fn pool(flow: u32, _: Seeds) -> u32 {
    flow >> 16 & 0x3fff
}

fn waypoint(flow: u32, _: Seeds) -> u32 {
    flow & 0x3fff
}

fn exit(flow: u32, _: Seeds) -> u32 {
    selector_crc(flow)
}

fn seeded(flow: u32, [seed_a, seed_b]: Seeds) -> u32 {
    crc32(&flow.wrapping_add(seed_a).to_be_bytes()).wrapping_add(seed_b)
}

/// A bond chooses in the same way.
fn next_hop(flow: u32, seeds: Seeds) -> u32 {
    selector_crc(seeded(flow, seeds))
}

fn own_crc(polynomial: u16, value: u32) -> u32 {
    reflected_crc(polynomial.reverse_bits().into(), 0, &value.to_be_bytes()) & 0x3fff
}

fn trunk(flow: u32, seeds: Seeds) -> u32 {
    own_crc(0x1021, seeded(flow, seeds))
}

fn detour(flow: u32, seeds: Seeds) -> u32 {
    own_crc(0x3d65, seeded(flow, seeds))
}

fn hop_on_a_detour(flow: u32, [seed_a, seed_b]: Seeds) -> u32 {
    next_hop(flow, [seed_b, seed_a])
}

/// Connections between one pair of hosts from consecutive ports: the least entropy there is.
fn flows() -> Vec<u32> {
    let key = |port: u32| {
        [&[10, 0, 0, 1, 10, 0, 7, 1, 6][..], &(port << 16 | 443).to_be_bytes()].concat()
    };
    (0..FLOWS).map(|flow| crc32(&key(32768 + flow))).collect()
}

/// How far the least independent of many pairs of decisions is from two fair dice: Pearson's
/// statistic as a normal deviate, by Wilson and Hilferty's approximation.
fn worst_deviation(first: Decision, second: Decision, same_switch: bool) -> f64 {
    let (flows, mut random) = (flows(), fastrand::Rng::with_seed(1));
    let mut worst = f64::MIN;
    for _ in 0..SWITCH_PAIRS {
        let [here, there] = [(); 2].map(|()| [random.u32(..), random.u32(..)]);
        let there = if same_switch { here } else { there };
        let hashes: Vec<_> = flows.iter().map(|&f| (first(f, here), second(f, there))).collect();
        for (rows, columns) in SIZES {
            let mut cells = vec![0.0; (rows * columns) as usize];
            for (a, b) in &hashes {
                cells[(a % rows * columns + b % columns) as usize] += 1.0;
            }
            let expected = f64::from(FLOWS) / cells.len() as f64;
            let pearson: f64 =
                cells.iter().map(|n| (n - expected) * (n - expected) / expected).sum();
            let freedom = (cells.len() - 1) as f64;
            let variance = 2.0 / (9.0 * freedom);
            let deviation = ((pearson / freedom).cbrt() - 1.0 + variance) / variance.sqrt();
            assert!(deviation.is_finite());
            worst = worst.max(deviation);
        }
    }
    worst
}

/// Truly random choices exceed this in one of 500 tables about once in a thousand tries.
const CHANCE: f64 = 4.6;

#[test]
fn the_crcs_are_the_standard_ones() {
    assert_eq!((crc32(b"123456789"), crc16(b"123456789")), (0xcbf4_3926, 0xbb3d));
}

#[test]
fn every_two_decisions_on_a_path_are_independent() {
    let pairs: [(&str, Decision, Decision, bool); 15] = [
        ("two next hops", next_hop, next_hop, false),
        ("pool and waypoint", pool, waypoint, true),
        ("pool and first hop", pool, next_hop, true),
        ("waypoint and first hop", waypoint, next_hop, true),
        ("pool and a later hop", pool, next_hop, false),
        ("waypoint and a later hop", waypoint, next_hop, false),
        ("exit and pool", exit, pool, true),
        ("exit and waypoint", exit, waypoint, true),
        ("exit and a hop or bond", exit, next_hop, false),
        ("next hop and its trunk", next_hop, trunk, true),
        ("two trunks", trunk, trunk, false),
        ("next hop and its detour", next_hop, detour, true),
        ("trunk and its detour", trunk, detour, true),
        ("detour and a later hop", detour, next_hop, false),
        ("one switch on and off a detour", next_hop, hop_on_a_detour, true),
    ];
    for (name, first, second, same_switch) in pairs {
        let deviation = worst_deviation(first, second, same_switch);
        println!("{name}: {deviation:.1}");
        assert!(deviation < CHANCE, "{name}: {deviation:.1} standard deviations");
    }
}

#[test]
fn simpler_chains_are_not() {
    let chains: [(&str, Decision); 2] = [
        ("a seeded CRC", |flow, seeds| selector_crc(flow ^ seeds[0])),
        ("one addition", |flow, seeds| selector_crc(flow.wrapping_add(seeds[0]))),
    ];
    for (name, chain) in chains {
        let deviation = worst_deviation(chain, chain, false);
        assert!(deviation > 2.0 * CHANCE, "{name}: {deviation:.1} standard deviations");
    }
}
