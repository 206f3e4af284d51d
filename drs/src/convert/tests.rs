//! Conversions with known answers, each run whole and cut at every byte.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

type Outcome = (Vec<u8>, Result<(), String>);

fn converter(from: &str, to: &str) -> Converter {
    Converter::new(from.parse().unwrap(), to.parse().unwrap())
}

fn records(from: &str, to: &str, length: usize) -> Converter {
    converter(from, to).records(length).unwrap()
}

fn feed<'a>(converter: &mut Converter, chunks: impl IntoIterator<Item = &'a [u8]>) -> Outcome {
    converter.reset();
    let mut output = Vec::new();
    let result = (chunks.into_iter().map(|chunk| (chunk, false)))
        .chain([(&[][..], true)])
        .try_for_each(|(chunk, last)| converter.push_all(chunk, last, &mut output).map(drop));
    (output, result.map_err(|error| error.to_string()))
}

#[track_caller]
fn run(mut converter: Converter, input: &[u8]) -> Outcome {
    let mut output = Vec::new();
    let result = converter.convert(input, &mut output);
    let whole = (output, result.map_err(|error| error.to_string()));
    for cut in 0..=input.len() {
        let halves = [&input[..cut], &input[cut..]];
        assert_eq!(feed(&mut converter, halves), whole, "cut at {cut}");
    }
    assert_eq!(feed(&mut converter, input.chunks(1)), whole);
    whole
}

#[track_caller]
fn gives(converter: Converter, input: impl AsRef<[u8]>, expected: impl AsRef<[u8]>) {
    assert_eq!(
        run(converter, input.as_ref()),
        (expected.as_ref().to_vec(), Ok(()))
    );
}

#[track_caller]
fn fails(converter: Converter, input: impl AsRef<[u8]>, before: &[u8], message: &str) {
    assert_eq!(
        run(converter, input.as_ref()),
        (before.to_vec(), Err(message.to_owned()))
    );
}

#[test]
fn text_converts_both_ways() {
    for (name, bytes, text) in [
        ("cp037", &b"\xC1\x51\x25\xFF"[..], "Aé\n\u{9F}"),
        ("cp1140", b"\x9F\xF1", "€1"),
        (
            "cp939",
            b"\xC1\x0E\x45\x41\x45\x42\x0F\xC2\x0E\x40\x40\x0F",
            "A一二B\u{3000}",
        ),
        ("utf-16", b"\xFF\xFEA\0\x3D\xD8\x00\xDE", "A😀"),
        ("utf-16be", b"\xFE\xFF\0A", "\u{FEFF}A"),
        ("shift_jis", b"A\x88\xEA\xB1\x88\xEA", "A一ｱ一"),
        ("gb18030", b"\x94\x39\xFC\x36\xD2\xBB", "😀一"),
        ("iso-2022-jp", b"A\x1B$B0l\x1B(BB\x1B$B0l\x1B(B", "A一B一"),
    ] {
        gives(converter(name, "utf-8"), bytes, text);
        gives(converter("utf-8", name), text, bytes);
    }
    gives(converter("big5", "utf-8"), b"\x88\x62", "\u{CA}\u{304}");
    gives(
        converter("cp037", "utf-16"),
        b"\xC1\x51",
        b"\xFF\xFEA\0\xE9\0",
    );
    gives(converter("utf-8", "utf-16"), "", "");
}

#[test]
fn pages_are_as_ibm_defines_them() {
    for (name, bytes, text) in [
        ("871", &b"\x4A\xCE\x99"[..], "Þór"),
        ("278", b"\x71\xE0", "\\É"),
        ("838", b"\x42\x43", "กข"),
        ("iso-8859-9", b"\x80\xD0", "\u{80}Ğ"),
        ("iso-8859-11", b"\x85\xA1", "\u{85}ก"),
    ] {
        gives(converter(name, "utf-8"), bytes, text);
        gives(converter("utf-8", name), text, bytes);
    }
    gives(converter("utf-8", "285"), "‾¯", b"\xA1\xA1");
}

