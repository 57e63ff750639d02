//! Settings of the whole process: logging, threads and signals.

use signal_hook::consts::{SIGINT, SIGTERM};
use topo2p4::{Error, Result};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use super::outcome::Escaping;

/// Prints the library's `info` events as progress and its `warn` events as warnings.
pub fn log_to_stderr(quiet: bool) {
    let level = if quiet { Level::WARN } else { Level::INFO };
    let ours = tracing_subscriber::filter::Targets::new().with_target("topo2p4", level);
    let lines = tracing_subscriber::fmt::layer()
        .log_internal_errors(false)
        .event_format(Plain)
        .with_writer(|| Escaping(std::io::stderr().lock()));
    tracing_subscriber::registry().with(ours).with(lines).init();
}

struct Plain;

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> std::fmt::Result {
        if *event.metadata().level() == Level::WARN {
            write!(writer, "warning: ")?;
        }
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}

pub fn start_workers(threads: Option<u16>) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    pool.build_global().map_err(no_thread)
}

/// Ends the process on Ctrl-C or SIGTERM, even inside a solver, leaving no output half-written.
pub fn exit_cleanly_on_signals() -> Result<()> {
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else {
        return Ok(());
    };
    let wait = move || {
        if let Some(signal) = signals.forever().next() {
            topo2p4::output::abandon_and_exit(128 + signal);
        }
    };
    std::thread::Builder::new().spawn(wait).map(drop).map_err(no_thread)
}

fn no_thread(error: impl std::fmt::Display) -> Error {
    let advice = "ask for fewer, or raise the limit on memory or on processes";
    Error::input("--threads", format!("a thread cannot start ({error}); {advice}"))
}
