//! Every EBCDIC page against ICU's `uconv`, and Unicode against glibc's `iconv`, on every character.

use std::collections::BTreeSet;
use std::process::Command;

use drs::Encoding;

use crate::scratch::{Scratch, expect, project};

const UNICODE: [&str; 4] = ["UTF-8", "UTF-16", "UTF-16LE", "UTF-16BE"];
const OTHER_SINGLE_BYTE: [&str; 4] = ["ASCII", "LATIN1", "ISO-8859-9", "ISO-8859-11"];
/// The peers, told to leave out what they refuse, as `convert -c` does.
const UCONV: &str = "uconv --callback skip";
const ICONV: &str = "iconv -c";

/// Each page's number, and whether it is mixed.
fn pages() -> impl Iterator<Item = (u16, bool)> {
    let ebcdic = Encoding::all().filter(|page| page.is_ebcdic());
    ebcdic.map(|page| {
        (
            page.name()[2..].parse().unwrap(),
            page.single_byte().is_none(),
        )
    })
}

fn run_peer(scratch: &Scratch, peer: &str, from: &str, to: &str) -> Vec<u8> {
    let mut words = peer.split(' ');
    let mut command = Command::new(words.next().unwrap());
    command
        .args(words)
        .args(["-f", from, "-t", to])
        .arg(scratch.path("input"));
    command.output().unwrap().stdout
}

fn run_ours(scratch: &Scratch, from: &str, to: &str) -> Vec<u8> {
    expect(
        &mut scratch.drs(&format!("convert -c -f {from} -t {to} input")),
        0,
        &[],
    )
}

#[track_caller]
fn assert_agrees(scratch: &Scratch, peer: &str, from: &str, to: &str) {
    let theirs = run_peer(scratch, peer, from, to);
    assert!(
        theirs.len() > 100,
        "{peer} gave almost nothing from {from} to {to}"
    );
    let ours = run_ours(scratch, from, to);
    let same = ours.iter().zip(&theirs).take_while(|(a, b)| a == b).count();
    assert!(
        ours == theirs,
        "{from} to {to} differs at output byte {same}"
    );
}

/// Every code of a page on a line of its own, but for the line feed and the shifts.
fn every_code(is_mixed: bool) -> Vec<u8> {
    let is_shift = |byte: u8| is_mixed && matches!(byte, 0x0E | 0x0F);
    let single = (0..=u8::MAX).filter(|&byte| byte != 0x25 && !is_shift(byte));
    let mut input: Vec<u8> = single.flat_map(|byte| [byte, 0x25]).collect();
    for [high, low] in (0x4040..=u16::MAX).map(u16::to_be_bytes) {
        if is_mixed && low >= 0x40 {
            input.extend([0x0E, high, low, 0x0F, 0x25]);
        }
    }
    input
}

/// The characters that a page writes though ICU does not, with their codes.
fn one_way(number: u16) -> Vec<(char, u16)> {
    let list = std::fs::read_to_string(project("drs/src/codepage/tables/one-way.txt")).unwrap();
    let lines = list.lines().filter_map(|line| line.split_once(' '));
    let own = lines.filter(|(pages, _)| pages.split(',').any(|page| page == number.to_string()));
    let hex = |digits| u16::from_str_radix(digits, 16).unwrap();
    own.flat_map(|(_, mappings)| mappings.split(' '))
        .map(|mapping| mapping.split_once(':').unwrap())
        .map(|(character, code)| (char::from_u32(hex(character).into()).unwrap(), hex(code)))
        .collect()
}

#[test]
fn the_list_has_every_page_compared_here() {
    let listed = expect(&mut Scratch::new().drs("convert -l"), 0, &[]);
    let listed = String::from_utf8(listed).unwrap();
    let ebcdic = listed.lines().filter(|line| line.contains("EBCDIC"));
    let numbers = ebcdic.map(|line| line[2..].split(' ').next().unwrap().parse());
    assert!(numbers.eq(pages().map(|(number, _)| Ok(number))));
    assert_eq!(pages().count(), 50);
}

#[test]
#[ignore = "needs ICU's uconv"]
fn every_code_is_read_as_icu_reads_it() {
    let scratch = Scratch::new();
    for (number, is_mixed) in pages().chain([(5026, true), (5035, true)]) {
        scratch.write("input", every_code(is_mixed));
        assert_agrees(&scratch, UCONV, &format!("ibm-{number}"), "UTF-8");
    }
}

