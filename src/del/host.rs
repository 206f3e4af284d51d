//! The connection to the host, and the program that the host may send first.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use del::MAX_PROGRAM_BYTES;

use crate::exit::Failure;

const PATIENCE: Duration = Duration::from_secs(10);
const SUPPLY_HINT: &str =
    "a host that supplies its program ends it with a line FINISH; otherwise name a PROGRAM";

pub struct Host {
    pub name: String,
    /// It may hold the start of the first message.
    pub reader: BufReader<TcpStream>,
}

impl Host {
    pub fn dial(name: &str) -> Result<Self> {
        let addresses = match name.to_socket_addrs() {
            Err(error) if error.kind() == ErrorKind::InvalidInput => {
                bail!(
                    Failure::usage(format!("`{name}` is not HOST:PORT"))
                        .hint("write it as in localhost:2323")
                )
            }
            addresses => addresses.with_context(|| format!("cannot find {name}"))?,
        };
        let stream = addresses
            .fold(
                Err(io::Error::other("it has no address")),
                |earlier, address| {
                    earlier.or_else(|_| TcpStream::connect_timeout(&address, PATIENCE))
                },
            )
            .with_context(|| format!("cannot connect to {name}"))?;
        stream.set_nodelay(true)?;
        Ok(Self {
            name: name.to_owned(),
            reader: BufReader::new(stream),
        })
    }

    /// The text up to the line FINISH.
    pub fn read_program(&mut self) -> Result<String> {
        let refuse = |why: &str| Failure::new(format!("{} {why}", self.name)).hint(SUPPLY_HINT);
        self.reader.get_ref().set_read_timeout(Some(PATIENCE))?;
        let mut text = Vec::new();
        loop {
            let (start, room) = (text.len(), MAX_PROGRAM_BYTES - text.len());
            match self
                .reader
                .by_ref()
                .take(room as u64)
                .read_until(b'\n', &mut text)
            {
                Ok(0) if room == 0 => {
                    bail!(refuse("sent more than the limit of 1 MiB for a program"))
                }
                Ok(0) => bail!(refuse(
                    "closed the connection before the end of its program"
                )),
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) =>
                {
                    bail!(refuse("has sent no more of its program for 10 seconds"))
                }
                read => read.with_context(|| format!("cannot read from {}", self.name))?,
            };
            let line = text[start..].trim_ascii();
            if line
                .strip_suffix(b".")
                .unwrap_or(line)
                .eq_ignore_ascii_case(b"FINISH")
            {
                break;
            }
        }
        self.reader.get_ref().set_read_timeout(None)?;
        drs::decode_source(&text)
            .with_context(|| format!("cannot read the program from {}", self.name))
    }
}
