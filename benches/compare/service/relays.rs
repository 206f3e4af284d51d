//! The programs that stand between two sockets: `drs`, `socat` and `haproxy`.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(30);

/// The client's end of a link, and the server's.
pub type Link = (TcpStream, TcpStream);

/// A running relay, and the server behind it.
pub struct Relay {
    pub label: String,
    child: Child,
    port: u16,
    server: TcpListener,
    _directory: TempDir,
}

fn listen() -> Result<(TcpListener, u16)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let port = listener.local_addr()?.port();
    Ok((listener, port))
}

fn prepared(stream: TcpStream) -> Result<TcpStream> {
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    Ok(stream)
}

/// A connection with nothing in between.
pub fn direct() -> Result<Link> {
    let (server, port) = listen()?;
    let client = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
    Ok((prepared(client)?, prepared(server.accept()?.0)?))
}

impl Relay {
    /// `line` gives the command line from the relay's port, the server's, and a directory to use.
    fn start(
        label: &str,
        program: &str,
        line: impl FnOnce(u16, u16, &TempDir) -> Result<String>,
    ) -> Result<Self> {
        let ((server, to), (_, port), directory) = (listen()?, listen()?, TempDir::new()?);
        let mut command = Command::new(program);
        command.args(line(port, to, &directory)?.split_whitespace());
        command
            .current_dir(&directory)
            .stdin(Stdio::null())
            .stderr(Stdio::null());
        Ok(Self {
            label: label.to_owned(),
            child: command
                .spawn()
                .with_context(|| format!("cannot start {program}"))?,
            port,
            server,
            _directory: directory,
        })
    }

    pub fn proxy(up: &str, down: &str) -> Result<Self> {
        Self::start("drs", env!("CARGO_BIN_EXE_drs"), |port, to, _| {
            Ok(format!(
                "proxy --listen 127.0.0.1:{port} --to 127.0.0.1:{to} --up {up} --down {down}"
            ))
        })
    }

    /// Between JSON clients and a server whose messages both ways are `copybook`'s, in `be16`.
    pub fn gateway(copybook: &str) -> Result<Self> {
        Self::start("drs", env!("CARGO_BIN_EXE_drs"), |port, to, directory| {
            fs::write(directory.path().join("m.cpy"), copybook)?;
            Ok(format!(
                "proxy --listen {port} --to {to} --frame be16 --up encode:m.cpy --down decode:m.cpy"
            ))
        })
    }

    /// With buffers of `size` bytes, or else its own default.
    pub fn socat(size: Option<usize>) -> Result<Self> {
        Self::start("`socat`", "socat", |port, to, _| {
            let buffer = size.map_or_else(String::new, |size| format!("-b {size}"));
            Ok(format!(
                "{buffer} TCP-LISTEN:{port},bind=127.0.0.1,fork,nodelay TCP:127.0.0.1:{to},nodelay"
            ))
        })
    }

    pub fn haproxy(size: Option<usize>) -> Result<Self> {
        Self::start("`haproxy`", "haproxy", |port, to, directory| {
            let buffer = size.map_or_else(String::new, |size| format!(" tune.bufsize {size}\n"));
            let configuration = format!(
                "global\n maxconn 100\n{buffer}listen relay\n mode tcp\n timeout connect 10s\n \
                 timeout client 1m\n timeout server 1m\n bind 127.0.0.1:{port}\n \
                 server only 127.0.0.1:{to}\n"
            );
            fs::write(directory.path().join("haproxy.cfg"), configuration)?;
            Ok("-db -f haproxy.cfg".to_owned())
        })
    }

    /// Waits for it to start, if need be.
    fn dial(&self) -> Result<TcpStream> {
        let start = Instant::now();
        loop {
            match TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)) {
                Ok(stream) => return prepared(stream),
                Err(error) if start.elapsed() > PATIENCE => bail!("{}: {error}", self.label),
                Err(_) => thread::sleep(Duration::from_millis(20)),
            }
        }
    }

    pub fn link(&self) -> Result<Link> {
        Ok((self.dial()?, prepared(self.server.accept()?.0)?))
    }

    /// `VmRSS` or `VmHWM`, in bytes. Only Linux tells.
    pub fn memory(&self, field: &str) -> Result<f64> {
        let bytes = crate::job::memory(&self.child, field).context("cannot see its memory")?;
        Ok(bytes as f64)
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// `drs serve`, with a control connection.
pub struct Service {
    pub process: Relay,
    control: BufReader<TcpStream>,
}

impl Service {
    pub fn start() -> Result<Self> {
        let process = Relay::start("drs", env!("CARGO_BIN_EXE_drs"), |port, _, _| {
            Ok(format!("serve --listen 127.0.0.1:{port} --data data"))
        })?;
        let control = BufReader::new(process.dial()?);
        let mut service = Self { process, control };
        service.ask("UID bench", "230")?;
        Ok(service)
    }

    /// Fails at any refusal, and at any link's failure, that comes before `code`.
    pub fn ask(&mut self, command: &str, code: &str) -> Result<()> {
        self.control
            .get_mut()
            .write_all(format!("{command}\n").as_bytes())?;
        loop {
            let mut reply = String::new();
            self.control.read_line(&mut reply)?;
            ensure!(reply.starts_with(['2', '3']), "`{command}` got `{reply}`");
            if reply.starts_with(code) {
                return Ok(());
            }
        }
    }

    pub fn link(&mut self, forms: &str) -> Result<Link> {
        let port = self.process.server.local_addr()?.port();
        let party = format!("127.0.0.1 {port} - 2");
        self.ask(&format!("DUPLEXCONNECT {party} {party} {forms}"), "250")?;
        let accept = || prepared(self.process.server.accept()?.0);
        Ok((accept()?, accept()?))
    }
}
