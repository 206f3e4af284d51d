//! `drs load` and `drs unload`. What `decode` and `encode` give is the measure of both.

use std::fs;
use std::path::Path;

use crate::scratch::{Scratch, expect, project, shared};

const WHEN: &str = "--when PAY-TYPE=C:CARD --when PAY-TYPE=T:TRANSFER";

fn run(scratch: &Scratch, command: &str) -> Vec<u8> {
    expect(&mut scratch.drs(command), 0, &[])
}

fn text(scratch: &Scratch, command: &str) -> String {
    String::from_utf8_lossy(&run(scratch, command)).into_owned()
}

/// A directory with the copybook as `c` and the records as `in`.
fn holding(copybook: &Path, records: &Path) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("c", fs::read(copybook).unwrap());
    scratch.write("in", fs::read(records).unwrap());
    scratch
}

fn orders() -> Scratch {
    holding(
        &project("examples/orders.cpy"),
        &project("examples/orders.ebc"),
    )
}

fn parquet_rows(path: &Path) -> Vec<arrow_array::RecordBatch> {
    let file = fs::File::open(path).unwrap();
    let reader = parquet::arrow::arrow_reader::ParquetRecordBatchReader::try_new(file, 1 << 20);
    reader.unwrap().map(Result::unwrap).collect()
}

/// `both` are the flags that `encode` takes too.
#[track_caller]
fn assert_nothing_is_lost(scratch: &Scratch, both: &str, reading: &str) {
    let flags = format!("--copybook c {both} {reading}");
    run(scratch, &format!("load F in {flags} --replace --data db"));
    for format in ["csv", "jsonl"] {
        let rows = text(scratch, &format!("decode in {flags} --to {format}"));
        assert!(!rows.is_empty());
        assert_eq!(
            text(scratch, &format!("unload F --data db --to {format}")),
            rows,
            "{flags}"
        );
        scratch.write("rows", rows);
    }
    run(scratch, &format!("decode in {flags} -o decoded.parquet"));
    run(scratch, "unload F --data db -o unloaded.parquet");
    let [decoded, unloaded] =
        ["decoded.parquet", "unloaded.parquet"].map(|name| parquet_rows(&scratch.path(name)));
    assert!(decoded == unloaded, "{flags}");
    let records = run(scratch, &format!("encode rows --copybook c {both}"));
    assert!(
        run(scratch, &format!("unload F --data db --copybook c {both}")) == records,
        "{flags}"
    );
}

#[test]
fn branches_and_counted_tables_come_back_as_they_were() {
    let scratch = orders();
    for flags in ["", WHEN, "--trim none"] {
        assert_nothing_is_lost(&scratch, flags, "");
    }
}

#[test]
fn so_do_awkward_names_types_and_blanks() {
    let scratch = Scratch::new();
    scratch.write(
        "c",
        "01 R.
           05 KIND PIC X.
           05 A. 10 NAME PIC X(2).
           05 B REDEFINES A. 10 NAME PIC 99.
           05 1ST PIC X(3) JUSTIFIED.
           05 REC PIC S9(18) COMP-5.
           05 SHAPE COMP-1.
           05 OPEN-1 COMP-2.
           05 OPEN1 PIC S9(29)V99 COMP-3.
           05 N PIC 9.
           05 OUTER OCCURS 0 TO 2 DEPENDING ON N. 10 INNER PIC X OCCURS 2.",
    );
    let rest = r#""REC":-9223372036854775808,"SHAPE":0.1,"OPEN-1":-1.5e-30,"OPEN1":-12345678901234567890123456789.01"#;
    scratch.write(
        "rows",
        format!(
            r#"{{"KIND":"A","A":{{"NAME":""}},"1ST":"é ",{rest},"N":1,"OUTER":[{{"INNER":["",""]}}]}}
               {{"KIND":"B","B":{{"NAME":null}},"1ST":"",{rest},"N":0,"OUTER":[]}}
               {{"KIND":"B","B":{{"NAME":7}},"1ST":"\",",{rest},"N":2,"OUTER":[{{"INNER":["","\n"]}},{{"INNER":["",""]}}]}}"#
        ),
    );
    let flags = "--when KIND=A:A --when KIND=B:B --float ieee";
    run(&scratch, &format!("encode rows --copybook c {flags} -o in"));
    assert_nothing_is_lost(&scratch, flags, "");

    let rows = text(&scratch, "unload F --data db");
    run(&scratch, "datalang --data db --dump out");
    run(&scratch, "datalang --data copy out/restore.dl");
    assert_eq!(text(&scratch, "unload F --data copy"), rows);
}

