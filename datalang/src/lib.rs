//! RFC 515's Datalanguage, and an embedded store that runs it.
//!
//! [`Requests`] cuts a stream into requests. A [`Session`] takes each through `syntax` → `plan` →
//! `execute`, on a [`Store`]. The crate opens no sockets: its host supplies the [`Ports`].
//!
//! ```
//! use datalang::{NoPorts, Session, Store};
//!
//! let directory = tempfile::tempdir()?;
//! let mut session = Session::new(Store::open(directory.path())?, NoPorts);
//! let mut replies = Vec::new();
//! session.serve(&b"CREATE CCA; LIST %ALL;\n"[..], &mut replies)?;
//! assert!(replies.ends_with(b"210-CCA\r\n210 END\r\n"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod description;
mod error;
mod execute;
mod filter;
mod float;
mod number;
mod plan;
mod port;
mod row;
pub mod rows;
mod scalar;
mod session;
mod store;
mod syntax;
mod total;

pub use error::Error;
pub use port::{Console, NoPorts, Outlet, Ports};
pub use session::{Client, Existing, Load, Loaded, Reply, Session, Unload};
pub use store::{OwnFiles, Store, is_catching_panics};
pub use syntax::{Address, Connection, FormName, Request, Requests};
