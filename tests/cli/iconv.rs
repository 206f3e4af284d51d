//! Every code page against glibc's `iconv`, on every character, both ways.

use std::process::Command;

use drs::Encoding;

use crate::scratch::{Scratch, expect};

const SINGLE: &str = "037 273 277 278 280 284 285 297 420 424 500 870 871 875 1025 1026 1047 \
                      1140 1141 1142 1143 1144 1145 1146 1147 1148 1149 1160";
const MIXED: &str = "930 933 935 937 939";
const UNICODE: [&str; 4] = ["UTF-8", "UTF-16", "UTF-16LE", "UTF-16BE"];

fn pages(numbers: &str) -> impl Iterator<Item = String> {
    numbers.split(' ').map(|number| format!("IBM{number}"))
}

fn single_byte_encodings() -> impl Iterator<Item = String> {
    pages(SINGLE).chain(["ASCII", "LATIN1"].map(String::from))
}

/// With `-c` both leave out what they refuse, so they must also refuse the same characters.
fn assert_agrees(scratch: &Scratch, from: &str, to: &str) {
    let arguments = format!("-c -f {from} -t {to} input");
    let mut iconv = Command::new("iconv");
    iconv
        .args(arguments.split(' '))
        .current_dir(scratch.path("."));
    let theirs = iconv.output().unwrap().stdout;
    assert!(theirs.len() > 100, "iconv {arguments} gave almost nothing");
    let ours = expect(&mut scratch.drs(&format!("convert {arguments}")), 0, &[]);
    let same = ours.iter().zip(&theirs).take_while(|(a, b)| a == b).count();
    assert!(
        ours == theirs,
        "{from} to {to} differs at output byte {same}"
    );
}

#[test]
fn the_list_has_exactly_the_pages_compared_here() {
    let listed = expect(&mut Scratch::new().drs("convert -l"), 0, &[]);
    let listed = String::from_utf8(listed).unwrap();
    let ebcdic = listed.lines().filter(|line| line.contains("EBCDIC"));
    let names = ebcdic.map(|line| Encoding::for_name(line.split(' ').next().unwrap()));
    assert!(names.eq(pages(SINGLE).chain(pages(MIXED)).map(|name| name.parse())));
}

#[test]
#[ignore = "needs glibc's iconv"]
fn every_byte_is_read_alike() {
    let scratch = Scratch::new();
    scratch.write("input", Vec::from_iter(0..=u8::MAX));
    for from in single_byte_encodings() {
        for to in UNICODE
            .into_iter()
            .chain(["ASCII", "LATIN1", "IBM1047", "IBM939"])
        {
            assert_agrees(&scratch, &from, to);
        }
    }
}

#[test]
#[ignore = "needs glibc's iconv"]
fn every_mixed_code_is_read_alike() {
    let mut input: Vec<u8> = (0..=u8::MAX).collect();
    for [high, low] in (0..=u16::MAX).map(u16::to_be_bytes) {
        if !matches!(high, 0x0E | 0x0F) {
            input.extend([0x0E, high, low, 0x0F, 0x25]);
        }
    }
    let scratch = Scratch::new();
    scratch.write("input", input);
    for from in pages(MIXED) {
        assert_agrees(&scratch, &from, "UTF-8");
    }
}

#[test]
#[ignore = "needs glibc's iconv"]
fn every_character_is_written_alike() {
    let scratch = Scratch::new();
    // Line ends keep each character in its place. The second part has runs within one shift.
    let apart = ('\0'..=char::MAX).flat_map(|character| [character, '\n']);
    scratch.write("input", apart.chain('\0'..='\u{FFFF}').collect::<String>());
    for to in single_byte_encodings()
        .chain(pages(MIXED))
        .chain(UNICODE.map(String::from))
    {
        assert_agrees(&scratch, "UTF-8", &to);
    }
}

#[test]
#[ignore = "needs glibc's iconv"]
fn all_of_utf16_is_read_alike() {
    let text: String = ['\u{FEFF}'].into_iter().chain('\0'..=char::MAX).collect();
    let scratch = Scratch::new();
    for (from, bytes) in [
        ("UTF-16LE", u16::to_le_bytes as fn(u16) -> [u8; 2]),
        ("UTF-16BE", u16::to_be_bytes),
    ] {
        scratch.write("input", Vec::from_iter(text.encode_utf16().flat_map(bytes)));
        assert_agrees(&scratch, from, "UTF-8");
        assert_agrees(&scratch, "UTF-16", "UTF-8");
    }
}
