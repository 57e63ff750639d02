//! The controller: keeps a fabric forwarding, unattended. `docs/controller.md` is its manual.
//!
//! Input: a bundle, a switch list, and the probes that come back. Output: writes to the switches,
//! and [`Event`]s. Invariant: all that it knows can be learnt again from the switches, and each
//! write leaves them forwarding, so it may be killed at any point.
//!
//! | File | Job |
//! |---|---|
//! | `driver` | the loop: news becomes `facts`, and those a `decision`, which starts `jobs` |
//! | `decision` | what is wanted, what comes next, and whether all is settled; a pure function |
//! | `links`, `health` | probes and counters, and what they show of each cable; the second is pure |
//! | `routing` | the bundles that the switches hold, and their first aid |
//! | `agent` | one task for each switch, which holds the connection |
//! | `answers`, `metrics` | what hosts and Prometheus are told |

mod agent;
mod answers;
mod decision;
mod driver;
mod event;
mod facts;
mod gateways;
mod health;
mod icmp;
mod jobs;
mod links;
mod metrics;
mod options;
mod routing;
mod site;

use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::future::OptionFuture;
use futures_util::stream::FuturesOrdered;
use tokio::sync::mpsc;

use super::list::Switches;
use super::options::Options;
use super::runtime;
use super::session::Dialer;
use crate::{Bundle, CompileOptions, Compiled, Result, Topology};
pub use decision::Cause;
use driver::Driver;
pub use event::Event;
pub use options::ControllerOptions;
use site::{Settings, Site};

/// Deploys a bundle, probes every cable, and routes around what fails until it works again.
///
/// ```no_run
/// use topo2p4::{Bundle, p4rt};
///
/// let (bundle, switches) = (Bundle::open("out")?, p4rt::Switches::read("switches.yaml")?);
/// let controller = p4rt::Controller::new(bundle, switches, Default::default(), Default::default());
/// controller.run(|event| println!("{event}"))?;
/// # Ok::<(), topo2p4::Error>(())
/// ```
pub struct Controller {
    bundle: Bundle,
    switches: Switches,
    settings: Settings,
    remote: Remote,
    requests: mpsc::UnboundedReceiver<Request>,
}

/// Speaks to a running [`Controller`] from another thread.
#[derive(Clone, Debug)]
pub struct Remote(mpsc::UnboundedSender<Request>);

enum Request {
    Reload(Box<Result<(Bundle, Switches)>>),
    Stop,
}

impl Remote {
    /// Has it take on another bundle and switch list, without loss. If they could not be read, or a
    /// deploy would refuse them, it says so and goes on with those that it has.
    pub fn reload(&self, read: Result<(Bundle, Switches)>) {
        let _has_ended = self.0.send(Request::Reload(Box::new(read)));
    }

    /// Has [`Controller::run`] return. The switches go on forwarding.
    pub fn stop(&self) {
        let _has_ended = self.0.send(Request::Stop);
    }
}

impl Controller {
    /// Nothing is checked or contacted before [`Controller::run`].
    pub fn new(
        bundle: Bundle,
        switches: Switches,
        options: Options,
        watch: ControllerOptions,
    ) -> Self {
        let (remote, requests) = mpsc::unbounded_channel();
        let options = Options { dry_run: false, ..options };
        let settings = Settings {
            options,
            watch,
            dialer: Dialer::default(),
            compiler: Box::new(crate::compile),
        };
        Self { bundle, switches, settings, remote: Remote(remote), requests }
    }

    /// The way to reload or stop it.
    pub fn remote(&self) -> Remote {
        self.remote.clone()
    }

    /// Runs until it is stopped. No probe is sent while `on_event` runs, so that must be quick.
    ///
    /// It fails only at the start, before any change: on bad input, if no switch answers, or if one
    /// that answers would make a deploy stop.
    pub fn run(self, on_event: impl FnMut(Event) + Send) -> Result<()> {
        runtime::block_on(async || self.serve(on_event).await)
    }

    /// For this package's own tests: runs on the caller's runtime, whose clock may be paused,
    /// reaches each switch by the channel that `connect` makes for its name, and has its own compiler.
    #[doc(hidden)]
    pub async fn simulate(
        mut self,
        connect: impl Fn(&str) -> std::io::Result<tonic::transport::Channel> + Send + Sync + 'static,
        compile: impl Fn(&Topology, &CompileOptions) -> Result<Compiled> + Send + Sync + 'static,
        on_event: impl FnMut(Event),
    ) -> Result<()> {
        self.settings.dialer = Dialer(Some(Arc::new(connect)));
        self.settings.compiler = Box::new(compile);
        self.serve(on_event).await
    }

    async fn serve(self, mut on_event: impl FnMut(Event)) -> Result<()> {
        let Self { bundle, switches, settings, mut requests, .. } = self;
        let (rules, settings, board) =
            (settings.watch.rules()?, Arc::new(settings), metrics::Board::default());
        if let Some(address) = settings.watch.metrics {
            on_event(Event::Listening {
                address: metrics::serve(address, &board).await?.to_string(),
            });
        }
        let check = |read: Result<(Bundle, Switches)>| {
            let settings = Arc::clone(&settings);
            runtime::aside(async move || {
                let (bundle, switches) = read?;
                Site::check(bundle, &switches, settings).await
            })
        };
        let mut checking = FuturesOrdered::from_iter([check(Ok((bundle, switches)))]);
        // The old bundle is looked after while a new one is checked.
        let mut driver: Option<Driver> = None;
        loop {
            tokio::select! {
                biased;
                Some(request) = requests.recv() => match request {
                    Request::Reload(read) => {
                        if let (Some(driver), Ok((bundle, _))) = (&mut driver, &*read) {
                            driver.expect(Some(bundle.topology()));
                        }
                        checking.push_back(check(*read));
                    }
                    Request::Stop => break,
                },
                Some(checked) = checking.next() => match checked {
                    Ok(site) => {
                        let earlier = OptionFuture::from(driver.take().map(Driver::stop)).await;
                        driver = Some(Driver::start(site, rules, earlier.unwrap_or_default()));
                    }
                    Err(error) => {
                        let Some(driver) = &mut driver else { return Err(error) };
                        if checking.is_empty() {
                            driver.expect(None);
                        }
                        on_event(Event::ReloadRefused { reason: error.to_string() });
                    }
                },
                Some(events) = OptionFuture::from(driver.as_mut().map(|it| it.step(&board))) => {
                    events.into_iter().for_each(&mut on_event);
                }
            }
        }
        OptionFuture::from(driver.map(Driver::stop)).await;
        Ok(())
    }
}
