//! Rules that tell kinds of record apart.

use copybook::{Copybook, Decoder, Format, Problem, Split};
use drs::Transform;

use crate::{
    assert_fails, decode, decode_to, decoder, encode, encode_from, encoder, options, summary,
};

const BATCH: &str = "
    01 HEAD. 05 H-TAG PIC X. 88 IS-HEAD VALUE 'H'. 05 RUN PIC 99.
    01 BODY. 05 ITEM PIC X. 05 QTY PIC 99.
    01 TAIL. 05 FILLER PIC X. 88 IS-TAIL VALUE 'T'. 05 TOTAL PIC 99.";
const FIXED: &str = "codepage=ascii recfm=F";
const BY_POSITION: &str = "when=else:BODY when=first:HEAD when=LAST:TAIL";
const HEAD: &str = "{\"HEAD\":{\"H-TAG\":\"H\",\"RUN\":24}}\n";
const BODY: &str = "{\"BODY\":{\"ITEM\":\"a\",\"QTY\":5}}\n";
const TAIL: &str = "{\"TAIL\":{\"TOTAL\":1}}\n";

fn through(mut stage: Box<dyn drs::Stage>, input: &[u8]) -> Result<String, drs::StageError> {
    let mut output = Vec::new();
    for byte in input.chunks(1) {
        stage.push_all(byte, false, &mut output)?;
    }
    stage.push_all(&[], true, &mut output)?;
    Ok(String::from_utf8(output).unwrap())
}

/// Which of the keys a level-88 entry's `values` hold for.
fn chosen(picture: &str, values: &str, page: &str, keys: &[&[u8]]) -> Vec<bool> {
    let copybook = format!(
        "01 R. 05 K PIC {picture}.\n88 C VALUE {values}.\n05 YES PIC X. 05 NO REDEFINES YES PIC X."
    );
    let words = format!("codepage={page} when=else:NO when=c:YES");
    let holds = |key: &&[u8]| {
        let record = [key, &b"\x40"[..]].concat();
        let rows = through(decoder(&copybook, &words).stage().unwrap(), &record);
        rows.unwrap().contains("YES")
    };
    keys.iter().map(holds).collect()
}

#[test]
fn conditions_hold_as_in_cobol() {
    let (yes, no) = (true, false);
    let text = |values, keys: &[&[u8]]| chosen("XX", values, "latin1", keys);
    assert_eq!(
        text("'A', \"BC\"", &[b"A ", b"BC", b" A", b"AB"]),
        [yes, yes, no, no]
    );
    assert_eq!(
        text("'B' THRU 'D'", &[b"AZ", b"B ", b"CZ", b"D ", b"DA"]),
        [no, yes, yes, yes, no]
    );
    assert_eq!(
        text("SPACES LOW-VALUE", &[b"  ", b"\0\0", b"\0 "]),
        [yes, yes, no]
    );
    assert_eq!(
        text("HIGH-VALUES ZEROES", &[b"\xFF\xFF", b"00", b"0 "]),
        [yes, yes, no]
    );
    assert_eq!(
        text(
            "ALL '*' X'4142' '''' 12",
            &[b"**", b"* ", b"AB", b"' ", b"12"]
        ),
        [yes, no, yes, yes, yes]
    );
    assert_eq!(
        text("'A' WHEN SET TO FALSE 'B'", &[b"A ", b"B "]),
        [yes, no]
    );
    let numbers = chosen(
        "S9V9",
        "ZERO, -1.5 THROUGH -1 3",
        "ascii",
        &[b"0{", b"1N", b"1O", b"30", b"03"],
    );
    assert_eq!(numbers, [yes, yes, no, yes, no]);
    // Letters come before digits in EBCDIC, and after them in ASCII.
    assert_eq!(
        chosen("X", "'A' THRU '9'", "cp037", &[b"\xE9", b"\xF5", b"\x81"]),
        [yes, yes, no]
    );
}

