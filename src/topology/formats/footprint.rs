//! What reading a file will take, told from its size before any of it is parsed.

use crate::sys::memory;
use crate::text::Extent;
use crate::topology::Format;
use crate::topology::draft::MAX_LINKS;
use crate::{Error, Result};

/// A line with 64 bytes for each of the most nodes that there can be.
const MAX_LINE_BYTES: usize = 4 << 20;
/// Two for each link, and one for each node, with room to spare.
const MAX_ROWS: usize = 2 * MAX_LINKS + MAX_LINKS / 10;

/// Refuses a file with a line for each link or node, if it is beyond what any fabric needs, or if
/// there is no memory to find out its format.
pub fn admit_lines(extent: Extent, origin: &str) -> Result<()> {
    let (bytes, line) = extent.longest;
    if bytes > MAX_LINE_BYTES {
        return Err(Error::at_line(origin, line, "this line is over the limit of 4 MiB"));
    }
    if extent.lines > MAX_ROWS {
        let cause = format!(
            "{} rows are over the limit of {MAX_LINKS} links, even with two entries each",
            extent.lines
        );
        return Err(Error::input(origin, cause));
    }
    let least = extent.weighted(bytes_per(Format::AdjacencyMatrix));
    memory::require(origin, "finding the format of this file", least)
}

/// Refuses a file for whose syntax there is no memory. The links that come of it are counted as
/// they are added.
pub fn admit(format: Format, extent: Extent, origin: &str) -> Result<()> {
    // About half of what a line takes is in lists whose room doubles as they grow.
    let extent =
        Extent { lines: extent.lines.midpoint(extent.lines.next_power_of_two()), ..extent };
    memory::require(origin, "reading this file", extent.weighted(bytes_per(format)))
}

/// Peak address space as measured on the files of `benches/readers.py`, rounded up: for a byte, a value and a line.
fn bytes_per(format: Format) -> [usize; 3] {
    match format {
        Format::AdjacencyMatrix => [2, 20, 300],
        Format::Csv | Format::Edgelist => [3, 20, 980],
        Format::Ns3 | Format::SndlibNative => [1, 0, 950],
        Format::Netbench | Format::Repetita => [1, 0, 650],
        Format::Slimfly | Format::AdjacencyList => [1, 900, 0],
        Format::Dot => [2, 280, 0],
        Format::Gml => [1, 210, 0],
        Format::Graphml | Format::SndlibXml => [1, 170, 0],
        _ => [2, 350, 0],
    }
}
