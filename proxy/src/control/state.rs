//! What all control connections of one service share.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::Dummies;
use crate::access::{Allow, Gate};
use crate::library::Library;
use crate::limits::Limits;
use crate::link::Links;
use crate::store::StoreHost;

pub(crate) struct ServiceState {
    pub(crate) gate: Gate,
    pub(crate) allowed: Vec<Allow>,
    pub(crate) limits: Limits,
    pub(crate) library: Arc<Library>,
    pub(crate) links: Arc<Links>,
    pub(crate) dummies: Dummies,
    pub(crate) store: StoreHost,
    /// The links have ended, and control connections are to close.
    pub(crate) stopped: CancellationToken,
}
