//! Promptness, bounded calls, limits and sharing between threads.

use drs::{Form, Options, RunErrorKind, Status, Transform};

use crate::outcome::{hex, on_both_engines, run};

#[test]
fn a_term_waits_only_while_it_could_still_match() {
    for (term, arrived, waits) in [
        ("(,A,A\"abc\",)", "6162", true),
        ("(,A,A\"abc\",)", "6178", false),
        ("(,A,,100)", "6180", false),
        ("(,U,,3)", "E282", true),
        ("(,U,,3)", "41E2", false),
        ("(,P,,3)", "12", true),
        ("(,P,,3)", "1C", false),
        ("(,P,123,3)", "00", true),
        ("(,P,123,3)", "01", false),
        ("(,AD,0-12,4)", "2D30", true),
        ("(,AD,0-12,4)", "30", false),
        ("(,AD,0-12,4)", "2020", false),
    ] {
        for form in on_both_engines(&format!("{term}; (:U(R(1)));"), &Options::new()).unwrap() {
            let status = form
                .machine()
                .push_all(&hex(arrived), false, &mut Vec::new())
                .unwrap();
            assert_eq!(status == Status::NeedsInput, waits, "{term} on {arrived}");
        }
    }
}

#[test]
fn output_comes_as_soon_as_its_rule_has_run() {
    for form in on_both_engines("X(,A,,#), (,A,A\";\",) : X;", &Options::new()).unwrap() {
        let (mut machine, mut output) = (form.machine(), Vec::new());
        machine.push_all(b"one;tw", false, &mut output).unwrap();
        assert_eq!(output, b"one");
        machine.push_all(b"o;", false, &mut output).unwrap();
        assert_eq!(output, b"onetwo");
    }
}

#[test]
fn one_call_does_bounded_work_and_output() {
    for text in ["1 (:U(1));", "1 :(,A,,1000:U(1));", "(,B,,8) : (,A,,1000);"] {
        for form in on_both_engines(text, &Options::new()).unwrap() {
            let mut output = Vec::new();
            let progress = form
                .machine()
                .push(&[0; 100_000], true, &mut output)
                .unwrap();
            assert_eq!(progress.status, Status::Paused, "{text}");
            assert!(output.len() < 1 << 20, "{text}");
        }
    }
}

#[test]
fn limits_stop_a_form_at_the_same_point_on_both_engines() {
    let options = Options::new()
        .max_idle_terms(5000)
        .max_idle_output(100_000)
        .max_term_bytes(50_000);
    for (text, kind, emitted) in [
        ("1 :(,A,,1:U(1));", RunErrorKind::LoopLimit, 5000),
        ("1 :(,A,,300:U(1));", RunErrorKind::OutputLimit, 99_900),
        ("1 X(,B,,8*40000:S(1)) : X;", RunErrorKind::LoopLimit, 0),
        (
            "(X .<=. A\"a\"); 1 (X .<=. X||X :U(1));",
            RunErrorKind::TermLimit,
            0,
        ),
        ("X(,A,,#) : X;", RunErrorKind::TermLimit, 0),
        ("(,A,,30000), (,A,,30000);", RunErrorKind::TermLimit, 0),
    ] {
        for form in on_both_engines(text, &options).unwrap() {
            let outcome = run(&form, [&[b'a'; 70_000][..]]);
            assert_eq!(
                (outcome.result, outcome.output.len()),
                (Err(kind), emitted),
                "{text}"
            );
        }
    }
}

#[test]
fn a_conversion_must_read_all_its_input() {
    let form: Form = "C(,A,,1) : C, (:UR(99));".parse().unwrap();
    assert_eq!(form.run(b"a").unwrap(), b"a");
    let mut output = Vec::new();
    let mut machine = form.conversion();
    assert_eq!(
        machine.push_all(b"a", false, &mut output),
        Ok(Status::NeedsInput)
    );
    let error = machine.push_all(b"b", true, &mut output).unwrap_err();
    assert_eq!(
        (error.kind(), error.offset(), error.bytes()),
        (RunErrorKind::Unread, 1, &b"b"[..])
    );
}

#[test]
fn threads_share_one_form() {
    let form = Form::compile("A(,A,,1), B(,A,,1) : B, A;").unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                let mut output = Vec::new();
                form.copy(&b"ab".repeat(20_000)[..], &mut output).unwrap();
                assert!(output == b"ba".repeat(20_000));
            });
        }
    });
}
