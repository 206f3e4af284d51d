//! `--frame` in every subcommand, and `decode` and `encode` on a pipe that stays open.

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use crate::scratch::{Scratch, expect};
use crate::stages::{BAD_RECORD, RECORD, ROW, prefixed, with_balances};

/// Each frame, with what comes before and after a record of 11 bytes.
const FRAMES: [(&str, &[u8], &[u8]); 16] = [
    ("lines", b"", b"\x25"),
    ("crlf", b"", b"\x0D\x25"),
    ("end:1c0D", b"", b"\x1C\x0D"),
    ("fixed:11", b"", b""),
    ("be16", b"\0\x0B", b""),
    ("LE16", b"\x0B\0", b""),
    ("be32", b"\0\0\0\x0B", b""),
    ("le32", b"\x0B\0\0\0", b""),
    ("ascii:4", b"0011", b""),
    ("ebcdic:3", b"\xF0\xF1\xF1", b""),
    ("rdw", b"\0\x0F\0\0", b""),
    ("be16,inclusive", b"\0\x0D", b""),
    ("be16,header=5,at=1", b"\0\0\x0B\0\0", b""),
    ("le16,inclusive,header=6,at=4", b"\0\0\0\0\x11\0", b""),
    ("be16,plus=1", b"\0\x0A", b""),
    ("ascii:2,plus=-3", b"14", b""),
];
/// `HELLO WORLD`.
const TEXT: &[u8] = b"\xC8\xC5\xD3\xD3\xD6\x40\xE6\xD6\xD9\xD3\xC4";

#[track_caller]
fn filter(scratch: &Scratch, arguments: &str, input: impl AsRef<[u8]>) -> Vec<u8> {
    expect(scratch.drs(arguments).write_stdin(input.as_ref()), 0, &[])
}

#[test]
fn every_frame_is_read_and_written() {
    let scratch = with_balances();
    for (frame, before, after) in FRAMES {
        let records = [before, RECORD, after].concat().repeat(3);
        let flags = format!("--copybook b.cpy --frame {frame}");
        let rows = ROW.repeat(3).into_bytes();
        assert_eq!(
            filter(&scratch, &format!("decode {flags}"), &records),
            rows,
            "{frame}"
        );
        assert_eq!(
            filter(&scratch, &format!("encode {flags}"), &rows),
            records,
            "{frame}"
        );

        let records = [before, TEXT, after].concat().repeat(3);
        let lines = b"HELLO WORLD\n".repeat(3);
        let to_lines = format!("convert -f cp037 -t utf-8 --frame {frame}");
        assert_eq!(filter(&scratch, &to_lines, &records), lines, "{frame}");
        let to_records = format!("convert -f utf-8 -t cp037 --frame {frame}");
        assert_eq!(filter(&scratch, &to_records, &lines), records, "{frame}");
    }
}

#[test]
fn a_stream_that_ends_inside_a_frame_fails_with_its_offset() {
    let scratch = with_balances();
    for (frame, before, after) in &FRAMES[1..] {
        let framed = [before, RECORD, after].concat();
        let offset = format!("offset {}", framed.len());
        for cut in [1, framed.len() - 1] {
            let mut decode = scratch.drs(&format!("decode --copybook b.cpy --frame {frame}"));
            decode.write_stdin([&framed, &framed[..cut]].concat());
            assert_eq!(
                expect(&mut decode, 1, &["cut short", "record 2", &offset]),
                ROW.as_bytes()
            );
        }
    }
}

#[test]
fn a_record_may_hold_its_own_length() {
    let scratch = Scratch::new();
    scratch.write("field.cpy", "01 R. 05 LEN PIC S9(3) COMP-3. 05 T PIC X(4).");
    scratch.write(
        "rdw.cpy",
        "01 R. 05 LEN PIC 9(4) COMP. 05 FILLER PIC XX. 05 T PIC X(4).",
    );
    for (flags, length, short, full) in [
        (
            "field.cpy --frame field:len",
            3,
            &b"\x00\x3C\xC1"[..],
            &b"\x00\x6C\xC1\x40\x40\x40"[..],
        ),
        (
            "field.cpy --frame field:LEN,plus=2",
            1,
            b"\x00\x1C\xC1",
            b"\x00\x4C\xC1\x40\x40\x40",
        ),
        (
            "rdw.cpy --frame rdw,keep",
            5,
            b"\0\x05\0\0\xC1",
            b"\0\x08\0\0\xC1\x40\x40\x40",
        ),
    ] {
        let encode = format!("encode --copybook {flags}");
        let row = format!("{{\"LEN\":{length},\"T\":\"A\"}}\n");
        assert_eq!(
            filter(&scratch, &format!("decode --copybook {flags}"), short),
            row.as_bytes()
        );
        assert_eq!(filter(&scratch, &encode, &row), short);
        for unstated in ["", "\"LEN\":null,", "\"LEN\":0,"] {
            assert_eq!(
                filter(&scratch, &encode, format!("{{{unstated}\"T\":\"A\"}}")),
                full
            );
        }
        let stale = row.replace("\"A\"", "\"ABC\"");
        expect(
            scratch.drs(&encode).write_stdin(stale),
            1,
            &["line 1", "leave the length out"],
        );
    }
    let mut decode = scratch.drs("decode --copybook field.cpy --frame field:LEN");
    expect(
        decode.write_stdin(&b"\x00\x3C\xC1\x00\x1C"[..]),
        1,
        &["record 2, field LEN, offset 3"],
    );
}

