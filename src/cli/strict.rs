//! `--strict`: what is assumed while a file is read is an error, and not a warning.

use std::fmt::Debug;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Sender};

use topo2p4::{Error, Result};
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::prelude::*;

static IS_STRICT: AtomicBool = AtomicBool::new(false);

pub fn set(is_strict: bool) {
    IS_STRICT.store(is_strict, Relaxed);
}

/// Runs `read`. Under `--strict`, the warnings that it logs on this thread become one error.
pub fn reading<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    if !IS_STRICT.load(Relaxed) {
        return read();
    }
    let (sender, warnings) = mpsc::channel();
    let ours = Targets::new().with_target("topo2p4", Level::WARN);
    let collector = tracing_subscriber::registry().with(Collect(sender).with_filter(ours));
    let value = tracing::subscriber::with_default(collector, read)?;
    refuse(warnings.try_iter()).map(|()| value)
}

/// Under `--strict`, fails if there are any assumptions.
pub fn refuse(assumptions: impl Iterator<Item = String>) -> Result<()> {
    let lines: String = assumptions.map(|assumption| format!("\n  {assumption}")).collect();
    if lines.is_empty() || !IS_STRICT.load(Relaxed) {
        return Ok(());
    }
    Err(Error::input("--strict", format!("the input leaves something to be assumed:{lines}")))
}

struct Collect(Sender<String>);

impl<S: Subscriber> Layer<S> for Collect {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        event.record(&mut |_: &Field, message: &dyn Debug| {
            drop(self.0.send(format!("{message:?}")))
        });
    }
}
