//! The connection to the host, and the program that the host may send first.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use del::MAX_PROGRAM_BYTES;

use crate::exit::Failure;

const PATIENCE: Duration = Duration::from_secs(10);
const SUPPLY_HINT: &str = "a host that supplies its program sends UTF-8 text that ends with FINISH and a line feed; otherwise name a PROGRAM";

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
        let mut stream = Err(io::Error::other("it has no address"));
        for address in addresses {
            stream = stream.or_else(|_| TcpStream::connect_timeout(&address, PATIENCE));
        }
        let stream = stream.with_context(|| format!("cannot connect to {name}"))?;
        stream.set_nodelay(true)?;
        // A TELNET host may send urgent data, whose byte would otherwise be lost.
        socket2::SockRef::from(&stream).set_out_of_band_inline(true)?;
        Ok(Self {
            name: name.to_owned(),
            reader: BufReader::new(stream),
        })
    }

    /// The text up to the line that ends with FINISH.
    pub fn read_program(&mut self) -> Result<String> {
        let refuse = |why: &str| Failure::new(format!("{} {why}", self.name)).hint(SUPPLY_HINT);
        self.reader.get_ref().set_read_timeout(Some(PATIENCE))?;
        let (mut text, mut scan) = (Vec::new(), Scan::default());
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
            if scan.finds_finish(&text[start..]) {
                break;
            }
        }
        self.reader.get_ref().set_read_timeout(None)?;
        drs::decode_source(&text)
            .with_context(|| format!("cannot read the program from {}", self.name))
    }
}

/// Follows a program's lines far enough to tell its FINISH from one in a comment or a string.
#[derive(Default)]
struct Scan {
    in_comment: bool,
}

impl Scan {
    fn finds_finish(&mut self, line: &[u8]) -> bool {
        let (mut code, mut in_string, mut bytes) = (Vec::new(), false, line.iter());
        while let Some(&byte) = bytes.next() {
            match byte {
                b'\\' if in_string => _ = bytes.next(),
                b'"' if !self.in_comment => in_string = !in_string,
                b'%' if !in_string => self.in_comment = !self.in_comment,
                _ if !in_string && !self.in_comment => code.push(byte),
                _ => {}
            }
        }
        let mut words = code.rsplit(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
        words
            .find(|word| !word.is_empty())
            .is_some_and(|word| word.eq_ignore_ascii_case(b"FINISH"))
    }
}

#[test]
fn only_a_finish_in_the_code_ends_the_program() {
    let mut scan = Scan::default();
    for line in [
        "% open",
        "FINISH",
        r#"% STUFF "\"% FINISH""#,
        "X := AT_FINISH;",
    ] {
        assert!(!scan.finds_finish(line.as_bytes()), "{line}");
    }
    assert!(scan.finds_finish(b"ENDP. finish % done %\r\n"));
}
