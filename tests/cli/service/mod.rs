//! `drs serve`, `drs proxy` and `drs user`, over loopback sockets.

mod access;
mod commands;
mod control;
mod daemon;
mod faults;
mod life;
mod manual;
mod methods;
mod operation;
mod peer;
mod proxy;
mod stages;
mod store;

const SWAP: &str = "A(,A,,2), B(,A,,3) : B, A;";
/// "HELLO" in cp037.
const HELLO: &[u8] = b"\xC8\xC5\xD3\xD3\xD6";
