//! A compiled P4 program, packed for the server that will load it.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::p4info::P4Info;
use super::schema::Schema;
use super::tofino::Build;
use super::wire::v1;
use crate::bundle::tables::Table;
use crate::target::Target;
use crate::{Error, Result};

const BMV2_JSON: &[u8] = include_bytes!("../../p4/bmv2/topo2p4.json");

/// Compiled P4 programs to use beside, or in place of, the BMv2 program that topo2p4 embeds.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct Artefacts {
    /// The folder into which p4c compiled the Tofino program, with its P4Info
    #[arg(long, value_name = "DIR")]
    pub tofino: Option<PathBuf>,
    /// Another build of the BMv2 program, or a program of your own that includes the routing
    #[arg(long, value_name = "FILE")]
    pub bmv2_json: Option<PathBuf>,
    /// Its P4Info [default: NAME.p4info.bin or NAME.p4info.txtpb beside it, or else the stock one]
    #[arg(long, value_name = "FILE", requires = "bmv2_json")]
    pub p4info: Option<PathBuf>,
}

impl Artefacts {
    /// Ignoring the flag would send the BMv2 program to switches that are probably Tofinos.
    pub(crate) fn unused_tofino() -> Error {
        let cause = "no switch would get it: list them with `profile: stratum` or `profile: sde`";
        Error::input("--tofino", cause)
    }
}

/// A kind of P4Runtime server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Profile {
    Bmv2,
    Stratum,
    /// The server inside `bf_switchd`.
    Sde,
}

impl Profile {
    pub const ALL: [Self; 3] = [Self::Bmv2, Self::Stratum, Self::Sde];

    pub fn name(self) -> &'static str {
        match self {
            Self::Bmv2 => "bmv2",
            Self::Stratum => "stratum",
            Self::Sde => "sde",
        }
    }

    /// What the server takes for a device id.
    pub fn device_id_is(self) -> &'static str {
        match self {
            Self::Bmv2 => "BMv2's --device-id",
            Self::Stratum => "the node id in Stratum's chassis config",
            Self::Sde => "the index of the chip, normally 0",
        }
    }
}

#[derive(Debug)]
pub(crate) struct Program {
    /// What `bfrt_python` calls it.
    pub name: String,
    pub profile: Profile,
    /// Whether it is the one inside topo2p4.
    pub is_embedded: bool,
    /// The chip that it was compiled for.
    pub target: Target,
    pub schema: Arc<Schema>,
    /// The P4Info as the compiler wrote it, the device configuration, and a hash of the two.
    pub config: v1::ForwardingPipelineConfig,
    pub p4info_text: Option<String>,
}

impl Program {
    pub fn cookie(&self) -> u64 {
        self.config.cookie.unwrap_or_default().cookie
    }

    fn new(name: &str, profile: Profile, p4info: P4Info, device_config: Vec<u8>) -> Result<Self> {
        let schema = Schema::decode_p4info(&p4info.binary);
        let schema = Arc::new(schema.map_err(|cause| Error::input(&p4info.origin, cause))?);
        let hash = Sha256::new().chain_update(&p4info.binary).chain_update(&device_config);
        let cookie = hash.finalize()[..8].iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        let config = v1::ForwardingPipelineConfig {
            p4info: p4info.binary,
            p4_device_config: device_config,
            cookie: Some(v1::forwarding_pipeline_config::Cookie { cookie }),
        };
        let (name, p4info_text) = (name.to_owned(), p4info.text);
        let (is_embedded, target) = (false, Target::Bmv2);
        Ok(Self { name, profile, is_embedded, target, schema, config, p4info_text })
    }

