//! Numbers for the ports that have only a name.
//!
//! One rule serves the whole source, so a name has the same number on every node. Names of one form
//! (`Ethernet#/#`) take the number in the same position: the one that tells the most ports apart.
//! Where two names of a node still meet, the plainer or commoner one keeps the number, and the
//! other gets the lowest that is free wherever it occurs. A number that the source or the previous
//! topology has for a name comes before all that.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::text::{count, quote, some_of};
use crate::topology::draft::{Builder, PortDraft};
use crate::topology::port_name::PortKey;
use crate::topology::{Assumption, MAX_PORT, Node, Port};

/// Far above any real name, and short enough for a message.
const MAX_NAME_BYTES: usize = 255;

/// The nodes that have a port of one name, each with its longest spelling there.
type Holders = BTreeMap<usize, String>;

/// What names of one form have in common: their letters, and how many numbers follow.
type Form = (String, usize);

/// The numbers that are settled.
#[derive(Default)]
struct Numbers {
    of_name: FxHashMap<(usize, PortKey), Port>,
    used: FxHashSet<(usize, Port)>,
}

impl Numbers {
    fn is_free(&self, node: usize, port: Port) -> bool {
        !self.used.contains(&(node, port))
    }

    fn give(&mut self, draft: &mut Builder, node: usize, name: &str, port: Port) {
        self.of_name.insert((node, PortKey::of(name)), port);
        self.used.insert((node, port));
        draft.nodes[node].port_names.push((port, name.to_owned()));
    }
}

/// Replaces every name in `draft` with a number, and adds it to its node's `port_names`.
pub fn number(draft: &mut Builder, before: &[Option<&Node>]) -> Result<Vec<Assumption>> {
    let mut numbers = stated(draft)?;
    let mut open = open_names(draft, &numbers)?;
    if open.is_empty() && numbers.of_name.is_empty() {
        return Ok(Vec::new());
    }
    let given = draft.ports().filter_map(|(user, port)| Some((user.node, port.number()?)));
    numbers.used.extend(given);
    let positions = positions(&open);
    for (node, before) in before.iter().enumerate() {
        for (port, name) in before.iter().flat_map(|before| before.port_names()) {
            let holders = open.get_mut(&PortKey::of(name)).filter(|_| numbers.is_free(node, port));
            if let Some(name) = holders.and_then(|holders| holders.remove(&node)) {
                numbers.give(draft, node, &name, port);
            }
        }
    }

    let mut open: Vec<_> = open.into_iter().filter(|(_, holders)| !holders.is_empty()).collect();
    open.sort_by_key(|(key, holders)| (!key.is_plain(), Reverse(holders.len())));
    let mut examples: BTreeMap<Form, String> = BTreeMap::new();
    let mut without_number = Vec::new();
    for (key, holders) in open {
        let own = positions.get(&form(&key)).and_then(|&position| port_at(&key, position));
        let Some(port) = own.filter(|&port| holders.keys().all(|&n| numbers.is_free(n, port)))
        else {
            without_number.push(holders);
            continue;
        };
        for (&node, name) in &holders {
            numbers.give(draft, node, name, port);
            if !key.is_plain() {
                let example = || example(name, port, positions[&form(&key)]);
                examples.entry(form(&key)).or_insert_with(example);
            }
        }
    }
    let afresh = number_afresh(draft, &mut numbers, &without_number)?;

    for (user, port) in draft.ports() {
        if let PortDraft::Name(name) = port {
            *port = PortDraft::Number(numbers.of_name[&(user.node, PortKey::of(name))]);
        }
    }
    Ok(account(examples.into_values().collect(), &afresh))
}

fn check_name(draft: &Builder, node: usize, name: &str, line: Option<usize>) -> Result<()> {
    if !name.trim().is_empty() && name.len() <= MAX_NAME_BYTES && !name.contains(char::is_control) {
        return Ok(());
    }
    let (name, node) = (quote(name), quote(&draft.nodes[node].name));
    let rule = format!("a name has 1 to {MAX_NAME_BYTES} bytes and no control characters");
    Err(draft.error(line, format!("port {name} of {node}: {rule}")))
}

