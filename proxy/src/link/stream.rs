//! The two ends of one direction. They count their bytes, and hold no buffer while idle.

use std::cell::RefCell;
use std::future::{pending, poll_fn};
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};

use super::{Failure, Link, Side};
use crate::archive::CaptureFile;
use crate::party::{LateRefusal, Reader, Writer};
use crate::socket::Socket;

/// As much as a form that maps byte to byte takes without a pause.
const CHUNK: usize = 240 * 1024;
const PAGE: usize = 4096;

thread_local! {
    /// Every link on this thread reads into it, and is done with it before it waits.
    static INPUT: RefCell<Box<[u8]>> = RefCell::new(vec![0; CHUNK + PAGE].into());
}

/// Reads a chunk, which is empty at the end of the input, and lends it to `take`.
fn poll_chunk<T>(
    reader: &mut (impl AsyncRead + Unpin),
    cx: &mut Context<'_>,
    take: impl FnOnce(&[u8], &mut Context<'_>) -> T,
) -> Poll<io::Result<T>> {
    INPUT.with_borrow_mut(|input| {
        // The system copies fastest into a buffer that starts on a page.
        let start = input.as_ptr().addr().wrapping_neg() % PAGE;
        let mut chunk = ReadBuf::new(&mut input[start..][..CHUNK]);
        match ready!(Pin::new(reader).poll_read(cx, &mut chunk)) {
            // Many TLS clients just close the connection. A cut inside a record is another error.
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Poll::Ready(Err(error)),
            _ => Poll::Ready(Ok(take(chunk.filled(), cx))),
        }
    })
}

/// Drops what arrives on a connection that is only written to. Left unread, it would cause a reset.
pub(super) async fn ignore_input(socket: Option<Socket>) {
    if let Some(mut socket) = socket {
        while let Ok(1..) = poll_fn(|cx| poll_chunk(&mut socket, cx, |chunk, _| chunk.len())).await
        {
            tokio::task::yield_now().await;
        }
    }
}

/// Bytes that have to wait. Their memory is freed as soon as the last is taken.
#[derive(Default)]
pub(super) struct Backlog {
    bytes: Vec<u8>,
    taken: usize,
}

impl Backlog {
    pub(super) fn of(bytes: &[u8]) -> Self {
        let bytes = bytes.to_vec();
        Self { bytes, taken: 0 }
    }

    pub(super) fn rest(&self) -> &[u8] {
        &self.bytes[self.taken..]
    }

    pub(super) fn take(&mut self, count: usize) {
        self.taken += count;
        if self.rest().is_empty() {
            *self = Self::default();
        }
    }
}

pub(super) struct Source<'a> {
    pub(super) link: &'a Link,
    pub(super) side: Side,
    pub(super) reader: Reader,
    pub(super) socket: Option<Socket>,
    pub(super) ended: bool,
    pub(super) capture: Option<Box<CaptureFile>>,
    /// It was silent for the linger time, and has sent nothing since.
    pub(super) given_up: bool,
}

