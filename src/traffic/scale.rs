//! Whether traffic and capacities can be in the same unit.

use super::ends::Ends;
use super::{Matrix, hose};
use crate::text::{number, quote};
use crate::{Error, Result};

/// Traffic in Mbit/s that fills links in bit/s comes to this share of them. No one plans for a
/// busiest node that is really so idle.
const LIGHTEST: f64 = 1e-6;
/// The reverse. Lesser overloads stand, as a graph without speeds has links of 1 and gives ratios.
const HEAVIEST: f64 = 1e6;
/// Traffic with a unit is in bit/s, so capacities that it exceeds by this much are not.
const HEAVIEST_WITH_A_UNIT: f64 = 1e3;

/// Refuses traffic that is out of all proportion to the cables of the node that it fills most.
/// A user who gives a unit has answered the question about light traffic.
pub fn check<'a>(
    origin: &str,
    ends: &Ends,
    series: impl IntoIterator<Item = &'a Matrix>,
    has_unit: bool,
) -> Result<()> {
    let topology = ends.topology;
    let mut cables = vec![0.0; topology.nodes().len()];
    for link in topology.links() {
        cables[link.a.index()] += link.capacity;
        cables[link.b.index()] += link.capacity;
    }
    let peaks = hose::peaks(topology, series);
    let load = |node: usize| peaks[node] / cables[node];
    let used = (0..peaks.len()).filter(|&node| peaks[node] > 0.0 && cables[node] > 0.0);
    let Some(busiest) = used.max_by(|&a, &b| load(a).total_cmp(&load(b))) else { return Ok(()) };
    let for_the_links =
        "give the links their speed, in the topology or with --capacity-unit or --link-capacity";
    let advice = match load(busiest) {
        ..=LIGHTEST if ends.options.unit.is_some() => return Ok(()),
        ..=LIGHTEST if has_unit => "if that is so, confirm it with --traffic-unit bit/s".to_owned(),
        ..=LIGHTEST => {
            "give the unit of the demands, in the file or as in --traffic-unit Gbps".to_owned()
        }
        HEAVIEST_WITH_A_UNIT.. if has_unit => {
            format!("the demands have a unit, so {for_the_links}")
        }
        HEAVIEST.. => format!("{for_the_links}, or scale the demands as in --traffic-unit 1e-9"),
        _ => return Ok(()),
    };
    let cause = format!(
        "traffic and capacities seem to be in different units: the busiest node, {}, has {} of \
         traffic on cables of {}; {advice}",
        quote(&topology.nodes()[busiest].name),
        number::show(peaks[busiest]),
        number::show(cables[busiest]),
    );
    Err(Error::input(origin, cause))
}
