//! Operators, functions, BCD and floats, with the results that their definitions give.

use drs::RunErrorKind::{self, NoMatch, Overflow, TermLimit, Truncation, Unmappable, Value};
use drs::{Form, Options};

use crate::cases::{Case, check};
use crate::outcome::{hex, on_both_engines, run_every_way};

/// The input terms, their input in hex, a value, and its text or the failure.
type Spelling = (
    &'static str,
    &'static str,
    &'static str,
    Result<&'static str, RunErrorKind>,
);

#[rustfmt::skip]
const SPELLINGS: &[Spelling] = &[
    ("N(,B,,8)", "0C", "N .AND. 10", Ok("8")),
    ("N(,B,,8)", "0C", "N .or. 10 .XOR. 3", Ok("13")),
    ("N(,B,,8)", "03", "1+N*2", Ok("8")),
    ("N(,B,,8)", "03", "1+(N*2)", Ok("7")),
    ("N(,B,,8)", "3F", "1 .SHL. N", Ok("-9223372036854775808")),
    ("N(,B,,8)", "40", "1 .SHL. N", Ok("0")),
    ("N(,SB,,8)", "FF", "N .SHR. 60", Ok("15")),
    ("N(,SB,,8)", "FF", "1 .SHL. N", Err(Value)),
    ("N(,B,,64)", "F000000000000001", "N .SHR. 60", Ok("15")),
    ("N(,SB,,8)", "F9", "N .MOD. 3", Ok("-1")),
    ("N(,SB,,8)", "FD", "7 .MOD. N", Ok("1")),
    ("N(,SB,,64)", "8000000000000000", "N .MOD. (0-1)", Ok("0")),
    ("N(,B,,8)", "00", "7 .MOD. N", Err(Value)),
    ("M(,B,,128)", "40000000000000000000000000000001", "BIT(M,1)+(2*BIT(M,2))+(4*BIT(M,128))+(8*BIT(M,129))", Ok("6")),
    ("M(,B,,3), N(,B,,5)", "23", "BIT(M,N)", Ok("1")),
    ("M(,B,,8)", "00", "BIT(M,M)", Err(Value)),
    ("N(,B,,8)", "07", "DIGITS(N,3)", Ok("007")),
    ("N(,B,,8)", "64", "DIGITS(N,2)", Err(Overflow)),
    ("N(,SB,,8)", "FF", "DIGITS(N,3)", Err(Overflow)),
    ("N(,B,,8)", "07", "DIGITS(N,99999999999)", Err(TermLimit)),
    ("N(,SB,,8)", "FB", "DEC(N,2)", Ok("-0.05")),
    ("N(,P,,3)", "12345C", "DEC(N,0)||DEC(N,3)", Ok("1234512.345")),
    ("T(,A,,4)", "31322E35", "V(T,2)", Ok("1250")),
    ("T(,E,,5)", "4060F14BF5", "V(T,1)", Ok("-15")),
    ("T(,A,,4)", "312E3235", "V(T,1)", Err(Overflow)),
    ("T(,A,,2)", "312C", "V(T,1)", Err(Value)),
    ("T(,E,,5)", "40C140C240", "TRIM(T)", Ok(" A B")),
    ("T(,A,,2)", "2020", "L(TRIM(T))", Ok("0")),
    ("N(,B,,8)", "20", "TRIM(N)", Err(Value)),
    ("X(,B,,12), (,B,,4)", "ABCD", "HEX(X)", Ok("ABC")),
    ("X(,B,,5), (,B,,3)", "F8", "HEX(X)", Ok("1F")),
    ("T(,E,,3)", "81C2F9", "HEX(UNHEX(T))", Ok("AB9")),
    ("T(,A,,2)", "3167", "UNHEX(T)", Err(Value)),
    ("T(,U,,7)", "22 5C 0A 01 C3A9 2F", "JSON(T)", Ok(r#""\"\\\n\u0001é/""#)),
    ("T(,A,,3)", "612062", "CSV(T)", Ok("a b")),
    ("T(,E,,3)", "816B7F", "CSV(T)", Ok(r#""a,""""#)),
    ("X(,B,,40)", "C1 0E 4562 0F", "TEXT(X,A'cp939')", Ok("A日")),
    ("X(,B,,16)", "D800", "TEXT(X,A'utf-16be')", Err(Unmappable)),
    ("T(,U,,5)", "41F09F9880", "HEX(BYTES(T,A'utf-16be'))", Ok("0041D83DDE00")),
    ("T(,U,,3)", "E282AC", "BYTES(T,A'cp037')", Err(Unmappable)),
    // The catalogue's check values, which are those of `123456789`.
    ("T(,A,,9)", "313233343536373839", "HEX(CRC(T,A'CRC-16/IBM-3740'))", Ok("29B1")),
    ("T(,A,,9)", "313233343536373839", "HEX(CRC(T,A'crc-32/iso-hdlc'))", Ok("CBF43926")),
    ("T(,A,,9)", "313233343536373839", "HEX(CRC(T,A'CRC-64/XZ'))", Ok("995DC9BBDF1939FA")),
    ("T(,A,,9)", "313233343536373839", "HEX(CRC(T,A'CRC-82/DARC'))", Ok("09EA83F625023801FD612")),
    ("T(,A,,9)", "313233343536373839", "CRC(T,A'CRC-5/USB')*100+L(CRC(T,A'CRC-5/USB'))", Ok("2505")),
    ("X(,B,,4), (,B,,4)", "00", "CRC(X,A'CRC-16/ARC')", Err(Value)),
    ("X(,B,,24)", "0F3C80", "HEX(LRC(X))", Ok("B3")),
    ("N(,D,,4)", "0012", "N", Ok("0012")),
    ("N(,D,,3), (,B,,4)", "012F", "V(N)", Ok("12")),
    ("N(,D,,2)", "1A", "N", Err(NoMatch)),
    ("N(,D,,#), (,X,X'D',)", "123D", "N", Ok("123")),
    ("R(,F,,32)", "3DCCCCCD", "R", Ok("0.1")),
    ("R(,LF,,64)", "9A9999999999B9BF", "R", Ok("-0.1")),
    ("R(,HF,,32)", "C276A000", "R", Ok("-118.625")),
    ("R(,HF,,64)", "401999999999999A", "R", Ok("0.1")),
    ("R(,F,,32)", "3F800000", "R+1", Err(Value)),
];

#[rustfmt::skip]
const FIELDS: &[Case] = &[
    ("T(,A,,3) : (,D,T,4), (,D,T,), (,D,7,3), (,D,,2);", "303132", "0012 012 007 00", Ok(0)),
    ("%OVERFLOW fail\nN(,B,,8) : (,D,N,2);", "63 64", "99", Err(Overflow)),
    ("N(,SB,,8) : (,D,N,2);", "FF", "", Err(Overflow)),
    ("T(,A,,2) : (,D,T,);", "3132 3141", "12", Err(Value)),
    ("T(,A,,2) : (,D,T,);", "3132 2033 3435 2036", "123456", Ok(0)),
    ("N(,D,,4) : (,B,N,8), (,P,N,3), (,E,N,5);", "0123", "7B 00123C 40F0F1F2F3", Ok(0)),
    ("(,D,12,4), N(,D,,2) : N;", "001234 001334", "34", Err(NoMatch)),
    ("T(,A,,4) : (,F,T,32), (,LF,T,64), (,HF,T,32);", "2D312E35", "BFC00000 000000000000F8BF C1180000", Ok(0)),
    ("R(,HF,,32) : (,F,R,32), (,LF,R,64);", "C276A000", "C2ED4000 0000000000A85DC0", Ok(0)),
    ("R(,F,,64) : (,F,R,32);", "7FE0000000000000", "", Err(Overflow)),
    ("R(,F,,32) : (,A,R,4), (,A,R,2);", "3FC00000", "20312E35", Err(Overflow)),
    ("T(,A,,2) : (,F,T,32);", "3178", "", Err(Value)),
    ("%TRUNCATE fail\nT(,A,,3) : (,E,T,2);", "414220 414243", "C1C2", Err(Truncation)),
    ("%TRUNCATE fail\nT(,U,,3) : (,U,T,2);", "41C3A9", "", Err(Truncation)),
    ("%INPUT fixed:2\nX(,B,,16) : X, (,B,LRC(OUTPUT()),);", "0103 0F0F", "010302 0F0F00", Ok(0)),
    ("%INPUT fixed:1\nX(,B,,4) : X, (,B,LRC(OUTPUT()),);", "01", "", Err(Value)),
    ("HEX(,B,,8), AND(,B,,8) : (,A,HEX(HEX),), AND;", "1F2F", "31462F", Ok(0)),
];

#[test]
fn values_are_spelt_as_defined() {
    for &(terms, input, value, expected) in SPELLINGS {
        let text = format!("{terms} : (,U,{value},);");
        let forms = on_both_engines(&text, &Options::new()).unwrap();
        let outcome = run_every_way(&forms, &hex(input));
        let found = outcome
            .result
            .map(|_| str::from_utf8(&outcome.output).unwrap());
        assert_eq!(found, expected, "{text}");
    }
}

#[test]
fn fields_are_filled_as_defined() {
    check(FIELDS);
}

#[test]
fn every_float_reads_back_from_its_text() {
    let mut random = fastrand::Rng::with_seed(754);
    for (ty, bytes) in [("F", 4), ("F", 8), ("HF", 4), ("HF", 8)] {
        let mut floats = vec![0; 400 * bytes];
        random.fill(&mut floats);
        for float in floats.chunks_mut(bytes) {
            // No NaN, and no hexadecimal fraction that starts with a zero.
            float[1] = float[1] & 0x7F | 0x10;
            float[1] &= 0xDF;
        }
        let bits = bytes * 8;
        let text = format!("R(,{ty},,{bits}) : T(,E,R,), (,A,A';',);");
        let spelt = Form::compile(&text).unwrap().run(&floats).unwrap();
        let text = format!("T(,E,,#), (,A,A';',) : (,{ty},T,{bits});");
        assert!(
            Form::compile(&text).unwrap().run(&spelt).unwrap() == floats,
            "{text}"
        );
    }
}

#[test]
fn mistakes_get_the_right_spelling() {
    for (value, hint) in [
        ("N & 1", ".AND."),
        ("N | 1", ".OR."),
        ("N ^ 1", ".XOR."),
        ("N % 2", ".MOD."),
        ("N << 1", ".SHL."),
        ("N >> 1", ".SHR."),
        ("N MOD 2", "between dots"),
        ("DIGIT(N,2)", "did you mean DIGITS?"),
        ("DIGITS(N)", "DIGITS(n, width)"),
        ("CRC(N,A'CRC-32')", "CRC-32/ISO-HDLC"),
        ("CRC(N,A'CRC-16/MODBOS')", "CRC-16/MODBUS"),
        ("TEXT(N,A'klingon')", "drs convert -l"),
        ("TEXT(N,N)", "write it out"),
        ("OUTPUT()", "%INPUT"),
    ] {
        let error = Form::compile(&format!("N(,B,,8) : (,A,{value},);")).unwrap_err();
        let [only] = error.diagnostics() else {
            panic!("{value}: {error}")
        };
        assert!(only.hint().contains(hint), "{value}: {error}");
    }
}

#[test]
fn strictness_names_each_addition() {
    let text = "%TRUNCATE fail\nN(,D,,2), R(,HF,,32) : (,A,HEX(R),), (,B,L(N)*(N .MOD. 2),8), (,A,V(N,1),);";
    let found = Form::compile(text).unwrap().beyond_rfc138();
    let marked: Vec<_> = found.iter().map(|it| &text[it.span()]).collect();
    assert_eq!(
        marked,
        [
            "%TRUNCATE fail",
            "D",
            "HF",
            "HEX",
            "(N .MOD. 2)",
            ".MOD.",
            "V"
        ]
    );
}
