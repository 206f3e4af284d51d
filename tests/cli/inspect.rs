//! `drs inspect`, on files whose making is known.

use crate::scratch::{Scratch, expect, shared};

const COPYBOOK: &str =
    "01 R. 05 ID PIC 9(6). 05 NAME PIC X(21). 05 DUE PIC S9(7)V99 COMP-3. 05 TOWN PIC X(15).";
const WORDS: [&str; 6] = [
    "Ash",
    "Birchwood",
    "Cedar Lane",
    "Elm",
    "Hazel Grove",
    "Oak 7",
];

fn words() -> impl FnMut() -> &'static str {
    let mut random = fastrand::Rng::with_seed(8);
    move || random.choice(WORDS).unwrap()
}

/// `file` holds 300 records of 47 bytes, encoded with `flags`.
fn with_records(flags: &str) -> Scratch {
    let (scratch, mut word) = (Scratch::new(), words());
    let row = |id: u32| format!("{id},{},{}.25,{}\n", word(), id * 37, word());
    scratch.write(
        "rows.csv",
        "ID,NAME,DUE,TOWN\n".to_owned() + &(0..300).map(row).collect::<String>(),
    );
    scratch.write("LAYOUT.cpy", COPYBOOK);
    expect(
        &mut scratch.drs(&format!(
            "encode --copybook LAYOUT.cpy rows.csv -o file {flags}"
        )),
        0,
        &[],
    );
    scratch
}

fn report(scratch: &Scratch, file: &str) -> String {
    String::from_utf8(expect(scratch.drs("inspect").arg(file), 0, &[])).unwrap()
}

#[track_caller]
fn assert_sure(report: &str, phrases: &[&str]) {
    assert!(!report.contains("unsure"), "{report}");
    for phrase in phrases {
        assert!(report.contains(phrase), "no `{phrase}` in: {report}");
    }
}

fn follow_advice(scratch: &Scratch, report: &str) -> Vec<u8> {
    expect(&mut scratch.shell(report.lines().last().unwrap()), 0, &[])
}

