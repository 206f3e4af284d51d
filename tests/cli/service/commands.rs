//! The control connection's syntax, and the commands about forms.

use super::SWAP;
use super::daemon::Daemon;
use super::peer::{Peer, half_close, noise};
use crate::scratch::Scratch;

#[test]
fn only_uid_help_and_quit_work_before_login() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.connect();
    for command in [
        "PURGE a",
        "LISTNAMES",
        "LISTFORM a",
        "DUPLEXCONNECT",
        "SIMPLEXCONNECT",
        "STATUS",
        "ABORT 1",
        "ENDFORM a",
    ] {
        control.ask(command, "530 ");
    }
    assert!(control.ask("help", "214-").contains("SIMPLEXCONNECT"));
    control.ask("UID", "501 ");
    let port = control.port();
    assert_eq!(
        control.ask("uid alice", "230"),
        format!("230 ALICE 127.0.0.1 {port}")
    );
    control.ask("QUIT", "221 ");
    control.stream().gets_end();
}

#[test]
fn forms_are_defined_listed_and_purged() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.ask("LISTNAMES", "210 END");
    control.define(
        "swap",
        &format!("/* café\r\n210 END\r250 ok */\r\n\r\n\t{SWAP}  "),
    );
    control.define("A-1", "ENDFORMS(,A,,1) : ENDFORMS;");
    control.ask("LISTNAMES", "210-A-1\n210-SWAP\n210 END");
    let listing = format!("210-/* café\n210-210 END\n210-250 ok */\n210-\n210-\t{SWAP}  \n210 END");
    control.ask("LISTFORM (Swap)", &listing);
    assert_eq!(scratch.list("data/forms/ALICE"), ["A-1.form", "SWAP.form"]);

    let mut other = daemon.log_in("bob");
    other.ask("LISTNAMES", "210 END");
    other.ask("LISTNAMES (alice)", "210-A-1\n210-SWAP\n210 END");
    other.ask("LISTFORM swap", "550 ");
    other.ask("PURGE swap", "550 ");

    control.ask("PURGE (SWAP)", "250 ");
    control.ask("PURGE (SWAP)", "550 ");
    control.ask("PURGE (COPY)", "550 ");
    control.ask("LISTFORM (COPY)", "210-");
    control.ask("LISTNAMES", "210-A-1\n210 END");
}

#[test]
fn a_form_that_is_refused_leaves_the_older_one() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "--max-form-bytes 100 --max-forms 1");
    let mut control = daemon.log_in("alice");
    control.define("F", SWAP);
    assert!(
        control
            .offer("F", "A(,A,,2)\r\n : NOPE;", "550-2:4: ")
            .contains("NOPE")
    );
    control.offer("F", "", "550");
    assert!(
        control
            .offer("F", &format!("{SWAP}\0"), "550 ")
            .contains("NUL")
    );
    assert!(
        control
            .offer("F", &";".repeat(100), "550 ")
            .contains("100 bytes")
    );
    assert!(
        control
            .offer("F", &";".repeat(100_000), "550 ")
            .contains("100 bytes")
    );
    assert!(
        control
            .offer("G", SWAP, "550 ")
            .contains("limit of 1 forms")
    );
    control.ask("DEFFORM F", "354 ");
    control.ask(": (,A,A\"x\",);\r\nENDFORM G", "501 ");
    control.ask("ENDFORM F", "501 ");
    control.ask("LISTFORM F", &format!("210-{SWAP}\n210 END"));
    control.define("F", &format!("{SWAP:99}"));
    assert_eq!(scratch.list("data/forms/ALICE"), ["F.form"]);
}

#[test]
fn the_text_after_a_refused_defform_is_never_run() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.connect();
    control.ask("DEFFORM (F)\r\nUID (alice)\r\nQUIT\r\nENDFORM (F)", "530 ");
    control.expect("530 ");
    control.ask("UID alice", "230 ");
    control.define("F", SWAP);
    let long = "x".repeat(9000);
    for (arguments, code) in [
        ("(../G)", "501"),
        ("", "501"),
        ("a b", "501"),
        ("(a) b", "501"),
        (&long, "500"),
    ] {
        control.ask(
            &format!("DEFFORM {arguments}\r\nPURGE F\r\nENDFORM (G)"),
            code,
        );
        control.expect("501 ");
    }
    control.ask("LISTNAMES", "210-F\n210 END");
}

#[test]
fn commands_are_read_as_people_type_them() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.connect();
    let script = format!(
        "\u{FEFF}Uid(a)\n\n  defform\tf \r\0{SWAP}\r\n endform (\r\n F\n)\r\nlistnames ()\nLISTNAMES"
    );
    for byte in script.bytes() {
        control.stream().send([byte]);
    }
    half_close(control.stream());
    for start in ["230 A ", "354 ", "250 ", "210-F\n210 END", "210-F\n210 END"] {
        control.expect(start);
    }
    control.stream().gets_end();
}

