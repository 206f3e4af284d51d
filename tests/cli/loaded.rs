//! Requests on a FILE that `drs load` made, whose description has labels and a shape.

use crate::scratch::{Scratch, expect};

/// A store whose FILE `F` holds `rows`, with the copybook as `c` and the records as `in`.
fn loaded(copybook: &str, flags: &str, rows: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("c", copybook);
    scratch.write("rows", rows);
    for command in ["encode rows -o in", "load F in --data db"] {
        expect(
            &mut scratch.drs(&format!("{command} --copybook c {flags}")),
            0,
            &[],
        );
    }
    scratch
}

#[track_caller]
fn ask(scratch: &Scratch, requests: &str, code: i32, phrases: &[&str]) -> String {
    let mut command = scratch.drs("datalang --data db -e");
    let requests = format!("OPEN F WRITE; {requests}");
    String::from_utf8(expect(command.arg(requests), code, phrases)).unwrap()
}

fn floats() -> Scratch {
    loaded(
        "01 R. 05 A COMP-2. 05 B COMP-2. 05 S COMP-1. 05 N PIC 99. 05 T PIC X(5).",
        "--float ieee",
        r#"{"A":10.25,"B":9,"S":0.1,"N":11,"T":"1,5"}
           {"A":1e50,"B":2e49,"S":0,"N":11,"T":"9.0"}
           {"A":1e-300,"B":-1e300,"S":0,"N":0,"T":""}"#,
    )
}

#[test]
fn floats_compare_by_value_over_their_whole_range() {
    let scratch = floats();
    for (condition, count) in [
        ("A GT B", 3),
        ("A LT B", 0),
        ("A GT 0", 3),
        ("A EQ '10e49'", 1),
        ("B LT '-1e299'", 1),
        ("N LT A", 2),
        ("S EQ 0.1", 1),
    ] {
        let counted = ask(&scratch, &format!("COUNT F.REC WITH {condition};"), 0, &[]);
        assert_eq!(counted, format!("{count}\n"), "{condition}");
    }
    let join = "CREATE G FILE LIST M STRUCT K DECIMAL (3, 1), I=D X TEXT (9) AS DOUBLE END;
        FOR G.M, F.REC WITH N EQ 0 K = 9; X = '0.2e50' END;
        CREATE P TEMP PORT LIST R STRUCT N DECIMAL (2) END; CONNECT P TO '-' AS JSON;
        FOR F.REC FOR P.R, G.M WITH K EQ B N = 1 END; FOR P.R, G.M WITH X EQ B N = 2 END END;";
    assert_eq!(ask(&scratch, join, 0, &[]), "{\"N\":1}\n{\"N\":2}\n");
}

#[test]
fn a_float_takes_only_a_number() {
    let scratch = floats();
    for (assignment, phrase) in [
        ("A = '1,5'", "no floating-point number"),
        ("A = 'inf'", "no floating-point number"),
        ("A = T", "no floating-point number"),
        ("S = A", "'1e"),
        ("A = '1.00000000000000000000000e5'", "too long"),
    ] {
        ask(
            &scratch,
            &format!("UPDATE F.REC {assignment} END;"),
            1,
            &[phrase],
        );
    }
    let update = "UPDATE F.REC A = '-2e60'; B = ''; S = N END;
        COUNT F.REC WITH A LT 0 AND S EQ N; COUNT F.REC WITH B EQ B;";
    assert_eq!(ask(&scratch, update, 0, &[]), "3\n0\n");
}

