//! `drs serve`, `drs proxy` and `drs user`, over loopback sockets.

mod access;
mod archive;
mod bad_messages;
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
mod restarts;
mod soak;
mod stages;
mod store;
mod tls;

const SWAP: &str = "A(,A,,2), B(,A,,3) : B, A;";
/// "HELLO" in cp037.
const HELLO: &[u8] = b"\xC8\xC5\xD3\xD3\xD6";
/// A form for ASCII lines, which it sends on in brackets.
const BRACKETS: &str = r#"%INPUT lines
%OUTPUT lines
TEXT(,A,,#) : (,A,A"[",), TEXT, (,A,A"]",);"#;
/// The flags for a JSON client and a server of `with_balances`'s copybook.
const GATEWAY: &str = "--frame be16 --up encode:b.cpy --down decode:b.cpy";
