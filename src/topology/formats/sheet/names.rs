//! The names of devices and ports, without what exports add to them.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::topology::import::Graph;

/// `Ethernet1` of `Ethernet1 (uplink)`, and what is in the brackets.
pub fn split_label(cell: &str) -> Option<(&str, &str)> {
    cell.strip_suffix(')')?.split_once(" (")
}

/// The names that stand for shorter ones, where no other name does. LLDP gives a neighbour with its
/// domain, and NetBox a device with its asset tag.
pub fn short_names<'a>(
    names: &FxHashSet<&'a str>,
    has_ports: bool,
    graph: &mut Graph,
) -> FxHashMap<&'a str, &'a str> {
    let without_domain = |name: &'a str| {
        let (short, domain) = name.split_once('.')?;
        let top = domain.rsplit('.').next()?;
        (top.len() > 1 && top.chars().all(char::is_alphabetic) && names.contains(short))
            .then_some(short)
    };
    // `Portland (OR)` is a whole name, in a list of cities that has no ports.
    let without_tag = |name: &'a str| {
        let (short, tag) = split_label(name)?;
        let is_tag =
            tag.contains(|c: char| c.is_ascii_digit()) || !tag.contains(char::is_lowercase);
        (is_tag && !tag.contains(' ') && has_ports).then_some(short)
    };
    let mut long_names: FxHashMap<&str, Vec<&str>> = FxHashMap::default();
    for &name in names {
        if let Some(short) = without_tag(name).or_else(|| without_domain(name)) {
            long_names.entry(short).or_default().push(name);
        }
    }
    let unique = long_names.into_iter().filter(|(_, long)| long.len() == 1);
    let short_names: FxHashMap<_, _> = unique.map(|(short, long)| (long[0], short)).collect();
    let listed = |joins_another: bool| {
        let long = short_names.iter().filter(|(_, short)| names.contains(*short) == joins_another);
        let mut long: Vec<String> = long.map(|(long, _)| long.to_string()).collect();
        long.sort();
        long
    };
    let what = "with a domain or an asset tag, taken for the node without it";
    graph.assume_of(&listed(true), "name", what, None);
    graph.note_of(&listed(false), "name", "read without the asset tag", None);
    short_names
}
