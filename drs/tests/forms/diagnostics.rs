//! What users are told about mistakes in forms and in data.

use drs::{Diagnostic, Form};

fn marked<'a>(text: &'a str, diagnostics: &[Diagnostic]) -> Vec<&'a str> {
    assert!(
        diagnostics
            .iter()
            .all(|diagnostic| !diagnostic.hint().is_empty())
    );
    diagnostics
        .iter()
        .map(|diagnostic| &text[diagnostic.span()])
        .collect()
}

#[test]
fn every_mistake_is_marked_once() {
    for (text, expected) in [
        (
            "X(,Q,,1), Y(,A,1) : Z, Y, (,O,O'9',);",
            &["Q", ")", "Z", "O'9'"][..],
        ),
        ("/* one /*\nX(,A,,1);\n/* two */ :X;", &["/*"]),
        ("Q(,A,,1) : Q, */emit it*/\n Q;", &["*/"]),
        ("X(,A,,1) Y(,A,,1) : X, Y", &[")", "Y"]),
        ("X(,A,,1) : X\n2 : X;", &["X"]),
        ("(N = 1); :(,A,N,);", &["="]),
        (
            ":(,A,\"x\",), (,A,-1,), (,A,A\"open,);",
            &["\"x\"", "-", "\"open,)"],
        ),
        ("(:S(1),U(1)); 1 (:G(1));", &["U", "G"]),
        (
            "%EBCDIC latin1\n%RFC 1\n%WIDE\n;\n%RFC 166",
            &["%EBCDIC latin1", "%RFC 1", "%WIDE", "%RFC 166"],
        ),
        (
            "(#,A,,#), (,LB,,12) : (,A,A\"é\",), (,P,P\"1\",);",
            &["#", "12", "A\"é\"", "P\"1\""],
        ),
        (
            "A-B(,E,,1) : A-B, (,X,0x0A,), (:U(TOP));",
            &["-", "-", "x0A", "TOP"],
        ),
        (
            "%OVERFLOW fail C(,E,,1) : C;",
            &["%OVERFLOW fail C(,E,,1) : C;"],
        ),
        ("/* nothing */", &[""]),
    ] {
        let error = Form::compile(text).unwrap_err();
        assert_eq!(
            marked(text, error.diagnostics()),
            expected,
            "{text}\n{error}"
        );
    }
}

#[test]
fn a_misspelt_name_gets_a_suggestion_and_a_position() {
    let error = Form::compile("COUNT(,B,,8)\n  /* é */ : CUONT;").unwrap_err();
    assert_eq!(
        error.to_string(),
        "2:13: nothing binds the name `CUONT` (did you mean `COUNT`?)"
    );
}

#[test]
fn no_text_panics_the_compiler() {
    let pieces: Vec<_> = "( ) , : ; # + - * / /* */ || .EQ. .<=. . X L T S R U 1 99999999999999999999 \" ' é % \n A\"a\"".split(' ').collect();
    let mut random = fastrand::Rng::with_seed(166);
    for _ in 0..3000 {
        let text: String = (0..random.usize(..25))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        if let Err(error) = Form::compile(&text) {
            assert!(!marked(&text, error.diagnostics()).is_empty());
        }
    }
}

#[test]
fn likely_mistakes_are_warned_of() {
    let text = "1 X(,A,,#) : (,A,X+1,), (:U(1)); (,A,,1);; 2 (,A,,#), X;";
    let warnings = Form::compile(text).unwrap().warnings();
    assert_eq!(
        marked(text, &warnings),
        ["X(,A,,#)", "(,A,X+1,)", "(,A,,1);", "2 (,A,,#), X;"]
    );
}

#[test]
fn extensions_to_the_rfc_are_listed() {
    let text = "%RFC 166\nLONGER(#,P,,1:FR(1)), X(,B,,33), Y(,E,,256) : (,T(X),Y||Y,);";
    let found = Form::compile(text).unwrap().beyond_rfc138();
    assert_eq!(
        marked(text, &found),
        ["%RFC 166", "LONGER", "#", "P", "FR", "33", "X", "Y||Y"]
    );
}

#[test]
fn unmatched_data_names_the_closest_term() {
    let text = "(,A,A\"H\",), (,A,,3); (,A,A\"D\",), N(,P,,3); (,A,A\"T\",);";
    let error = Form::compile(text)
        .unwrap()
        .run(b"HabcD\x12\xAB\x3C")
        .unwrap_err();
    assert_eq!((error.offset(), error.bytes()), (4, &b"D\x12\xAB\x3C"[..]));
    let term = error.term().unwrap();
    assert_eq!(&text[term.span()], "N(,P,,3)");
    assert_eq!(
        term.message(),
        "rule 2 came closest: AB at byte 6 is not valid for type P"
    );
}

#[test]
fn an_unmappable_character_is_found_in_its_field() {
    let mut input = vec![0xC1; 50_000];
    input[43_217] = 0x4A;
    let error = Form::compile("(,E,,10), X(,E,,90) : (,A,X,);")
        .unwrap()
        .run(&input)
        .unwrap_err();
    assert_eq!((error.offset(), error.bytes()[0]), (43_217, 0x4A));
    assert!(error.to_string().contains("'¢'"), "{error}");
}

#[test]
fn terms_that_cannot_work_are_warned_of() {
    for term in [
        "(C .EQ. 1)",
        "(N .EQ. A'1')",
        "(,A,A'a'||E'b',)",
        "(,A,1/0,)",
        "(,UP,0-1,3)",
        "(,A,,99999999999)",
        "(,X,X'0D0A',2)",
        r#"(,A,A"\n",)"#,
    ] {
        let text = format!("C(,A,,1), N(,P,,2) : (,A,,9999), (C .EQ. E'1'), {term};");
        assert_eq!(
            marked(&text, &Form::compile(&text).unwrap().warnings()),
            [term]
        );
    }
}

#[test]
fn the_cause_of_a_miss_is_named() {
    for (text, term, cause) in [
        (
            "X(,A,,#), (,X,X'0A',);",
            "X(,A,,#)",
            "C3 at byte 3 is not valid for type A",
        ),
        ("X(,U,,4);", "X(,U,,4)", "a character that the field cuts"),
    ] {
        let error = Form::compile(text)
            .unwrap()
            .run("café\n".as_bytes())
            .unwrap_err();
        assert!(
            text[error.term().unwrap().span()] == *term && error.to_string().contains(cause),
            "{error}"
        );
    }
}

#[test]
fn rules_that_get_no_machine_code_are_named() {
    let labels: String = (0..400).map(|label| format!("{label};")).collect();
    let text = format!("X(,A,,2000000); N(,D,,3), (,B,,N); (:U(N)); {labels}");
    let slow = Form::compile(&text).unwrap().slow_rules();
    assert_eq!(marked(&text, &slow), ["X(,A,,2000000)", "(:U(N))"]);
    assert!(
        slow[1]
            .message()
            .starts_with("rule 3 goes to the slower reference engine")
    );
}
