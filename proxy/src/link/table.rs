//! The links of one server: starts them, finds them and ends them.

use std::collections::BTreeMap;
use std::future::pending;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use tokio::select;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::answers::Answers;
use super::relay::{Relay, silence};
use super::{Failure, Link, Setup, busy};
use crate::archive::Archive;
use crate::limits::Limits;
use crate::lock;
use crate::metrics::Metrics;
use crate::name::Name;
use crate::party::Party;

/// Input that is still on its way when a link ends is counted: the silence and the most time.
const SETTLING: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(2));
/// Later input is still dropped, so that its sender gets to read the reply and meets no reset.
const LATE_INPUT: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(30));
const SHUTTING_DOWN: &str = "the service is shutting down";

/// The right to start a link.
pub(crate) struct Slot {
    _permit: OwnedSemaphorePermit,
}

pub(crate) struct Links {
    pub(crate) limits: Limits,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) archive: Mutex<Archive>,
    open: Mutex<BTreeMap<u64, Arc<Link>>>,
    last_id: AtomicU64,
    slots: Arc<Semaphore>,
    tasks: TaskTracker,
    /// The server has been told to stop.
    closing: CancellationToken,
    /// The time that links had to finish is over.
    closed: CancellationToken,
}

/// Takes a link off the table however its task ends.
struct Entry<'a> {
    links: &'a Links,
    link: &'a Link,
    slot: Option<Slot>,
    started: Instant,
}

impl Drop for Entry<'_> {
    fn drop(&mut self) {
        let link = self.link;
        if std::thread::panicking() {
            link.fail(&Failure::Link("internal error".into()));
        }
        lock(&self.links.open).remove(&link.id);
        self.slot = None;
        link.metrics.links_open.decrement();
        let ([user, server], [from_user, from_server]) = (link.parties(), link.bytes_from());
        let uid = link
            .setup
            .owner
            .as_ref()
            .map(|owner| tracing::field::display(&owner.uid));
        let [up, down] = &link.counts;
        tracing::info!(
            link = link.id,
            uid,
            %user,
            %server,
            up = %link.setup.up.name,
            down = %link.down_name(),
            from_user,
            from_server,
            seconds = %format_args!("{:.3}", self.started.elapsed().as_secs_f64()),
            messages_up = up.all.get(),
            bad_up = up.bad.get(),
            messages_down = down.all.get(),
            bad_down = down.bad.get(),
            "link closed"
        );
        link.notify(690, format_args!("CLOSED {from_user} {from_server}"));
        link.ended.cancel();
    }
}

impl Links {
    pub(crate) fn new(limits: Limits) -> Arc<Self> {
        Arc::new(Self {
            limits,
            metrics: Arc::default(),
            archive: Mutex::default(),
            open: Mutex::default(),
            last_id: AtomicU64::new(0),
            slots: Arc::new(Semaphore::new(limits.links.min(Semaphore::MAX_PERMITS))),
            tasks: TaskTracker::new(),
            closing: CancellationToken::new(),
            closed: CancellationToken::new(),
        })
    }

    /// A slot, or why there is none.
    pub(crate) fn reserve(&self) -> Result<Slot, String> {
        if self.closing.is_cancelled() {
            return Err(SHUTTING_DOWN.into());
        }
        self.reserve_for_accepted()
    }

    /// The same for a client that was let in before any shutdown, and so is still served.
    pub(crate) fn reserve_for_accepted(&self) -> Result<Slot, String> {
        let limit = self.limits.links;
        let permit = self.slots.clone().try_acquire_owned();
        permit
            .map(|_permit| Slot { _permit })
            .map_err(|_| format!("the limit of {limit} links is reached (--max-links)"))
    }

    /// Runs what leads up to a link. A shutdown gives it as long as it gives links.
    pub(crate) fn prepare(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.tasks
            .spawn(self.closed.clone().run_until_cancelled_owned(work));
    }

    /// Starts a link between two parties that are there, and gives its id.
    pub(crate) fn start(self: &Arc<Self>, slot: Slot, setup: Setup, parties: [Party; 2]) -> u64 {
        let labels = parties.each_ref().map(|party| party.label.clone());
        self.spawn(slot, setup, labels.into(), async { Ok(parties) })
    }

    /// Starts a link whose parties are yet to come, and gives its id.
    pub(crate) fn start_when(
        self: &Arc<Self>,
        slot: Slot,
        setup: Setup,
        parties: impl Future<Output = Result<[Party; 2], String>> + Send + 'static,
    ) -> u64 {
        self.spawn(slot, setup, OnceLock::new(), parties)
    }