#[test]
fn slips_at_the_keyboard_spoil_no_later_command() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.ask("\x04\x04STATUS", "210 END");
    control.define("F", &format!("\x04{SWAP}"));
    control.ask("PURGE (F\r\nSTATUS\r\n", "501 the ) is missing");
    let refusal = control.ask("DEFFORM (G\r\n ", "501 the ) is missing");
    assert!(refusal.ends_with("lines up to ENDFORM are dropped"));
    control.ask("PURGE F\r\nENDFORM G", "501 ");
    control.ask("LISTNAMES", "210-F\n210 END");
}

#[test]
fn a_form_in_utf_16_is_refused_as_such() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    for (mark, end) in [("", "\n"), ("\u{FEFF}", "\n"), ("\u{FEFF}", "\r\n")] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let text = format!("{mark}/* swap */{end}{SWAP}{end}");
            let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
            control.ask("DEFFORM F", "354 ");
            control.stream().send(bytes);
            control.ask("ENDFORM F", "550 cannot store F: the text is UTF-16");
        }
    }
}

#[test]
fn forms_copied_by_hand_count_in_any_case_and_directories_do_not() {
    let scratch = Scratch::new();
    scratch.write("data/forms/ALICE/lower.form", SWAP);
    scratch.write("data/forms/ALICE/DIR.form/file", "");
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.ask("LISTNAMES", "210-LOWER\n210 END");
    control.ask("LISTFORM lower", &format!("210-{SWAP}"));
    control.ask("LISTFORM dir", "550 cannot list DIR: there is no such form");
    control.define("LOWER", &format!("/* new */ {SWAP}"));
    control.ask("LISTFORM lower", "210-/* new */");
    control.ask("LISTNAMES", "210-LOWER\n210 END");
    control.ask("PURGE lower", "250 ");
    control.ask("LISTNAMES", "210 END");
}

#[test]
fn data_must_name_a_directory() {
    let scratch = Scratch::new();
    scratch.write("file", "");
    let mut serve = scratch.drs("serve --listen 127.0.0.1:0 --data file");
    crate::scratch::expect(&mut serve, 1, &["file: not a directory"]);
}

#[test]
fn telnet_options_are_refused() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.connect();
    control
        .stream()
        .send(b"U\xFF\xFD\x03I\xFF\xFB\x18\xFF\xFA\x18\0vt100\xFF\xF0");
    control.stream().gets(b"\xFF\xFC\x03\xFF\xFE\x18");
    control.ask("D a", "230 A ");
}

#[test]
fn bad_commands_get_one_reply_each() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    for command in [
        "FROB",
        "FROB (",
        "(",
        "x\r250 ok",
        "\x1B[2J",
        "H\0E\0L\0P\0",
    ] {
        control.ask(command, "500 ");
    }
    let too_long = format!("PURGE {}", "a".repeat(33));
    for command in [
        "PURGE",
        "PURGE (a, b)",
        "PURGE (../BOB/F)",
        "UID (..)",
        "LISTNAMES (/)",
        "LISTFORM (é)",
        &too_long,
        "STATUS 1",
        "ABORT (one)",
        "DUPLEXCONNECT (127.0.0.1, 0, 0, 4)",
        "SIMPLEXCONNECT (127.0.0.1, 0, 5, 127.0.0.1, 0, 4, COPY)",
        "SIMPLEXCONNECT (127.0.0.1, 0, 2, 127.0.0.1, 0, 4, COPY)",
        "SIMPLEXCONNECT (127.0.0.1, 65536, 4, 127.0.0.1, 0, 4, COPY)",
        "SIMPLEXCONNECT (, 0, 4, 127.0.0.1, 0, 4, COPY)",
    ] {
        control.ask(command, "501 ");
    }
    control.ask("STATUS", "210 END");
    assert_eq!(scratch.list("data"), ["forms", "store.lock", "store.redb"]);
}

#[test]
fn an_endless_line_is_answered_before_it_ends() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.ask(&format!("{:8192}", "STATUS"), "210 END");
    control.stream().send(vec![b'x'; 1 << 20]);
    assert!(control.expect("500 ").contains("8192 bytes"));
    control.ask("\r\nSTATUS", "210 END");
    control.ask(&format!("PURGE ({}", "a\n".repeat(4094)), "500 ");
    control.ask("STATUS", "210 END");
}

#[test]
fn garbage_does_not_end_the_connection() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.stream().send(noise(50_000));
    control.say("  \r\nQUIT");
    let mut replies = Vec::new();
    std::io::Read::read_to_end(control.stream(), &mut replies).unwrap();
    assert!(replies.starts_with(b"500 ") && replies.ends_with(b"221 goodbye\r\n"));
}

#[test]
fn a_web_page_cannot_post_commands() {
    let scratch = Scratch::new();
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.connect();
    control.ask("POST / HTTP/1.1\r\n\r\nUID alice", "500 ");
    control.stream().gets_end();
}
