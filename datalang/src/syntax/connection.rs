//! What a CONNECT request says: where a port leads, and how its bytes are read.

use std::fmt;

use super::quoted;

/// What a CONNECT request said.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Connection {
    /// Where the bytes come from or go.
    pub address: Address,
    /// The form of `USING`, which the host passes the bytes through.
    pub form: Option<FormName>,
    pub(crate) framing: Option<Framing>,
    /// In place of a framing.
    pub(crate) rows: Option<RowFormat>,
    pub(crate) check: Option<Check>,
}

/// What `CHECK` says that a port's input must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Check {
    pub members: u64,
    /// The CRC-32 of its bytes, after any form.
    pub checksum: u32,
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "CHECK ({}, '{:08X}')", self.members, self.checksum)
    }
}

/// What a port is connected to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Address {
    /// A file.
    Path(String),
    /// A TCP connection that the host dials.
    Socket {
        /// A name or an IP address. If absent, it is the client's.
        host: Option<String>,
        /// The TCP port.
        port: u16,
    },
}

/// How `USING` names a form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FormName {
    /// It was quoted.
    Path(String),
    /// It was not, and is now in upper case.
    Name(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    Lines,
    Fixed,
}

/// How members are written as rows of named values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowFormat {
    /// JSON Lines.
    Json,
    /// CSV with a header.
    Csv,
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(path) => f.write_str(&quoted(path.as_bytes())),
            Self::Socket { host: None, port } => write!(f, "{port}"),
            Self::Socket {
                host: Some(host),
                port,
            } => write!(f, "{port} AT {}", host.escape_debug()),
        }
    }
}

impl fmt::Display for FormName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(path) => f.write_str(&quoted(path.as_bytes())),
            Self::Name(name) => f.write_str(name),
        }
    }
}

impl fmt::Display for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let framing = match (self.framing, self.rows) {
            (Some(Framing::Lines), _) => " AS LINES",
            (Some(Framing::Fixed), _) => " AS FIXED",
            (_, Some(RowFormat::Json)) => " AS JSON",
            (_, Some(RowFormat::Csv)) => " AS CSV",
            (None, None) => "",
        };
        write!(f, "{}{framing}", self.address)?;
        self.form
            .iter()
            .try_for_each(|form| write!(f, " USING {form}"))?;
        self.check
            .iter()
            .try_for_each(|check| write!(f, " {check}"))
    }
}
