//! `@FILE`.

use crate::scratch::{Scratch, expect};

/// "HI" and "OK" in cp037, padded to three bytes.
const RECORDS: &[u8] = b"\xC8\xC9\x40\xD6\xD2\x40";

#[test]
fn flags_come_from_a_file_however_it_was_saved() {
    let scratch = Scratch::new();
    scratch.write("my input", RECORDS);
    scratch.write("pages", "-f cp037\n--lrecl=3");
    let text = "# A job.\n\n@pages\n  --trim # blanks\n-t\tutf-8\n-o my é.txt\nmy input\n\n";
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let wide = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [text.into(), wide, windows.into_bytes()] {
        scratch.write("job", saved);
        scratch.write("my é.txt", "old");
        expect(&mut scratch.drs("convert @job"), 0, &[]);
        assert_eq!(scratch.read("my é.txt"), b"HI\nOK\n");
    }
}

#[test]
fn a_nested_subcommand_has_its_own_flags() {
    let scratch = Scratch::new();
    scratch.write("flags", "--users\n@users");
    let mut add = scratch.drs("user add alice @flags");
    expect(add.write_stdin("correct horse\n"), 0, &[]);
    assert!(scratch.read("@users").starts_with(b"ALICE:"));
}

#[test]
fn values_and_existing_inputs_stay_as_they_are() {
    let scratch = Scratch::new();
    scratch.write("@in", RECORDS);
    for name in ["in", "a", "b", "c", "gone"] {
        scratch.write(name, "--no-such-flag");
    }
    for (flags, output) in [("-o @a", "@a"), ("--output @b", "@b"), ("-co @c", "@c")] {
        let command = format!("convert -f cp037 -t utf-8 @in {flags}");
        expect(&mut scratch.drs(&command), 0, &[]);
        assert_eq!(scratch.read(output), b"HI OK ");
    }
    let mut after_dashes = scratch.drs("convert -f cp037 -t utf-8 -- @gone");
    expect(&mut after_dashes, 1, &["@gone"]);
    expect(&mut scratch.drs("generate @share"), 0, &[]);
    assert_eq!(scratch.list("@share"), ["completions", "man"]);
}

#[test]
fn a_missing_binary_or_endless_file_is_a_usage_error() {
    let scratch = Scratch::new();
    scratch.write("one", "@two\n@two");
    scratch.write("two", "@one\n@one");
    scratch.write("data", b"one\0two");
    for (file, phrase) in [
        ("nope", "there is no file nope"),
        ("one", "name itself"),
        ("data", "NUL byte"),
    ] {
        expect(&mut scratch.drs(&format!("decode @{file}")), 2, &[phrase]);
    }
}