#[test]
fn loops_pass_over_what_a_record_does_not_have() {
    let flags = "--when K=A:A --when K=B:B";
    let scratch = loaded(
        "01 R. 05 K PIC X. 05 A. 10 U PIC 9 OCCURS 2. 05 B REDEFINES A PIC XX.
           05 N PIC 9. 05 M PIC 9.
           05 L OCCURS 0 TO 3 DEPENDING ON N. 10 V PIC 9 OCCURS 0 TO 2 DEPENDING ON M.",
        flags,
        r#"{"K":"A","A":{"U":[5,5]},"N":2,"M":1,"L":[{"V":[null]},{"V":[5]}]}
           {"K":"B","B":"b","N":1,"M":2,"L":[{"V":[5,5]}]}"#,
    );
    let requests = "UPDATE F.REC UPDATE U U = 1 END; UPDATE L UPDATE V V = 1 END END END;
        SUM U; SUM V;
        CREATE G FILE LIST R STRUCT K TEXT (1) END; FOR F.REC FOR G.R, L K = K END END; COUNT G.R;";
    assert_eq!(ask(&scratch, requests, 0, &[]), "2\n4\n3\n");
    expect(
        &mut scratch.drs(&format!("unload F --data db --copybook c {flags}")),
        0,
        &[],
    );
}

#[test]
fn a_name_in_two_groups_pairs_with_a_port_that_has_it_twice() {
    let row = r#"{"DR":{"AMT":1,"T":[3]},"CR":{"AMT":2,"T":[4]}}"#;
    let group = "10 AMT PIC 9. 10 T PIC 9 OCCURS 1.";
    let scratch = loaded(&format!("01 R. 05 DR. {group} 05 CR. {group}"), "", row);
    let group = "STRUCT AMT INT TLIST LIST (1) T INT END";
    let requests = format!(
        "CREATE P TEMP PORT LIST REC STRUCT DR {group} CR {group} END; CONNECT P TO '-' AS JSON; P = F;"
    );
    assert_eq!(ask(&scratch, &requests, 0, &[]).trim_end(), row);
    ask(&scratch, "SUM CR.AMT;", 1, &["did you mean F.REC.CR.AMT2?"]);
    ask(&scratch, "DELETE F.REC WITH AMT EQ 1;", 1, &["REMOVE"]);
    let mut append = scratch.drs("load F in --copybook c --select DR --append --data db");
    expect(&mut append, 0, &["F.REC.CR.AMT2, F.REC.CR.T2LIST.T2"]);
}

#[test]
fn a_port_with_no_shape_writes_the_branch_that_is_filled() {
    let scratch = loaded(
        "01 R. 05 K PIC X. 05 A PIC XX. 05 B REDEFINES A PIC 99.",
        "--when K=A:A --when K=B:B",
        "{\"K\":\"A\",\"A\":\"a\"}\n{\"K\":\"B\",\"B\":12}",
    );
    let requests = "CREATE P TEMP PORT LIST REC STRUCT K TEXT (1) A TEXT (2) B INT END;
        CONNECT P TO 'out' AS JSON USING 'encode:c'; P = F;";
    ask(&scratch, requests, 0, &["was written in its place"]);
    assert_eq!(scratch.read("out"), scratch.read("in"));
}

#[test]
fn csv_from_a_spreadsheet_loads_or_is_refused_with_the_cause() {
    let scratch = loaded(
        "01 R. 05 T PIC X(3). 05 N PIC 99V99.",
        "",
        r#"{"T":"","N":0}"#,
    );
    let requests = "CREATE P TEMP PORT LIST REC STRUCT T TEXT (3) N DECIMAL (4, 2) END;
        CONNECT P TO 'e.csv' AS CSV; F = P; SUM F.REC.N WITH T EQ 'a,b';";
    for csv in [
        "T;N\na,b;1,50\n",
        "T;N;\r\na,b;1,5;\r\n",
        "sep=;\r\nT;N\r\na,b;1.5\r\n",
        "sep=,\nT,N\n\"a,b\",1.5\n",
    ] {
        scratch.write("e.csv", csv);
        assert_eq!(ask(&scratch, requests, 0, &[]), "1.50\n", "{csv}");
    }
    for (csv, phrase) in [
        (&b"T;N\nZo\xEB;1\n"[..], "Windows-1252"),
        (b"T;N\na;25,000\n", "could be thousands"),
        (b"T;N\na;1.000,5\n", "spells no number"),
        (b"T,N\na,\"1,5\"\n", "spells no number"),
        (b"T;N;\na;1;2\n", "a column with no name"),
    ] {
        scratch.write("e.csv", csv);
        ask(&scratch, requests, 1, &[phrase]);
    }
}