#[test]
fn a_mixed_page_substitutes_nothing() {
    for page in ["cp930", "cp933", "cp935", "cp937", "cp939"] {
        let message = format!("offset 1, bytes C2 A9: {page} has no '©' (U+00A9)");
        fails(converter("utf-8", page), "A©", b"\xC1", &message);
    }
}

#[test]
fn a_letter_and_its_mark_may_share_a_code() {
    let text = "かか\u{309A}Aか";
    let bytes = b"\x0E\x44\x86\xEC\xB5\x0F\xC1\x0E\x44\x86\x0F";
    gives(converter("utf-8", "1399"), text, bytes);
    gives(converter("1399", "utf-8"), bytes, text);
    gives(
        records("utf-8", "1399", 4),
        "か\nか",
        b"\x0E\x44\x86\x0F".repeat(2),
    );
    let message = "offset 3, byte FF: not valid UTF-8";
    fails(
        converter("utf-8", "1399"),
        b"\xE3\x81\x8B\xFF",
        b"\x0E\x44\x86",
        message,
    );
}

#[test]
fn a_leading_byte_order_mark_is_not_text() {
    gives(converter("utf-8", "cp037"), "\u{FEFF}A", b"\xC1");
    gives(converter("utf-8", "cp939"), "\u{FEFF}A", b"\xC1");
    gives(converter("utf-16", "cp037"), b"\xFE\xFF\0A", b"\xC1");
    gives(converter("utf-16", "cp037"), b"A\0", b"\xC1");
    gives(records("utf-8", "cp037", 2), "\u{FEFF}", "");
    let message = r"offset 1, bytes EF BB BF: cp037 has no U+FEFF";
    fails(converter("utf-8", "cp037"), "A\u{FEFF}", b"\xC1", message);
}

#[test]
fn bad_text_fails_is_replaced_or_is_skipped() {
    for (from, input, message) in [
        (
            "utf-8",
            "A€B".as_bytes(),
            "offset 1, bytes E2 82 AC: ASCII has no '€' (U+20AC)",
        ),
        (
            "utf-8",
            b"A\xE2\x82B",
            "offset 1, bytes E2 82: not valid UTF-8",
        ),
        (
            "utf-16le",
            b"A\0\x00\xD8B\0",
            "offset 2, bytes 00 D8: not valid UTF-16LE",
        ),
        ("ascii", b"A\x80B", "offset 1, byte 80: not valid ASCII"),
        (
            "cp037",
            b"\xC1\x4A\xC2",
            "offset 1, byte 4A: ASCII has no '¢' (U+00A2)",
        ),
        (
            "cp939",
            b"\xC1\x0E\x00\xC1\x0F\xC2",
            "offset 2, bytes 00 C1: not valid cp939",
        ),
        ("euc-kr", b"A\xFFB", "offset 1, byte FF: not valid EUC-KR"),
    ] {
        let with = |mode| converter(from, "ascii").unmappable(mode);
        fails(with(Unmappable::Fail), input, b"A", message);
        gives(with(Unmappable::Replace), input, "A?B");
        gives(with(Unmappable::Skip), input, "AB");
    }
    let replacing = converter("utf-8", "cp939").unmappable(Unmappable::Replace);
    gives(replacing, "一😀", b"\x0E\x45\x41\x0F\x6F");
}

#[test]
fn input_that_ends_inside_a_character_always_fails() {
    let skipping = converter("utf-8", "latin1").unmappable(Unmappable::Skip);
    let message = "offset 1, bytes E2 82: the text ends inside a character of UTF-8";
    fails(skipping, b"A\xE2\x82", b"A", message);
}

#[test]
fn records_become_lines() {
    let input = b"\xC1\x40\x40\x40\x40\x40\x0D\x51\x15";
    gives(records("037", "utf-8", 3), input, "A  \n   \n\ré\u{85}\n");
    gives(
        records("037", "utf-8", 3).trim(true),
        input,
        "A\n\n\ré\u{85}\n",
    );
    gives(records("037", "utf-16be", 1), b"\xC1", b"\0A\0\n");
    for len in 0..=40 {
        let mut record = vec![0xC1; len];
        record.resize(40, 0x40);
        gives(
            records("037", "ascii", 40).trim(true),
            record,
            "A".repeat(len) + "\n",
        );
    }
}

