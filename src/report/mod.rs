//! One HTML page that says whether a bundle's routing is good, and whether it fits.
//!
//! In: a bundle, and perhaps what the testbed measured on it. Out: a page that loads nothing else.
//! Every figure of the tables comes from the checker. Only following a commodity needs a script.
//! Names reach the page through the template's escaping, or as JSON.
//!
//! ```
//! let fabric = topo2p4::topology::load("ring:5")?;
//! let bundle = topo2p4::compile(&fabric, &Default::default())?.bundle;
//! assert!(topo2p4::report::html(&bundle, None)?.contains("<svg"));
//! # Ok::<(), topo2p4::Error>(())
//! ```

mod drawing;
mod layout;
mod measured;
mod memory;
mod paths;
mod quality;

use askama::Template;

pub use measured::read_testbed;

use crate::bundle::Summary;
use crate::graph::orbits::{Cables, Orbits};
use crate::topology::Census;
use crate::{Bundle, Error, Result, Verdict, testbed};

#[derive(Template)]
#[template(path = "page.html", config = "src/report/askama.toml")]
struct Page<'a> {
    name: &'a str,
    census: Census,
    summary: &'a Summary,
    verdict: &'a Verdict,
    quality: quality::Quality,
    drawing: drawing::Drawing,
    memory: memory::Memory,
    measured: Option<measured::Measured<'a>>,
    paths: paths::Paths,
}

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

/// Verifies a bundle and writes its page. `testbed` adds the results of a run on that bundle.
pub fn html(bundle: &Bundle, testbed: Option<&testbed::Report>) -> Result<String> {
    let topology = bundle.topology();
    let measured = testbed.map(|report| measured::Measured::of(report, topology)).transpose()?;
    let verdict = crate::verify(bundle)?;
    let orbits = confirmed_orbits(bundle, &verdict);
    let drawing = drawing::Drawing::of(topology, &orbits, &verdict);
    let page = Page {
        name: topology.name(),
        census: topology.census(),
        summary: bundle.summary(),
        verdict: &verdict,
        quality: quality::Quality::of(bundle, &verdict)?,
        memory: memory::Memory::of(bundle),
        paths: paths::Paths::of(bundle, &orbits)?,
        drawing,
        measured,
    };
    page.render().map_err(|error| Error::Failed(format!("cannot write the page: {error}")))
}

/// The bundle's symmetry, unless the checker found that its tables do not have it.
fn confirmed_orbits(bundle: &Bundle, verdict: &Verdict) -> Orbits {
    let network = || bundle.fabric.network.clone();
    if verdict.walked == verdict.commodities {
        return Orbits::trivial(network());
    }
    Orbits::generated(network(), bundle.fabric.generators.clone(), Cables::Distinct)
}

/// Four significant digits.
fn figure(value: f64) -> String {
    if !(1e-3..1e5).contains(&value) && value != 0.0 {
        return format!("{value:.3e}");
    }
    format!("{value:.3e}").parse::<f64>().unwrap_or(value).to_string()
}

/// `28,512`.
fn grouped(count: usize) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1000),
    }
}

/// `1 node`, `1,728 nodes`.
fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

fn percent(fraction: f64) -> String {
    let decimals = if fraction < 0.1 { 2 } else { 0 };
    format!("{:.decimals$}%", 100.0 * fraction.max(0.0))
}
