//! Which program a switch runs, and whether it must be given another.
//!
//! The P4Info says what we may use. The cookie says only whether it is the very build at hand.

use std::sync::Arc;

use super::fault::Fault;
use super::session::Session;
use crate::pipeline::{Profile, Program, Schema};

#[derive(Clone)]
pub(super) enum Running {
    /// No program was loaded over P4Runtime.
    Nothing,
    /// A program with our tables: of this release, of an earlier one, or the user's.
    Ours {
        cookie: Option<u64>,
        schema: Arc<Schema>,
    },
    Other {
        cookie: Option<u64>,
        cause: String,
    },
}

impl Running {
    /// `known` is the last answer, which holds while the cookie is the same.
    pub async fn ask(
        session: &Session,
        program: &Program,
        known: Option<&Self>,
    ) -> Result<Self, Fault> {
        let cookie = session.cookie().await?;
        if cookie == Some(program.cookie()) {
            return Ok(Self::loaded(program));
        }
        if let Some(known) = known.filter(|known| cookie.is_some() && known.cookie() == cookie) {
            return Ok(known.clone());
        }
        let p4info = session.p4info().await?;
        if p4info.is_empty() && cookie.is_none() {
            return Ok(Self::Nothing);
        }
        Ok(match Schema::decode_p4info(&p4info) {
            Ok(schema) => Self::Ours { cookie, schema: Arc::new(schema) },
            Err(cause) => Self::Other { cookie, cause },
        })
    }

    fn loaded(program: &Program) -> Self {
        Self::Ours { cookie: Some(program.cookie()), schema: Arc::clone(&program.schema) }
    }

    pub fn cookie(&self) -> Option<u64> {
        match *self {
            Self::Nothing => None,
            Self::Ours { cookie, .. } | Self::Other { cookie, .. } => cookie,
        }
    }

    pub fn schema(&self) -> Option<&Arc<Schema>> {
        if let Self::Ours { schema, .. } = self { Some(schema) } else { None }
    }

    /// Whether `program` has to be loaded. `replace` is whether another build of it will not do.
    pub fn needs(&self, program: &Program, replace: bool) -> bool {
        self.schema().is_none() || replace && self.cookie() != Some(program.cookie())
    }

    /// Fails if loading `program` could wipe something that the user has not given up.
    pub fn check_loadable(&self, program: &Program, replace: bool) -> Result<(), Fault> {
        match self {
            _ if replace => Ok(()),
            Self::Other { cookie, cause } => {
                let cookie = cookie.map_or("no cookie".to_owned(), |it| format!("cookie {it:#x}"));
                Err(Fault::refusal(format!(
                    "runs another pipeline ({cookie}; {cause}); --replace-pipeline replaces it, and \
                     empties the switch's tables"
                )))
            }
            Self::Nothing if program.profile == Profile::Sde => Err(Fault::refusal(
                "has been sent no program, but the SDE says that too of one that it was started \
                 with; --replace-pipeline loads ours, which empties the tables and resets the ports",
            )),
            _ => Ok(()),
        }
    }

    /// Loads `program` if that is needed and allowed.
    pub async fn provide(
        &mut self,
        session: &Session,
        program: &Program,
        replace: bool,
    ) -> Result<(), Fault> {
        if self.needs(program, replace) {
            self.check_loadable(program, replace)?;
            session.load(program.config.clone()).await?;
            *self = Self::loaded(program);
        }
        Ok(())
    }
}