#[test]
fn a_filler_or_a_group_before_a_table_is_a_key() {
    let copybook = "01 R. 05 KEYS. 10 K1 PIC X. 10 K2 PIC 9. 05 FILLER PIC X. 88 IS-B VALUE '!'.
        05 N PIC 9. 05 T PIC X OCCURS 0 TO 3 DEPENDING ON N. 05 A PIC X. 05 B REDEFINES A PIC 9.";
    let words = "codepage=ascii recfm=none when=KEYS=a1:A when=IS-B:B";
    let first = "{\"KEYS\":{\"K1\":\"a\",\"K2\":1},\"N\":1,\"T\":[\"t\"],\"A\":\"x\"}\n";
    let second = "{\"KEYS\":{\"K1\":\"a\",\"K2\":2},\"N\":0,\"T\":[],\"B\":7}\n";
    assert_eq!(
        decode(copybook, words, b"a1 1txa2!07").unwrap(),
        [first, second].concat()
    );
    assert_eq!(encode(copybook, words, first).unwrap(), b"a1 1tx");
    assert_eq!(encode(copybook, words, second).unwrap(), b"a2!07");
}

#[test]
fn positions_pick_groups_in_every_framing_and_direction() {
    let rows = [HEAD, BODY, BODY, TAIL].concat();
    for (framing, file) in [
        ("recfm=F", &b"H24a05a05 01"[..]),
        ("recfm=none", b"H24a05a05 01"),
        ("recfm=text", b"H24\na05\na05\n 01\n"),
        ("frame=ascii:1", b"3H243a053a053 01"),
    ] {
        let words = &format!("codepage=ascii {framing} {BY_POSITION}");
        assert_eq!(decode(BATCH, words, file).unwrap(), rows, "{framing}");
        assert_eq!(
            through(decoder(BATCH, words).stage().unwrap(), file).unwrap(),
            rows
        );
        assert_eq!(encode(BATCH, words, &rows).unwrap(), file);
        assert_eq!(
            through(encoder(BATCH, words).stage().unwrap(), rows.as_bytes())
                .unwrap()
                .as_bytes(),
            file
        );
        let csv = decode_to(Format::Csv, BATCH, words, file).unwrap();
        assert_eq!(encode_from(Format::Csv, BATCH, words, &csv).unwrap(), file);
    }
    let text = format!("codepage=ascii {BY_POSITION}");
    assert_eq!(
        decode(BATCH, &text, b"H24\na05\na05\n 01\n\n\n").unwrap(),
        rows
    );
}

#[test]
fn positions_measure_records_of_several_lengths() {
    let copybook = "01 H PIC X. 01 D PIC XX. 01 T PIC X(5).";
    let words = "codepage=ascii recfm=none when=first:H when=last:T when=else:D";
    let rows = "{\"H\":\"h\"}\n{\"D\":\"d1\"}\n{\"D\":\"d2\"}\n{\"T\":\"total\"}\n";
    assert_eq!(decode(copybook, words, b"hd1d2total").unwrap(), rows);
    assert_eq!(
        through(decoder(copybook, words).stage().unwrap(), b"hd1d2total").unwrap(),
        rows
    );
    assert_eq!(encode(copybook, words, rows).unwrap(), b"hd1d2total");
}

#[test]
fn the_last_record_is_found_across_batches_and_splits() {
    let count = 100_000;
    for (framing, end, after) in [("recfm=F", "", ""), ("recfm=text", "\n", "\n\n")] {
        let file = format!(
            "H24{end}{} 01{end}{after}",
            format!("a05{end}").repeat(count)
        );
        let rows = [HEAD, &BODY.repeat(count), TAIL].concat();
        let words = &format!("codepage=ascii {framing} {BY_POSITION}");
        assert!(decode(BATCH, words, file.as_bytes()).unwrap() == rows);
        let (decoder, mut joined) = (decoder(BATCH, words), Vec::new());
        let splits = decoder
            .split(file.as_bytes(), file.len() as u64, 90_000)
            .unwrap();
        assert!(splits.len() > 2);
        for split in splits {
            let split: Split = split.to_string().parse().unwrap();
            let records =
                decoder.open_split(&file.as_bytes()[split.bytes().start as usize..], &split);
            records.write(Format::JsonLines, &mut joined, None).unwrap();
        }
        assert!(joined == rows.as_bytes());
    }
}