/// The names that the source gives a number.
fn stated(draft: &Builder) -> Result<Numbers> {
    let mut numbers = Numbers::default();
    for (index, node) in draft.nodes.iter().enumerate() {
        for (port, name) in &node.port_names {
            check_name(draft, index, name, node.line)?;
            let cause = match numbers.of_name.insert((index, PortKey::of(name)), *port) {
                Some(other) => format!("ports {other} and {port} are both named {}", quote(name)),
                None if *port > MAX_PORT => format!("port {port} is above the highest, {MAX_PORT}"),
                None if !numbers.used.insert((index, *port)) => {
                    format!("port {port} has two names")
                }
                None => continue,
            };
            return Err(draft.error(node.line, format!("node {}: {cause}", quote(&node.name))));
        }
    }
    Ok(numbers)
}

/// The names that have no number yet.
fn open_names(draft: &mut Builder, numbers: &Numbers) -> Result<BTreeMap<PortKey, Holders>> {
    let named = draft.ports().filter_map(|(user, port)| match port {
        PortDraft::Name(name) => Some((user, name.to_string())),
        _ => None,
    });
    let mut open: BTreeMap<PortKey, Holders> = BTreeMap::new();
    for (user, name) in named.collect::<Vec<_>>() {
        check_name(draft, user.node, &name, user.line)?;
        let place = (user.node, PortKey::of(&name));
        if !numbers.of_name.contains_key(&place) {
            let longest = open.entry(place.1).or_default().entry(user.node).or_default();
            if name.len() > longest.len() {
                *longest = name;
            }
        }
    }
    Ok(open)
}

fn form(key: &PortKey) -> Form {
    (key.kind.clone(), key.numbers().len())
}

fn port_at(key: &PortKey, position: usize) -> Option<Port> {
    Port::try_from(key.numbers()[position]).ok().filter(|&port| port <= MAX_PORT)
}

/// For each form, the position whose numbers differ the most within nodes, then across them, then
/// reach the highest: that of the port, and not of its slot or lane.
fn positions(open: &BTreeMap<PortKey, Holders>) -> FxHashMap<Form, usize> {
    let mut forms: FxHashMap<Form, Vec<(&PortKey, &Holders)>> = FxHashMap::default();
    open.iter().for_each(|name| forms.entry(form(name.0)).or_default().push(name));
    let best = |(form, names): (Form, Vec<(&PortKey, &Holders)>)| {
        let merit = |&position: &usize| {
            let mut places = FxHashSet::default();
            let mut ports = FxHashSet::default();
            for (key, holders) in &names {
                let Some(port) = port_at(key, position) else { continue };
                places.extend(holders.keys().map(|&node| (node, port)));
                ports.insert(port);
            }
            (places.len(), ports.len(), ports.into_iter().max())
        };
        let position = (0..form.1).max_by_key(merit)?;
        Some((form, position))
    };
    forms.into_iter().filter_map(best).collect()
}

/// Gives each name the lowest number that is free on all its nodes, or failing that on each.
/// Returns the ports, as `node:name`.
fn number_afresh(
    draft: &mut Builder,
    numbers: &mut Numbers,
    names: &[Holders],
) -> Result<Vec<String>> {
    let mut shown = Vec::new();
    for holders in names {
        let common = (1..=MAX_PORT).find(|&port| holders.keys().all(|&n| numbers.is_free(n, port)));
        for (&node, name) in holders {
            let own = || (1..=MAX_PORT).find(|&port| numbers.is_free(node, port));
            let holder = &draft.nodes[node];
            let Some(port) = common.or_else(own) else {
                let cause = format!("{} needs more than {MAX_PORT} ports", quote(&holder.name));
                return Err(draft.error(holder.line, cause));
            };
            shown.push(format!("{}:{name}", holder.name));
            numbers.give(draft, node, name, port);
        }
    }
    Ok(shown)
}

fn example(name: &str, port: Port, position: usize) -> String {
    let ordinal = ["first", "second", "third", "fourth"].get(position).unwrap_or(&"later");
    format!("names like {} by their {ordinal} number ({port})", quote(name))
}

/// That `swp7` is port 7 goes without saying.
fn account(examples: Vec<String>, afresh: &[String]) -> Vec<Assumption> {
    let mut texts = Vec::new();
    if !examples.is_empty() {
        let rule = examples.join(", ");
        texts
            .push(format!("ports keep their names, and all nodes number them by one rule: {rule}"));
    }
    if !afresh.is_empty() {
        let (ports, names) = (count(afresh.len(), "port"), some_of(afresh.iter().map(|s| &**s)));
        texts.push(format!(
            "{ports} without a distinct number up to {MAX_PORT} in the name, numbered afresh: {names}"
        ));
    }
    texts.into_iter().map(Assumption::note).collect()
}
