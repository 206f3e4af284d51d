//! The store through its public interface, mostly as a client of a session sees it.

#[cfg(unix)]
mod damage;
mod golden;
mod guards;
mod model;
mod rows;
mod sessions;
mod sqlite;

use datalang::{NoPorts, Session, Store};

/// Sends `input` to a session, and gives the replies after the greeting, with LF as the line end.
fn converse(session: &mut Session, input: impl AsRef<[u8]>) -> String {
    let mut replies = Vec::new();
    session.serve(input.as_ref(), &mut replies).unwrap();
    let replies: String = replies.into_iter().map(char::from).collect();
    let (greeting, rest) = replies.split_once("\r\n").unwrap();
    assert!(greeting.starts_with("220 "));
    rest.replace("\r\n", "\n")
}

/// Like `converse`, where nothing may fail. Gives only the lines of members.
#[track_caller]
fn members(session: &mut Session, input: impl AsRef<[u8]>) -> Vec<String> {
    let replies = converse(session, input);
    assert!(
        !replies.contains("\n550 ") && !replies.starts_with("550 "),
        "{replies}"
    );
    let blocks = replies.split("150 members follow\n").skip(1);
    blocks
        .flat_map(|block| block.split_once('\x1A').unwrap().0.lines())
        .map(str::to_owned)
        .collect()
}

fn session_on(store: &Store) -> Session {
    Session::new(store.clone(), NoPorts)
}
