//! Runs this module's async code for a caller that blocks.

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use tokio::runtime::{Handle, RuntimeFlavor};

use crate::{Error, Result};

/// Runs `work` on a thread of its own, because the caller's may belong to another runtime.
pub(super) fn block_on<T: Send>(work: impl AsyncFnOnce() -> Result<T> + Send) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(rayon::current_num_threads())
        .enable_all()
        .build()
        .map_err(|error| Error::Failed(format!("cannot start the network threads: {error}")))?;
    let log = tracing::dispatcher::get_default(Clone::clone);
    let run = || tracing::dispatcher::with_default(&log, || runtime.block_on(work()));
    let outcome = std::thread::scope(|scope| scope.spawn(run).join());
    // A name that is still being resolved would hold up an ordinary shutdown.
    runtime.shutdown_background();
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Whether work may go to other threads. A simulation has one, so that it can stop the clock.
pub(super) fn has_threads() -> bool {
    Handle::current().runtime_flavor() != RuntimeFlavor::CurrentThread
}

/// Runs `work`, which may compute for long, where it holds up no other task.
pub(super) fn aside<T: Send + 'static>(
    work: impl AsyncFnOnce() -> T + Send + 'static,
) -> LocalBoxFuture<'static, T> {
    if !has_threads() {
        return work().boxed_local();
    }
    let runtime = Handle::current();
    let thread = tokio::task::spawn_blocking(move || runtime.block_on(work()));
    let joined = |ended: Result<T, tokio::task::JoinError>| {
        ended.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
    };
    thread.map(joined).boxed_local()
}
