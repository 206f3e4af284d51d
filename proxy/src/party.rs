//! One end of a link: something to read from and something to write to.

use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use crate::socket::Socket;

pub(crate) type Reader = Box<dyn AsyncRead + Send + Unpin>;
pub(crate) type Writer = Box<dyn AsyncWrite + Send + Unpin>;

/// How long [`Party::hang_up`] waits for the peer.
const FAREWELL: Duration = Duration::from_secs(1);

/// The error of a first read from a host that has refused the handshake. In TLS 1.3 the host
/// judges our certificate only after our side of the handshake is complete.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct LateRefusal(pub(crate) String);

pub(crate) struct Party {
    /// What STATUS and the log call it.
    pub(crate) label: String,
    pub(crate) reader: Reader,
    pub(crate) writer: Writer,
    /// The connection under `reader`, if there is one.
    pub(crate) inbound: Option<Socket>,
    /// The connection under `writer`, if there is one.
    pub(crate) outbound: Option<Socket>,
}

impl Party {
    pub(crate) fn new(
        label: String,
        reader: impl AsyncRead + Send + Unpin + 'static,
        writer: impl AsyncWrite + Send + Unpin + 'static,
    ) -> Self {
        Self {
            label,
            reader: Box::new(reader),
            writer: Box::new(writer),
            inbound: None,
            outbound: None,
        }
    }

    pub(crate) fn on(socket: Socket) -> Self {
        Self::on_pair(socket.clone(), socket)
    }

    pub(crate) fn on_pair(inbound: Socket, outbound: Socket) -> Self {
        let label = if inbound.is(&outbound) {
            inbound.peer().to_string()
        } else {
            format!("{}/{}", inbound.peer(), outbound.peer().port())
        };
        Self {
            inbound: Some(inbound.clone()),
            outbound: Some(outbound.clone()),
            ..Self::new(label, inbound, outbound)
        }
    }

    pub(crate) fn sockets(&self) -> impl Iterator<Item = &Socket> {
        self.inbound.iter().chain(&self.outbound)
    }

    /// From now on, only a link that ends well closes it without a reset.
    pub(crate) fn armed(self) -> Self {
        self.sockets()
            .for_each(|socket| socket.reset_on_close(true));
        self
    }

    /// Sends `last_words` and closes. Unread input would turn the close into a reset.
    pub(crate) async fn hang_up(mut self, last_words: &[u8]) {
        let farewell = async {
            self.writer.write_all(last_words).await?;
            self.writer.shutdown().await?;
            let mut dropped = vec![0; 4096];
            while self.reader.read(&mut dropped).await? > 0 {}
            std::io::Result::Ok(())
        };
        let _ = tokio::time::timeout(FAREWELL, farewell).await;
    }
}
