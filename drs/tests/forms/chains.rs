//! Stages, alone and in chains.

use drs::stage::{Factory, Mode};
use drs::{Converter, Encoding, Form, RunError, StageError, StageErrorKind, Status, Transform};

const COPY: &str = "C(,B,,8) : C;";
const DOUBLE: &str = "C(,B,,8) : C, C;";
const DIGITS_ONLY: &str = r#"C(,A,A"1",1) : C; C(,A,A"2",1) : C;"#;
/// Holds its input back until that ends.
const BRACKET: &str = r#"ALL(#,A,,1) : (,A,A"[",1), ALL, (,A,A"]",1);"#;

/// Copies up to the first `stop`, and then returns `code`.
fn until(stop: char, code: i64) -> String {
    format!(r#"1 (,A,A"{stop}",1 : S(R({code}))); C(,B,,8) : C, (:U(1));"#)
}

fn chain(texts: &[&str]) -> Factory {
    let forms = texts.iter().map(|text| Form::compile(text).unwrap().into());
    forms.reduce(|all: Factory, next| all.then(&next)).unwrap()
}

/// The stage and code of the return, or the stage and offset of the failure.
type End = Result<(usize, i64), (usize, u64)>;

#[track_caller]
fn check(texts: &[&str], mode: Mode, input: &str, expected: &str, end: End) {
    let factory = chain(texts);
    for size in 1..=input.len() + 1 {
        let mut stage = factory.start(mode);
        let mut output = Vec::new();
        let mut rest = input.as_bytes();
        let result = loop {
            let (chunk, after) = rest.split_at(size.min(rest.len()));
            rest = after;
            match stage.push_all(chunk, chunk.len() < size, &mut output) {
                Ok(Status::NeedsInput) => {}
                result => break result,
            }
        };
        let again = stage.push(b"more", true, &mut output);
        assert_eq!(again.is_ok(), result.is_ok());
        let found = match (result, stage.outcome().returned) {
            (Ok(_), returned) => Ok(returned.map(|it| (it.stage, it.code)).unwrap()),
            (Err(error), _) => Err((error.stage(), error.offset().unwrap())),
        };
        let output = String::from_utf8(output).unwrap();
        assert_eq!((&*output, found), (expected, end), "chunks of {size}");
    }
}

#[test]
fn stages_run_in_order() {
    let mode = Mode::Conversion;
    check(&[DOUBLE, BRACKET], mode, "ab", "[aabb]", Ok((1, 0)));
    check(&[BRACKET, COPY, DOUBLE], mode, "a", "[[aa]]", Ok((2, 0)));
}

#[test]
fn a_return_ends_the_input_of_the_next_stage() {
    let texts = [COPY, &until('.', 3), BRACKET];
    check(&texts, Mode::UntilReturn, "ab.cd", "[ab]", Ok((1, 3)));
    check(&texts, Mode::Conversion, "ab.cd", "", Err((1, 3)));
}

#[test]
fn what_follows_a_later_return_does_not_count() {
    let mode = Mode::UntilReturn;
    let stop = until('2', 0);
    check(&[DIGITS_ONLY, &stop], mode, "112x", "11", Ok((1, 0)));
    check(&[&until('.', 3), &stop], mode, "112.", "11", Ok((1, 0)));
}

#[test]
fn output_before_a_failure_goes_through_but_does_not_end() {
    let mode = Mode::Conversion;
    check(&[DIGITS_ONLY, DOUBLE], mode, "12x", "1122", Err((0, 2)));
    check(&[DIGITS_ONLY, BRACKET], mode, "12x", "", Err((0, 2)));
    check(&[DOUBLE, DIGITS_ONLY], mode, "1x", "11", Err((1, 2)));
}

#[test]
fn one_push_emits_a_bounded_amount() {
    let times_100 = "C(,A,,1) : (100,A,C,);";
    let mut stage = chain(&[times_100; 4]).start(Mode::Conversion);
    let mut input = &[b'a'; 1000][..];
    let mut total = 0;
    while total < 20 << 20 {
        let mut output = Vec::new();
        let progress = stage.push(input, true, &mut output).unwrap();
        assert_eq!(progress.status, Status::Paused);
        assert!(output.len() < 4 << 20);
        input = &input[progress.consumed..];
        total += output.len();
    }
}

#[test]
fn a_summary_does_not_quote_the_data() {
    let mut stage = chain(&[DIGITS_ONLY]).start(Mode::Conversion);
    let error = stage.push_all(b"1x", true, &mut Vec::new()).unwrap_err();
    assert_eq!(
        error.summary(),
        "offset 1, form line 1, column 1: no rule matches the input"
    );
    assert_eq!(error.original::<RunError>().unwrap().bytes(), b"x");

    let mut stage = Converter::new(Encoding::UTF8, Encoding::CP037).into_stage();
    let pushed = stage.push_all("a€".as_bytes(), true, &mut Vec::new());
    let error = pushed.unwrap_err();
    assert_eq!(error.summary(), "offset 1: cp037 lacks a character");
    assert!(error.to_string().contains("E2 82 AC"));
}

#[test]
fn a_warning_names_its_stage() {
    let mut stage = chain(&[COPY, "N(,B,,8) : (,A,N,1);"]).start(Mode::Conversion);
    stage.push_all(&[42], true, &mut Vec::new()).unwrap();
    let warnings = stage.take_warnings();
    let places: Vec<_> = warnings
        .iter()
        .map(|it| (it.cause().stage(), it.cause().term()))
        .collect();
    assert_eq!(places, [(1, Some((1, 12)))]);
    assert!(stage.take_warnings().is_empty());
}

#[test]
fn a_stage_that_cannot_start_fails_its_chain() {
    let broken = Factory::new(|_| Err(StageError::new(StageErrorKind::Setup, "no layout")));
    let mut stage = chain(&[COPY]).then(&broken).start(Mode::Conversion);
    let error = stage.push_all(b"", false, &mut Vec::new()).unwrap_err();
    assert_eq!((error.kind(), error.stage()), (StageErrorKind::Setup, 1));
}
