//! Runs a form in a way that can be compared.

use drs::{CompileError, Engine, Form, Options, RunErrorKind, Status, Transform};

#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub output: Vec<u8>,
    pub result: Result<i64, RunErrorKind>,
    pub offset: u64,
    pub warnings: Vec<String>,
}

/// The form on the reference engine, then on the fast one with no warm-up.
pub fn on_both_engines(text: &str, options: &Options) -> Result<[Form; 2], CompileError> {
    let compile = |engine| Form::compile_with(text, &options.clone().engine(engine).eager(true));
    Ok([compile(Engine::Reference)?, compile(Engine::Fast)?])
}

pub fn run<'a>(form: &Form, chunks: impl IntoIterator<Item = &'a [u8]>) -> Outcome {
    let (mut machine, mut output) = (form.machine(), Vec::new());
    let chunks = chunks
        .into_iter()
        .map(|chunk| (chunk, false))
        .chain([(&[][..], true)]);
    let end = chunks
        .map(|(chunk, last)| machine.push_all(chunk, last, &mut output))
        .find(|status| *status != Ok(Status::NeedsInput))
        .expect("the last chunk ends the run");
    Outcome {
        output,
        result: end
            .map(|_| machine.return_code().unwrap())
            .map_err(|error| error.kind()),
        offset: machine.offset(),
        warnings: machine
            .take_warnings()
            .iter()
            .map(ToString::to_string)
            .collect(),
    }
}

/// Asserts that neither the engine nor any cut of the input changes the outcome, and gives it.
pub fn run_every_way(forms: &[Form; 2], input: &[u8]) -> Outcome {
    let whole = run(&forms[0], [input]);
    for form in forms {
        assert_eq!(
            run(form, input.chunks(1)),
            whole,
            "{form:?} a byte at a time"
        );
        for cut in 0..=input.len() {
            assert_eq!(
                run(form, [&input[..cut], &input[cut..]]),
                whole,
                "{form:?} cut at {cut}"
            );
        }
    }
    whole
}

pub fn hex(digits: &str) -> Vec<u8> {
    let digits = digits.replace(' ', "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}
