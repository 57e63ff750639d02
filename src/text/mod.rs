//! Text as people save and type it, and the pieces that every reader shares.

mod file;
pub mod number;
pub mod scan;
pub mod table;
pub mod tree;
mod words;
pub mod xml;

pub use file::{Lines, origin, read};
pub use tree::MAX_DEPTH;
pub use words::{count, did_you_mean, mentions, natural_order, quote, same_key, some_of};
