//! What to do about text that cannot be converted.

use drs::source::starts_utf16_mark;
use drs::{ConvertError, ConvertErrorKind, Encoding};

use crate::exit::Failure;

pub fn explain(from: Encoding, name: &str, error: &ConvertError) -> Failure {
    let hint = match error.kind() {
        ConvertErrorKind::Invalid(_)
            if error.offset() == 0
                && matches!(error.bytes(), &[byte] if starts_utf16_mark(byte))
                && !from.is_ebcdic() =>
        {
            "UTF-16 files start like this; try -f utf-16"
        }
        ConvertErrorKind::Invalid(Encoding::ASCII) => {
            "ASCII ends at 7F; try -f utf-8 or -f windows-1252"
        }
        ConvertErrorKind::Invalid(Encoding::UTF8) => {
            "the file is in another encoding, or damaged; for EBCDIC try -f cp037, and for text from Windows -f windows-1252"
        }
        ConvertErrorKind::Unmappable('\u{300}'..='\u{36F}', _) => {
            "this accent is stored apart from its letter (NFD); normalise the text to NFC first"
        }
        ConvertErrorKind::Invalid(_) => {
            "check that -f names the input's encoding; --unmappable replace writes ? instead, and -c leaves it out"
        }
        ConvertErrorKind::Unmappable('\u{85}', _) if from.is_ebcdic() => &format!(
            "this is NL, which ends lines on z/OS UNIX; -f {} makes it LF",
            toggle_swap(from)
        ),
        ConvertErrorKind::Unmappable(..) => {
            "choose a -t that has it; --unmappable replace writes ? instead, and -c leaves it out"
        }
        ConvertErrorKind::Truncated(_) => {
            "check -f and any --lrecl, and that the file was transferred whole"
        }
        ConvertErrorKind::ShortRecord { .. } => {
            "check --lrecl, and that the file was transferred whole and in binary mode"
        }
        ConvertErrorKind::Frame(kind) if kind.is_cut_short() => {
            "check --frame, and that the file was transferred whole and in binary mode"
        }
        ConvertErrorKind::Frame(_) => "check that --frame suits the records",
        ConvertErrorKind::LongLine { .. } => {
            "shorten the line or raise --lrecl; lines end in LF or CRLF"
        }
        _ => {
            "if the file is already lines, leave out --lrecl and --frame; packed or binary fields need a form or a copybook"
        }
    };
    Failure::new(format!("{name}: {error}")).hint(hint)
}

/// The name of the same page with its two line ends the other way round.
fn toggle_swap(page: Encoding) -> String {
    match page.name().split_once(',') {
        Some((plain, _)) => plain.to_owned(),
        None => format!("{page},swaplfnl"),
    }
}
