//! Tells EBCDIC from ASCII and Unicode, and text from packed or binary fields.

use drs::Encoding;
use drs::source::{Detection, Unicode, detect_in_data, unmarked_utf16};

use super::Finding;

/// Packed and binary fields look like a few letters by chance, but seldom like this many.
const RUN: usize = 5;

pub(super) fn is_ebcdic_letter(byte: u8) -> bool {
    matches!(byte & !0x40, 0x81..=0x89 | 0x91..=0x99 | 0xA2..=0xA9)
}

/// How many bytes stand in runs of blanks, letters and digits.
fn in_runs(bytes: &[u8], is_text: fn(u8) -> bool) -> usize {
    let runs = bytes.split(|&byte| !is_text(byte)).map(<[u8]>::len);
    runs.filter(|&length| length >= RUN).sum()
}

pub(super) fn of(bytes: &[u8]) -> Finding<Encoding> {
    if let Some(unicode) = unicode(bytes) {
        return unicode;
    }
    let ebcdic = in_runs(bytes, |byte| {
        matches!(byte, 0x40 | 0xF0..=0xF9) || is_ebcdic_letter(byte)
    });
    let ascii = in_runs(bytes, |byte| byte == b' ' || byte.is_ascii_alphanumeric());
    // Low-values pad both families.
    let total = bytes.iter().filter(|&&byte| byte != 0).count().max(1);
    let fact = format!(
        "runs of letters, digits and blanks make up {}% of it as EBCDIC, and {}% as ASCII",
        100 * ebcdic / total,
        100 * ascii / total
    );
    let (most, least) = (ebcdic.max(ascii), ebcdic.min(ascii));
    let sure = most >= 4 * RUN && most >= 4 * least && 5 * most >= total;
    if 20 * most < total {
        Finding::nothing(fact)
    } else if ebcdic > ascii {
        let mut family = Finding::new(Encoding::CP037, sure, fact);
        if has_shifts(bytes) {
            family.weaken("shift-out and shift-in enclose double-byte text: try --codepage with 930, 933, 935, 937 or 939");
        }
        family
    } else if bytes.is_ascii() {
        Finding::new(Encoding::ASCII, sure, fact)
    } else {
        Finding::new(Encoding::LATIN1, sure, fact)
    }
}

/// Whether nearly every 0E is followed by double-byte codes and 0F, as packed fields would not be.
fn has_shifts(bytes: &[u8]) -> bool {
    let is_closed = |run: &&[u8]| {
        let length = run.iter().take_while(|&&byte| byte >= 0x40).count();
        length > 0 && length.is_multiple_of(2) && run.get(length) == Some(&0x0F)
    };
    let runs = || bytes.split(|&byte| byte == 0x0E).skip(1);
    let closed = runs().filter(is_closed).count();
    closed > 1 && 10 * closed >= 9 * runs().count()
}

fn unicode(bytes: &[u8]) -> Option<Finding<Encoding>> {
    let units = bytes.as_chunks::<2>().0;
    let unmarked = unmarked_utf16(bytes).filter(|_| units.len() > RUN);
    let (name, fact) = match (detect_in_data(bytes, true), unmarked) {
        (Detection::Marked(Unicode::Utf8), _) => ("utf-8", "it starts with a byte-order mark"),
        // A negative binary number may start like that, too.
        (Detection::Marked(_), _) if !units.contains(&[0, 0]) => {
            ("utf-16", "it starts with a byte-order mark")
        }
        (_, Some(Unicode::Utf16Le)) => ("utf-16le", "every other byte is zero"),
        (_, Some(_)) => ("utf-16be", "every other byte is zero"),
        // The sample may end inside a character.
        _ => match bytes.utf8_chunks().next()?.valid() {
            text if !text.is_ascii() && text.len() + 3 >= bytes.len().max(4 * RUN) => {
                ("utf-8", "all of it is valid UTF-8")
            }
            _ => return None,
        },
    };
    Some(Finding::new(name.parse().ok()?, true, fact))
}

/// Whether `byte` is a control character that text does not have.
pub(super) fn is_binary(byte: u8, ebcdic: bool) -> bool {
    // Tabs, line ends, form feeds, and the shifts of double-byte text or DOS's end of file.
    match ebcdic {
        true => (byte < 0x40 || byte == 0xFF) && !matches!(byte, 5 | 0x0C..=0x0F | 0x15 | 0x25),
        false => byte < 0x20 && !matches!(byte, 9 | 10 | 12 | 13 | 0x1A),
    }
}

pub(super) fn holds_binary(records: &[(u64, Vec<u8>)], ebcdic: bool) -> bool {
    let mut bytes = records.iter().flat_map(|(_, bytes)| bytes);
    bytes.any(|&byte| is_binary(byte, ebcdic))
}
