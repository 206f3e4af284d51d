//! `drs decode`, `drs encode` and `drs layout`.

use std::fs;

use crate::scratch::{DRS, Scratch, expect, project, shared};

const RULES: &str = "--copybook orders.cpy --when PAY-TYPE=C:CARD --when PAY-TYPE=T:TRANSFER";

fn with_orders() -> Scratch {
    let scratch = Scratch::new();
    for name in ["orders.cpy", "orders.ebc", "orders.jsonl"] {
        scratch.write(name, fs::read(project("examples").join(name)).unwrap());
    }
    scratch
}

#[test]
fn each_format_goes_through_pipes_and_back() {
    let scratch = with_orders();
    let file = scratch.read("orders.ebc");
    for format in ["jsonl", "csv", "parquet"] {
        let mut decode = scratch.drs(&format!("decode {RULES} --to {format}"));
        let rows = expect(
            decode.write_stdin(file.clone()),
            0,
            &["2 records read, 2 written, 0 rejected (F,"],
        );
        assert!(format != "jsonl" || rows == scratch.read("orders.jsonl"));
        let mut encode = scratch.drs(&format!("encode {RULES} --from {format}"));
        assert_eq!(expect(encode.write_stdin(rows), 0, &[]), file);
    }
}

#[test]
fn a_failure_leaves_no_output() {
    let scratch = with_orders();
    let mut file = scratch.read("orders.ebc").repeat(10_000);
    *file.iter_mut().rfind(|byte| **byte == 0x0C).unwrap() = 0x01;
    scratch.write("bad.ebc", &file);
    let before = scratch.list(".");
    for output in ["rows.jsonl", "rows.parquet"] {
        let mut command = scratch.drs(&format!("decode {RULES} bad.ebc -o {output}"));
        expect(
            &mut command,
            1,
            &[
                "record 20000, field AMOUNT(1), offset 1079986",
                "00 06 40 01",
            ],
        );
    }
    assert_eq!(scratch.list("."), before);
    let mut command = scratch.drs(&format!(
        "decode {RULES} bad.ebc -o rows.csv --on-error skip --rejects kept"
    ));
    expect(&mut command, 0, &["19999 written, 1 rejected"]);
    assert_eq!(scratch.read("kept"), file[file.len() - 54..]);
}

#[test]
fn copied_members_may_be_card_images_in_ebcdic() {
    let scratch = Scratch::new();
    scratch.write(
        "books/main.cpy",
        "01 R.\nCOPY PART REPLACING ==:P:== BY ==HOME== ==N== BY ==3==.\n",
    );
    let page = drs::Encoding::CP037.single_byte().unwrap();
    let cards = format!(
        "{:80}{:80}",
        "000100* A PART", "000200     05 :P:-CITY PIC X(N)."
    );
    scratch.write(
        "books/part.cpy",
        cards
            .chars()
            .map(|c| page.encode(c).unwrap())
            .collect::<Vec<_>>(),
    );
    let rows = expect(
        scratch
            .drs("decode --copybook books/main.cpy")
            .write_stdin(*b"\xE4\x93\x94"),
        0,
        &[],
    );
    assert_eq!(rows, b"{\"HOME-CITY\":\"Ulm\"}\n");
    scratch.write("books/part.cpy", "05 A PIC X.\n05 B PIC Q.");
    expect(
        &mut scratch.drs("layout books/main.cpy"),
        2,
        &["part.cpy:2:10"],
    );
}

#[test]
#[ignore = "needs ../shared, GnuCOBOL, and the Python environment that .ci/run makes"]
fn public_files_and_other_programs_agree() {
    let scratch = Scratch::new();
    let mut command = assert_cmd::Command::new(project("target/venv/bin/python"));
    command
        .current_dir(scratch.path("."))
        .arg(project("tests/records.py"));
    expect(command.arg(DRS).arg(shared("data")), 0, &[]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_store_returns_what_decode_gives() {
    let scratch = Scratch::new();
    for name in ["DALYTRAN.cpy", "DALYTRAN.ebc"] {
        scratch.write(name, fs::read(shared("data/carddemo").join(name)).unwrap());
    }
    let text =
        |arguments: &str| String::from_utf8(expect(&mut scratch.drs(arguments), 0, &[])).unwrap();
    scratch.write("form", text("layout DALYTRAN.cpy --as form"));
    let requests = "CONNECT DALYTRANRECORDIN TO 'DALYTRAN.ebc' USING 'form'; DALYTRANRECORD = DALYTRANRECORDIN;
        CREATE OUT TEMP PORT LIST REC STRUCT DALYTRANAMT STR (12) DALYTRANDESC STR (100) END;
        OUT = DALYTRANRECORD;";
    scratch.write(
        "script",
        text("layout DALYTRAN.cpy --as datalang") + requests,
    );
    let (members, rows) = (
        text("datalang --data store script"),
        text("decode --copybook DALYTRAN.cpy DALYTRAN.ebc"),
    );
    assert_eq!(members.lines().count(), 300);
    for (member, row) in members.lines().zip(rows.lines()) {
        let cents: i64 = member[..12].trim().parse().unwrap();
        let sign = if cents < 0 { "-" } else { "" };
        let amount = format!("{sign}{}.{:02}", cents.abs() / 100, cents.abs() % 100);
        let fields = format!(
            r#""DALYTRAN-DESC":"{}","DALYTRAN-AMT":{amount},"#,
            member[12..].trim_end()
        );
        assert!(row.contains(&fields), "{fields} is not in {row}");
    }
}

#[test]
fn rejects_cannot_replace_the_input() {
    let scratch = with_orders();
    let mut command = scratch.drs(&format!(
        "decode {RULES} orders.ebc --on-error skip --rejects ./orders.ebc"
    ));
    expect(&mut command, 2, &["the same file"]);
    expect(
        &mut scratch.drs(&format!("decode {RULES} orders.ebc -o rows.csv.gz")),
        2,
        &["not compressed"],
    );
}

#[test]
fn an_output_that_would_mislead_or_destroy_is_refused() {
    let scratch = with_orders();
    let copybook = scratch.read("orders.cpy");
    for (output, phrase) in [
        ("rows.xlsx", "does not write .xlsx"),
        ("./orders.cpy", "replace the copybook"),
    ] {
        expect(
            &mut scratch.drs(&format!("decode {RULES} orders.ebc -o {output}")),
            2,
            &[phrase],
        );
    }
    assert_eq!(scratch.read("orders.cpy"), copybook);
    expect(
        scratch
            .drs("decode --copybook - orders.ebc")
            .write_stdin(copybook),
        0,
        &["2 records read"],
    );
    expect(
        &mut scratch.drs("decode --copybook -"),
        2,
        &["both be standard input"],
    );
}

#[test]
fn input_past_a_limit_is_refused() {
    let scratch = with_orders();
    scratch.write(
        "wide.cpy",
        format!("01 R. {}", "05 F PIC X. ".repeat(16_385)),
    );
    expect(
        &mut scratch.drs("decode --copybook wide.cpy -o rows.parquet"),
        2,
        &["limit of 16384"],
    );
    scratch.write(
        "many.cpy",
        format!("COPY ORDERS REPLACING {}.", "A BY B ".repeat(501)),
    );
    expect(
        &mut scratch.drs("layout many.cpy"),
        2,
        &["limit of 500 pairs"],
    );
    #[cfg(unix)]
    expect(
        &mut scratch.drs(&format!("encode {RULES} --from parquet /dev/zero")),
        1,
        &["Parquet"],
    );
}
