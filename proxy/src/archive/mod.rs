//! The traffic that links keep on disk: bad messages, and copies of their input.
//!
//! A link writes these files itself, before it goes on. So what a client has been told is refused
//! is in the file already, and no queue can grow or lose its end.

mod capture;
mod rejects;

use std::fs::OpenOptions;

pub use capture::Capture;
pub(crate) use capture::CaptureFile;
pub use rejects::Rejects;

/// What links keep on disk. The default is nothing. Clones share the files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Archive {
    /// Where bad messages go.
    pub rejects: Option<Rejects>,
    /// Where each direction's input goes.
    pub capture: Option<Capture>,
}

/// For a file that holds users' data, and so is for its owner alone.
fn private_file() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.append(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}
