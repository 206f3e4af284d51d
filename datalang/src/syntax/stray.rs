//! What shows that a client is out of step, so that nothing more of its input can be trusted.

use super::{Command, Requests};

/// EBCDIC's NL, as `E2A` passes it on.
pub(super) const NEXT_LINE: u8 = 0x85;
/// How far ahead the input is searched.
const WINDOW_BYTES: usize = 64 << 10;
/// Nobody sends this much that is no request, and means it for requests.
const MAX_NONSENSE_BYTES: usize = 4 << 10;

/// Input that is neither a request nor data that was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stray {
    /// An end mark, or what goes before one.
    Data,
    /// A request that [`NEXT_LINE`] follows.
    NextLine,
}

impl Stray {
    /// A message and a hint.
    pub fn explanation(self) -> (&'static str, &'static str) {
        match self {
            Self::Data => (
                "data came that no request had asked for",
                "send data only after the reply 354",
            ),
            Self::NextLine => (
                "the line ends with EBCDIC's NL, which has become byte 85 and is no line end here",
                "link to the store through the forms E2A-NL and A2E-NL, or end lines with LF",
            ),
        }
    }
}

/// Whether input is data: it has an end mark, or much nonsense, before any request that may be a load.
pub(super) fn is_data(input: &[u8]) -> bool {
    let mut requests = Requests::new(&input[..input.len().min(WINDOW_BYTES)]);
    let mut nonsense = 0;
    for request in requests.by_ref().map_while(Result::ok) {
        match request.parse() {
            Ok(Command::Transfer(_)) => return false,
            Ok(_) => {}
            Err(_) => nonsense += request.body.len(),
        }
        if request.stray.is_some() || nonsense > MAX_NONSENSE_BYTES {
            return true;
        }
    }
    // Nothing follows a control-Z that ends the session.
    requests.signed_off && !requests.reader.trim_ascii().is_empty()
}
