//! What an operator sees: the log, the metrics, the data directory and the shutdown.

use std::process::Command;

use super::SWAP;
use super::daemon::Daemon;
use super::peer::{Peer, exchange, half_close};
use crate::scratch::{DRS, Scratch, expect};

#[test]
fn the_log_and_the_metrics_tell_of_links_and_hold_no_data() {
    let scratch = Scratch::new();
    let mut daemon = Daemon::serve(&scratch, "--linger 0.2 --metrics 127.0.0.1:0");
    let pages = daemon.pages();
    let mut control = daemon.log_in("alice");
    control.define("NUMBER", "T(,A,,6) : (,B,V(T),8);");
    let (mut user, _server) = control.link("NUMBER, COPY");
    user.send("987654secret");
    assert!(control.expect("620 1 NUMBER").contains("987654"));
    assert!(control.expect("650 1 NUMBER").contains("73 65 63"));
    control.expect("690 1 ");
    pages.show(&[
        "HTTP/1.1 200 OK",
        "# TYPE drs_links_total counter",
        "drs_links_total 1",
        "drs_links_open 0",
        "drs_received_bytes_total{party=\"user\"} 12",
        "drs_sent_bytes_total{party=\"server\"} 1",
        "drs_form_failures_total 1",
        "drs_link_failures_total 0",
        "drs_control_connections_open 1",
    ]);
    assert!(pages.get("/other").starts_with("HTTP/1.1 404"));

    daemon.signal("INT");
    let log = daemon.finish();
    assert!(log.contains("form failed link=1 form=NUMBER"), "{log}");
    assert!(log.contains("link closed link=1 uid=ALICE"), "{log}");
    assert!(
        !["secret", "73 65 63", " 987654"]
            .iter()
            .any(|data| log.contains(data)),
        "{log}"
    );
}

#[test]
fn a_shutdown_lets_links_finish_and_resets_the_rest() {
    let scratch = Scratch::new();
    let mut daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    let (mut user, mut server) = control.link("COPY, COPY");
    let (mut dawdler, _its_server) = control.link("COPY, COPY");
    daemon.signal("TERM");
    daemon.logged("shutting down");
    exchange(&mut user, &mut server);
    half_close(&user);
    server.gets_end();
    drop(server);
    user.gets_end();
    dawdler.gets_reset();
    for notice in [
        "610 1 ",
        "610 1 ",
        "690 1 ",
        "650 2 - FAILED the service is shutting down",
        "690 2 ",
        "421 ",
    ] {
        control.expect(notice);
    }
    daemon.finish();
}

#[test]
fn the_documented_layout_of_the_data_directory_opens() {
    let scratch = Scratch::new();
    scratch.write("data/forms/ALICE/SWAP.form", format!("\u{FEFF}{SWAP}\r\n"));
    scratch.write("data/forms/ALICE/BROKEN.form", ": NOPE;");
    scratch.write("data/forms/ALICE/.new-abc123", "half a fo");
    let daemon = Daemon::serve(&scratch, "");
    let mut control = daemon.log_in("alice");
    control.ask("LISTNAMES", "210-BROKEN\n210-SWAP\n210 END");
    control.ask(
        "SIMPLEXCONNECT (127.0.0.1 0 4 127.0.0.1 0 4 BROKEN)",
        "550-1:3: ",
    );
    let (mut user, mut server) = control.link("SWAP, COPY");
    user.send("loHel");
    server.gets("Hello");
}

#[test]
#[cfg(target_os = "linux")]
fn forms_go_to_the_users_data_directory_by_default() {
    let scratch = Scratch::new();
    let mut command = Command::new(DRS);
    command
        .args(["serve", "--listen", "127.0.0.1:0"])
        .env("XDG_DATA_HOME", scratch.path("home"));
    let daemon = Daemon::start(&scratch, &mut command);
    daemon.log_in("alice").define("SWAP", SWAP);
    assert_eq!(
        scratch.read("home/drs/forms/ALICE/SWAP.form"),
        format!("{SWAP}\n").as_bytes()
    );

    let taken = format!("serve --data data --listen 127.0.0.1:{}", daemon.port);
    expect(
        &mut scratch.drs(&taken),
        1,
        &["cannot listen on 127.0.0.1:"],
    );
}
