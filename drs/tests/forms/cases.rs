//! Forms with their input and the output that the language's definition gives.

use drs::RunErrorKind::{self, NoMatch, Overflow, TermLimit, Unmappable, Value};
use drs::{Form, Options};

use crate::outcome::{hex, on_both_engines, run_every_way};

/// A form, its input and output in hex, and its return code or failure.
pub type Case = (
    &'static str,
    &'static str,
    &'static str,
    Result<i64, RunErrorKind>,
);

#[rustfmt::skip]
const FITTING: &[Case] = &[
    ("N(,B,,8) : (2,A,N,5);", "07", "2020203737", Ok(0)),
    ("N(,B,,8) : (2,P,N,2);", "0C", "012C 012C", Ok(0)),
    (":(,P,,2), (,Z,,2), (,AD,,2), (3,UP,,), (16,LB,,);", "", "000C F0C0 2030 00000F 0000", Ok(0)),
    ("N(,SB,,4), (,B,,4) : (,X,N,3), (,SLB,N,16), (,X,,1);", "E0", "FFEFEFF0", Ok(0)),
    ("N(,P,,2) : (,B,N,);", "123D", "FF85", Ok(0)),
    ("N(,E,,3) : (,P,N,), (,SB,N,);", "60F1F2", "012D FFFFFFF4", Ok(0)),
    ("N(,P,,16) : (,A,N,);", "1234567890123456789012345678901D", "2D31323334353637383930313233343536373839303132333435363738393031", Ok(0)),
    ("N(,B,,64) : (,A,N,);", "FFFFFFFFFFFFFFFF", "3138343436373434303733373039353531363135", Ok(0)),
    ("N(,B,,64) : (,A,N+0,);", "FFFFFFFFFFFFFFFF", "", Err(Value)),
    ("%OVERFLOW fail\nN(,SB,,16) : (,B,N,8);", "FF80 00FF FF7F", "80FF", Err(Overflow)),
    ("%OVERFLOW fail\nN(,B,,8) : (,SB,N,8);", "7F 80", "7F", Err(Overflow)),
    ("%OVERFLOW fail\nN(,SB,,8) : (,LB,N,8);", "01 FF", "01", Err(Overflow)),
    ("%OVERFLOW fail\nN(,SB,,8) : (,A,N,2);", "F7 F6", "2D39", Err(Overflow)),
    ("%OVERFLOW fail\nC(,A,,2) : (,B,C,8), (,A,C,1);", "6162", "6261", Ok(0)),
    ("N(,SB,,8) : (,UZ,N,1);", "01 FF", "F1", Err(Overflow)),
    ("C(,U,,3) : (,E,C,);", "E282AC", "", Err(Unmappable)),
    ("%EBCDIC 1140\nC(,U,,3) : (,E,C,), (,U,C,2);", "E282AC", "9F 2020", Ok(0)),
    ("%UNMAPPABLE replace\nC(,U,,4) : (,E,C,);", "E282AC41", "6FC1", Ok(0)),
    (":(1000000000000,A,A\"ab\",3);", "", "616261", Ok(0)),
    (":(1000000000000,A,A\"\",);", "", "", Ok(0)),
    (":(1000000000000,A,A\"ab\",);", "", "", Err(TermLimit)),
    ("N(,B,,32), X(,A,,N);", "FFFFFFFF", "", Err(TermLimit)),
    ("N(,B,,8) : (,LB,1,N);", "10 0C", "0100", Err(Value)),
    ("(N .<=. 258) : N, (,T(N),1,8);", "", "0000010201", Ok(0)),
    ("A(,A,,1), B(,E,,1) : (,A,A||B,);", "61C1", "", Err(Value)),
    ("N(,A,,1) : (,A,N+1,);", "31", "", Err(Value)),
    (":(,B,B\"1\",), (,A,1/0,);", "", "80", Err(Value)),
];

