//! Writes the pipeline and the entries of a bundle as files, for other tools to load.
//!
//! Input: a [`Bundle`]. Output: a folder, whole or not at all, that `docs/export.md` describes.
//! Invariant: every format holds the updates that `deploy` would send to an empty switch. Names from
//! the topology appear only in JSON strings, and in file names after being made harmless.
//!
//! ```no_run
//! use topo2p4::Bundle;
//! use topo2p4::export::{Format, Options, export};
//!
//! let mut options = Options::default();
//! options.format = Format::Json;
//! let written = export(&Bundle::open("out")?, "entries", &options)?;
//! println!("{} files", written.files);
//! # Ok::<(), topo2p4::Error>(())
//! ```

mod folder;
mod json;
mod p4runtime;
mod scripts;
mod source;

use std::fs;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use crate::bundle::target::Target;
use crate::p4rt::{Artefacts, Switch, Switches};
use crate::pipeline::{
    Allowed, Content, Held, Layers, Need, Plan, PortMap, Profile, Program, Programs, Version,
};
use crate::sys::output;
use crate::topology::NodeId;
use crate::{Bundle, Error, Result};
use folder::{Manifest, PipelineFiles, SwitchFiles};
pub use source::p4_source;

/// The version of exported entries: the one that a first deploy gives.
const VERSION: Version = 1;

/// A way to write entries down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    /// P4Runtime WriteRequests in protobuf's text format
    #[default]
    Text,
    /// P4Runtime WriteRequests in protobuf's binary format
    Binary,
    /// JSON with names, for people and scripts
    Json,
    /// Commands for BMv2's simple_switch_CLI
    Bmv2Cli,
    /// A script for the Tofino SDE's bfrt_python
    Bfrt,
}

/// What [`export`] writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The form of the entries.
    pub format: Format,
    /// The names of the switches to write, or none for all.
    pub only: Vec<String>,
    /// Where profiles, device ids, election ids and port numbers come from, if anywhere.
    pub switches: Option<Switches>,
    /// The compiled programs.
    pub artefacts: Artefacts,
}

/// What [`export`] wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exported {
    /// The switches.
    pub switches: usize,
    /// Their entries, groups and members.
    pub updates: usize,
    /// All files, the pipeline's and the manifest included.
    pub files: usize,
}

/// One switch to write.
struct Job<'a> {
    content: Content<'a>,
    node: NodeId,
    listed: Option<&'a Switch>,
    ports: PortMap,
    program: Arc<Program>,
}

/// Writes `folder`, which must be absent, empty, or hold only an earlier export.
pub fn export(bundle: &Bundle, folder: impl AsRef<Path>, options: &Options) -> Result<Exported> {
    let folder = folder.as_ref();
    let mut programs = Programs::new(&options.artefacts);
    let mut jobs = jobs(bundle, options, &mut programs)?;
    let content = content(bundle, &programs)?;
    jobs.iter_mut().for_each(|job| job.content = content);
    crate::check::require_sound(bundle)?;
    let stems = folder::stems(bundle.topology());
    let mut exported = Exported { switches: jobs.len(), updates: 0, files: 0 };
    tracing::info!("writing the entries of {} of {} switches", jobs.len(), stems.len());

    output::write_folder(folder, folder::only_an_export, |stage| {
        let write = |name: &str, content: &[u8]| {
            let path = stage.join(name);
            (fs::create_dir_all(path.parent().unwrap_or(stage)))
                .and_then(|()| fs::write(&path, content))
                .map(|()| name.to_owned())
                .map_err(Error::io(&folder.join(name)))
        };
        let pipelines = PipelineFiles::write_all(programs.all(), &write)?;
        let switch = |job: &Job| {
            let plan = job.plan()?;
            let stem = format!("switches/{}", stems[job.node.index()]);
            let whole =
                |suffix, text: String| Ok(vec![write(&(stem.clone() + suffix), text.as_bytes())?]);
            let files = match options.format {
                Format::Text | Format::Binary => p4runtime::files(job, &plan, options.format)
                    .map(|(name, content)| write(&format!("{stem}/{name}"), &content))
                    .collect(),
                Format::Json => whole(".json", json::document(job, &plan)),
                Format::Bmv2Cli => whole(".txt", scripts::bmv2_cli(&plan)),
                Format::Bfrt => whole(".py", scripts::bfrt_python(job, &plan)),
            }?;
            let position = programs.all().position(|program| Arc::ptr_eq(program, &job.program));
            let pipeline = pipelines[position.expect("the job got it there")].name.clone();
            Ok(SwitchFiles {
                name: job.name().to_owned(),
                pipeline,
                updates: plan.updates().count(),
                files,
            })
        };
        let switches: Vec<SwitchFiles> = jobs.par_iter().map(switch).collect::<Result<_>>()?;
        exported.updates = switches.iter().map(|switch| switch.updates).sum();
        let manifest = Manifest::new(bundle, options.format, pipelines, switches);
        exported.files = manifest.files().count();
        manifest.write(&write)
    })?;
    Ok(exported)
}

