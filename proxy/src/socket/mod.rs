//! TCP as the service uses it: listening, dialling, and the two ways to close.

mod listener;

use std::io;
use std::net::{Shutdown, SocketAddr};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf, Ready};
use tokio::net::{TcpSocket, TcpStream};
use tokio::time::{Instant, sleep, timeout_at};

pub use listener::Listener;

const KEEPALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(60))
    .with_interval(Duration::from_secs(10));
/// Unread input keeps a socket ready, so its end is looked for only this often.
const UNREAD_PAUSE: Duration = Duration::from_millis(50);

/// Sets what every connection has. This fails only on a dead one, which its first read reports.
pub(crate) fn tune(socket: SockRef<'_>) {
    let _ = socket.set_tcp_nodelay(true);
    let _ = socket.set_tcp_keepalive(&KEEPALIVE);
    // TELNET and FTP send urgent data, whose byte would otherwise be taken out of the stream.
    let _ = socket.set_out_of_band_inline(true);
}

fn unconnected(address: SocketAddr) -> io::Result<TcpSocket> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    tune(SockRef::from(&socket));
    Ok(socket)
}

/// An IPv4 address in its own form, also where an IPv6 socket reported it.
pub(crate) fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}

pub(crate) fn timed_out(limit: Duration) -> io::Error {
    io::Error::new(io::ErrorKind::TimedOut, format!("no answer in {limit:?}"))
}

/// The addresses of a site. There is at least one.
pub(crate) async fn resolve(
    site: impl tokio::net::ToSocketAddrs,
    limit: Duration,
) -> io::Result<Vec<SocketAddr>> {
    let found = tokio::time::timeout(limit, tokio::net::lookup_host(site)).await;
    let addresses: Vec<_> = found
        .map_err(|_| timed_out(limit))??
        .map(canonical)
        .collect();
    if addresses.is_empty() {
        return Err(io::Error::other("the name has no address"));
    }
    Ok(addresses)
}

/// A connection. Clones share it, and it closes with the last of them.
#[derive(Clone, Debug)]
pub(crate) struct Socket(Arc<(TcpStream, SocketAddr)>);

impl Socket {
    fn new(stream: TcpStream, peer: SocketAddr) -> Self {
        Self(Arc::new((stream, canonical(peer))))
    }

    /// Tries each address in turn, with an even share of the time that is left.
    pub(crate) async fn dial(addresses: &[SocketAddr], limit: Duration) -> io::Result<Self> {
        let start = Instant::now();
        let mut failure = timed_out(limit);
        for (tried, &address) in addresses.iter().enumerate() {
            let share = limit.saturating_sub(start.elapsed()) / (addresses.len() - tried) as u32;
            let connect = async { unconnected(address)?.connect(address).await };
            match timeout_at(Instant::now() + share, connect).await {
                Ok(Ok(stream)) => return Ok(Self::new(stream, address)),
                Ok(Err(error)) => failure = error,
                Err(_) => failure = timed_out(limit),
            }
        }
        Err(failure)
    }

    fn stream(&self) -> &TcpStream {
        &self.0.0
    }

    pub(crate) fn peer(&self) -> SocketAddr {
        self.0.1
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Whether closing resets the connection, also when the process is killed.
    pub(crate) fn reset_on_close(&self, reset: bool) {
        let _ = SockRef::from(self.stream()).set_linger(reset.then_some(Duration::ZERO));
    }

    /// Waits for the peer's first byte, and leaves it unread. False if the connection ends first.
    pub(crate) async fn speaks(&self) -> bool {
        matches!(self.stream().peek(&mut [0]).await, Ok(1..))
    }

    /// Waits until the connection breaks. Reading cannot tell that once the peer has half-closed.
    pub(crate) async fn broken(&self) -> io::Error {
        let _ = self.stream().ready(Interest::ERROR).await;
        match self.stream().take_error() {
            // This is how a reset after a half-close is reported.
            Ok(Some(error)) if error.kind() == io::ErrorKind::BrokenPipe => {
                io::ErrorKind::ConnectionReset.into()
            }
            Ok(Some(error)) | Err(error) => error,
            // A write has met the error, and reports it.
            Ok(None) => std::future::pending().await,
        }
    }

    /// Waits until the peer has closed, half-closed or reset the connection, and reads nothing.
    pub(crate) async fn ended(&self) {
        let open = |ready: Ready| !ready.is_read_closed();
        while self
            .stream()
            .ready(Interest::READABLE)
            .await
            .is_ok_and(open)
        {
            sleep(UNREAD_PAUSE).await;
        }
    }

    /// Waits until the kernel has sent all that was written, which a reset would discard.
    ///
    /// Only Linux tells. Nothing more should be written afterwards.
    pub(crate) async fn sent(&self) {
        #[cfg(target_os = "linux")]
        {
            // With this mark, "writable" means that nothing is unsent. A second descriptor asks
            // the kernel afresh, where the first would answer from tokio's memory.
            let socket = SockRef::from(self.stream());
            let twin = socket
                .set_tcp_notsent_lowat(1)
                .and_then(|()| socket.try_clone());
            if let Ok(twin) = twin.and_then(|twin| TcpStream::from_std(twin.into())) {
                let _ = twin.writable().await;
            }
        }
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let stream = self.stream();
        loop {
            ready!(stream.poll_read_ready(cx))?;
            // A short read does not show that the socket is empty: it also stops at urgent data.
            match stream.try_read(buffer.initialize_unfilled()) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                result => return Poll::Ready(result.map(|count| buffer.advance(count))),
            }
        }
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        loop {
            ready!(self.stream().poll_write_ready(cx))?;
            match self.stream().try_write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                result => return Poll::Ready(result),
            }
        }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        let result = SockRef::from(self.stream()).shutdown(Shutdown::Write);
        // "Not connected" would hide the reason.
        Poll::Ready(
            result.map_err(|error| self.stream().take_error().ok().flatten().unwrap_or(error)),
        )
    }
}