#[test]
fn rows_out_of_place_are_not_written() {
    let words = &format!("{FIXED} {BY_POSITION}");
    for (rows, message) in [
        ([BODY, BODY, TAIL], "record 1: it is the first"),
        (
            [HEAD, HEAD, TAIL],
            "record 2: --when chooses its group only",
        ),
        ([HEAD, BODY, BODY], "record 3: it is the last"),
    ] {
        assert_fails(encode(BATCH, words, &rows.concat()), &[message]);
    }
    let stage = encoder(BATCH, words).stage().unwrap();
    assert!(through(stage, [HEAD, BODY].concat().as_bytes()).is_err());
}

#[test]
fn a_position_comes_before_a_value() {
    let words = format!("{FIXED} when=ITEM=H:BODY when=ITEM=a:BODY when=first:HEAD");
    assert_eq!(
        decode(BATCH, &words, b"H24a05").unwrap(),
        [HEAD, BODY].concat()
    );
}

#[test]
fn records_that_are_left_out_are_not_bad() {
    for rules in [
        "when=first:- when=last:- when=else:BODY",
        "when=IS-HEAD:- when=IS-TAIL:- when=else:BODY",
        "when=ITEM=a:BODY when=else:-",
    ] {
        let (words, file) = (&format!("{FIXED} {rules}"), b"H??a05T??");
        assert_eq!(decode(BATCH, words, file).unwrap(), BODY, "{rules}");
        assert_eq!(
            through(decoder(BATCH, words).stage().unwrap(), file).unwrap(),
            BODY
        );
        let summary = summary(BATCH, words, file);
        assert_eq!(
            (summary.read(), summary.left_out, summary.rejected),
            (3, 2, 0)
        );
        assert_eq!(summary.warning, None);
        assert_eq!(encode(BATCH, words, BODY).unwrap(), b"a05");
    }
}

#[test]
fn one_layout_can_be_filtered() {
    let copybook = "01 R. 05 N PIC 9. 05 T PIC X OCCURS 0 TO 2 DEPENDING ON N. 05 STATE PIC X.";
    let kept = "{\"N\":1,\"T\":[\"D\"],\"STATE\":\"A\"}\n";
    for rules in ["when=STATE=D:-", "when=STATE=A:R when=else:-"] {
        let words = format!("codepage=ascii recfm=text {rules}");
        assert_eq!(decode(copybook, &words, b"0D\n1DA\n2AAD\n").unwrap(), kept);
        assert_eq!(encode(copybook, &words, kept).unwrap(), b"1DA\n");
    }
    let unmatched = decode(
        copybook,
        "codepage=ascii recfm=text when=STATE=A:R",
        b"1DA\n0D\n",
    );
    assert_eq!(unmatched.unwrap_err().problem(), Problem::NoRuleMatches);
    let none = summary(
        copybook,
        "codepage=ascii recfm=text when=STATE=Z:R when=else:-",
        b"0A\n0B\n0C\n",
    );
    assert!(none.warning.unwrap().contains("every record"));
}

#[test]
fn a_key_of_one_kind_leaves_other_kinds_in() {
    let words = format!("{FIXED} when=IS-HEAD:HEAD when=else:BODY when=QTY=24:-");
    assert_eq!(
        decode(BATCH, &words, b"H24b24a05").unwrap(),
        [HEAD, BODY].concat()
    );
}

#[test]
fn mistaken_rules_are_named() {
    let copybook = Copybook::parse(BATCH).unwrap();
    for (rules, message) in [
        ("when=IS-HAED:HEAD", "did you mean IS-HEAD?"),
        ("when=ITEM:BODY", "ITEM is not a level-88 name"),
        ("when=else:-", "every record"),
        ("when=else:HEAD when=else:BODY", "another rule has taken"),
        ("when=else:- when=else:BODY", "another rule has taken"),
        ("when=first:QTY", "neither a REDEFINES branch"),
    ] {
        assert_fails(Decoder::new(&copybook, &options(rules)), &[message]);
    }
}
