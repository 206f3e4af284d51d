//! Framing: its detection, its damage, and splitting at its boundaries.

use copybook::{Format, Split};

use crate::{assert_fails, bytes, decode, decoder, encode};

const PACKED: &str = "01 R. 05 NAME PIC X(20). 05 DUE PIC 9(5) COMP-3.";
const TEXT: &str = "01 R. 05 NAME PIC X(20). 05 DUE PIC 9(5).";

fn rows(count: usize) -> String {
    (0..count)
        .map(|number| format!("{{\"NAME\":\"Account {number}\",\"DUE\":{number}}}\n"))
        .collect()
}

#[test]
fn descriptor_words_are_as_ibm_states() {
    let (copybook, row) = ("01 R PIC X(3).", "{\"R\":\"ABC\"}\n");
    for (options, hex) in [
        ("recfm=V", "00 07 00 00 C1 C2 C3"),
        ("rdw=be-data", "00 03 00 00 C1 C2 C3"),
        ("rdw=le", "00 00 07 00 C1 C2 C3"),
        ("rdw=le-data", "00 00 03 00 C1 C2 C3"),
        ("recfm=VB", "00 0B 00 00 00 07 00 00 C1 C2 C3"),
        (
            "recfm=VBS blksize=9",
            "00 09 00 00 00 05 01 00 C1 00 09 00 00 00 05 03 00 C2 00 09 00 00 00 05 02 00 C3",
        ),
    ] {
        assert_eq!(encode(copybook, options, row).unwrap(), bytes(hex));
        assert_eq!(decode(copybook, "", &bytes(hex)).unwrap(), row);
    }
    assert_eq!(
        decode(copybook, "", &bytes("80 00 00 0B 00 07 00 00 C1 C2 C3")).unwrap(),
        row
    );
}

#[test]
fn long_files_keep_their_order_whole_or_split() {
    let rows = rows(45_000);
    for options in [
        "recfm=F",
        "rdw=le",
        "recfm=VB blksize=40000",
        "recfm=VBS blksize=100",
        "recfm=text",
    ] {
        let mut file = b"head".to_vec();
        file.extend(encode(TEXT, options, &rows).unwrap());
        file.extend(b"end");
        let around = "skip-head=4 skip-tail=3 threads=3";
        assert!(decode(TEXT, around, &file).unwrap() == rows, "{options}");
        let (decoder, mut joined) = (decoder(TEXT, around), Vec::new());
        let splits = decoder
            .split(&file[..], file.len() as u64, 100_003)
            .unwrap();
        assert!(splits.len() > 4);
        for split in splits {
            let split: Split = split.to_string().parse().unwrap();
            let records = decoder.open_split(&file[split.bytes().start as usize..], &split);
            records.write(Format::JsonLines, &mut joined, None).unwrap();
        }
        assert!(joined == rows.as_bytes(), "{options}");
    }
}

#[test]
fn damage_is_named() {
    let fixed = encode(PACKED, "", &rows(20)).unwrap();
    assert_fails(
        decode(PACKED, "", &fixed[..450]),
        &["does not divide", "cut short", "18, 25"],
    );
    assert_fails(
        decode(PACKED, "recfm=F", &fixed[..450]),
        &["record 20", "cut short"],
    );
    let lines: Vec<u8> = fixed
        .chunks(23)
        .flat_map(|record| [record, b"\r\n"].concat())
        .collect();
    assert_fails(
        decode(PACKED, "", &lines),
        &["line end follows every record", "--lrecl 25"],
    );
    let table = drs::Encoding::CP037.single_byte().unwrap();
    let translated: Vec<u8> = fixed
        .iter()
        .map(|&byte| table.decode(byte).unwrap() as u8)
        .collect();
    assert_fails(decode(PACKED, "", &translated), &["ASCII", "text-mode"]);
    assert_fails(
        decode(PACKED, "codepage=latin1", &translated),
        &["text-mode"],
    );
    assert_fails(
        decode(TEXT, "", &encode(TEXT, "codepage=ascii", &rows(9)).unwrap()),
        &["--codepage ascii"],
    );
    assert_fails(
        decode("01 R. 05 N PIC 9(3). 05 X PIC X(20).", "", &fixed),
        &["record 1, field N", "none fits"],
    );

    let mut variable = encode(PACKED, "recfm=V", &rows(23)).unwrap();
    assert_fails(
        decode(PACKED, "", &variable[..100]),
        &["record 4, offset 81", "cut short"],
    );
    variable[27 * 5 + 3] = 0x77;
    assert_fails(
        decode(PACKED, "", &variable),
        &["record 6, offset 135", "RDW is damaged", "00 1B 00 77"],
    );
    let counted = "01 R. 05 N PIC 9. 05 T PIC X OCCURS 1 TO 2 DEPENDING ON N.";
    assert_fails(
        decode(counted, "", &bytes("F1 C1 40 F3 C1 C2")),
        &["record 2, field N, offset 3", "1 to 2"],
    );
}

#[test]
fn bad_records_are_kept_in_their_framing() {
    let mut file = encode(PACKED, "recfm=V", &rows(5)).unwrap();
    file[2 * 27 - 1] = 0x11;
    for (options, written, rejected, nulled) in
        [("on-error=skip", 4, 1, 0), ("on-error=null", 5, 0, 1)]
    {
        let mut rejects = Vec::new();
        let records = decoder(PACKED, options).open(&file[..], None).unwrap();
        let summary = records
            .write(Format::Parquet, &mut Vec::new(), Some(&mut rejects))
            .unwrap();
        assert_eq!(
            (summary.written, summary.rejected, summary.nulled),
            (written, rejected, nulled)
        );
        assert_eq!(rejects, file[27..54]);
        let batches = decoder(PACKED, options)
            .open(&file[..], None)
            .unwrap()
            .batches();
        assert_eq!(
            batches
                .map(|batch| batch.unwrap().num_rows() as u64)
                .sum::<u64>(),
            written
        );
    }
}

