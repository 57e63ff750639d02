//! The values in a switch list, as people and spreadsheets write them.

use std::fs;
use std::path::Path;

use tonic::transport::{Certificate, Identity};

use super::address::Tls;
use crate::Result;
use crate::pipeline::Profile;
use crate::text::tree::{Item, Value};
use crate::text::{self, did_you_mean, quote};

/// A whole number in decimal, as a sheet may have saved it, or in hexadecimal after `0x`.
pub(super) fn whole<T: TryFrom<u128>>(text: &str) -> Result<T, String> {
    let digits = text.trim().to_ascii_lowercase();
    let number = match digits.strip_prefix("0x") {
        Some(digits) => u128::from_str_radix(digits, 16).ok(),
        None => digits.parse().ok().or_else(|| text::number::whole(text).map(u128::from)),
    };
    let number =
        number.ok_or_else(|| format!("{} is not a whole number from 0 up", quote(text)))?;
    number.try_into().map_err(|_| format!("{number} is too large"))
}

pub(super) fn yes_or_no(word: &str) -> Option<bool> {
    match word.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Some(true),
        "false" | "no" | "off" => Some(false),
        _ => None,
    }
}

pub(super) fn read_profile(text: &str) -> Result<Profile, String> {
    let known = Profile::ALL.into_iter().find(|profile| text::same_key(profile.name(), text));
    known.ok_or_else(|| {
        let hint = did_you_mean(text, Profile::ALL.map(Profile::name));
        format!("{} is not bmv2, stratum or sde{hint}", quote(text))
    })
}

/// `false`, `true`, or keys that replace those of `inherited` one by one.
pub(super) fn read_tls(item: &Item, inherited: Option<&Tls>, folder: &Path) -> Result<Option<Tls>> {
    let mut tls = inherited.cloned().unwrap_or_default();
    if let Value::Text(word) = &item.value {
        let unclear = || item.error("tls: expected true, false, or the keys ca, cert and key");
        return Ok(yes_or_no(word).ok_or_else(unclear)?.then_some(tls));
    }
    let [ca, cert, key, server_name] = item.fields(["ca", "cert", "key", "server_name"])?;
    let pem = |item: &Item, label: &str| {
        let path = folder.join(item.text()?);
        let wrong = |cause: String| item.error(format!("{}: {cause}", path.display()));
        let content = fs::read(&path).map_err(|error| wrong(error.to_string()))?;
        match String::from_utf8_lossy(&content) {
            pem if pem.contains("ENCRYPTED") => Err(wrong("the key has a passphrase".to_owned())),
            pem if pem.contains(&format!("{label}-----")) => Ok(pem.replace('\u{feff}', "")),
            _ => Err(wrong(format!("there is no {} in PEM form", label.to_lowercase()))),
        }
    };
    if let Some(ca) = ca {
        tls.authority = Some(Certificate::from_pem(pem(ca, "CERTIFICATE")?));
    }
    match (cert, key) {
        (Some(cert), Some(key)) => {
            let (cert, key) = (pem(cert, "CERTIFICATE")?, pem(key, "PRIVATE KEY")?);
            tls.identity = Some(Identity::from_pem(cert, key));
        }
        (None, None) => {}
        _ => return Err(item.error("tls: `cert` and `key` go together")),
    }
    if let Some(name) = server_name {
        tls.server_name = Some(name.text()?.to_owned());
    }
    tls.check().map_err(|cause| item.error(format!("tls: {cause}")))?;
    Ok(Some(tls))
}
