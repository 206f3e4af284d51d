//! The form machine through its public interface, on both engines.

mod cases;
mod chains;
mod diagnostics;
mod engines;
mod framed;
mod functions;
mod generator;
mod outcome;
mod streaming;
