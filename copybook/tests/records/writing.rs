//! What `encode` refuses, warns of and keeps exact.

use std::sync::Arc;

use arrow_array::{ArrayRef, Float32Array, Float64Array, RecordBatch};
use copybook::{Error, Format};

use crate::{assert_fails, bytes, decode, decode_to, encode, encode_from, encoder};

const ASCII: &str = "codepage=ascii recfm=F";

fn number(picture: &str) -> String {
    format!("01 R. 05 N PIC {picture}.")
}

#[test]
fn a_printed_float_that_hides_digits_is_refused() {
    for (picture, text) in [
        ("9(18)", "1.2345678901234568e+17"),
        ("9(18)", "1.2345678901234568E17"),
        ("9(18)", "1.23456789e+17"),
        ("9(18)", "4.85945E+15"),
        ("9(18)", "1.2345678901234568e+16"),
        ("9(18)", "9007199254740992.0"),
        ("9(18)", "123456789012345680.0"),
        ("S9(16)V99", "-1234567890123456.8"),
    ] {
        for (format, rows) in [
            (Format::JsonLines, format!("{{\"N\":{text}}}")),
            (Format::JsonLines, format!("{{\"N\":\"{text}\"}}")),
            (Format::Csv, format!("N\n{text}")),
        ] {
            let written = encode_from(format, &number(picture), ASCII, &rows);
            assert_fails(written, &["field N", "lost digits"]);
        }
    }
}

#[test]
fn an_exact_number_of_any_size_is_written() {
    for (picture, text, field) in [
        ("9(18)", "123456789012345678", "123456789012345678"),
        ("9(18)", "123456789012345680", "123456789012345680"),
        ("9(18)", "123456789012345678.0", "123456789012345678"),
        ("9(18)", "123456789012345680.00", "123456789012345680"),
        ("9(18)", "1.23456789012345678e17", "123456789012345678"),
        ("9(16)", "9007199254740991.0", "9007199254740991"),
        ("9(16)V9", "1234567890123456.8", "12345678901234568"),
        ("V9(18)", "0.5", "500000000000000000"),
        ("9(4)", "1e3", "1000"),
    ] {
        let written = encode(&number(picture), ASCII, &format!("{{\"N\":{text}}}"));
        assert_eq!(written.unwrap(), field.as_bytes());
    }
}

#[test]
fn an_arrow_float_must_be_finer_than_its_field() {
    let write = |picture: &str, array: ArrayRef| -> Result<Vec<u8>, Error> {
        let batch = RecordBatch::try_from_iter([("N", array)]);
        let mut file = Vec::new();
        encoder(&number(picture), ASCII).write_batches([batch].into_iter(), &mut file)?;
        Ok(file)
    };
    let double = |value: f64| Arc::new(Float64Array::from(vec![value]));
    let single = |value: f32| Arc::new(Float32Array::from(vec![value]));
    assert_eq!(
        write("9(16)", double(9007199254740991.0)).unwrap(),
        b"9007199254740991"
    );
    assert_eq!(write("9(3)V99", single(0.1)).unwrap(), b"00010");
    for refused in [
        write("9(18)", double(123456789012345678_u64 as f64)),
        write("S9(18)", double(-9007199254740992.0)),
        write("9(15)V99", double(1e14)),
        write("9(9)", single(16777216.0)),
        write("9(7)V99", single(250000.0)),
    ] {
        assert_fails(refused, &["record 1, field N", "lost digits"]);
    }
}

#[test]
fn text_that_a_spreadsheet_rounded_is_counted() {
    let encoder = encoder("01 R. 05 A PIC X(16). 05 B PIC X(16).", "threads=2");
    let json = "{\"A\":\"4.85945E+15\",\"B\":\"1E+16\"}\n{\"A\":\"C+12\",\"B\":\"\"}\n";
    for (format, rows) in [
        (
            Format::Csv,
            format!("A,B\n{}", "4.85945E+15,1E+16\nC+12,\n".repeat(20_000)),
        ),
        (Format::JsonLines, json.repeat(20_000)),
    ] {
        let summary = encoder.write_text(format, rows.as_bytes(), &mut Vec::new());
        let warning = summary.unwrap().warning.unwrap();
        assert!(warning.contains("field A: `4.85945E+15`"), "{warning}");
        assert!(warning.contains("40000 such values"), "{warning}");
    }
}

#[test]
fn a_mixed_page_refuses_what_it_lacks() {
    let written = encode("01 R PIC X(8).", "codepage=cp939", r#"{"R":"café"}"#);
    assert_fails(written, &["cp939 has no 'é'"]);
}

#[test]
fn an_ibm_double_keeps_every_bit() {
    let copybook = "01 R. 05 F COMP-2.";
    let mut rng = fastrand::Rng::with_seed(56);
    let normal = |_| (rng.u64(..) & !(0xFF << 48) | rng.u64(0x10..=0xFF) << 48).to_be_bytes();
    let file: Vec<u8> = (0..2000).flat_map(normal).collect();
    for format in [Format::JsonLines, Format::Csv] {
        let rows = decode_to(format, copybook, "recfm=F float=ibm", &file).unwrap();
        assert!(encode_from(format, copybook, "", &rows).unwrap() == file);
    }
    let seven_tenths = bytes("40 B3 33 33 33 33 33 33");
    assert_eq!(
        decode(copybook, "", &seven_tenths).unwrap(),
        "{\"F\":0.7}\n"
    );
}

#[test]
fn descriptor_words_keep_to_the_limits_of_z_os() {
    let write = |length: usize, options: &str| {
        let row = format!("{{\"R\":\"{}\"}}\n", "A".repeat(length));
        let copybook = format!("01 R PIC X({length}).");
        let file = encode(&copybook, options, &row)?;
        assert!(decode(&copybook, options, &file).unwrap() == row);
        Ok::<_, Error>(file)
    };
    assert_eq!(write(32_756, "recfm=V").unwrap()[..4], bytes("7F F8 00 00"));
    assert_fails(write(32_757, "recfm=V"), &["32756", "VBS"]);
    assert_fails(
        write(32_757, "recfm=VB blksize=100000"),
        &["32756", "VBS spans"],
    );
    let blocked = |length| write(length, "recfm=VB blksize=40000").unwrap();
    assert_eq!(blocked(32_752)[..8], bytes("7F F8 00 00 7F F4 00 00"));
    assert_eq!(blocked(32_753)[..8], bytes("80 00 7F F9 7F F5 00 00"));
    let spanned = write(40_000, "recfm=VBS blksize=100000").unwrap();
    assert_eq!(spanned[..8], bytes("7F F8 00 00 7F F4 01 00"));
    assert_eq!(spanned[32_760..][..8], bytes("1C 58 00 00 1C 54 02 00"));
}
