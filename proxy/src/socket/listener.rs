//! Listening, and giving a port up without turning a client away.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use socket2::SockRef;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};

use super::{Socket, tune, unconnected};

const BACKLOG: u32 = 4096;
/// The pause after a failed accept, which mostly means that no file descriptor is free.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);
/// How long the TCP handshakes that have begun get to finish, before a shared port is given up.
const LAST_HANDSHAKES: Duration = Duration::from_millis(100);

/// A listening socket.
#[derive(Debug)]
pub struct Listener {
    listener: TcpListener,
    address: SocketAddr,
    is_shared: bool,
}

impl Listener {
    /// Listens on `address`, where port 0 picks a free port. It needs a tokio runtime.
    pub fn bind(address: SocketAddr) -> io::Result<Self> {
        Self::open(address, false)
    }

    /// Like [`bind`](Self::bind), on a port that this user's other processes may listen on too.
    pub fn bind_shared(address: SocketAddr) -> io::Result<Self> {
        Self::open(address, true)
    }

    fn open(address: SocketAddr, is_shared: bool) -> io::Result<Self> {
        let socket = unconnected(address)?;
        // On Windows this would let another program take the port.
        socket.set_reuseaddr(cfg!(unix))?;
        // Were it shared before it is bound, port 0 might pick a port that another process shares.
        if is_shared && address.port() != 0 {
            share(SockRef::from(&socket))?;
        }
        socket.bind(address)?;
        if is_shared {
            share(SockRef::from(&socket))?;
        }
        let listener = socket.listen(BACKLOG)?;
        Ok(Self {
            address: listener.local_addr()?,
            listener,
            is_shared,
        })
    }

    /// Takes over a socket that already listens. It needs a tokio runtime.
    pub fn adopt(listener: std::net::TcpListener) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        Ok(Self {
            address: listener.local_addr()?,
            listener: TcpListener::from_std(listener)?,
            is_shared: false,
        })
    }

    /// The address, with the real port.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.is_shared
    }

    /// Hands each connection to `serve`, and stops listening at `shutdown`.
    pub(crate) async fn accept_until(
        self,
        shutdown: impl Future<Output = ()>,
        mut serve: impl FnMut(Socket),
    ) {
        tokio::select! {
            () = self.accept_all(&mut serve) => {}
            () = shutdown => {}
        }
        self.close(serve).await;
    }

    async fn accept_all(&self, serve: &mut impl FnMut(Socket)) {
        loop {
            serve(self.accept().await);
        }
    }

    /// Stops listening. Clients that the system has already let in would be reset, so `serve`
    /// gets them first.
    pub(crate) async fn close(self, mut serve: impl FnMut(Socket)) {
        if self.is_shared && ignore_new_clients(SockRef::from(&self.listener)) {
            let _ = timeout(LAST_HANDSHAKES, self.accept_all(&mut serve)).await;
        }
        // This asks the system, where tokio would answer from memory.
        let Ok(listener) = self.listener.into_std() else {
            return;
        };
        let waiting = std::iter::from_fn(|| listener.accept().ok());
        for (stream, peer) in waiting.take(BACKLOG as usize) {
            let stream = stream.set_nonblocking(true).map(|()| stream);
            if let Ok(stream) = stream.and_then(TcpStream::from_std) {
                serve(accepted(stream, peer));
            }
        }
    }

    /// Waits out any error, since none of them lasts.
    pub(crate) async fn accept(&self) -> Socket {
        let mut logged = false;
        loop {
            match self.listener.accept().await {
                Ok((stream, peer)) => return accepted(stream, peer),
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    if !std::mem::replace(&mut logged, true) {
                        tracing::warn!(address = %self.address, error = error.to_string(), "cannot accept for now");
                    }
                    sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    }
}

fn accepted(stream: TcpStream, peer: SocketAddr) -> Socket {
    tune(SockRef::from(&stream));
    Socket::new(stream, peer)
}

#[cfg(unix)]
fn share(socket: SockRef<'_>) -> io::Result<()> {
    socket.set_reuse_port(true)
}

#[cfg(not(unix))]
fn share(_: SockRef<'_>) -> io::Result<()> {
    Err(io::Error::other("this system cannot share a port"))
}

/// Drops the packets that open a connection, and says whether it could. Their senders try again in
/// a second, and reach the process that is then left on the port.
#[cfg(target_os = "linux")]
fn ignore_new_clients(listener: SockRef<'_>) -> bool {
    use socket2::SockFilter;

    // Classic BPF, which sees a packet from its TCP header on.
    const LOAD_BYTE: u16 = 0x30;
    const AND: u16 = 0x54;
    const SKIP_UNLESS_EQUAL: u16 = 0x15;
    const KEEP_BYTES: u16 = 0x06;
    const FLAGS_OFFSET: u32 = 13;
    const SYN: u32 = 0x02;
    const ACK: u32 = 0x10;
    let program = [
        SockFilter::new(LOAD_BYTE, 0, 0, FLAGS_OFFSET),
        SockFilter::new(AND, 0, 0, SYN | ACK),
        SockFilter::new(SKIP_UNLESS_EQUAL, 0, 1, SYN),
        SockFilter::new(KEEP_BYTES, 0, 0, 0),
        SockFilter::new(KEEP_BYTES, 0, 0, u32::MAX),
    ];
    listener.attach_filter(&program).is_ok()
}

#[cfg(not(target_os = "linux"))]
fn ignore_new_clients(_: SockRef<'_>) -> bool {
    false
}
