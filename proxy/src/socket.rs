//! TCP as the service uses it: listening, dialling, and the two ways to close.

use std::io::{self, Read};
use std::net::{Shutdown, SocketAddr};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf, Ready};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::{Instant, sleep, timeout_at};

const BACKLOG: u32 = 4096;
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(60))
    .with_interval(Duration::from_secs(10));
/// The pause after a failed accept, which mostly means that no file descriptor is free.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);
/// Unread input keeps a socket ready, so its end is looked for only this often.
const UNREAD_PAUSE: Duration = Duration::from_millis(50);

/// A listening socket.
#[derive(Debug)]
pub struct Listener {
    listener: TcpListener,
    address: SocketAddr,
}

impl Listener {
    /// Listens on `address`, where port 0 picks a free port. It needs a tokio runtime.
    pub fn bind(address: SocketAddr) -> io::Result<Self> {
        let socket = match address {
            SocketAddr::V4(_) => TcpSocket::new_v4()?,
            SocketAddr::V6(_) => TcpSocket::new_v6()?,
        };
        // On Windows this would let another program take the port.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        let listener = socket.listen(BACKLOG)?;
        let address = listener.local_addr()?;
        Ok(Self { listener, address })
    }

    /// Takes over a socket that already listens. It needs a tokio runtime.
    pub fn adopt(listener: std::net::TcpListener) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?;
        let listener = TcpListener::from_std(listener)?;
        Ok(Self { listener, address })
    }

    /// The address, with the real port.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Hands each connection to `serve`, and stops listening at `shutdown`.
    pub(crate) async fn accept_until(
        self,
        shutdown: impl Future<Output = ()>,
        mut serve: impl FnMut(Socket),
    ) {
        let mut shutdown = std::pin::pin!(shutdown);
        loop {
            tokio::select! {
                socket = self.accept() => serve(socket),
                () = &mut shutdown => return,
            }
        }
    }

    /// Waits out any error, since none of them lasts.
    pub(crate) async fn accept(&self) -> Socket {
        let mut logged = false;
        loop {
            match self.listener.accept().await {
                Ok((stream, peer)) => return Socket::new(stream, peer),
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    if !std::mem::replace(&mut logged, true) {
                        tracing::warn!(address = %self.address, %error, "cannot accept for now");
                    }
                    sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    }
}

/// An IPv4 address in its own form, also where an IPv6 socket reported it.
pub(crate) fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}

fn timed_out(limit: Duration) -> io::Error {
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
        // These fail only on a dead connection, which its first read reports.
        let _ = stream.set_nodelay(true);
        let _ = SockRef::from(&stream).set_tcp_keepalive(&KEEPALIVE);
        Self(Arc::new((stream, canonical(peer))))
    }

    /// Tries each address in turn, with an even share of the time that is left.
    pub(crate) async fn dial(addresses: &[SocketAddr], limit: Duration) -> io::Result<Self> {
        let start = Instant::now();
        let mut failure = timed_out(limit);
        for (tried, &address) in addresses.iter().enumerate() {
            let share = limit.saturating_sub(start.elapsed()) / (addresses.len() - tried) as u32;
            match timeout_at(Instant::now() + share, TcpStream::connect(address)).await {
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
            let room = buffer.initialize_unfilled();
            let mut count = 0;
            let result = stream.try_io(Interest::READABLE, || {
                count = (&*SockRef::from(stream)).read(room)?;
                // A short read has emptied the socket. Saying so saves a call for each message.
                if cfg!(unix) && 0 < count && count < room.len() {
                    return Err(io::ErrorKind::WouldBlock.into());
                }
                Ok(())
            });
            buffer.advance(count);
            match result {
                _ if count > 0 => return Poll::Ready(Ok(())),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                result => return Poll::Ready(result),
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
