//! How much a server takes on, and how long it waits.

use std::time::Duration;

/// The limits of a server. A [`Proxy`](crate::Proxy) has only `links`, `connect`, `idle`,
/// `linger` and `drain`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Links at once.
    pub links: usize,
    /// Control connections at once.
    pub connections: usize,
    /// The longest command, with all its lines.
    pub command_bytes: usize,
    /// The longest text of a form.
    pub form_bytes: usize,
    /// Stored forms of one UID.
    pub forms: usize,
    /// The time allowed to dial a party.
    pub connect: Duration,
    /// The time allowed for a party to dial in.
    pub accept: Duration,
    /// The time allowed to log in.
    pub login: Duration,
    /// How long a link may be silent both ways.
    pub idle: Option<Duration>,
    /// Once a form has returned or failed, the silence that ends the other direction.
    pub linger: Duration,
    /// How long links may go on once the server has been told to stop.
    pub drain: Duration,
}

impl Limits {
    /// What [`Default`] gives, for use in constants.
    pub const DEFAULT: Self = Self {
        links: 10_000,
        connections: 10_000,
        command_bytes: 8 << 10,
        form_bytes: drs::Options::DEFAULT_MAX_FORM_BYTES,
        forms: 1000,
        connect: Duration::from_secs(10),
        accept: Duration::from_secs(60),
        login: Duration::from_secs(60),
        idle: None,
        linger: Duration::from_secs(5),
        drain: Duration::from_secs(5),
    };
}

impl Default for Limits {
    fn default() -> Self {
        Self::DEFAULT
    }
}
