//! Where a switch listens, and how the connection to it is secured.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};

use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity};

use crate::p4rt::fault::root_cause;
use crate::text::quote;

/// The port that IANA assigned to P4Runtime.
const DEFAULT_PORT: u16 = 9559;

/// A host, in the one spelling that it has here, and a port.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Address {
    host: String,
    port: u16,
}

impl Address {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let wrong = |cause: &str| format!("{} {cause}", quote(text));
        let text = text.trim();
        if text.contains("://") {
            return Err(wrong("is a URL: write HOST:PORT, and ask for TLS with the key `tls`"));
        }
        let (host, port) = match text.rsplit_once(':') {
            Some((host, port)) if !host.contains(':') || host.ends_with(']') => {
                let port = port.parse().ok().filter(|&port| port > 0);
                (host, port.ok_or_else(|| wrong("needs a port from 1 to 65535"))?)
            }
            // `::1:9559` may be an address with a port, or without.
            Some(_) if !text.ends_with(']') => {
                return Err(wrong(
                    "is not HOST:PORT; an IPv6 address is written [2001:db8::1]:9559",
                ));
            }
            _ => (text, DEFAULT_PORT),
        };
        let is_name = |host: &str| {
            host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
                && host.bytes().any(|byte| byte.is_ascii_alphabetic())
        };
        let bracketed = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
        let host = match bracketed.map(str::parse::<Ipv6Addr>) {
            Some(Ok(address)) => address.to_string(),
            None if is_name(host) || host.parse::<IpAddr>().is_ok() => host.to_ascii_lowercase(),
            _ => return Err(wrong("does not start with a host name or an IP address")),
        };
        Ok(Self { host, port })
    }

    pub fn is_loopback(&self) -> bool {
        let ip = self.host.parse::<IpAddr>();
        self.host == "localhost" || ip.is_ok_and(|ip| ip.to_canonical().is_loopback())
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

/// The server's certificate is always verified.
#[derive(Clone, Default)]
pub(crate) struct Tls {
    /// Without one, the system's roots are trusted.
    pub(super) authority: Option<Certificate>,
    pub(super) identity: Option<Identity>,
    /// The name in the server's certificate, if that is not the host of its address.
    pub(super) server_name: Option<String>,
}

impl Tls {
    pub fn config(&self, address: &Address) -> ClientTlsConfig {
        let name = self.server_name.as_ref().unwrap_or(&address.host);
        let config = ClientTlsConfig::new().domain_name(name);
        let config = match &self.authority {
            Some(authority) => config.ca_certificate(authority.clone()),
            None => config.with_native_roots(),
        };
        self.identity.iter().cloned().fold(config, ClientTlsConfig::identity)
    }

    /// Fails, with the cause, if no connection could be made with these files.
    pub(super) fn check(&self) -> Result<(), String> {
        let any = Address { host: "localhost".to_owned(), port: DEFAULT_PORT };
        let endpoint = Endpoint::from_static("https://localhost").tls_config(self.config(&any));
        endpoint.map(drop).map_err(|error| root_cause(&error).to_string())
    }
}

/// Keeps the private key out of logs.
impl fmt::Debug for Tls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tls").field("server_name", &self.server_name).finish_non_exhaustive()
    }
}
