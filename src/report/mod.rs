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

mod cabling;
mod clos;
mod drawing;
mod layout;
mod marks;
mod measured;
mod memory;
mod paths;
mod pods;
mod protection;
mod quality;
mod tradeoff;
mod words;

use std::time::Duration;

use askama::Template;

pub use measured::read_testbed;

use crate::bundle::Summary;
use crate::study::tradeoff::curve;
use crate::study::worst::confirmed_orbits;
use crate::sys::pulse::Pulse;
use crate::topology::Census;
use crate::traffic::Matrix;
use crate::{Bundle, Error, Result, SolveOptions, Tracer, Verdict, testbed};
use clos::Clos;
use marks::{Kind, Mark};
use words::{at_most, counted, figure, grouped, percent};

#[derive(Template)]
#[template(path = "page.html", config = "src/report/askama.toml")]
struct Page<'a> {
    name: &'a str,
    census: Census,
    summary: &'a Summary,
    verdict: &'a Verdict,
    quality: quality::Quality,
    drawing: drawing::Drawing,
    /// `None` for a fabric that is no Clos, whose cables have no peers.
    bad_cables: Option<Vec<Mark>>,
    maps: Vec<cabling::Map>,
    protection: Option<protection::Protection>,
    tradeoff: Option<tradeoff::Plot>,
    memory: memory::Memory,
    measured: Option<measured::Measured<'a>>,
    paths: paths::Paths,
}

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

/// Options of [`page`]. Start from `default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReportOptions<'a> {
    /// The results of a run of the testbed on the bundle.
    pub testbed: Option<&'a testbed::Report>,
    /// The traffic for the plot of what slack buys. Empty for that which the bundle was tuned for.
    pub traffic: &'a [Matrix],
    /// The time for the routings of that plot.
    pub time_limit: Duration,
}

impl Default for ReportOptions<'_> {
    fn default() -> Self {
        Self { testbed: None, traffic: &[], time_limit: SolveOptions::default().time_limit }
    }
}

/// [`page`] with the default options. `testbed` adds the results of a run on that bundle.
pub fn html(bundle: &Bundle, testbed: Option<&testbed::Report>) -> Result<String> {
    page(bundle, &ReportOptions { testbed, ..ReportOptions::default() })
}

/// Verifies a bundle and writes its page.
pub fn page(bundle: &Bundle, options: &ReportOptions) -> Result<String> {
    let (topology, network) = (bundle.topology(), &bundle.fabric.network);
    let measured = options.testbed.map(|own| measured::Measured::of(own, topology)).transpose()?;
    let verdict = crate::verify(bundle)?;
    let traffic = if options.traffic.is_empty() { bundle.traffic() } else { options.traffic };
    let others = quality::others(bundle, traffic)?;
    let quality = quality::Quality::of(bundle, &verdict, &others)?;
    let plot = |curve| -> Result<_> {
        let tables = Tracer::new(bundle).congestions(traffic)?.into_iter().fold(0.0, f64::max);
        Ok(tradeoff::Plot::of(&curve, &verdict, tables, &others))
    };
    let tradeoff = curve(topology, traffic, options.time_limit)?.map(plot).transpose()?;
    let _pulse = Pulse::start("drawing the fabric and its paths");
    let (orbits, clos) = (confirmed_orbits(bundle, &verdict), Clos::find(network));
    let bad_cables = clos.as_ref().map(|clos| cabling::bad_cables(topology, network, clos));
    let mut marks = limiting(bundle, &verdict);
    marks.extend(bad_cables.iter().flatten().cloned());
    let protection = protection::Protection::of(bundle, &verdict);
    marks.extend(protection.iter().flat_map(|own| own.unprotected.iter().cloned()));
    let drawing = drawing::Drawing::of(topology, &orbits, &verdict, clos.as_ref(), &marks);
    let maps =
        clos.filter(|_| drawing.joins_blocks).map(|clos| cabling::maps(topology, &clos, &marks));
    let page = Page {
        name: topology.name(),
        census: topology.census(),
        summary: bundle.summary(),
        verdict: &verdict,
        quality,
        drawing,
        bad_cables,
        maps: maps.unwrap_or_default(),
        protection,
        tradeoff,
        memory: memory::Memory::of(bundle),
        measured,
        paths: paths::Paths::of(bundle, &orbits)?,
    };
    page.render().map_err(|error| Error::Failed(format!("cannot write the page: {error}")))
}

/// The links that limit the fabric, unless that is all of them.
fn limiting(bundle: &Bundle, verdict: &Verdict) -> Vec<Mark> {
    let links = verdict.bottleneck.as_ref().map(|bottleneck| &bottleneck.links[..]);
    let some = links.filter(|links| links.len() < bundle.topology().links().len());
    Mark::at(Kind::Limiting, bundle, some.unwrap_or_default())
}