#[test]
fn each_framing_is_found_and_the_advice_decodes_it() {
    for (flags, advice) in [
        ("", "fixed records of 47 bytes"),
        ("--codepage ascii", "fixed records of 47 bytes"),
        ("--recfm V", "--recfm V --rdw ibm"),
        ("--recfm V --rdw le-data", "--recfm V --rdw le-data"),
        ("--recfm V --rdw be-data", "--recfm V --rdw be-data"),
        ("--recfm VB --blksize 800", "--recfm VB --rdw ibm"),
        ("--recfm VBS --blksize 40", "--recfm VBS --rdw ibm"),
        ("--recfm VBS --blksize 120", "--recfm VBS --rdw ibm"),
    ] {
        let scratch = with_records(flags);
        let report = report(&scratch, "file");
        assert_sure(&report, &[advice, "some are packed"]);
        let rows = String::from_utf8(follow_advice(&scratch, &report)).unwrap();
        assert_eq!(rows.lines().count(), 300, "{flags}");
        assert!(rows.contains(r#""DUE":11063.25"#), "{flags}");
    }
}

#[test]
fn text_is_shown_beside_its_bytes_and_the_advice_gives_it_back() {
    let (scratch, mut word) = (Scratch::new(), words());
    let line = |number| format!("LINE {number:04} {} in {}\n", word(), word());
    let text: String = (0..200).map(line).collect();
    scratch.write("text", &text);
    scratch.write("card.cpy", "01 CARD PIC X(80).");
    for make in [
        "drs convert -f ascii -t cp037 --lrecl 80 text",
        "drs convert -f ascii -t cp037 --lrecl 80 text | gzip",
        "drs convert -f ascii -t cp037 text",
        "drs convert -f ascii -t cp037 --lrecl 80 text | drs decode --copybook card.cpy | drs encode --copybook card.cpy --recfm VB --blksize 900",
        "drs convert -f ascii -t 1047,swaplfnl text",
        r#"drs run text -e 'T(,A,,#), (,X,X"0A",2) : (,B,L(T)+4,16), (,B,0,16), (,E,T,);'"#,
    ] {
        expect(
            &mut scratch.shell(&format!("{make} > \"it's here\"")),
            0,
            &[],
        );
        let report = report(&scratch, "it's here");
        assert_sure(&report, &["EBCDIC", "D3 C9 D5 C5 40 F0", "|LINE 0001"]);
        let found = String::from_utf8(follow_advice(&scratch, &report)).unwrap();
        assert!(found.lines().map(str::trim_end).eq(text.lines()), "{make}");
    }
}

#[test]
fn it_says_when_it_is_unsure() {
    let (scratch, mut random) = (with_records(""), fastrand::Rng::with_seed(8));
    scratch.write("cut", &scratch.read("file")[..10_000]);
    scratch.write(
        "noise",
        (0..50_000).map(|_| random.u8(..)).collect::<Vec<_>>(),
    );
    scratch.write("zeros", [0; 5000]);
    scratch.write("zip", b"PK\x03\x04 and what it holds");
    let with_line_ends: Vec<_> = scratch
        .read("file")
        .chunks(47)
        .map(|record| [record, b"\r\n"].concat())
        .collect();
    scratch.write("transferred", with_line_ends.concat());
    scratch.write(
        "japanese",
        b"\xC1\xC2\xC3\xC4\xC5\x40\x0E\x45\x62\x45\x66\x0F\x25".repeat(9),
    );
    scratch.write("wide", b"w\0i\0d\0e\0\n\0".repeat(50));
    let mut word = words();
    let address = |house| {
        format!(
            "{:30}{:30}{:30}",
            word(),
            format!("{house} {}", word()),
            word()
        )
    };
    scratch.write("addresses", (0..300).map(address).collect::<String>());
    scratch.write(
        "slipped",
        [&scratch.read("file")[..7000], &scratch.read("file")[7001..]].concat(),
    );
    let pair = |number| format!("H{number:09}{:30}D{:24}{number:015}", word(), word());
    scratch.write("pairs", (0..300).map(pair).collect::<String>());
    for (file, phrase) in [
        ("pairs", "unsure; perhaps F, fixed records of 40 bytes"),
        ("addresses", "fixed records of 90 bytes"),
        ("slipped", "unsure; perhaps F, fixed records of 47 bytes"),
        ("transferred", "a transfer in text mode"),
        ("japanese", "double-byte"),
        ("wide", "drs convert -f UTF-16LE"),
        ("cut", "unsure; perhaps F, fixed records of 47 bytes"),
        ("cut", "212 such records and 36 bytes"),
        ("noise", "framing:  unsure"),
        ("noise", "encoding: unsure"),
        ("zeros", "framing:  unsure"),
        ("zip", "Take the data out"),
    ] {
        let report = report(&scratch, file);
        assert!(report.contains(phrase), "no `{phrase}` in: {report}");
    }
    expect(scratch.drs("inspect").write_stdin(""), 1, &["is empty"]);
}

/// The lengths and framings are those in the data's own README.
#[test]
#[ignore = "needs ../shared"]
fn the_public_files_are_recognised_without_their_copybooks() {
    for (file, framing) in [
        ("carddemo/CARDDATA.ebc", "F --lrecl 150"),
        ("carddemo/CARDXREF.ebc", "F --lrecl 50"),
        ("carddemo/DALYTRAN.ebc", "F --lrecl 350"),
        ("carddemo/EXPORT.DATA.ebc", "F --lrecl 500"),
        ("carddemo/TCATBALF.ebc", "F --lrecl 50"),
        ("mdu/CLIENT.ebc", "F --lrecl 500"),
        ("cobrix/test1.dat", "F --lrecl 2202"),
        ("cobrix/test3.dat", "F --lrecl 45"),
        ("cobrix/test6.dat", "F --lrecl 1493"),
        ("cobrix/test5.dat", "V --rdw le-data"),
    ] {
        let report = report(&Scratch::new(), shared("data").join(file).to_str().unwrap());
        let (recfm, flag) = framing.split_once(' ').unwrap();
        assert_sure(
            &report,
            &[
                "encoding: EBCDIC",
                &format!("framing:  {recfm},"),
                &format!("{flag} "),
            ],
        );
    }
}
