//! A compiled P4 program, packed for the server that will load it.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use prost::Message;
use prost_reflect::DynamicMessage;
use sha2::{Digest, Sha256};

use super::Schema;
use super::tofino::Build;
use crate::pipeline::wire::{self, info, v1};
use crate::{Error, Result};

const BMV2_JSON: &[u8] = include_bytes!("../../p4/bmv2/topo2p4.json");
const BMV2_P4INFO: &[u8] = include_bytes!("../../p4/bmv2/topo2p4.p4info.bin");
const BMV2_P4INFO_TEXT: &str = include_str!("../../p4/bmv2/topo2p4.p4info.txtpb");

/// Compiled P4 programs to use beside, or in place of, the BMv2 program that topo2p4 embeds.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct Artefacts {
    /// The folder into which p4c compiled the Tofino program, with its P4Info
    #[arg(long, value_name = "DIR")]
    pub tofino: Option<PathBuf>,
    /// Another build of the BMv2 program, with the same P4Info
    #[arg(long, value_name = "FILE")]
    pub bmv2_json: Option<PathBuf>,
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
}

#[derive(Debug)]
pub(crate) struct Program {
    /// What `bfrt_python` calls it.
    pub name: String,
    pub profile: Profile,
    pub schema: Schema,
    /// The P4Info as the compiler wrote it, the device configuration, and a hash of the two.
    pub config: v1::ForwardingPipelineConfig,
    pub p4info_text: Option<String>,
}

impl Program {
    pub fn cookie(&self) -> u64 {
        self.config.cookie.unwrap_or_default().cookie
    }

    fn new(name: &str, profile: Profile, p4info: P4Info, device_config: Vec<u8>) -> Result<Self> {
        let wrong = |cause| Error::input(&p4info.origin, cause);
        let decoded = info::P4Info::decode(&*p4info.binary)
            .map_err(|error| wrong(format!("not a binary P4Info: {error}")))?;
        let schema = Schema::new(&decoded)
            .map_err(|cause| wrong(format!("not the P4Info of topo2p4's program: {cause}")))?;
        let hash = Sha256::new().chain_update(&p4info.binary).chain_update(&device_config);
        let cookie = hash.finalize()[..8].iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        let config = v1::ForwardingPipelineConfig {
            p4info: p4info.binary,
            p4_device_config: device_config,
            cookie: Some(v1::forwarding_pipeline_config::Cookie { cookie }),
        };
        Ok(Self { name: name.to_owned(), profile, schema, config, p4info_text: p4info.text })
    }

    fn bmv2(json: Option<&Path>) -> Result<Self> {
        let json = match json {
            Some(path) => read_bmv2_json(path)?,
            None => BMV2_JSON.to_vec(),
        };
        let p4info = P4Info {
            origin: "the embedded P4Info".to_owned(),
            binary: BMV2_P4INFO.to_vec(),
            text: Some(BMV2_P4INFO_TEXT.to_owned()),
        };
        Self::new("topo2p4", Profile::Bmv2, p4info, json)
    }

    fn tofino(folder: &Path, profile: Profile) -> Result<Self> {
        let build = Build::read(folder)?;
        let config = if profile == Profile::Sde { build.for_sde() } else { build.for_stratum() };
        Self::new(&build.name, profile, P4Info::find(folder)?, config)
    }
}

fn read_bmv2_json(path: &Path) -> Result<Vec<u8>> {
    #[derive(serde::Deserialize)]
    struct Outline {
        #[serde(rename = "pipelines")]
        _pipelines: serde::de::IgnoredAny,
    }
    let json = fs::read(path).map_err(Error::io(path))?;
    match serde_json::from_slice::<Outline>(&json) {
        Ok(_) => Ok(json),
        Err(error) => Err(Error::input(path.display(), format!("not a BMv2 program: {error}"))),
    }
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
            (Profile::Bmv2, _) => Program::bmv2(self.artefacts.bmv2_json.as_deref())?,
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

struct P4Info {
    origin: String,
    binary: Vec<u8>,
    text: Option<String>,
}

impl P4Info {
    /// The P4Info in a compiler's output folder. The binary form wins: it needs no translation.
    fn find(folder: &Path) -> Result<Self> {
        let binary = only_p4info(folder, &["bin", "binpb", "pb"])?;
        let text_path = only_p4info(folder, &["txtpb", "txt", "textproto", "pbtxt"])?;
        let text =
            text_path.as_deref().map(|path| fs::read_to_string(path).map_err(Error::io(path)));
        let text = text.transpose()?;
        match (binary, text_path.zip(text.as_deref())) {
            (Some(path), _) => {
                let binary = fs::read(&path).map_err(Error::io(&path))?;
                Ok(Self { origin: path.display().to_string(), binary, text })
            }
            (None, Some((path, source))) => {
                let origin = path.display().to_string();
                let descriptor = wire::descriptor("p4.config.v1.P4Info");
                let parsed =
                    DynamicMessage::parse_text_format(descriptor, source).map_err(|error| {
                        let advice = "have p4c write the binary form, NAME.p4info.bin";
                        Error::input(
                            &origin,
                            format!("cannot read this P4Info ({error}): {advice}"),
                        )
                    })?;
                Ok(Self { origin, binary: encode_in_order(&parsed), text })
            }
            (None, None) => {
                let flags =
                    "--p4runtime-files DIR/topo2p4.p4info.bin --p4runtime-force-std-externs";
                Err(Error::input(folder.display(), format!("no P4Info here: compile with {flags}")))
            }
        }
    }
}

/// A dynamic message writes its maps in a new order each time, which would change the cookie.
/// The generated types keep theirs sorted.
fn encode_in_order(p4info: &DynamicMessage) -> Vec<u8> {
    let typed: info::P4Info = p4info.transcode_to().expect("both come from one descriptor");
    typed.encode_to_vec()
}

fn only_p4info(folder: &Path, extensions: &[&str]) -> Result<Option<PathBuf>> {
    let is_p4info = |name: &str| {
        let (stem, extension) = name.rsplit_once('.').unwrap_or_default();
        stem.to_lowercase().contains("p4info") && extensions.contains(&extension)
    };
    let files = fs::read_dir(folder).map_err(Error::io(folder))?.flatten();
    let mut names: Vec<String> =
        files.filter_map(|file| file.file_name().into_string().ok()).collect();
    names.retain(|name| is_p4info(name));
    names.sort();
    if names.len() > 1 {
        let cause = format!("more than one P4Info here ({}): keep one", names.join(", "));
        return Err(Error::input(folder.display(), cause));
    }
    Ok(names.pop().map(|name| folder.join(name)))
}
