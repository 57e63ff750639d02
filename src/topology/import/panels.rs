//! Patch panels: the cables that lead through them become one link from device to device.
//!
//! Within a panel, the front and the rear port of one number are joined. A cassette that joins many
//! front ports to one rear port does not tell which way each goes on, and is refused.

use rustc_hash::FxHashMap;

use super::addresses::Plug;
use super::{Edge, End, Graph, Role};
use crate::Result;
use crate::text::{Heading, quote};

const FACES: &str = "front rear back";

/// For each device, whether all its cables end in ports such as `Front 1` and `Rear 1`.
pub fn evident(graph: &Graph) -> Vec<bool> {
    let mut on_faces = vec![None; graph.devices.len()];
    for end in graph.edges.iter().flat_map(|edge| &edge.ends) {
        let is_on_face = || end.port.as_deref().is_some_and(|port| Heading::new(port).has(FACES));
        let so_far = &mut on_faces[end.device];
        *so_far = Some(so_far.unwrap_or(true) && is_on_face());
    }
    on_faces.into_iter().map(|all| all == Some(true)).collect()
}

/// A port's name without its face: the same for `Front 1`, `rear01`, `F1` and `1`.
fn position(end: &End) -> Option<Vec<String>> {
    let is_face = |word: &str| {
        FACES.split(' ').chain(["f", "r", "fp", "rp", "port"]).any(|face| face == word)
    };
    let words = Heading::new(end.port.as_deref()?).words.into_iter().filter(|word| !is_face(word));
    Some(words.map(|word| word.trim_start_matches('0').to_owned()).collect())
}

/// Replaces each path through panels by one cable, which is as slow as its slowest part, and out of
/// service if any part is.
pub fn lead_through(graph: &mut Graph, roles: &[Role]) -> Result<()> {
    let is_panel = |end: &End| roles[end.device] == Role::Panel;
    let parts: Vec<Edge> =
        graph.edges.extract_if(.., |edge| edge.ends.iter().any(is_panel)).collect();
    let plugs = (0..parts.len()).flat_map(|cable| [(cable, 0), (cable, 1)]);
    let end = |(cable, side): Plug| &parts[cable].ends[side];
    let mut at_position: FxHashMap<_, Vec<Plug>> = FxHashMap::default();
    for plug in plugs.clone().filter(|&plug| is_panel(end(plug))) {
        at_position.entry((end(plug).device, position(end(plug)))).or_default().push(plug);
    }
    let opposite = |plug: Plug| match at_position[&(end(plug).device, position(end(plug)))][..] {
        [a, b] if end(plug).port.is_some() => Some(if a == plug { b } else { a }),
        _ => None,
    };

    for start in plugs.filter(|&plug| !is_panel(end(plug))) {
        let (mut whole, mut far) = (parts[start.0].clone(), (start.0, 1 - start.1));
        while let Some((cable, side)) =
            Some(far).filter(|&far| is_panel(end(far))).and_then(opposite)
        {
            whole.extend_by(&parts[cable]);
            far = (cable, 1 - side);
        }
        if is_panel(end(far)) && whole.down.is_none() {
            let cause = format!(
                "{} is a patch panel, and the file does not say where the cable from {} leads on; \
                 give its front and rear ports the same numbers, or list the connections from \
                 interface to interface. If it is no panel, name it with --as-switch or --as-host",
                quote(&graph.devices[end(far).device].name),
                quote(&graph.devices[end(start).device].name),
            );
            return Err(graph.error_at(parts[far.0].line, cause));
        }
        // Each path is found from both its ends.
        if !is_panel(end(far)) && start < far && end(start).device != end(far).device {
            graph.edges.push(Edge { ends: [start, far].map(|plug| end(plug).clone()), ..whole });
        }
    }
    let panels = graph.devices.iter().zip(roles).filter(|(_, role)| **role == Role::Panel);
    let names: Vec<String> = panels.map(|(device, _)| device.name.clone()).collect();
    graph.note_of(
        &names,
        "patch panel",
        "whose cables were followed to their far ends",
        Some("--as-switch"),
    );
    Ok(())
}

impl Edge {
    fn extend_by(&mut self, part: &Edge) {
        let speeds = self.speed.into_iter().chain(part.speed);
        self.speed = speeds.min_by(|a, b| a.value.total_cmp(&b.value));
        self.down = self.down.take().or_else(|| part.down.clone());
        self.drained |= part.drained;
    }
}
