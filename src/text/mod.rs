//! Text as people save and type it, and the pieces that every reader shares.

mod file;
pub mod number;
pub mod table;
pub mod tree;
mod words;

pub use file::{Lines, origin, read};
pub use tree::MAX_DEPTH;
pub use words::{count, did_you_mean, quote, same_key, some_of};
