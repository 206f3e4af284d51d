//! The list of encodings. Each table is built the first time that it is needed.

use std::sync::OnceLock;

use super::{Scheme, SingleByte, Table};

enum Width {
    Single,
    Mixed,
}

pub(super) struct Page {
    /// Without and with `swaplfnl`.
    pub(super) names: [&'static str; 2],
    pub(super) description: &'static str,
    width: Width,
    table: &'static str,
}

macro_rules! page {
    ($name:literal, $width:ident, $description:literal) => {
        Page {
            names: [$name, concat!($name, ",swaplfnl")],
            description: $description,
            width: Width::$width,
            table: include_str!(concat!("tables/", $name, ".txt")),
        }
    };
}

pub(super) static EBCDIC: [Page; 50] = [
    page!("cp037", Single, "USA, Canada"),
    page!("cp273", Single, "Germany, Austria"),
    page!("cp277", Single, "Denmark, Norway"),
    page!("cp278", Single, "Finland, Sweden"),
    page!("cp280", Single, "Italy"),
    page!("cp284", Single, "Spain, Latin America"),
    page!("cp285", Single, "United Kingdom"),
    page!("cp290", Single, "Japanese katakana"),
    page!("cp297", Single, "France"),
    page!("cp420", Single, "Arabic"),
    page!("cp424", Single, "Hebrew"),
    page!("cp500", Single, "International"),
    page!("cp838", Single, "Thai"),
    page!("cp870", Single, "Central European"),
    page!("cp871", Single, "Iceland"),
    page!("cp875", Single, "Greek"),
    page!("cp1025", Single, "Cyrillic"),
    page!("cp1026", Single, "Turkish"),
    page!("cp1047", Single, "Latin-1 for z/OS UNIX"),
    page!("cp1112", Single, "Latvia, Lithuania"),
    page!("cp1122", Single, "Estonia"),
    page!("cp1123", Single, "Ukraine"),
    page!("cp1140", Single, "USA, Canada, with the euro"),
    page!("cp1141", Single, "Germany, Austria, with the euro"),
    page!("cp1142", Single, "Denmark, Norway, with the euro"),
    page!("cp1143", Single, "Finland, Sweden, with the euro"),
    page!("cp1144", Single, "Italy, with the euro"),
    page!("cp1145", Single, "Spain, Latin America, with the euro"),
    page!("cp1146", Single, "United Kingdom, with the euro"),
    page!("cp1147", Single, "France, with the euro"),
    page!("cp1148", Single, "International, with the euro"),
    page!("cp1149", Single, "Iceland, with the euro"),
    page!("cp1153", Single, "Central European, with the euro"),
    page!("cp1154", Single, "Cyrillic, with the euro"),
    page!("cp1155", Single, "Turkish, with the euro"),
    page!("cp1156", Single, "Latvia, Lithuania, with the euro"),
    page!("cp1157", Single, "Estonia, with the euro"),
    page!("cp1158", Single, "Ukraine, with the euro"),
    page!("cp1160", Single, "Thai, with the euro"),
    page!("cp4971", Single, "Greek, with the euro"),
    page!(
        "cp930",
        Mixed,
        "Japanese katakana and kanji, mixed (also 5026)"
    ),
    page!("cp933", Mixed, "Korean, mixed"),
    page!("cp935", Mixed, "Simplified Chinese, mixed"),
    page!("cp937", Mixed, "Traditional Chinese, mixed"),
    page!(
        "cp939",
        Mixed,
        "Japanese Latin and kanji, mixed (also 5035)"
    ),
    page!("cp1364", Mixed, "Korean, all Hangul, mixed"),
    page!("cp1371", Mixed, "Traditional Chinese, with the euro, mixed"),
    page!("cp1388", Mixed, "Simplified Chinese, extended, mixed"),
    page!(
        "cp1390",
        Mixed,
        "Japanese katakana and kanji, extended, mixed"
    ),
    page!("cp1399", Mixed, "Japanese Latin and kanji, extended, mixed"),
];

/// ISO's pages that the web replaces with a Windows page, which differs only in bytes 80 to 9F.
pub(super) static ISO: [(&str, &encoding_rs::Encoding, &str); 2] = [
    (
        "ISO-8859-9",
        &encoding_rs::WINDOWS_1254_INIT,
        "Turkish (latin5)",
    ),
    ("ISO-8859-11", &encoding_rs::WINDOWS_874_INIT, "Thai"),
];

/// What encoding_rs supplies, with a description of each.
pub(super) static WEB: [(&encoding_rs::Encoding, &str); 36] = [
    (&encoding_rs::ISO_8859_2_INIT, "Central European"),
    (&encoding_rs::ISO_8859_3_INIT, "South European"),
    (&encoding_rs::ISO_8859_4_INIT, "North European"),
    (&encoding_rs::ISO_8859_5_INIT, "Cyrillic"),
    (&encoding_rs::ISO_8859_6_INIT, "Arabic"),
    (&encoding_rs::ISO_8859_7_INIT, "Greek"),
    (&encoding_rs::ISO_8859_8_INIT, "Hebrew"),
    (&encoding_rs::ISO_8859_8_I_INIT, "Hebrew"),
    (&encoding_rs::ISO_8859_10_INIT, "Nordic"),
    (&encoding_rs::ISO_8859_13_INIT, "Baltic"),
    (&encoding_rs::ISO_8859_14_INIT, "Celtic"),
    (
        &encoding_rs::ISO_8859_15_INIT,
        "Western European, with the euro",
    ),
    (&encoding_rs::ISO_8859_16_INIT, "South-Eastern European"),
    (&encoding_rs::WINDOWS_874_INIT, "Thai"),
    (&encoding_rs::WINDOWS_1250_INIT, "Central European"),
    (&encoding_rs::WINDOWS_1251_INIT, "Cyrillic"),
    (&encoding_rs::WINDOWS_1252_INIT, "Western European"),
    (&encoding_rs::WINDOWS_1253_INIT, "Greek"),
    (&encoding_rs::WINDOWS_1254_INIT, "Turkish"),
    (&encoding_rs::WINDOWS_1255_INIT, "Hebrew"),
    (&encoding_rs::WINDOWS_1256_INIT, "Arabic"),
    (&encoding_rs::WINDOWS_1257_INIT, "Baltic"),
    (&encoding_rs::WINDOWS_1258_INIT, "Vietnamese"),
    (&encoding_rs::IBM866_INIT, "Cyrillic, DOS"),
    (&encoding_rs::KOI8_R_INIT, "Russian"),
    (&encoding_rs::KOI8_U_INIT, "Ukrainian"),
    (&encoding_rs::MACINTOSH_INIT, "Western European, Mac OS"),
    (&encoding_rs::X_MAC_CYRILLIC_INIT, "Cyrillic, Mac OS"),
    (
        &encoding_rs::X_USER_DEFINED_INIT,
        "ASCII and private-use characters",
    ),
    (&encoding_rs::SHIFT_JIS_INIT, "Japanese"),
    (&encoding_rs::EUC_JP_INIT, "Japanese"),
    (&encoding_rs::ISO_2022_JP_INIT, "Japanese"),
    (&encoding_rs::EUC_KR_INIT, "Korean"),
    (&encoding_rs::GBK_INIT, "Simplified Chinese"),
    (&encoding_rs::GB18030_INIT, "Chinese, all of Unicode"),
    (&encoding_rs::BIG5_INIT, "Traditional Chinese"),
];

/// Names that no rule derives from the usual one, in lower case and without punctuation or prefix.
pub(super) static ALIASES: &[(&str, &str)] = &[
    (
        "cp037",
        "ebcdiccpus ebcdiccpca ebcdiccpwt ebcdiccpnl 1070 282",
    ),
    ("cp277", "ebcdiccpdk ebcdiccpno"),
    ("cp278", "ebcdiccpfi ebcdiccpse"),
    ("cp280", "ebcdiccpit"),
    ("cp284", "ebcdiccpes 1079"),
    ("cp285", "ebcdiccpgb"),
    ("cp290", "ebcdicjpkana"),
    ("cp297", "ebcdiccpfr 1081"),
    ("cp420", "ebcdiccpar1"),
    ("cp424", "ebcdiccphe"),
    ("cp500", "ebcdiccpbe ebcdiccpch 1084 500v1"),
    ("cp838", "ibmthai csibmthai 9030"),
    ("cp870", "ebcdiccproece ebcdiccpyu"),
    ("cp871", "ebcdiccpis"),
    ("cp875", "ebcdicgreek"),
    ("cp930", "5026"),
    ("cp939", "5035"),
    (
        "ASCII",
        "usascii us csascii ansix341968 ansix341986 ansix34 iso646us isoir6 367",
    ),
    (
        "ISO-8859-1",
        "latin1 l1 88591 iso885911987 isoir100 csisolatin1 819",
    ),
    (
        "ISO-8859-9",
        "latin5 l5 iso885991989 isoir148 csisolatin5 920",
    ),
    ("ISO-8859-15", "latin9"),
    ("UTF-16BE", "1200"),
    ("UTF-8", "1208 65001"),
    ("Shift_JIS", "932"),
    ("GBK", "936"),
    ("EUC-KR", "949"),
    ("Big5", "950"),
];

pub(super) fn ebcdic_scheme(index: usize, swap_lf_nl: bool) -> Scheme {
    static SINGLE: [[OnceLock<Box<SingleByte>>; 2]; EBCDIC.len()] =
        [const { [const { OnceLock::new() }; 2] }; _];
    static MIXED: [[OnceLock<Box<Table>>; 2]; EBCDIC.len()] =
        [const { [const { OnceLock::new() }; 2] }; _];
    let page = &EBCDIC[index];
    let variant = usize::from(swap_lf_nl);
    let parse = || Table::parse(page.table, swap_lf_nl);
    match page.width {
        Width::Single => Scheme::Single(
            SINGLE[index][variant].get_or_init(|| Box::new(SingleByte::new(parse()))),
        ),
        Width::Mixed => Scheme::Mixed(MIXED[index][variant].get_or_init(|| Box::new(parse()))),
    }
}

pub(super) fn web_scheme(index: usize) -> Scheme {
    static SINGLE: [OnceLock<Box<SingleByte>>; WEB.len()] = [const { OnceLock::new() }; _];
    let encoding = WEB[index].0;
    if !encoding.is_single_byte() {
        return Scheme::Web(encoding);
    }
    Scheme::Single(
        SINGLE[index]
            .get_or_init(|| Box::new(SingleByte::from_fn(|byte| web_character(encoding, byte)))),
    )
}

pub(super) fn iso_scheme(index: usize) -> Scheme {
    static SINGLE: [OnceLock<Box<SingleByte>>; ISO.len()] = [const { OnceLock::new() }; _];
    Scheme::Single(SINGLE[index].get_or_init(|| {
        Box::new(SingleByte::from_fn(|byte| match byte {
            ..0xA0 => Some(byte.into()),
            _ => web_character(ISO[index].1, byte),
        }))
    }))
}

fn web_character(encoding: &'static encoding_rs::Encoding, byte: u8) -> Option<char> {
    let bytes = [byte];
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes)?;
    text.chars().next()
}