#[rustfmt::skip]
const MATCHING: &[Case] = &[
    ("X(,X,X\"A\",2) : X;", "A5 B5", "A5", Err(NoMatch)),
    ("X(2,A,A\"a\",3) : X;", "616178 617878", "616178", Err(NoMatch)),
    ("%RFC 166\nX(2,A,A\"a\",2) : X;", "61206120 61616120", "61206120", Err(NoMatch)),
    ("X(,AD,7,3) : X;", "202037 2B3037 303037 2D3037", "202037 2B3037 303037", Err(NoMatch)),
    ("X(,AD,,3) : X;", "202D31 312020", "202D31", Err(NoMatch)),
    ("X(,P,0,1) : X;", "0C 0D 0F", "0C0D0F", Ok(0)),
    ("X(,UP,,1) : X;", "1C 1F 0D", "1C1F", Err(NoMatch)),
    ("X(2,P,,1) : (,A,L(X),);", "1C2D 123C", "32", Err(NoMatch)),
    ("X(,U,,2) : X;", "C3A9 41C3", "C3A9", Err(NoMatch)),
    ("X(,U,,3) : X;", "EDA080", "", Err(NoMatch)),
    ("N(,AD,,#), (,A,A\",\",) : (,B,N,8);", "31322C 202D312C 2D2C", "0CFF", Err(NoMatch)),
    ("N(,P,,#) : (,A,N,), (,A,A\";\",);", "123C 4D", "3132333B 2D343B", Ok(0)),
    ("X(,U,,#), Y(,B,,8) : (,A,L(X),), Y;", "41C3A9C3", "33C3", Ok(0)),
    ("X(,X,,#), (,X,X\"F\",) : (,A,L(X),);", "12FF", "3230", Ok(0)),
    ("X(#,A,,2), (,A,A\";\",) : X;", "613B 6162 3B", "613B6162", Ok(0)),
    ("D(,A,,1), X(,A,,#), D : X;", "2F61622F 7C2F7C", "61622F", Ok(0)),
    ("X(,A,,#), (L(X) .GT. 1) : X;", "6162", "6162", Ok(0)),
    ("X(,B,,72), Y(,X,,20), (X .EQ. Y) : (,A,A\"y\",);", "800000000000000001 00800000000000000001", "79", Ok(0)),
    ("X(,A,,1), (X .EQ. 1);", "31", "", Err(Value)),
    ("X(,A,,1:S(1)) : X; 1 (,A,,1) : (,A,A\"-\",);", "61", "2D", Ok(0)),
    ("(,A,,1:F(R(0-5)));", "", "", Ok(-5)),
];

#[test]
fn values_fit_and_terms_match_as_defined() {
    check(FITTING);
    check(MATCHING);
}

pub fn check(cases: &[Case]) {
    for &(text, input, output, result) in cases {
        let forms = on_both_engines(text, &Options::new())
            .unwrap_or_else(|error| panic!("{text}: {error}"));
        let outcome = run_every_way(&forms, &hex(input));
        assert_eq!(
            (outcome.output, outcome.result),
            (hex(output), result),
            "{text}"
        );
    }
}

#[test]
fn a_term_warns_once_of_a_cut_number() {
    let forms = on_both_engines("N(,B,,8) : (,A,N,2), (,X,N,2);", &Options::new()).unwrap();
    let outcome = run_every_way(&forms, &[99, 100, 101]);
    assert_eq!(outcome.output, b"99c00d01e");
    let [warning] = &outcome.warnings[..] else {
        panic!("{:?}", outcome.warnings)
    };
    assert!(
        warning.starts_with("1:12: 100 does not fit") && warning.contains("%OVERFLOW fail"),
        "{warning}"
    );
}

#[test]
#[ignore = "needs ../shared"]
fn the_shared_cases_pass() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/cases/forms.json");
    let file: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let cases = file["cases"].as_array().unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let field = |key: &str| case[key].as_str().unwrap();
        let (name, input) = (field("name"), hex(field("input")));
        let Ok(forms) = on_both_engines(field("form"), &Options::new()) else {
            assert_eq!(case["result"], "compile error", "{name}");
            continue;
        };
        let outcome = run_every_way(&forms, &input);
        assert_eq!(outcome.output, hex(field("output")), "{name}");
        assert_eq!(
            outcome
                .result
                .map_or("fails".into(), serde_json::Value::from),
            case["result"],
            "{name}"
        );
        let converts = |form: &Form| form.run(&input).is_ok();
        assert_eq!(
            forms.each_ref().map(converts),
            [case["exit"] == 0; 2],
            "{name}"
        );
    }
}
