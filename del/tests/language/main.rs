//! Every construct of DEL, through the crate's public interface.

mod constructs;
mod display;
mod harness;
mod messages;
mod mistakes;