impl Source<'_> {
    /// Lends the next chunk to `take`. It is empty at the end of the input.
    pub(super) fn poll_read<T>(
        &mut self,
        cx: &mut Context<'_>,
        take: impl FnOnce(&[u8], &mut Context<'_>) -> T,
    ) -> Poll<Result<T, Failure>> {
        let read = ready!(poll_chunk(&mut self.reader, cx, |chunk, cx| {
            self.ended = chunk.is_empty();
            self.link.received[self.side as usize].add(chunk.len());
            self.link.metrics.received[self.side as usize].add(chunk.len());
            if let Some(capture) = &mut self.capture
                && let Err(error) = capture.add(chunk)
            {
                self.link.cannot_write(&capture.path, &error);
            }
            if !self.ended && std::mem::take(&mut self.given_up) {
                let (link, from) = (self.link.id, self.side);
                tracing::warn!(link, %from, "data came after the linger time, and is dropped");
            }
            take(chunk, cx)
        }));
        // Noted here, because a failed write may already have ended the link with less to say.
        if let Err(error) = &read
            && !std::mem::replace(&mut self.ended, true)
            && error.get_ref().is_some_and(|it| it.is::<LateRefusal>())
        {
            self.link.metrics.dial_failures.add(1);
            let (link, reason) = (self.link.id, error.to_string());
            tracing::warn!(
                link,
                reason,
                "host refused the handshake, too late for a standby"
            );
        }
        Poll::Ready(read.map_err(|error| Failure::Read(self.side, error)))
    }

    /// Notes that nothing more is waited for, after a silence of `linger`.
    pub(super) fn give_up(&mut self, linger: Duration) {
        self.given_up = true;
        self.link.metrics.linger_ends.add(1);
        let reason = format!("the {} was silent for {linger:?} (--linger)", self.side);
        tracing::warn!(link = self.link.id, reason, "linger ended");
    }

    /// Reads and drops the rest of the input.
    pub(super) async fn discard(&mut self) -> Result<(), Failure> {
        while !self.ended {
            poll_fn(|cx| self.poll_read(cx, |_, _| ())).await?;
            tokio::task::yield_now().await;
        }
        Ok(())
    }

    /// Drops the rest of the input, and then waits for the connection to break.
    pub(super) async fn watch(&mut self) -> Failure {
        match self.discard().await {
            Err(failure) => failure,
            Ok(()) => self.broken().await,
        }
    }

    /// Waits for the connection to break, and reads nothing.
    pub(super) async fn broken(&mut self) -> Failure {
        match &self.socket {
            Some(socket) => Failure::Broken(self.side, socket.broken().await),
            None => pending().await,
        }
    }
}

pub(super) struct Sink<'a> {
    pub(super) link: &'a Link,
    pub(super) side: Side,
    pub(super) writer: Writer,
    pub(super) socket: Option<Socket>,
    pub(super) unsent: Backlog,
    pub(super) closed: bool,
}

impl Sink<'_> {
    fn count(&self, written: io::Result<usize>) -> Result<usize, Failure> {
        let count = match written {
            Ok(0) => Err(io::ErrorKind::WriteZero.into()),
            written => written,
        };
        let count = count.map_err(|error| Failure::Write(self.side, error))?;
        self.link.sent.add(count);
        self.link.metrics.sent[self.side.other() as usize].add(count);
        Ok(count)
    }

    /// Writes what it can without waiting, and keeps the rest. Nothing may be unsent yet.
    pub(super) fn offer(&mut self, mut bytes: &[u8], cx: &mut Context<'_>) -> Result<(), Failure> {
        while !bytes.is_empty() {
            let Poll::Ready(written) = Pin::new(&mut self.writer).poll_write(cx, bytes) else {
                self.unsent = Backlog::of(bytes);
                break;
            };
            bytes = &bytes[self.count(written)?..];
        }
        Ok(())
    }

    pub(super) async fn flush(&mut self) -> Result<(), Failure> {
        while !self.unsent.rest().is_empty() {
            let written = self.writer.write(self.unsent.rest()).await;
            let count = self.count(written)?;
            self.unsent.take(count);
        }
        let flushed = self.writer.flush().await;
        flushed.map_err(|error| Failure::Write(self.side, error))
    }

    /// Waits until all output has left this machine, so that not even a reset can lose it.
    pub(super) async fn deliver(&mut self) -> Result<(), Failure> {
        if !self.closed {
            self.flush().await?;
            if let Some(socket) = &self.socket {
                socket.sent().await;
            }
        }
        Ok(())
    }

    /// Delivers the output and half-closes.
    pub(super) async fn close(&mut self) -> Result<(), Failure> {
        self.deliver().await?;
        let closed = self.writer.shutdown().await;
        self.closed = true;
        closed.map_err(|error| Failure::Write(self.side, error))
    }
}
