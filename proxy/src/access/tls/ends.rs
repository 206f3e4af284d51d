//! How a TLS connection ends: by the peer's alert, or by our own notice.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_rustls::rustls::Error;

use super::words::{Peer, cause_of};
use crate::party::LateRefusal;
use crate::socket::Socket;

/// Reads decrypted data, and tells a refusal of the handshake from other errors.
pub(super) struct Incoming<R> {
    reader: R,
    peer: Peer,
    has_spoken: bool,
}

impl<R> Incoming<R> {
    pub(super) fn new(reader: R, peer: Peer) -> Self {
        Self {
            reader,
            peer,
            has_spoken: false,
        }
    }
}

impl<R: AsyncRead + Unpin> AsyncRead for Incoming<R> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let Err(error) = ready!(Pin::new(&mut self.reader).poll_read(cx, buffer)) else {
            self.has_spoken = true;
            return Poll::Ready(Ok(()));
        };
        let is_alert = matches!(cause_of(&error), Some(Error::AlertReceived(_)));
        if !is_alert || self.has_spoken || self.peer == Peer::Client {
            return Poll::Ready(Err(error));
        }
        let refusal = LateRefusal(self.peer.explain(error).to_string());
        Poll::Ready(Err(io::Error::other(refusal)))
    }
}

/// The connection that TLS writes its records to.
pub(super) struct Outgoing(pub(super) Socket);

impl AsyncWrite for Outgoing {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(cx, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(cx)
    }

    /// TLS has just written its closing notice, which a peer that has closed answers with a reset.
    /// That loses nothing. A reset that came for earlier data has failed the notice's write.
    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(cx).map(|_| Ok(()))
    }
}
