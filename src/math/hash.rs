//! A fixed hash function. Bundles depend on it for their seeds and digests, so it never changes.

/// Output number `value` of SplitMix64.
pub fn mix(value: u64) -> u64 {
    let z = value.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

/// A hash of a sequence, in which order matters.
pub fn mix_all(values: impl IntoIterator<Item = u64>) -> u64 {
    values.into_iter().fold(1, |hash, value| mix(hash).wrapping_add(mix(!value)))
}
