//! The programs at the ends of a link.

use std::io::{ErrorKind, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::time::Duration;

use socket2::{Domain, SockRef, Socket, Type};

use crate::scratch::PATIENCE;

fn patient(stream: TcpStream) -> TcpStream {
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.set_write_timeout(Some(PATIENCE)).unwrap();
    stream.set_nodelay(true).unwrap();
    stream
}

pub fn dial(port: u16) -> TcpStream {
    patient(TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap())
}

/// A port that this test holds.
pub struct Port {
    socket: Socket,
    pub number: u16,
}

impl Port {
    /// It refuses connections.
    pub fn closed() -> Self {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket
            .bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into())
            .unwrap();
        let number = socket.local_addr().unwrap().as_socket().unwrap().port();
        Self { socket, number }
    }

    pub fn with_backlog(backlog: i32) -> Self {
        let port = Self::closed();
        port.socket.listen(backlog).unwrap();
        port.socket.set_read_timeout(Some(PATIENCE)).unwrap();
        port
    }

    /// Makes a closed port listen.
    pub fn listen(&self) {
        self.socket.listen(1024).unwrap();
        self.socket.set_read_timeout(Some(PATIENCE)).unwrap();
    }

    pub fn open() -> Self {
        Self::with_backlog(1024)
    }

    pub fn accept(&self) -> TcpStream {
        patient(self.socket.accept().unwrap().0.into())
    }

    pub fn was_dialled(&self) -> bool {
        let listener = TcpListener::from(self.socket.try_clone().unwrap());
        listener.set_nonblocking(true).unwrap();
        let dialled = listener.accept().is_ok();
        listener.set_nonblocking(false).unwrap();
        dialled
    }

    /// Its four arguments in DUPLEXCONNECT.
    pub fn dialled(&self) -> String {
        format!("127.0.0.1, {0}, {0}, 2", self.number)
    }
}

pub trait Peer: Read + Write + Sized {
    fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.write_all(bytes.as_ref()).unwrap();
    }

    #[track_caller]
    fn gets(&mut self, expected: impl AsRef<[u8]>) {
        let expected = expected.as_ref();
        let mut found = vec![0; expected.len()];
        self.read_exact(&mut found).unwrap();
        let start = |bytes: &[u8]| bytes[..bytes.len().min(200)].escape_ascii().to_string();
        assert!(
            found == expected,
            "got {}, not {}",
            start(&found),
            start(expected)
        );
    }

    /// The next line, without its end. It reads no further.
    #[track_caller]
    fn line(&mut self) -> String {
        let (mut line, mut byte) = (Vec::new(), [0]);
        while self.read_exact(&mut byte).map(|()| byte != *b"\n").unwrap() {
            line.push(byte[0]);
        }
        String::from_utf8(line).unwrap()
    }

    #[track_caller]
    fn gets_end(&mut self) {
        assert_eq!(self.read(&mut [0]).map_err(|error| error.kind()), Ok(0));
    }

    #[track_caller]
    fn gets_reset(&mut self) {
        let read = self.read(&mut [0]).map_err(|error| error.kind());
        assert_eq!(read, Err(ErrorKind::ConnectionReset));
    }
}

impl<T: Read + Write> Peer for T {}

pub fn half_close(stream: &TcpStream) {
    stream.shutdown(Shutdown::Write).unwrap();
}

pub fn reset(stream: TcpStream) {
    SockRef::from(&stream)
        .set_linger(Some(Duration::ZERO))
        .unwrap();
}

/// Checks that a link with COPY each way still works.
#[track_caller]
pub fn exchange(user: &mut TcpStream, server: &mut TcpStream) {
    user.send("ping");
    server.gets("ping");
    server.send("pong");
    user.gets("pong");
}

pub fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(138).fill(&mut bytes);
    bytes
}
