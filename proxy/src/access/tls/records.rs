//! Follows the bounds of incoming TLS records, to tell a cut connection from a closed one.
//!
//! Many clients close without TLS's own notice, and rustls reports that and a cut alike.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, ReadBuf};

use crate::socket::Socket;

/// A type, a version and a 16-bit length.
const HEADER: usize = 5;

/// Reads a connection, and fails if it ends inside a record.
pub(super) struct WholeRecords {
    socket: Socket,
    header_seen: usize,
    /// The header's last two bytes so far.
    length: u16,
    body_left: usize,
}

impl WholeRecords {
    pub(super) fn new(socket: Socket) -> Self {
        Self {
            socket,
            header_seen: 0,
            length: 0,
            body_left: 0,
        }
    }

    fn follow(&mut self, mut bytes: &[u8]) {
        loop {
            let body = self.body_left.min(bytes.len());
            self.body_left -= body;
            let [byte, rest @ ..] = &bytes[body..] else {
                return;
            };
            bytes = rest;
            self.length = self.length << 8 | u16::from(*byte);
            self.header_seen = (self.header_seen + 1) % HEADER;
            if self.header_seen == 0 {
                self.body_left = self.length.into();
            }
        }
    }
}

impl AsyncRead for WholeRecords {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.socket).poll_read(cx, buffer))?;
        let bytes = &buffer.filled()[before..];
        if bytes.is_empty() && self.header_seen + self.body_left > 0 {
            let cut = "the connection ended in the middle of a TLS record";
            return Poll::Ready(Err(io::Error::new(io::ErrorKind::InvalidData, cut)));
        }
        self.follow(bytes);
        Poll::Ready(Ok(()))
    }
}
