//! Compressed input. Each member here is what its own program made of `ABC`.

use std::io::{self, Read};

use copybook::Format;

use crate::{assert_fails, bytes, decode, decoder};

const COPYBOOK: &str = "01 R PIC X(3).";
const OPTIONS: &str = "codepage=ascii recfm=F";
const ROW: &str = "{\"R\":\"ABC\"}\n";
const MEMBERS: [(&str, &str); 3] = [
    (
        "gzip",
        "1F 8B 08 00 00 00 00 00 00 03 73 74 72 06 00 48 03 83 A3 03 00 00 00",
    ),
    ("zstd", "28 B5 2F FD 04 58 19 00 00 41 42 43 98 EE CF 4F"),
    (
        "bzip2",
        "42 5A 68 39 31 41 59 26 53 59 E7 19 AB 55 00 00 00 04 00 38 00 20 00 21 \
         98 19 84 61 77 24 53 85 09 0E 71 9A B5 50",
    ),
];

#[test]
fn members_follow_each_other_and_zeros_after_them_are_ignored() {
    for (name, hex) in MEMBERS {
        let member = bytes(hex);
        let file = [&member[..], &member, &[0; 7], &member, &[0; 100_000]].concat();
        assert_eq!(
            decode(COPYBOOK, OPTIONS, &file).unwrap(),
            ROW.repeat(3),
            "{name}"
        );
    }
    let skippable = bytes(&format!("50 2A 4D 18 01 00 00 00 FF {}", MEMBERS[1].1));
    assert_eq!(decode(COPYBOOK, OPTIONS, &skippable).unwrap(), ROW);
}

#[test]
fn damage_is_an_error_that_names_the_format() {
    for (name, hex) in MEMBERS {
        let member = bytes(hex);
        for length in 10..member.len() {
            assert_fails(
                decode(COPYBOOK, OPTIONS, &member[..length]),
                &[name, "cut short"],
            );
        }
        let followed = [&member[..], b"\0\0more"].concat();
        assert_fails(
            decode(COPYBOOK, OPTIONS, &followed),
            &[name, "other bytes follow"],
        );
        let mut changed = member.clone();
        changed[member.len() - 3] ^= 1;
        assert_fails(
            decode(COPYBOOK, OPTIONS, &changed),
            &[name, "cannot be unpacked"],
        );
    }
}

#[test]
fn text_that_starts_like_bzip2_is_text() {
    let rows = decode("01 R PIC X(12).", OPTIONS, b"BZh91 and so").unwrap();
    assert_eq!(rows, "{\"R\":\"BZh91 and so\"}\n");
}

/// Goes quiet after each byte.
struct Trickle<'a>(&'a [u8], bool);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        match self.1 {
            true => self.0.read(&mut buffer[..1]),
            false => Err(copybook::gone_quiet()),
        }
    }
}

#[test]
fn a_live_input_may_go_quiet_anywhere() {
    for (name, hex) in MEMBERS {
        let file = bytes(&format!("{hex} 00 00 {hex} 00"));
        let decoder = decoder(COPYBOOK, OPTIONS);
        let records = decoder.open(Trickle(&file, false), None).unwrap();
        let mut rows = Vec::new();
        records.write(Format::JsonLines, &mut rows, None).unwrap();
        assert_eq!(rows, ROW.repeat(2).as_bytes(), "{name}");
    }
}