    fn bmv2(artefacts: &Artefacts) -> Result<Self> {
        let Some(path) = &artefacts.bmv2_json else {
            let stock = Self::new("topo2p4", Profile::Bmv2, P4Info::stock(), BMV2_JSON.to_vec())?;
            return Ok(Self { is_embedded: true, ..stock });
        };
        let json = fs::read(path).map_err(Error::io(path))?;
        let names = bmv2_names(&json).map_err(|error| {
            Error::input(path.display(), format!("not a BMv2 program: {error}"))
        })?;
        let p4info = match &artefacts.p4info {
            Some(file) => P4Info::read(file)?,
            None => P4Info::beside(path)?.unwrap_or_else(|| P4Info::stock_part(&names, path)),
        };
        let program = Self::new("topo2p4", Profile::Bmv2, p4info, json)?;
        // BMv2 would take the pair, and crash on the first write to that table.
        match Table::ALL.iter().find(|&&t| program.schema.has(t) && !names.contains(t.name())) {
            Some(table) => {
                let cause = format!("it has no table `{}`, but its P4Info has", table.name());
                Err(Error::input(path.display(), cause + ": take both from one run of p4c"))
            }
            None => Ok(program),
        }
    }

    fn tofino(folder: &Path, profile: Profile) -> Result<Self> {
        let build = Build::read(folder)?;
        let config = if profile == Profile::Sde { build.for_sde() } else { build.for_stratum() };
        Ok(Self {
            target: build.target,
            ..Self::new(&build.name, profile, P4Info::find(folder)?, config)?
        })
    }
}

/// The last part of the name of each object in a BMv2 program that a P4Info can name.
fn bmv2_names(json: &[u8]) -> serde_json::Result<BTreeSet<String>> {
    #[derive(Deserialize)]
    struct Named {
        name: String,
    }
    #[derive(Deserialize)]
    struct Pipeline {
        tables: Vec<Named>,
        #[serde(default)]
        action_profiles: Vec<Named>,
    }
    #[derive(Deserialize)]
    struct Outline {
        pipelines: Vec<Pipeline>,
        #[serde(default)]
        actions: Vec<Named>,
        #[serde(default)]
        meter_arrays: Vec<Named>,
        #[serde(default)]
        counter_arrays: Vec<Named>,
    }
    let Outline { pipelines, actions, meter_arrays, counter_arrays } =
        serde_json::from_slice(json)?;
    let inner = pipelines.into_iter().flat_map(|p| p.tables.into_iter().chain(p.action_profiles));
    let last_part = |object: Named| object.name.rsplit('.').next().unwrap_or("").to_owned();
    Ok(inner.chain(actions).chain(meter_arrays).chain(counter_arrays).map(last_part).collect())
}

/// Reads and packs each program once, however many switches run it.
pub(crate) struct Programs<'a> {
    artefacts: &'a Artefacts,
    loaded: Vec<(Option<PathBuf>, Arc<Program>)>,
}

impl<'a> Programs<'a> {
    pub fn new(artefacts: &'a Artefacts) -> Self {
        Self { artefacts, loaded: Vec::new() }
    }

    /// The program for a server. `own` is a switch's own Tofino build, if it has one.
    pub fn get(&mut self, profile: Profile, own: Option<&Path>) -> Result<Arc<Program>> {
        let folder = own.or(self.artefacts.tofino.as_deref()).filter(|_| profile != Profile::Bmv2);
        let mut loaded = self.loaded.iter();
        if let Some((_, known)) =
            loaded.find(|l| l.0.as_deref() == folder && l.1.profile == profile)
        {
            return Ok(Arc::clone(known));
        }
        let program = Arc::new(match (profile, folder) {
            (Profile::Bmv2, _) => Program::bmv2(self.artefacts)?,
            (_, Some(folder)) => Program::tofino(folder, profile)?,
            (_, None) => {
                let cause = "needs the compiled Tofino program: name its folder with --tofino";
                return Err(Error::input(format!("profile `{}`", profile.name()), cause));
            }
        });
        self.loaded.push((folder.map(Path::to_owned), Arc::clone(&program)));
        Ok(program)
    }

    /// The programs that were asked for, in that order.
    pub fn all(&self) -> impl Iterator<Item = &Arc<Program>> {
        self.loaded.iter().map(|(_, program)| program)
    }
}
