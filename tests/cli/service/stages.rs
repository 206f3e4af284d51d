//! Copybook stages and chains on links, through `drs proxy` and `drs serve`.

use std::fs;
use std::io::Read;

use super::daemon::Daemon;
use super::peer::{Peer, Port, half_close};
use crate::scratch::{Scratch, expect, project, shared};
use crate::stages::{BAD_RECORD, RECORD, ROW, balances, prefixed, with_balances};

/// Sends each record a few bytes at a time, and waits for its row before it sends the next.
fn check_each_row_is_prompt(scratch: &Scratch, flags: &str, records: &[u8], rows: &[u8]) {
    let port = Port::open();
    let proxy = Daemon::proxy(scratch, port.number, flags);
    let mut user = proxy.dial();
    let mut server = port.accept();
    let rows: Vec<&[u8]> = rows.split_inclusive(|&byte| byte == b'\n').collect();
    for (number, record) in records.chunks(records.len() / rows.len()).enumerate() {
        for piece in record.chunks(1 + number % 7) {
            user.send(piece);
        }
        server.gets(rows[number]);
    }
    half_close(&user);
    server.gets_end();
}

#[test]
fn each_row_arrives_as_soon_as_its_record_is_whole() {
    let scratch = Scratch::new();
    let example = |name: &str| fs::read(project("examples").join(name)).unwrap();
    scratch.write("orders.cpy", example("orders.cpy"));
    let flags = "--up decode:orders.cpy --when PAY-TYPE=C:CARD --when PAY-TYPE=T:TRANSFER";
    let rows = example("orders.jsonl");
    check_each_row_is_prompt(&scratch, flags, &example("orders.ebc"), &rows);
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_file_arrives_as_the_rows_that_decode_gives() {
    let scratch = Scratch::new();
    for name in ["DALYTRAN.cpy", "DALYTRAN.ebc"] {
        scratch.write(name, fs::read(shared("data/carddemo").join(name)).unwrap());
    }
    let mut decode = scratch.drs("decode --copybook DALYTRAN.cpy DALYTRAN.ebc");
    let rows = expect(&mut decode, 0, &["300 records"]);
    let records = scratch.read("DALYTRAN.ebc");
    check_each_row_is_prompt(&scratch, "--up decode:DALYTRAN.cpy", &records, &rows);
}

#[test]
fn a_json_client_talks_to_a_copybook_server() {
    let scratch = with_balances();
    let port = Port::open();
    scratch.write(
        "flags",
        "--frame be16\n--up encode:b.cpy\n--down decode:b.cpy\n",
    );
    let mut proxy = Daemon::proxy(&scratch, port.number, "@flags");
    let mut links: Vec<_> = (0..3).map(|_| (proxy.dial(), port.accept())).collect();
    for (user, _) in &mut links {
        user.send(&ROW[..9]);
    }
    for (user, server) in &mut links {
        user.send(&ROW[9..]);
        server.gets(prefixed(RECORD));
        server.send(prefixed(RECORD).repeat(2));
        user.gets(ROW.repeat(2));
    }

    let (mut user, server) = links.remove(0);
    user.send("{\"ACCOUNT-ID\":\"much too secret\",\"BALANCE\":1}\n");
    let line = proxy.logged("form failed link=1 form=encode:b.cpy");
    assert!(line.contains("field ACCOUNT-ID") && !line.contains("secret"));
    drop((user, server));

    let (user, server) = &mut links[0];
    user.send(ROW);
    server.gets(prefixed(RECORD));
}

#[test]
fn repeated_stages_run_in_order() {
    let scratch = with_balances();
    let port = Port::open();
    scratch.write("twice", "C(,B,,8) : C, C;");
    scratch.write("letters", r#"C(,A,A"H",1) : C;"#);
    let flags = "--up A2E --up E2A --up encode:b.cpy --down E2A --down letters --down twice \
                 --linger 0.2";
    let mut proxy = Daemon::proxy(&scratch, port.number, flags);
    let mut user = proxy.dial();
    let mut server = port.accept();
    user.send(ROW.repeat(1000));
    server.gets(RECORD.repeat(1000));
    server.send(b"\xC8\xC9");
    user.gets("HH");
    proxy.logged("form failed link=1 form=letters");
    user.gets_reset();
    proxy.logged("up=A2E+E2A+encode:b.cpy down=E2A+letters+twice");
}

#[test]
fn a_flag_for_copybooks_needs_such_a_stage() {
    let scratch = with_balances();
    let port = Port::closed();
    let proxy = format!("proxy --listen 127.0.0.1:0 --to 127.0.0.1:{}", port.number);
    for (flags, phrase) in [
        ("--frame be16", "--frame is for a copybook stage"),
        ("--up E2A --codepage cp273", "--codepage is for a copybook"),
        ("--up decode:nope.cpy", "nope.cpy"),
        ("--up decode:b.cpy --frame be17", "be17"),
    ] {
        expect(&mut scratch.drs(&format!("{proxy} {flags}")), 2, &[phrase]);
    }
}

#[test]
fn defform_stores_a_copybook_as_it_stores_a_form() {
    let scratch = Scratch::new();
    let copybook = balances();
    scratch.write("data/forms/ALICE/in.form", format!("%ENCODE\n{copybook}"));
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    let text = format!(
        "%DECODE --frame be16 --on-error skip\n{}",
        copybook.trim_end()
    );
    control.define("out", &text);
    let listed = control.ask("LISTFORM (out)", "210-%DECODE");
    assert_eq!(listed.replace("210-", ""), format!("{text}\n210 END"));

    let (mut user, mut server) = control.link("in, out");
    user.send(ROW);
    server.gets(RECORD);
    server.send([prefixed(BAD_RECORD), prefixed(RECORD)].concat());
    user.gets(ROW);
    assert!(control.expect("620 1 OUT WARNING ").contains("BALANCE"));
    half_close(&user);
    server.gets_end();
    control.expect("610 1 IN RETURNED 0");
    server.send(&prefixed(RECORD)[..5]);
    half_close(&server);
    assert!(control.expect("650 1 OUT FAILED ").contains("offset 26"));
    user.gets_reset();
}

#[test]
fn a_stage_on_the_service_names_no_file() {
    let scratch = with_balances();
    scratch.write("data/forms/ALICE/b.cpy", balances());
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    for (text, start) in [
        ("%DECODE\n       COPY B.", "550-2:13: "),
        ("%DECODE --copybook b.cpy", "550-1:9: "),
        ("%DECODE --rejects bad\n01 A PIC X.", "550-1:9: "),
        ("\n%ENCODE\n01 R.\n05 A PIC Q.", "550-4:10: "),
    ] {
        control.offer("stage", text, start);
    }
    let party = Port::closed();
    let party = party.dialled();
    let command = format!("DUPLEXCONNECT ({party}, {party}, decode:b.cpy, COPY)");
    assert!(control.ask(&command, "501 ").contains("%DECODE"));
    control.ask("LISTNAMES", "210 END");
}

#[test]
fn using_on_the_service_takes_stored_stages_and_copybooks_under_files() {
    let scratch = with_balances();
    scratch.write("files/b.cpy", balances());
    scratch.write("files/in", RECORD);
    let daemon = Daemon::serve(&scratch, "--files files");
    let mut control = daemon.log_in("alice");
    control.define("back", &format!("%ENCODE --frame be16\n{}", balances()));
    let ports = control.listen("DUPLEXCONNECT (127.0.0.1, 0, -, 4, STORE, -, -, -, COPY, COPY)");
    let mut user = super::peer::dial(ports[0]);
    user.send(
        "CREATE P TEMP PORT LIST R STR (40); CREATE Q TEMP PORT LIST R STR (40);
        CONNECT P TO 'in' AS LINES USING 'decode:b.cpy';
        CONNECT Q TO 'out' AS LINES USING BACK;
        Q = P;
        DISCONNECT P; CONNECT P TO 'in' AS LINES USING 'decode:../b.cpy';
        Q = P;\n",
    );
    half_close(&user);
    let mut replies = String::new();
    user.read_to_string(&mut replies).unwrap();
    assert_eq!(scratch.read("files/out"), prefixed(RECORD), "{replies}");
    assert!(
        replies.contains("cannot use the form 'decode:../b.cpy'"),
        "{replies}"
    );
}