#[test]
fn a_record_that_cannot_be_a_line_fails() {
    let lines = || records("037", "ascii", 2).trim(true);
    let short = "record 2, offset 2, byte C2: the last record has only 1 of its 2 bytes";
    fails(lines(), b"\xC1\x40\xC2", b"A\n", short);
    let split =
        "record 2, offset 3, byte 25: the record holds a line feed, which would split its line";
    fails(lines(), b"\xC1\x40\xC2\x25", b"A\n", split);
    let (_, result) = run(lines(), b"\x0D\x40");
    assert!(
        result
            .unwrap_err()
            .contains("offset 0, byte 0D: the record ends in a carriage")
    );
    gives(lines().trim(false), b"\x0D\x40", "\r \n");
}

#[test]
fn lines_become_records() {
    let expected = b"\xC1\xC2\x40\x40\x0D\xC3\xC4\x0D\x51\x40";
    gives(
        records("utf-8", "037", 2),
        "AB\r\n\n\rC\nD\r\r\né",
        expected,
    );
    gives(records("utf-16le", "037", 1), b"A\0\r\0\n\0", b"\xC1");
    gives(
        records("utf-8", "037", 1).unmappable(Unmappable::Skip),
        "€",
        b"\x40",
    );
    let long = "record 2, offset 2: the line is longer than a record of 2 bytes";
    for input in ["A\nBCD\n", "A\nBCD€", "A\nBC\r", "A\nBC\r\r\n"] {
        fails(records("utf-8", "037", 2), input, b"\xC1\x40", long);
    }
}

#[test]
fn each_record_has_its_own_shift_state() {
    let expected = b"\x0E\x45\x41\x0F\x0E\x45\x42\x0F";
    gives(records("utf-8", "939", 4), "一\r\n二", expected);
    let long = "record 1, offset 0: the line is longer than a record of 3 bytes";
    fails(records("utf-8", "939", 3), "一\n", b"", long);
    let input = b"\x0E\x45\x41\x40\x40\xC1\x40\x0E\x0F\x40";
    gives(
        records("939", "utf-8", 5).trim(true),
        input,
        "一\u{3000}\nA\n",
    );
    let cut = records("939", "utf-8", 2).unmappable(Unmappable::Replace);
    gives(cut, b"\x0E\x45\xC1\xC2", "?\nAB\n");
}

#[test]
fn one_push_gives_bounded_output() {
    let mut converter = records("ascii", "037", 32_000);
    let (input, mut output) = ([b'\n'; 100], Vec::new());
    let progress = converter.push(&input, true, &mut output).unwrap();
    assert_eq!(progress.status, Status::Paused);
    assert!(output.len() < 2 * SHARE);
    converter
        .push_all(&input[progress.consumed..], true, &mut output)
        .unwrap();
    assert_eq!(output.len(), 3_200_000);
}

#[test]
fn a_character_may_straddle_a_pause() {
    let mut output = Vec::new();
    let text = "€".repeat(SHARE);
    converter("utf-8", "1140")
        .convert(text.as_bytes(), &mut output)
        .unwrap();
    assert!(output == [0x9F; SHARE]);
}

#[test]
fn packed_fields_are_noticed_and_strays_are_not() {
    let seems_binary = |from, input: &[u8]| {
        let mut converter = converter(from, "utf-8");
        converter.convert(input, &mut Vec::new()).unwrap();
        converter.input_seems_binary()
    };
    assert!(seems_binary("037", b"\xC1\x00\x12\x3C"));
    assert!(!seems_binary(
        "037",
        b"\xC1\x05\x0D\x25\x15\x0C\x05\x0D\x25\x15\x0C\x3F"
    ));
    assert!(!seems_binary("939", b"\x0E\x45\x41\x0F\x0E\x45\x41\x0F"));
    assert!(!seems_binary("latin1", &[0; 9]));
    assert!(!seems_binary(
        "037",
        &[vec![0x40; 1 << 20], vec![0; 9999]].concat()
    ));
}