#[test]
fn a_kept_header_never_takes_the_place_of_data() {
    let scratch = Scratch::new();
    scratch.write("r.cpy", "01 R. 05 LEN PIC 9(4) COMP. 05 T PIC X(6).");
    let mut convert = scratch.drs("convert -f utf-8 -t cp037 --frame be16,keep");
    expect(convert.write_stdin("HELLO\n"), 1, &["states its length"]);
    let mut encode = scratch.drs("encode --copybook r.cpy --frame be16,keep");
    expect(
        encode.write_stdin(r#"{"LEN":600,"T":"A"}"#),
        1,
        &["602 bytes"],
    );
    for frame in ["le16", "ebcdic:2"] {
        let mut decode = scratch.drs(&format!("decode --copybook r.cpy --frame {frame},keep"));
        expect(&mut decode, 2, &["LEN is not stored as"]);
    }
    expect(
        &mut scratch.drs("encode --copybook r.cpy --frame be32,keep"),
        2,
        &["ends inside T"],
    );
}

#[test]
fn mistakes_around_stages_are_named() {
    let scratch = with_balances();
    scratch.write("late", "* balances\n%DECODE\n01 R PIC X.");
    scratch.write("flags", "-o 'rows' --frame 'be16'");
    for (arguments, phrase) in [
        ("run b.cpy", "decode:b.cpy"),
        (
            "check --frame be16 -e C(,B,,8):C;",
            "--frame is for a copybook stage",
        ),
        ("check late", "line 2: %DECODE or %ENCODE must come first"),
        (
            "check decode:b.cpy --frame field:NOPE",
            "NOPE is not in the copybook",
        ),
        (
            "decode --copybook b.cpy @flags",
            "line 1: a line holds only one flag",
        ),
    ] {
        expect(&mut scratch.drs(arguments), 2, &[phrase]);
    }
}

#[test]
fn rejects_keep_their_frames() {
    let scratch = with_balances();
    let bad = [b"\0\x0Bid", BAD_RECORD].concat();
    let decode = "decode --copybook b.cpy --frame be16,header=4 --on-error skip --rejects bad";
    assert_eq!(
        filter(&scratch, decode, [&bad[..], b"\0\x0B\0\0", RECORD].concat()),
        ROW.as_bytes()
    );
    assert_eq!(scratch.read("bad"), bad);
}

#[test]
fn frames_that_cannot_be_are_usage_errors() {
    let scratch = with_balances();
    for (flags, phrase) in [
        ("be16 --recfm V", "--frame and --recfm"),
        ("rdw --rdw le", "--frame and --rdw"),
        ("fixed:11 --lrecl 12", "--frame and --lrecl"),
        ("be24", "be24"),
        ("lines,keep", "keep"),
        ("field:BALANCE", "not a whole number"),
        ("field:BALANSE", "did you mean BALANCE"),
    ] {
        for command in ["decode", "encode"] {
            expect(
                &mut scratch.drs(&format!("{command} --copybook b.cpy --frame {flags}")),
                2,
                &[phrase],
            );
        }
    }
    expect(
        &mut scratch.drs("convert -f 37 -t utf-8 --frame field:A"),
        2,
        &["needs a copybook"],
    );
}

#[test]
fn inspect_recognises_lengths() {
    let scratch = Scratch::new();
    let lines: String = (0..40)
        .map(|n| format!("NOTE {} OF MANY\n", "X".repeat(n * 7 % 23)))
        .collect();
    for frame in [
        "be16",
        "le16",
        "be32",
        "le32",
        "be16,inclusive",
        "ascii:4",
        "ebcdic:3",
    ] {
        let records = filter(
            &scratch,
            &format!("convert -f utf-8 -t cp037 --frame {frame}"),
            &lines,
        );
        let report = String::from_utf8(filter(&scratch, "inspect", records)).unwrap();
        assert!(
            report.contains(&format!("framing:  {frame}, each")),
            "{report}"
        );
        assert!(
            report.contains(&format!("--frame {frame} FILE")),
            "{report}"
        );
    }
}

struct Live(Child);

impl Live {
    fn start(scratch: &Scratch, arguments: &str) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_drs"));
        command
            .args(arguments.split(' '))
            .current_dir(scratch.path(""));
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        Self(command.spawn().unwrap())
    }

    fn send(&mut self, bytes: &[u8]) {
        self.0.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    /// Fails rather than hangs, if the output is held back.
    #[track_caller]
    fn read(&mut self, length: usize) -> Vec<u8> {
        let mut stdout = self.0.stdout.take().unwrap();
        let (sender, receiver) = std::sync::mpsc::channel();
        std::thread::spawn(move || {
            let mut bytes = Vec::new();
            (&mut stdout)
                .take(length as u64)
                .read_to_end(&mut bytes)
                .unwrap();
            sender.send((stdout, bytes))
        });
        let (stdout, bytes) = receiver
            .recv_timeout(std::time::Duration::from_secs(30))
            .unwrap();
        self.0.stdout = Some(stdout);
        bytes
    }

    /// It must end by itself, with its input still open.
    #[track_caller]
    fn fails(mut self) {
        let _open = self.0.stdin.take();
        assert_eq!(self.read(1), b"");
        assert_eq!(self.0.wait().unwrap().code(), Some(1));
    }
}

#[test]
fn decode_writes_each_row_while_its_pipe_stays_open() {
    let scratch = with_balances();
    for (flags, header) in [
        ("--frame be16", &b"\0\x0B"[..]),
        ("--recfm F", b""),
        ("--recfm V", b"\0\x0F\0\0"),
        ("--recfm none", b""),
    ] {
        let mut live = Live::start(&scratch, &format!("decode --copybook b.cpy {flags}"));
        let framed = [header, RECORD].concat();
        live.send(&framed[..3]);
        for _ in 0..3 {
            live.send(&[&framed[3..], &framed[..3]].concat());
            assert_eq!(live.read(ROW.len()), ROW.as_bytes(), "{flags}");
        }
        live.send(&[header, BAD_RECORD].concat()[3..]);
        live.fails();
    }
}

#[test]
fn a_record_that_its_count_shortens_is_not_waited_on() {
    let scratch = Scratch::new();
    scratch.write(
        "t.cpy",
        "01 R. 05 N PIC 9. 05 T PIC X OCCURS 0 TO 9 DEPENDING ON N.",
    );
    let mut live = Live::start(&scratch, "decode --copybook t.cpy --recfm none");
    let row = b"{\"N\":1,\"T\":[\"A\"]}\n";
    live.send(b"\xF1\xC1");
    assert_eq!(live.read(row.len()), row);
    live.send(b"\x4B");
    live.fails();
}

#[test]
fn encode_writes_each_record_while_its_pipe_stays_open() {
    let scratch = with_balances();
    for (format, header, row) in [
        ("jsonl", "", ROW),
        ("csv", "ACCOUNT-ID,BALANCE\r\n", "A17,-25.99\r\n"),
    ] {
        let mut live = Live::start(
            &scratch,
            &format!("encode --copybook b.cpy --frame be16 --from {format}"),
        );
        live.send(header.as_bytes());
        for _ in 0..3 {
            live.send(row.as_bytes());
            assert_eq!(live.read(RECORD.len() + 2), prefixed(RECORD));
        }
        live.send(b"nonsense\n");
        live.fails();
    }
}

#[test]
fn a_length_past_the_limit_is_not_waited_for() {
    let scratch = with_balances();
    for command in [
        "decode --copybook b.cpy",
        "run decode:b.cpy",
        "convert -f cp037 -t utf-8",
    ] {
        let arguments = format!("{command} --frame be32");
        let mut live = Live::start(&scratch, &arguments);
        live.send(b"\x01\0\0\x01");
        live.fails();
        let mut whole = scratch.drs(&arguments);
        expect(
            whole.write_stdin(&b"\x01\0\0\x01"[..]),
            1,
            &["past the limit of 16777216"],
        );
    }
}
