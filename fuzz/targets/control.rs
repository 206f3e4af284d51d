//! A control connection's replies are whole lines, and do not depend on how its bytes are cut.

#![no_main]

use drs_proxy::rehearse;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let replies = rehearse([input]);
    assert_eq!(rehearse(input.chunks(1 + input.len() % 7)), replies);
    for line in replies.split_terminator("\r\n") {
        let is_reply = matches!(
            line.as_bytes(),
            [b'2'..=b'5', b'0'..=b'9', b'0'..=b'9', b' ' | b'-', ..]
        );
        assert!(is_reply && !line.contains(char::is_control), "{line:?}");
    }
});