    fn spawn(
        self: &Arc<Self>,
        slot: Slot,
        setup: Setup,
        connected: OnceLock<[String; 2]>,
        parties: impl Future<Output = Result<[Party; 2], String>> + Send + 'static,
    ) -> u64 {
        let id = self.last_id.fetch_add(1, Ordering::Relaxed) + 1;
        let link = Arc::new(Link {
            id,
            setup,
            connected,
            received: Default::default(),
            sent: Default::default(),
            counts: Default::default(),
            metrics: self.metrics.clone(),
            archive: lock(&self.archive).clone(),
            answers: Answers::new(),
            linger: self.limits.linger,
            used_turn: false.into(),
            failed: OnceLock::new(),
            aborted: CancellationToken::new(),
            ended: CancellationToken::new(),
        });
        lock(&self.open).insert(id, link.clone());
        self.metrics.links.add(1);
        self.metrics.links_open.add(1);
        // Boxed, so that its memory is freed once the parties are there.
        let (links, parties) = (self.clone(), Box::pin(parties));
        let placed = link.clone();
        let life = Box::pin(async move { links.live(&link, slot, parties).await });
        self.tasks.spawn(busy::place(placed, life));
        id
    }

    async fn live(
        &self,
        link: &Link,
        slot: Slot,
        parties: impl Future<Output = Result<[Party; 2], String>>,
    ) {
        let entry = Entry {
            links: self,
            link,
            slot: Some(slot),
            started: Instant::now(),
        };
        // A proxy's client is there already, and may have sent its request.
        let shutdown = match link.setup.owner {
            Some(_) => &self.closing,
            None => &self.closed,
        };
        let parties = select! {
            biased;
            parties = parties => parties,
            reason = Self::stopped(link, shutdown) => Err(reason),
        };
        let mut relay = match parties {
            Ok(parties) => {
                let labels = parties.each_ref().map(|party| party.label.clone());
                let _ = link.connected.set(labels);
                Relay::new(link, parties)
            }
            Err(reason) => return link.fail(&Failure::Link(reason)),
        };
        let well = select! {
            biased;
            well = relay.run() => Ok(well),
            reason = Self::stopped(link, &self.closed) => Err(reason),
            reason = self.idle(link) => Err(reason),
        };
        match well {
            Ok(true) => {
                relay.drop_late_input(SETTLING.0, SETTLING.1).await;
                drop(entry);
                let dropping = relay.drop_late_input(LATE_INPUT.0, LATE_INPUT.1);
                self.closing.run_until_cancelled(dropping).await;
            }
            Ok(false) => {}
            Err(reason) => link.fail(&Failure::Link(reason)),
        }
    }

    async fn stopped(link: &Link, shutdown: &CancellationToken) -> String {
        select! {
            biased;
            () = link.aborted.cancelled() => "aborted".into(),
            () = shutdown.cancelled() => SHUTTING_DOWN.into(),
        }
    }

    async fn idle(&self, link: &Link) -> String {
        let Some(limit) = self.limits.idle else {
            return pending().await;
        };
        silence(link, limit).await;
        format!("idle for {limit:?}")
    }

    fn owns(uid: &Name, link: &Link) -> bool {
        link.setup
            .owner
            .as_ref()
            .is_some_and(|owner| owner.uid == *uid)
    }

    /// A line for each link of `uid`, the oldest first.
    pub(crate) fn status(&self, uid: &Name) -> Vec<String> {
        let open = lock(&self.open);
        let owned = open.values().filter(|link| Self::owns(uid, link));
        owned.map(|link| link.status()).collect()
    }

    /// Ends a link of `uid`. Says whether there was one.
    pub(crate) async fn abort(&self, uid: &Name, id: u64) -> bool {
        let link = lock(&self.open).get(&id).cloned();
        let Some(link) = link.filter(|link| Self::owns(uid, link)) else {
            return false;
        };
        link.aborted.cancel();
        link.ended.cancelled().await;
        true
    }

    /// Gives the links their time to finish, and resets those that do not.
    pub(crate) async fn shut_down(&self) {
        self.metrics.draining.cancel();
        tracing::info!(links = self.metrics.links_open.get(), "shutting down");
        self.closing.cancel();
        self.tasks.close();
        let _ = timeout(self.limits.drain, self.tasks.wait()).await;
        self.closed.cancel();
        self.tasks.wait().await;
        self.metrics.log_totals();
    }
}