#[test]
#[ignore = "needs ICU's uconv"]
fn every_character_is_written_as_icu_writes_it() {
    let scratch = Scratch::new();
    // Line ends keep each character in its place. The second part has runs within one shift.
    let apart = ('\0'..='\u{FFFF}').flat_map(|character| [character, '\n']);
    let every: String = apart.chain('\0'..=char::MAX).collect();
    for (number, is_mixed) in pages() {
        let page = format!("ibm-{number}");
        let mut text = every.clone();
        for (character, code) in one_way(number) {
            text = text.replace(character, "");
            let [high, low] = code.to_be_bytes();
            let bytes = if high == 0 {
                vec![low]
            } else {
                vec![0x0E, high, low, 0x0F]
            };
            let mut written = Vec::new();
            let mut converter = drs::Converter::new(Encoding::UTF8, page.parse().unwrap());
            converter
                .convert(character.to_string().as_bytes(), &mut written)
                .unwrap();
            assert_eq!(written, bytes, "{character} in {page}");
        }
        if is_mixed {
            // All that the page reads, which includes the letters that share a code with a mark.
            scratch.write("input", every_code(true));
            text += str::from_utf8(&run_peer(&scratch, UCONV, &page, "UTF-8")).unwrap();
        }
        scratch.write("input", text);
        assert_agrees(&scratch, UCONV, "UTF-8", &page);
    }
}

#[test]
#[ignore = "needs glibc's iconv"]
fn the_manual_lists_the_pages_that_iconv_reads_otherwise() {
    let manual = std::fs::read_to_string(project("docs/convert.md")).unwrap();
    let section = manual
        .split("\n## ")
        .find(|it| it.starts_with("Where `iconv` differs"));
    let first_cells = section
        .unwrap()
        .lines()
        .filter_map(|line| line.split('|').nth(1));
    let listed: BTreeSet<u16> = first_cells
        .flat_map(|cell| cell.split(','))
        .filter_map(|number| number.trim().parse().ok())
        .collect();
    let scratch = Scratch::new();
    let differs = |&(number, is_mixed): &(u16, bool)| {
        let page = format!("IBM{number:03}");
        scratch.write("input", every_code(is_mixed));
        run_peer(&scratch, ICONV, &page, "UTF-8") != run_ours(&scratch, &page, "UTF-8")
    };
    assert_eq!(
        listed,
        pages().filter(differs).map(|(number, _)| number).collect()
    );
}

#[test]
#[ignore = "needs glibc's iconv"]
fn every_byte_is_read_as_iconv_reads_it() {
    let scratch = Scratch::new();
    scratch.write("input", Vec::from_iter(0..=u8::MAX));
    for from in OTHER_SINGLE_BYTE.into_iter().chain(["IBM037", "IBM1025"]) {
        for to in UNICODE.into_iter().chain(["ASCII", "LATIN1", "IBM1047"]) {
            assert_agrees(&scratch, ICONV, from, to);
        }
    }
}

#[test]
#[ignore = "needs glibc's iconv"]
fn every_character_is_written_as_iconv_writes_it() {
    let scratch = Scratch::new();
    scratch.write("input", String::from_iter('\0'..=char::MAX));
    for to in OTHER_SINGLE_BYTE.into_iter().chain(UNICODE) {
        assert_agrees(&scratch, ICONV, "UTF-8", to);
    }
}

#[test]
#[ignore = "needs glibc's iconv"]
fn all_of_utf16_is_read_as_iconv_reads_it() {
    let text: String = ['\u{FEFF}'].into_iter().chain('\0'..=char::MAX).collect();
    let scratch = Scratch::new();
    for (from, bytes) in [
        ("UTF-16LE", u16::to_le_bytes as fn(u16) -> [u8; 2]),
        ("UTF-16BE", u16::to_be_bytes),
    ] {
        scratch.write("input", Vec::from_iter(text.encode_utf16().flat_map(bytes)));
        assert_agrees(&scratch, ICONV, from, "UTF-8");
        assert_agrees(&scratch, ICONV, "UTF-16", "UTF-8");
    }
}
