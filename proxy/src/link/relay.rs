//! Runs a link, from the moment that both parties are there.

use std::future::pending;
use std::time::Duration;

use tokio::time::{sleep, timeout};
use tokio::{join, select};

use super::direction::{Direction, InputEnd, Run};
use super::stream::{Backlog, Sink, Source, ignore_input};
use super::{Failure, Link, Side};
use crate::party::Party;
use crate::socket::Socket;

/// Once a form has returned on an open connection, this much silence ends the other direction.
const SILENCE: Duration = Duration::from_secs(5);
/// How long a failed link tries to deliver what its stages had emitted.
const LAST_DELIVERY: Duration = Duration::from_secs(10);
/// Many programs drop unread data when they see a reset, so they get this long to read it.
const BEFORE_RESET: Duration = Duration::from_millis(200);
/// A silence is noticed within this fraction of its limit.
const CHECKS_OF_SILENCE: u32 = 8;

pub(super) struct Relay<'a> {
    link: &'a Link,
    up: Direction<'a>,
    down: Direction<'a>,
    /// Each party's second connection, which is only written to.
    outbound_only: [Option<Socket>; 2],
}

/// Waits until a link has moved no byte for `limit`.
pub(super) async fn silence(link: &Link, limit: Duration) {
    let moved = || (link.bytes_from(), link.sent.get());
    let (mut seen, mut silent_checks) = (moved(), 0);
    while silent_checks < CHECKS_OF_SILENCE {
        sleep(limit / CHECKS_OF_SILENCE).await;
        let before = std::mem::replace(&mut seen, moved());
        silent_checks = if seen == before { silent_checks + 1 } else { 0 };
    }
}

impl<'a> Relay<'a> {
    pub(super) fn new(link: &'a Link, [user, server]: [Party; 2]) -> Self {
        let outbound_only = [&user, &server].map(|party| {
            let inbound = party.inbound.as_ref()?;
            party.outbound.clone().filter(|socket| !socket.is(inbound))
        });
        let split = |party: Party, side| {
            let source = Source {
                link,
                side,
                reader: party.reader,
                socket: party.inbound,
                ended: false,
            };
            let sink = Sink {
                link,
                side,
                writer: party.writer,
                socket: party.outbound,
                unsent: Backlog::default(),
                closed: false,
            };
            (source, sink)
        };
        let (from_user, to_user) = split(user, Side::User);
        let (from_server, to_server) = split(server, Side::Server);
        Self {
            link,
            up: Direction {
                source: from_user,
                sink: to_server,
                run: Some(Run::new(&link.setup.up)),
            },
            down: Direction {
                source: from_server,
                sink: to_user,
                run: link.setup.down.as_ref().map(Run::new),
            },
            outbound_only,
        }
    }

    /// Says whether the link ended well. If not, dropping it resets the connections.
    pub(super) async fn run(&mut self) -> bool {
        let [user, server] = self.outbound_only.clone();
        let ignoring = async {
            join!(ignore_input(user), ignore_input(server));
            pending().await
        };
        let relaying = async {
            let Err(failure) = self.convert().await else {
                return true;
            };
            self.link.fail(&failure);
            let _ = timeout(LAST_DELIVERY, Box::pin(self.salvage(&failure))).await;
            false
        };
        select! {
            biased;
            well = relaying => well,
            never = ignoring => never,
        }
    }

    async fn convert(&mut self) -> Result<(), Failure> {
        let first = select! {
            biased;
            result = self.up.convert(InputEnd::Close) => result.map(|()| Side::User),
            result = self.down.convert(InputEnd::Close) => result.map(|()| Side::Server),
        };
        let (done, other) = match first? {
            Side::User => (&mut self.up, &mut self.down),
            Side::Server => (&mut self.down, &mut self.up),
        };
        if other.run.is_none() {
            return Ok(());
        }
        select! {
            biased;
            closed = done.source.discard() => closed?,
            result = other.convert(InputEnd::CloseOrSilence(SILENCE)) => return result,
        }
        select! {
            biased;
            result = other.convert(InputEnd::Close) => result,
            failure = done.source.watch() => Err(failure),
        }
    }

    /// Sends what can still be sent before the reset.
    async fn salvage(&mut self, failure: &Failure) {
        let Self { up, down, .. } = self;
        if let Failure::Write(side, _) | Failure::Broken(side, _) = failure {
            // A party that answers and then breaks off should still be heard.
            let (theirs, ours) = match side {
                Side::User => (&mut *up, &mut *down),
                Side::Server => (&mut *down, &mut *up),
            };
            let same_connection = match (&theirs.source.socket, &ours.sink.socket) {
                (Some(inbound), Some(outbound)) => inbound.is(outbound),
                _ => false,
            };
            let input_broken = same_connection || matches!(failure, Failure::Broken(..));
            if input_broken && theirs.run.is_some() && !theirs.sink.closed {
                select! {
                    _ = theirs.convert(InputEnd::Never) => {}
                    _ = ours.source.watch() => {}
                }
            }
        }
        let delivery = async {
            let _ = join!(up.sink.deliver(), down.sink.deliver());
            sleep(BEFORE_RESET).await;
        };
        // A party that cannot get rid of its own output may never read ours.
        let dropping = async {
            let _ = join!(up.source.discard(), down.source.discard());
            pending().await
        };
        select! {
            () = delivery => {}
            () = dropping => {}
        }
    }

    /// After a good end, drops input until both parties close or are silent for `quiet`.
    pub(super) async fn linger(&mut self, quiet: Duration, longest: Duration) {
        let Self { link, up, down, .. } = self;
        let sources = [&up.source.socket, &down.source.socket];
        let sockets = sources
            .into_iter()
            .chain([&up.sink.socket, &down.sink.socket]);
        sockets
            .flatten()
            .for_each(|socket| socket.reset_on_close(false));
        let closed = async {
            // The sender of a simplex link has not been told yet.
            if !down.sink.closed {
                let _ = down.sink.close().await;
            }
            join!(up.source.discard(), down.source.discard())
        };
        select! {
            biased;
            _ = closed => {}
            () = silence(link, quiet) => {}
            () = sleep(longest) => {}
        }
    }
}
