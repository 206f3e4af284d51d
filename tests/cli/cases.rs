//! The record files of `../shared`: the cases as people report them, and the public data.

use std::fs;

use serde_json::Value;

use crate::scratch::{Scratch, shared};

struct Run {
    succeeded: bool,
    output: Vec<u8>,
    messages: String,
}

fn run(scratch: &Scratch, command: &str, flags: &Value) -> Run {
    let mut command = scratch.drs(&format!("{command} --copybook case.cpy"));
    let output = command.args(strings(flags)).output().unwrap();
    Run {
        succeeded: output.status.success(),
        output: output.stdout,
        messages: String::from_utf8_lossy(&output.stderr).into(),
    }
}

fn strings(list: &Value) -> Vec<&str> {
    let items = list.as_array().into_iter().flatten();
    items.map(|it| it.as_str().unwrap()).collect()
}

fn rows(text: &[u8]) -> Vec<Value> {
    let values = serde_json::Deserializer::from_slice(text).into_iter();
    values.collect::<Result<_, _>>().unwrap()
}

/// What is wrong with the product on one case.
fn faults(case: &Value) -> Vec<String> {
    let scratch = Scratch::new();
    let hex = case["data"].as_str().unwrap();
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    let data: Vec<u8> = (0..hex.len()).step_by(2).map(byte).collect();
    let lines = strings(&case["rows"]).join("\n");
    scratch.write("case.cpy", case["copybook"].as_str().unwrap());
    scratch.write("data", &data);
    scratch.write("rows.jsonl", &lines);
    let is_right = |run: &Run| run.succeeded && rows(&run.output) == rows(lines.as_bytes());
    let says = |run: &Run| {
        let is_told = !run.succeeded || run.messages.contains("warning");
        is_told && run.messages.contains(case["says"].as_str().unwrap())
    };

    let mut faults = Vec::new();
    let mut check = |what: &str, run: &Run, is_good: bool| {
        if !is_good {
            let output = String::from_utf8_lossy(&run.output);
            faults.push(format!(
                "{}, {what}:\n{output}{}",
                case["name"], run.messages
            ));
        }
    };
    let flagged = run(&scratch, "decode data", &case["flags"]);
    let is_good = match case.get("rows") {
        Some(_) => is_right(&flagged) && !flagged.messages.contains("warning"),
        None => !flagged.succeeded && says(&flagged),
    };
    check("with its flags", &flagged, is_good);
    if let Some(fewer) = case.get("unaided") {
        let unaided = run(&scratch, "decode data", fewer);
        check("unaided", &unaided, is_right(&unaided) || says(&unaided));
    }
    if case["back"] == true {
        let back = run(&scratch, "encode rows.jsonl", &case["flags"]);
        check("written back", &back, back.succeeded && back.output == data);
    }
    faults
}

#[test]
#[ignore = "needs ../shared"]
fn every_reported_case_is_read_right_or_explained() {
    let file: Value =
        serde_json::from_slice(&fs::read(shared("cases/records.json")).unwrap()).unwrap();
    let cases = file["cases"].as_array().unwrap();
    assert!(cases.len() > 30);
    let faults: Vec<String> = cases.iter().flat_map(faults).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
#[ignore = "needs ../shared"]
fn no_public_file_gets_a_warning() {
    let mut files = vec![
        ("cobrix/test1.dat".to_owned(), ""),
        ("cobrix/test3.dat".into(), ""),
        ("cobrix/test5.dat".into(), ""),
        (
            "cobrix/test5.dat".into(),
            "--when SEGMENT-ID=C:STATIC-DETAILS --when SEGMENT-ID=P:CONTACTS",
        ),
        ("cobrix/test6.dat".into(), "--float ieee"),
        ("cobrix/test21.dat".into(), "--recfm none --codepage ascii"),
        ("mdu/CLIENT.ebc".into(), ""),
        (
            "mdu/CLIENT.ebc".into(),
            "--when CLIENT-TYPE=0:CLIENT-HEADER --when CLIENT-TYPE=1:CLIENT-MAIN --when CLIENT-TYPE=2:CLIENT-ADDRESS",
        ),
        ("carddemo/EXPORT.DATA.ebc".into(), ""),
    ];
    for name in ["DALYTRAN", "CARDDATA", "TCATBALF", "CARDXREF"] {
        files.push((format!("carddemo/{name}.ebc"), ""));
        files.push((format!("carddemo/{name}.txt"), "--codepage ascii"));
    }
    let scratch = Scratch::new();
    for (name, flags) in files {
        let file = shared("data").join(&name);
        let mut command = scratch.drs(&format!("decode {flags} --copybook"));
        let output = command
            .arg(file.with_extension("cpy"))
            .arg(&file)
            .output()
            .unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        let is_quiet = !messages.contains("warning") && !messages.contains("read with");
        assert!(
            output.status.success() && is_quiet,
            "{name} {flags}: {messages}"
        );
    }
}