/// Checks the request, and finds each switch's program.
fn jobs<'a>(
    bundle: &'a Bundle,
    options: &'a Options,
    programs: &mut Programs,
) -> Result<Vec<Job<'a>>> {
    let topology = bundle.topology();
    let only = options.only.iter().map(|name| topology.find(name)).collect::<Result<Vec<_>>>()?;
    let nodes: Vec<NodeId> =
        topology.node_ids().filter(|node| only.is_empty() || only.contains(node)).collect();
    let listed = options.switches.as_ref().map(|list| list.of(topology, &nodes)).transpose()?;
    let tofino = options.artefacts.tofino.is_some();
    if listed.is_none() && tofino {
        // Without a list, either server may be meant.
        programs.get(Profile::Sde, None)?;
    }

    let mut jobs = Vec::new();
    let mut overflow = None;
    for (position, &node) in nodes.iter().enumerate() {
        let listed = listed.as_ref().map(|listed| &**listed[position]);
        let unlisted = if tofino { Profile::Stratum } else { Profile::Bmv2 };
        let own = listed.and_then(|switch| switch.tofino.as_deref());
        let profile = match listed.map_or(unlisted, |switch| switch.profile) {
            // These formats go by names, which all builds share.
            _ if matches!(options.format, Format::Json | Format::Bfrt)
                && !tofino
                && own.is_none() =>
            {
                Profile::Bmv2
            }
            profile => profile,
        };
        if options.format == Format::Bmv2Cli && profile != Profile::Bmv2 {
            return Err(Error::input("--format bmv2-cli", "a Tofino cannot take these commands"));
        }
        let program = programs.get(profile, own)?;
        let ports = match options.switches.as_ref().zip(listed) {
            Some((list, switch)) => list.ports(switch, (topology, node), &program)?,
            None => PortMap::new(),
        };
        let room = Need::of_usage(&bundle.usage(node)).check(&program.schema, profile);
        let job = Job { content: Content::whole(bundle), node, listed, ports, program };
        if let (None, Err(cause)) = (&overflow, room) {
            overflow = Some(format!("{}: {cause}", job.name()));
        }
        jobs.push(job);
    }

    let only_bmv2 = programs.all().all(|program| program.profile == Profile::Bmv2);
    if tofino && only_bmv2 {
        return Err(Artefacts::unused_tofino());
    }
    let has_ids = matches!(options.format, Format::Text | Format::Binary);
    if only_bmv2 && has_ids && bundle.summary().target != Target::Bmv2 {
        tracing::warn!("these files are for the BMv2 program: name the Tofino build with --tofino");
    }
    if let Some(overflow) = overflow {
        tracing::warn!("the entries need a program with larger tables: {overflow}");
    }
    Ok(jobs)
}

/// The whole bundle if all programs can hold it, and otherwise its base.
fn content<'a>(bundle: &'a Bundle, programs: &Programs) -> Result<Content<'a>> {
    let layers = Layers::of(bundle);
    let fits = programs.all().map(|program| layers.fit(&program.schema).map_err(Error::DoesNotFit));
    if fits.collect::<Result<Vec<_>>>()?.iter().all(|&fits| fits) {
        return Ok(Content::whole(bundle));
    }
    tracing::warn!(
        "the program cannot hold this bundle's entries for {}, so the files have its base alone: {}",
        crate::text::some_of(layers.names()),
        layers.cost(bundle)
    );
    Ok(Content::base(bundle))
}

impl Job<'_> {
    fn name(&self) -> &str {
        &self.content.bundle.topology().node(self.node).name
    }

    fn plan(&self) -> Result<Plan> {
        let rows = self.content.rows(self.node, &self.ports, VERSION);
        (self.program.schema.check_widths(&rows))
            .map_err(|cause| Error::DoesNotFit(format!("{}: {cause}", self.name())))?;
        Ok(Plan::new(&Held::default(), &rows, |_| Allowed::Insert))
    }
}
