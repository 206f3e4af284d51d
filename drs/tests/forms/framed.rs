//! Forms with `%INPUT`, `%OUTPUT` and `%ERROR`.

use drs::stage::Mode;
use drs::{Engine, Form, Options, RunErrorKind, Transform};

const SWAP: &str = "A(,A,,2), B(,A,,3) : B, A;";

#[derive(Debug, PartialEq)]
struct Run {
    output: Vec<u8>,
    skipped: Vec<Vec<u8>>,
    error: Option<String>,
}

/// Runs on both engines with chunks of several sizes, which must all agree.
fn run(text: &str, input: &[u8]) -> Run {
    let mut runs = Vec::new();
    for engine in [Engine::Reference, Engine::Fast] {
        let form = Form::compile_with(text, &Options::new().engine(engine).eager(true)).unwrap();
        for size in [1, 2, 3, 7, usize::MAX] {
            let mut stage = form.stage(Mode::UntilReturn);
            let mut output = Vec::new();
            let mut chunks = input.chunks(size).chain([&[][..]]);
            let pushed =
                chunks.try_for_each(|it| stage.push_all(it, it.is_empty(), &mut output).map(drop));
            let warnings = stage.take_warnings();
            let skipped = warnings.iter().filter_map(|it| it.skipped_bytes());
            runs.push(Run {
                output,
                skipped: skipped.map(<[u8]>::to_vec).collect(),
                error: pushed.err().map(|error| error.summary()),
            });
        }
    }
    assert!(runs.iter().all(|run| *run == runs[0]));
    runs.swap_remove(0)
}

#[test]
fn each_message_is_a_whole_input_and_gives_one_message() {
    let text = format!("%INPUT be16\n%OUTPUT lines\n{SWAP}");
    let run = run(&text, b"\0\x05loHel\0\0\0\x0AloHelldWor");
    assert_eq!(run.output, b"Hello\nHelloWorld\n");
    assert_eq!(run.error, None);
}

#[test]
fn each_message_starts_from_a_fresh_state() {
    let text = "%INPUT lines\n%ERROR skip\n(,A,A\"=\",1), C(,A,,1); (,A,A\"?\",1) : C;";
    let found = run(text, b"=x?\n?\n");
    assert_eq!(found.output, b"x");
    assert_eq!(found.skipped, [b"?\n"]);
    let nibbles = run("%INPUT fixed:1\nH(,X,,1), (,X,,1) : H;", b"\x12\x34");
    assert_eq!(nibbles.output, b"\x10\x30");
}

#[test]
fn nothing_of_a_bad_message_is_sent() {
    let input = b"loHel\nldWorX\nldWor\n";
    let failed = run(&format!("%INPUT lines\n{SWAP}"), input);
    assert_eq!(failed.output, b"Hello");
    assert_eq!(
        failed.error.unwrap(),
        "message 2, offset 11, form line 2, column 1: no rule matches the input"
    );
    let skipped = run(&format!("%INPUT lines\n%ERROR skip\n{SWAP}"), input);
    assert_eq!(skipped.output, b"HelloWorld");
    assert_eq!(skipped.skipped, [b"ldWorX\n"]);
}

#[test]
fn a_message_is_good_if_it_is_a_whole_conversion() {
    let text = "%INPUT lines\n%ERROR skip\nN(,A,,2) : N, (:U(R(V(N))));";
    let run = run(text, b"00\n04\n99\n00x\n");
    assert_eq!(run.output, b"0099");
    assert_eq!(run.skipped, [&b"04\n"[..], b"00x\n"]);
}

#[test]
fn output_that_does_not_suit_its_frame_makes_the_message_bad() {
    for (frame, good) in [("lines", "ab\n"), ("fixed:2", "ab"), ("end:0A", "ab\n")] {
        let text = format!("%INPUT be16\n%OUTPUT {frame}\n%ERROR skip\nC(,B,,8) : C;");
        let run = run(&text, b"\0\x03a\nb\0\x02ab");
        assert_eq!(run.output, good.as_bytes());
        assert_eq!(run.skipped, [b"\0\x03a\nb"]);
    }
}

#[test]
fn a_damaged_frame_fails_even_under_skip() {
    let form = Form::compile(&format!("%INPUT ascii:2\n%ERROR skip\n{SWAP}")).unwrap();
    for input in ["05loHelxx", "05loHel05lo"] {
        let error = form.run(input.as_bytes()).unwrap_err();
        assert_eq!(error.kind(), RunErrorKind::Frame);
        assert_eq!((error.message_number(), error.offset()), (Some(2), 7));
    }
}

#[test]
fn a_long_message_takes_several_pushes() {
    let line = [&b"loHel".repeat(6000)[..], b"\n"].concat();
    let text = format!("%INPUT lines\n%OUTPUT be16\n%ERROR skip\n{SWAP}");
    let bad = [b"x", &line[..]].concat();
    let run = run(&text, &[&bad[..], &line].concat());
    assert!(run.output == [&30_000u16.to_be_bytes()[..], &b"Hello".repeat(6000)].concat());
    assert!(run.skipped == [bad]);
}

#[test]
fn a_machine_warns_that_it_skips() {
    let options = Options::new().skip_bad_messages(true);
    let form = Form::compile_with(&format!("%INPUT lines\n{SWAP}"), &options).unwrap();
    let (mut machine, mut output) = (form.machine(), Vec::new());
    machine.push_all(b"x\nloHel", true, &mut output).unwrap();
    assert_eq!(output, b"Hello");
    assert_eq!(machine.return_code(), Some(0));
    assert!(machine.take_warnings()[0].message().contains("message 1"));
}

#[test]
fn mistaken_pragmas_are_named() {
    for (pragma, phrase) in [
        ("%OUTPUT lines", "%OUTPUT needs %INPUT"),
        ("%ERROR skip", "%ERROR skip needs %INPUT"),
        ("%INPUT be17\n%OUTPUT lines", "be17"),
        ("%INPUT field:LEN", "copybook"),
        ("%INPUT lines\n%ERROR null", "null"),
    ] {
        let error = Form::compile(&format!("{pragma}\n{SWAP}")).unwrap_err();
        assert_eq!(error.diagnostics().len(), 1);
        assert!(error.to_string().contains(phrase), "{error}");
    }
}
