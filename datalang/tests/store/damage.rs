//! A damaged store gives an error or the right answer, and nothing else.

use std::cell::Cell;
use std::os::unix::fs::FileExt;
use std::{fs, panic};

use datalang::Store;

use crate::{converse, members, session_on};

const LIST: &str = "LIST R STRUCT K STR (4), I=D V STR (6) END";
const QUERIES: [&str; 3] = [
    "LIST %ALL.%SOURCE;",
    "P = F;",
    "FOR P.R, F.R WITH K LT '0400' R = R END;",
];

/// The replies to the queries, up to the first error.
fn answers(store: &Store) -> Result<Vec<String>, String> {
    let mut session = session_on(store);
    let opening = format!("OPEN F; CREATE P TEMP PORT {LIST};");
    let replies = [opening.as_str()]
        .into_iter()
        .chain(QUERIES)
        .map(|query| converse(&mut session, query));
    replies
        .map(|reply| {
            if reply.lines().any(|line| line.starts_with("550 ")) {
                Err(reply)
            } else {
                Ok(reply)
            }
        })
        .collect()
}

#[test]
fn a_changed_byte_is_never_misread() {
    let directory = tempfile::tempdir().unwrap();
    let data: String = (0..2000)
        .map(|index| format!("{:04}{index:06}\n", index * 7 % 900))
        .collect();
    let store = Store::open(&directory).unwrap();
    members(
        &mut session_on(&store),
        format!("CREATE F FILE {LIST}; CREATE P TEMP PORT {LIST}; F = P;\n{data}\\.\n"),
    );
    let expected = answers(&store).unwrap();
    drop(store);
    let path = directory.path().join("store.redb");
    let whole = fs::read(&path).unwrap();
    let used: Vec<usize> = (0..whole.len())
        .filter(|&at| whole[at] != 0 && whole[at] != 255)
        .collect();
    let (mut random, mut refused) = (fastrand::Rng::with_seed(515), 0);
    for round in 0..200 {
        fs::write(&path, &whole).unwrap();
        let at = used[random.usize(..used.len())];
        // redb keeps its own structure at the start of each page.
        let at = if round % 4 < 2 {
            at
        } else {
            at / 4096 * 4096 + random.usize(..48)
        };
        let flipped = [whole[at] ^ 1 << random.u8(..8)];
        let damage = || {
            fs::File::options()
                .write(true)
                .open(&path)
                .unwrap()
                .write_all_at(&flipped, at as u64)
                .unwrap()
        };
        // Damage after opening is met as in a store too large to be checked whole.
        let early = round % 2 == 0;
        early.then(damage);
        let opened = Store::open_lazily(&directory).map_err(|error| error.to_string());
        (!early).then(damage);
        match opened.and_then(|store| answers(&store)) {
            Ok(found) => assert!(found == expected, "byte {at} was misread"),
            Err(message) => {
                assert!(message.contains("damaged"), "byte {at}: {message}");
                refused += 1;
            }
        }
    }
    assert!(refused > 50, "only {refused} changes were noticed");

    for length in [0, 100, 4096, whole.len() / 2] {
        fs::write(&path, &whole[..length]).unwrap();
        let message = Store::open(&directory).err().unwrap().to_string();
        assert!(message.contains("damaged"), "{length} bytes: {message}");
    }
}

#[test]
fn a_panic_in_redb_is_an_error_and_the_hosts_hook_hears_of_it() {
    const CHANGES: [&str; 3] = [
        "MODE F APPEND; F = P;\n0001000001\n\\.\n",
        "CREATE G;",
        "DELETE F;",
    ];
    thread_local!(static HEARD: Cell<usize> = const { Cell::new(0) });
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        match datalang::is_catching_panics() {
            true => HEARD.set(HEARD.get() + 1),
            false => report(panic),
        }
    }));

    let directory = tempfile::tempdir().unwrap();
    let port = format!("CREATE P TEMP PORT {LIST};");
    let data = "0001000001\n".repeat(2000);
    members(
        &mut session_on(&Store::open(&directory).unwrap()),
        format!("CREATE F FILE {LIST}; {port} F = P;\n{data}\\.\n"),
    );
    let path = directory.path().join("store.redb");
    let whole = fs::read(&path).unwrap();
    // A leaf of redb starts with 1 and a branch with 2. Any other kind makes redb panic.
    let pages = (4096..whole.len()).step_by(4096);
    let mut caught = 0;
    for at in pages.filter(|&at| matches!(whole[at], 1 | 2)) {
        fs::write(&path, &whole).unwrap();
        let store = Store::open_lazily(&directory).unwrap();
        let file = fs::File::options().write(true).open(&path).unwrap();
        file.write_all_at(&[0x7F], at as u64).unwrap();
        let mut session = session_on(&store);
        converse(&mut session, format!("OPEN F; {port}"));
        for request in QUERIES.into_iter().chain(CHANGES) {
            let reply = converse(&mut session, request);
            caught += reply.matches("damaged: a page makes no sense").count();
        }
    }
    assert!(caught > 0, "no damage made redb panic");
    assert!(HEARD.get() >= caught);
}
