//! Any requests and data get replies, and leave a store that opens and lists what it holds.
//!
//! The seeds are the scripts of the store's tests, which hold every type and request.

#![no_main]

use datalang::{NoPorts, Session, Store};

libfuzzer_sys::fuzz_target!(|requests: &[u8]| {
    let directory = tempfile::tempdir().unwrap();
    let converse = |requests: &[u8]| {
        let (store, mut replies) = (Store::open(directory.path()).unwrap(), Vec::new());
        // It is an error for the stream to end inside data.
        let _ = Session::new(store, NoPorts).serve(requests, &mut replies);
        String::from_utf8_lossy(&replies).into_owned()
    };
    // The store reports a panic in redb as damage.
    let replies = converse(requests);
    assert!(!replies.contains("store is damaged"), "{replies}");
    let listing = converse(b"LIST %ALL.%SOURCE;\n");
    assert!(listing.ends_with("210 END\r\n"), "{listing}");
    // A dump reads every member back.
    let dump = tempfile::tempdir().unwrap();
    Store::open(directory.path()).unwrap().dump(&dump).unwrap();
});