/// Bytes that mean something special in some encoding, with runs of plain ones.
fn awkward_bytes() -> impl Strategy<Value = Vec<u8>> {
    let pieces: &[&[u8]] = &[
        b"\n",
        b"\r",
        b"\x25",
        b"\x0E",
        b"\x0F",
        b"\x40\x40",
        b"\x45\x41",
        b"\0",
        b"\x1B$B",
        b"\x1B(B",
        b"\x1B",
        b"\xFF\xFE",
        b"\xC3\xA9",
        b"\xE4\xB8\x80",
        b"\x81\x30",
        b"\xD8",
        b"\xE3\x81\x8B",
        b"\xE3\x82\x9A",
        b"abcdefgh",
    ];
    let piece = prop_oneof![
        4 => prop::sample::select(pieces).prop_map(<[u8]>::to_vec),
        1 => any::<u8>().prop_map(|byte| vec![byte]),
    ];
    prop::collection::vec(piece, 0..30).prop_map(|pieces| pieces.concat())
}

fn one_of_each_scheme() -> impl Strategy<Value = &'static str> {
    prop::sample::select(
        &[
            "037",
            "939",
            "1399",
            "ascii",
            "utf-8",
            "utf-16",
            "sjis",
            "gb18030",
            "iso-2022-jp",
        ][..],
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(138),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_result_depends_on_the_cuts(
        from in one_of_each_scheme(),
        to in one_of_each_scheme(),
        mode in prop::sample::select(&[Unmappable::Fail, Unmappable::Replace, Unmappable::Skip][..]),
        length in 0..20usize,
        trim: bool,
        input in awkward_bytes(),
    ) {
        let framed = converter(from, to).records(length).unwrap_or_else(|_| converter(from, to));
        let _ = run(framed.unmappable(mode).trim(trim), &input);
    }

    #[test]
    fn pieces_give_what_the_whole_gives(
        from in prop::sample::select(&["037", "875", "939", "utf-8"][..]),
        to in prop::sample::select(&["ascii", "latin1", "utf-8", "utf-16be"][..]),
        mode in prop::sample::select(&[Unmappable::Fail, Unmappable::Replace][..]),
        record in 0..6usize,
        units in 4..9usize,
        input in awkward_bytes(),
    ) {
        let framed = converter(from, to).records(record).unwrap_or_else(|_| converter(from, to));
        let mut converter = framed.unmappable(mode);
        prop_assume!(converter.piece_unit().is_some());
        let length = units * converter.piece_unit().unwrap();
        let whole = feed(&mut converter, [&input[..]]);
        let mut output = Vec::new();
        let result = (0..input.len()).step_by(length).try_for_each(|at| {
            let bytes = &input[at..input.len().min(at + length + Converter::PIECE_OVERLAP)];
            converter.convert_piece(at as u64, length, bytes, &mut output)
        });
        assert_eq!((output, result.map_err(|error| error.to_string())), whole);
    }

    /// Only UTF-8 has the loop of `mixed.rs`.
    #[test]
    fn a_mixed_page_gives_the_same_text_in_utf8_and_utf16(
        from in prop::sample::select(&["930", "1399"][..]),
        input in awkward_bytes(),
        copies in 1..60usize,
    ) {
        let input = input.repeat(copies);
        let [(utf8, result), (utf16, expected)] = ["utf-8", "utf-16be"]
            .map(|to| feed(&mut converter(from, to).unmappable(Unmappable::Replace), [&input[..]]));
        let units = String::from_utf8(utf8).unwrap().encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
        assert_eq!((units, result), (utf16, expected));
    }

    #[test]
    fn multi_byte_input_reads_as_in_encoding_rs(
        name in prop::sample::select(&["utf-8", "sjis", "euc-jp", "euc-kr", "gb18030", "big5"][..]),
        mut input in awkward_bytes(),
    ) {
        input.extend(b"    ");
        let encoding = encoding_rs::Encoding::for_label(name.as_bytes()).unwrap();
        let expected = encoding.decode_without_bom_handling(&input).0.replace('\u{FFFD}', "?");
        gives(converter(name, "utf-8").unmappable(Unmappable::Replace), &input, expected);
    }
}
