//! Finds an encoding by the names that iconv, IBM and the web give it.

use super::catalog::ALIASES;
use super::{Encoding, Id};
use crate::source::nearest;

/// What may stand before a code page's number.
const PREFIXES: [&str; 8] = [
    "ebcdiccp", "ebcdic", "csibm", "ccsid", "xibm", "ibm", "cp", "windows",
];

/// A name that no [`Encoding`] has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown encoding `{}`{advice}", name.escape_debug())]
pub struct UnknownEncoding {
    name: String,
    advice: String,
}

pub(super) fn find(name: &str) -> Result<Encoding, UnknownEncoding> {
    let unknown = |advice: &str| UnknownEncoding {
        name: name.to_owned(),
        advice: advice.to_owned(),
    };
    let bare = name.trim().trim_end_matches('/');
    if bare.contains("//") {
        return Err(unknown("; suffixes such as //IGNORE are not supported"));
    }
    let (base, option) = bare.split_once(',').unwrap_or((bare, ""));
    let encoding = find_base(base).ok_or_else(|| unknown(&suggestion(&key(base))))?;
    match (encoding.0, key(option).as_str()) {
        (_, "") => Ok(encoding),
        (Id::Ebcdic { page, .. }, "swaplfnl") => Ok(Encoding(Id::Ebcdic {
            page,
            swap_lf_nl: true,
        })),
        _ => Err(unknown("; the only option is `,swaplfnl`, on EBCDIC pages")),
    }
}

fn find_base(name: &str) -> Option<Encoding> {
    let by_key = |wanted: String| Encoding::all().find(|known| key(known.name()) == wanted);
    let wanted = key(name);
    // IBM's 1200 is big-endian, and Microsoft's is not.
    if wanted == "1200" && name.starts_with(['w', 'W']) {
        return by_key(key("UTF-16LE"));
    }
    let aliased = ALIASES
        .iter()
        .find(|(_, aliases)| aliases.split(' ').any(|alias| alias == wanted));
    by_key(aliased.map_or(wanted, |(usual, _)| key(usual))).or_else(|| {
        let web = encoding_rs::Encoding::for_label_no_replacement(name.as_bytes())?;
        by_key(key(web.name()))
    })
}

/// What is left of a name without case, punctuation, and a number's prefix and leading zeros.
fn key(name: &str) -> String {
    let plain: String = name
        .chars()
        .filter(|c| !matches!(c, '-' | '_' | '.' | ':' | ' '))
        .map(|c| c.to_ascii_lowercase())
        .collect();
    let number = PREFIXES
        .iter()
        .find_map(|prefix| plain.strip_prefix(prefix))
        .unwrap_or(&plain);
    match number.parse::<u32>() {
        Ok(number) => format!("{number:03}"),
        Err(_) => plain,
    }
}

fn suggestion(wanted: &str) -> String {
    if wanted.starts_with("ebcdic") {
        return "; EBCDIC has many code pages, such as cp037, cp500 and cp1047".to_owned();
    }
    if matches!(wanted.parse(), Ok(437 | 720 | 737 | 775 | 850..=869)) {
        return "; this is a DOS code page, which is not supported".to_owned();
    }
    // A near number is an unrelated page.
    if wanted.bytes().all(|byte| byte.is_ascii_digit()) {
        return String::new();
    }
    let known = Encoding::all().map(Encoding::name).chain(["latin1"]);
    match &nearest(wanted, known, key)[..] {
        [] => String::new(),
        near => format!("; did you mean {}?", near[..near.len().min(3)].join(" or ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_answers_to_its_own_name() {
        for encoding in Encoding::all() {
            assert_eq!(find(encoding.name()), Ok(encoding));
        }
    }

    #[test]
    fn spellings_and_aliases_are_understood() {
        for (usual, spellings) in [
            (
                "cp037",
                "IBM037 ibm-037 037 37 CP037// EBCDIC-CP-US csIBM037",
            ),
            ("cp1140", "IBM01140 CCSID1140"),
            ("cp1047,swaplfnl", "1047,swaplfnl IBM-1047,SWAPLFNL"),
            (
                "ISO-8859-1",
                "latin1 LATIN-1 l1 ISO_8859-1:1987 cp819 iso88591",
            ),
            ("ASCII", "us-ascii ANSI_X3.4-1968"),
            ("UTF-8", "utf8 1208"),
            ("UTF-16BE", "1200 CCSID1200"),
            ("UTF-16LE", "windows-1200"),
            ("cp930", "5026"),
            ("cp939", "IBM-5035"),
            ("ISO-8859-9", "iso8859-9 latin5 ISO_8859-9:1989"),
            ("ISO-8859-11", "iso885911"),
            ("UTF-16", "utf16"),
            ("windows-1252", "cp1252 1252"),
            ("Shift_JIS", "sjis cp932"),
        ] {
            for spelling in spellings.split(' ') {
                assert_eq!(find(spelling).map(Encoding::name), Ok(usual), "{spelling}");
            }
        }
    }

    #[test]
    fn an_unknown_name_gets_advice() {
        for (name, advice) in [
            ("cp850", "DOS code page"),
            ("latn1", "did you mean latin1?"),
            ("EBCDIC", "such as cp037"),
            ("utf-8,swaplfnl", "on EBCDIC pages"),
            ("ascii//TRANSLIT", "not supported"),
            ("replacement", "unknown encoding"),
            ("", "unknown encoding"),
        ] {
            let message = find(name).unwrap_err().to_string();
            assert!(message.contains(advice), "{message}");
        }
    }

    #[test]
    fn an_unknown_number_gets_no_near_one() {
        for name in ["cp1074", "IBM-038", "924", "windows-1259"] {
            let message = find(name).unwrap_err().to_string();
            assert_eq!(message, format!("unknown encoding `{name}`"));
        }
    }

    #[test]
    fn swaplfnl_exchanges_the_two_line_ends() {
        let page = |name| find(name).unwrap().single_byte().unwrap();
        assert_eq!(page("1047").encode('\n'), Some(0x25));
        assert_eq!(page("1047,swaplfnl").encode('\n'), Some(0x15));
        assert_eq!(page("1047,swaplfnl").decode(0x25), Some('\u{85}'));
    }
}