#[test]
fn so_do_dates_and_timestamps() {
    let scratch = Scratch::new();
    scratch.write("c", "01 R. 05 D PIC 9(8) OCCURS 2. 05 T PIC X(14).");
    scratch.write("in", "202612230000000019691231235959");
    let flags = "--codepage ascii --field D=date:%Y%m%d --field T=timestamp:%Y%m%d%H%M%S";
    assert_nothing_is_lost(&scratch, flags, "");

    let update = "OPEN F WRITE; UPDATE F.REC T = 'soon' END;";
    expect(scratch.drs("datalang --data db -e").arg(update), 0, &[]);
    let mut unload = scratch.drs("unload F --data db -o out.parquet");
    expect(&mut unload, 1, &["'soon', which is no timestamp"]);
}

#[test]
fn a_file_is_replaced_or_extended_only_when_asked() {
    let scratch = orders();
    let load = |more: &str| scratch.drs(&format!("load f --copybook c --data db {WHEN} {more}"));
    let count = || text(&scratch, "unload F --data db").lines().count();
    let description = String::from_utf8(expect(&mut load("in --invert order-id"), 0, &[])).unwrap();
    assert!(
        description.starts_with("CREATE F FILE LIST REC STRUCT\n  ORDERID DECIMAL (10, 0), I=D"),
        "{description}"
    );
    expect(&mut load("in"), 1, &["F already exists", "--append"]);
    expect(
        &mut load("in --append --invert CUSTOMER"),
        1,
        &["has no inversion"],
    );
    expect(&mut load("in --append"), 0, &["2 written"]);
    assert_eq!(count(), 4);

    let mut bad = scratch.read("in");
    bad[54 + 40] = 0xFF;
    scratch.write("bad", &bad);
    expect(&mut load("bad --replace"), 1, &["record 2"]);
    assert_eq!(count(), 4);
    expect(
        &mut load("bad --replace --on-error skip --rejects kept"),
        0,
        &["1 rejected"],
    );
    assert_eq!((count(), &scratch.read("kept")[..]), (1, &bad[54..]));
    expect(&mut load("--replace"), 0, &["no input, so F is now empty"]);

    scratch.write("c", "01 R. 05 OTHER PIC X(54).");
    let mut other = scratch.drs("load F in --copybook c --append --data db");
    expect(&mut other, 1, &["has no field 'OTHER'"]);
}

#[test]
fn mistakes_are_named_and_make_no_store() {
    let scratch = orders();
    for (arguments, code, phrase) in [
        ("F in --invert CUSTOMR", 2, "did you mean CUSTOMER?"),
        ("F in --invert AMOUNT", 2, "occurs more than once"),
        ("F in --invert CARD", 2, "is a group"),
        ("MY-FILE in", 1, "cannot name a FILE"),
        ("A.F in", 1, "A is not in the directory"),
        ("F missing", 1, "missing"),
        ("F in --excel", 2, "load writes none"),
        ("F in --on-error skip --rejects db/x", 1, "data directory"),
    ] {
        expect(
            &mut scratch.drs(&format!("load {arguments} --copybook c --data db")),
            code,
            &[phrase],
        );
    }
    expect(
        &mut scratch.drs("unload F --data db"),
        1,
        &["there is no store"],
    );
    assert!(!scratch.path("db").exists());

    run(&scratch, "load F in --copybook c --data db");
    for (arguments, code, phrase) in [
        (&["G"][..], 1, "G is not in the directory"),
        (&["F", "--with", "ORDER GT 1"], 1, "unknown name ORDER"),
        (
            &["F", "--with", "ORDERID GT 1; DELETE F"],
            1,
            "end of a request",
        ),
        (
            &["F", "--with", "ORDER-ID GT 1"],
            1,
            "write ORDERID for ORDER-ID",
        ),
        (&["F", "--with", "ORDER-ID GT 1"], 1, "| ORDER-ID GT 1\n"),
        (
            &["F", "-o", "rows.txt2"],
            0,
            ".csv or .parquet, or give --to",
        ),
        (&["F", "--recfm", "V"], 2, "needs --copybook"),
        (&["F", "--field", "ITEM=hex"], 2, "needs --copybook"),
        (&["F", "-o", "db/rows.csv"], 1, "data directory"),
    ] {
        expect(
            scratch.drs("unload --data db").args(arguments),
            code,
            &[phrase],
        );
    }
}