#[test]
fn a_file_that_fits_two_ways_gets_a_warning() {
    let decoder = decoder("01 R. 05 N PIC 9. 05 T PIC X OCCURS 2 DEPENDING ON N.", "");
    let warning = |hex| {
        let file = bytes(hex);
        let records = decoder.open(&file[..], None).unwrap();
        records
            .write(Format::Csv, &mut Vec::new(), None)
            .unwrap()
            .warning
    };
    assert!(warning("F0 F1 C1").unwrap().contains("--recfm none"));
    assert_eq!(warning("F1 C1 40"), None);
}

#[test]
fn a_length_that_happens_to_divide_does_not_make_fixed_records() {
    let copybook = "01 R. 05 A PIC X(6). 05 B PIC X(4).";
    let file = |word: &str, length, end: &str, count| {
        [bytes(word), vec![0xC1; length], bytes(end)]
            .concat()
            .repeat(count)
    };
    let mut damaged = file("00 0E 00 00", 10, "", 5);
    damaged[1] = 0x33;
    for (file, cause) in [
        (file("", 10, "0D 0A", 5), "a line end follows every record"),
        (file("00 10 00 00", 12, "", 5), "12 bytes"),
        (file("00 09 00 00", 5, "", 10), "the record"),
        (damaged, "first RDW"),
    ] {
        assert_fails(decode(copybook, "", &file), &[cause]);
    }
    assert!(
        decode(
            "01 R PIC X(6).",
            "codepage=ascii",
            b"ab cdeX\nxy zzzQ\nfo barZ\n"
        )
        .is_err()
    );
    let with_its_own_rdw = "01 R. 05 L PIC 9(4) COMP. 05 Z PIC 9(4) COMP. 05 A PIC X(2).";
    assert_eq!(
        decode(with_its_own_rdw, "", &file("00 06 00 00", 2, "", 3))
            .unwrap()
            .lines()
            .count(),
        3
    );
}

#[test]
fn a_variable_file_that_is_cut_anywhere_gives_no_wrong_row() {
    let rows: String = ["ABCDEFGHIJKL", "MNOPQRSTUVWX", "YZ0123456789"]
        .map(|text| format!("{{\"R\":\"{text}\"}}\n"))
        .concat();
    let copybook = "01 R PIC X(12).";
    for options in [
        "recfm=V",
        "rdw=le-data",
        "recfm=VB",
        "recfm=VBS blksize=13",
        "recfm=VBS blksize=30",
    ] {
        let file = encode(copybook, options, &rows).unwrap();
        for length in 0..file.len() {
            if let Ok(found) = decode(copybook, "", &file[..length]) {
                assert!(
                    rows.starts_with(&found),
                    "{options}, {length} bytes: {found}"
                );
            }
        }
    }
}

#[test]
fn text_that_an_editor_has_changed_is_named() {
    let copybook = "01 R PIC X(6).";
    for (file, options, cause) in [
        (&b"ab\rcd\r"[..], "codepage=ascii", "CR alone"),
        (b"AB 12J\r\n", "", "--codepage ascii"),
        (b"ab\rcd", "codepage=ascii recfm=text", "CR alone"),
        (b"\xFF\xFEa\0\n\0", "codepage=latin1", "UTF-16"),
        (b"a\0b\0c\0\n\0", "codepage=latin1 recfm=text", "UTF-16"),
        ("\u{FEFF}Zü\n".as_bytes(), "codepage=latin1", "UTF-8"),
    ] {
        assert_fails(decode(copybook, options, file), &[cause]);
    }
    let described = decode(
        "01 R. 05 T PIC XX. 05 PIC X.",
        "codepage=ascii",
        b"ab\rcd\r",
    );
    assert_eq!(described.unwrap(), "{\"T\":\"ab\"}\n{\"T\":\"cd\"}\n");
}

#[test]
fn a_length_that_skips_whole_records_gets_a_warning() {
    let warning = |file: &[u8]| {
        let records = decoder("01 R PIC XX.", "lrecl=4").open(file, None).unwrap();
        records
            .write(Format::JsonLines, &mut Vec::new(), None)
            .unwrap()
            .warning
    };
    assert!(
        warning(b"\xC1\xC2\xC3\xC4")
            .unwrap()
            .contains("ignores data")
    );
    assert_eq!(warning(b"\xC1\xC2\x40\x40"), None);
}

#[test]
fn a_split_loses_no_line_that_looks_like_the_end_of_a_file() {
    let decoder = decoder("01 R PIC XX.", "codepage=ascii recfm=text");
    let file = b"a\n\r\r\n\x1A\n\nb\n";
    for size in 1..file.len() as u64 {
        let mut rows = 0;
        for split in decoder.split(&file[..], file.len() as u64, size).unwrap() {
            let records = decoder.open_split(&file[split.bytes().start as usize..], &split);
            rows += records
                .write(Format::JsonLines, &mut Vec::new(), None)
                .unwrap()
                .written;
        }
        assert_eq!(rows, 5, "splits of {size} bytes");
    }
}
