//! Progress lines, and a pulse that keeps them coming from work that cannot report by itself.

use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

/// Long work says something at least this often, so that nobody takes it for hung.
pub const MOST_SILENCE: Duration = Duration::from_secs(2);
/// How often the pulse looks at the clock.
const BEAT: Duration = Duration::from_millis(250);

/// What the process is doing, and when it last said anything.
static LATEST: Mutex<(&str, Option<Instant>)> = Mutex::new(("working", None));

fn latest() -> MutexGuard<'static, (&'static str, Option<Instant>)> {
    LATEST.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Names the work that starts now, for the pulse.
pub fn stage(name: &'static str) {
    latest().0 = name;
}

pub fn say(line: std::fmt::Arguments) {
    latest().1 = Some(Instant::now());
    tracing::info!("{line}");
}

/// Breaks every silence of [`MOST_SILENCE`], until it is dropped.
pub struct Pulse {
    _stop: mpsc::Sender<()>,
}

impl Pulse {
    pub fn start(name: &'static str) -> Self {
        stage(name);
        let ((stop, stopped), started) = (mpsc::channel(), Instant::now());
        let listener = tracing::dispatcher::get_default(Clone::clone);
        // Without the thread there are only fewer lines.
        let _ = std::thread::Builder::new().spawn(move || {
            let _listening = tracing::dispatcher::set_default(&listener);
            while stopped.recv_timeout(BEAT) == Err(mpsc::RecvTimeoutError::Timeout) {
                let (name, said) = *latest();
                if said.map_or(started, |said| said.max(started)).elapsed() >= MOST_SILENCE {
                    say(format_args!("{:5.1} s  {name}", started.elapsed().as_secs_f64()));
                }
            }
        });
        Self { _stop: stop }
    }
}
