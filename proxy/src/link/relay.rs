//! Runs a link, from the moment that both parties are there.

use std::future::pending;
use std::time::Duration;

use tokio::time::{sleep, timeout};
use tokio::{join, select};

use super::direction::{Direction, InputEnd};
use super::run::Run;
use super::stream::{Backlog, Sink, Source, ignore_input};
use super::{Failure, Link, Side};
use crate::party::Party;
use crate::socket::Socket;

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
        let split = |party: Party, side: Side| {
            let capture = link.archive.capture.as_ref();
            let source = Source {
                link,
                side,
                reader: party.reader,
                socket: party.inbound,
                ended: false,
                capture: capture.map(|it| Box::new(it.file(link.id, side.direction()))),
                given_up: false,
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
        let (up, down) = Run::pair(link);
        Self {
            link,
            up: Direction {
                source: from_user,
                sink: to_server,
                run: Some(up),
            },
            down: Direction {
                source: from_server,
                sink: to_user,
                run: down,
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
            // Boxed, so that a link which goes well does not carry its state.
            Box::pin(self.wind_up(failure)).await;
            false
        };
        select! {
            biased;
            well = relaying => well,
            never = ignoring => never,
        }
    }

    /// The direction in which `side` sends, and then the other.
    fn directions(&mut self, side: Side) -> (&mut Direction<'a>, &mut Direction<'a>) {
        match side {
            Side::User => (&mut self.up, &mut self.down),
            Side::Server => (&mut self.down, &mut self.up),
        }
    }

    async fn convert(&mut self) -> Result<(), Failure> {
        let first = select! {
            biased;
            result = self.up.convert(InputEnd::Close) => result.map(|()| Side::User),
            result = self.down.convert(InputEnd::Close) => result.map(|()| Side::Server),
        };
        let linger = self.link.linger;
        let (done, other) = self.directions(first?);
        if other.run.is_none() {
            return Ok(());
        }
        select! {
            biased;
            closed = done.source.discard() => closed?,
            result = other.convert(InputEnd::CloseOrSilence(linger)) => return result,
        }
        select! {
            biased;
            result = other.convert(InputEnd::Close) => result,
            failure = done.source.watch() => Err(failure),
        }
    }

    /// Does all that comes between a failure and the reset.
    async fn wind_up(&mut self, mut failure: Failure) {
        self.link.fail(&failure);
        if let Failure::Stage { side, .. } | Failure::NotKept(side, _) = failure
            && let Err(next) = self.finish_other_direction(side).await
        {
            self.link.fail(&next);
            failure = next;
        }
        let _ = timeout(LAST_DELIVERY, self.salvage(&failure)).await;
    }

    /// Delivers the replies to what `side` had sent before its direction stopped. Neither
    /// direction half-closes.
    async fn finish_other_direction(&mut self, side: Side) -> Result<(), Failure> {
        let linger = self.link.linger;
        let (stopped, other) = self.directions(side);
        let replies = async {
            if !other.is_running() {
                return Ok(());
            }
            // Silence means nothing while messages are still on their way.
            select! {
                biased;
                result = other.run_stage(InputEnd::Close) => return result,
                delivered = timeout(LAST_DELIVERY, stopped.sink.deliver()) => {
                    delivered.unwrap_or(Ok(()))?;
                }
            }
            select! {
                biased;
                result = other.run_stage(InputEnd::CloseOrSilence(linger)) => result,
                Err(failure) = stopped.sink.flush() => Err(failure),
                // No reply can reach the user now. One that keeps sending must still find out.
                () = sleep(linger), if side == Side::Server => Ok(()),
            }
        };
        select! {
            biased;
            result = replies => result?,
            failure = stopped.source.watch() => return Err(failure),
        }
        if side == Side::Server {
            return Ok(());
        }
        // A slow user gets as long to read its replies as on a link that has not failed.
        select! {
            biased;
            delivered = other.sink.deliver() => delivered,
            failure = stopped.source.watch() => Err(failure),
        }
    }

    /// Sends what can still be sent before the reset.
    async fn salvage(&mut self, failure: &Failure) {
        if let Failure::Write(side, _) | Failure::Broken(side, _) = failure {
            // A party that answers and then breaks off should still be heard.
            let (theirs, ours) = self.directions(*side);
            let same_connection = match (&theirs.source.socket, &ours.sink.socket) {
                (Some(inbound), Some(outbound)) => inbound.is(outbound),
                _ => false,
            };
            let input_broken = same_connection || matches!(failure, Failure::Broken(..));
            if input_broken && theirs.is_running() {
                select! {
                    _ = theirs.run_stage(InputEnd::Never) => {}
                    _ = ours.source.watch() => {}
                }
            }
        }
        let Self { up, down, .. } = self;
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
    pub(super) async fn drop_late_input(&mut self, quiet: Duration, longest: Duration) {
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