#[test]
fn an_update_shows_in_the_rows_even_where_the_record_had_nothing() {
    let scratch = orders();
    run(
        &scratch,
        &format!("load F in --copybook c {WHEN} --data db"),
    );
    let update = "OPEN F WRITE; UPDATE F.REC WITH ORDERID EQ 1002 CARDNUMBER = '42' END;";
    expect(scratch.drs("datalang --data db -e").arg(update), 0, &[]);
    let rows = expect(
        scratch
            .drs("unload F --data db --with")
            .arg("ORDERID GT 1001"),
        0,
        &[],
    );
    let rows = String::from_utf8(rows).unwrap();
    assert!(
        rows.lines().count() == 1 && rows.contains(r#""CARD":{"CARD-NUMBER":"42"}"#),
        "{rows}"
    );
}

#[test]
fn a_port_with_plain_idents_writes_records_with_branches_and_counted_tables() {
    let scratch = orders();
    let [decode, encode] = ["DECODE", "ENCODE"]
        .map(|way| [format!("%{way} {WHEN}\n").into_bytes(), scratch.read("c")].concat());
    scratch.write("decode", decode);
    scratch.write("encode", encode);
    let list = "LIST REC STRUCT ORDERID INT CUSTOMER TEXT (12) PAYTYPE STR (1)
        CARD STRUCT CARDNUMBER STR (16) END TRANSFER STRUCT SORTCODE INT ACCOUNT INT END LINECOUNT INT
        ORDERLINELIST LIST (2) ORDERLINE STRUCT ITEM STR (6) AMOUNT DECIMAL (7, 2) END END";
    let requests = format!(
        "CREATE F FILE {list}; CREATE P TEMP PORT {list};
         CONNECT P TO 'in' AS JSON USING 'decode'; F = P;
         CONNECT P TO 'out' AS JSON USING 'encode'; P = F;"
    );
    expect(scratch.drs("datalang --data db -e").arg(requests), 0, &[]);
    assert_eq!(scratch.read("out"), scratch.read("in"));
}

#[test]
#[ignore = "needs ../shared"]
fn every_shared_file_comes_back_as_it_was() {
    let when = |field: &str, rules: &str| -> String {
        rules
            .split(' ')
            .map(|rule| format!("--when {field}={rule} "))
            .collect()
    };
    let export = when(
        "EXPORT-REC-TYPE",
        "C:EXPORT-CUSTOMER-DATA A:EXPORT-ACCOUNT-DATA T:EXPORT-TRANSACTION-DATA X:EXPORT-CARD-XREF-DATA D:EXPORT-CARD-DATA",
    );
    let client = when(
        "CLIENT-TYPE",
        "0:CLIENT-HEADER 1:CLIENT-MAIN 2:CLIENT-ADDRESS",
    );
    let segments = when("SEGMENT-ID", "C:STATIC-DETAILS P:CONTACTS") + "--recfm V --rdw le-data";
    let mut cases = vec![
        ("carddemo/EXPORT.DATA.ebc".to_owned(), &export[..]),
        ("carddemo/EXPORT.DATA.ebc".to_owned(), ""),
        ("cobrix/test1.dat".to_owned(), ""),
        ("cobrix/test3.dat".to_owned(), ""),
        ("cobrix/test5.dat".to_owned(), ""),
        ("cobrix/test5.dat".to_owned(), &segments),
        ("cobrix/test6.dat".to_owned(), "--float ieee"),
        (
            "cobrix/test21.dat".to_owned(),
            "--recfm none --codepage ascii",
        ),
        ("mdu/CLIENT.ebc".to_owned(), &client),
    ];
    for name in ["CARDDATA", "CARDXREF", "DALYTRAN", "TCATBALF"] {
        cases.push((format!("carddemo/{name}.ebc"), ""));
        cases.push((format!("carddemo/{name}.txt"), "--codepage ascii"));
    }
    for (name, flags) in cases {
        let records = shared("data").join(name);
        println!("{}", records.display());
        assert_nothing_is_lost(
            &holding(&records.with_extension("cpy"), &records),
            flags,
            "",
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn card_transactions_are_selected_by_their_amounts() {
    let records = shared("data/carddemo/DALYTRAN.ebc");
    let scratch = holding(&records.with_extension("cpy"), &records);
    run(
        &scratch,
        "load T in --copybook c --invert DALYTRAN-AMT --data db",
    );
    for (condition, count) in [("DALYTRANAMT GT 100.00", 222), ("DALYTRANAMT LT '0'", 50)] {
        let rows = expect(
            scratch.drs("unload T --data db --with").arg(condition),
            0,
            &[],
        );
        assert_eq!(rows.iter().filter(|&&byte| byte == b'\n').count(), count);
    }
}
