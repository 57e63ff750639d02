//! The attributes of a node or a link in a tree of values.

use crate::text::tree::{Item, Value};
use crate::topology::import::Attribute;

/// The scalars of a map.
pub fn attributes<'a>(item: &'a Item) -> Vec<Attribute<'a>> {
    let scalars =
        item.entries().into_iter().flatten().filter_map(|(key, item)| match &item.value {
            Value::Text(text) => Some((&**key, &**text)),
            _ => None,
        });
    scalars.collect()
}
