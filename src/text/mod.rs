//! Text as people save and type it, and the pieces that every reader shares.

mod extent;
mod file;
mod heading;
pub mod number;
pub mod scan;
pub mod table;
pub mod tree;
pub mod units;
mod words;
pub mod xml;

pub use extent::Extent;
pub use file::{Lines, origin, read, require_legible};
pub use heading::Heading;
pub use tree::MAX_DEPTH;
pub use words::{
    count, did_you_mean, first_few, mentions, natural_order, quote, same_key, some_of,
};
