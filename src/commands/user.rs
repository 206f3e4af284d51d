//! `drs user`: the users file of `drs serve`.

use std::fs::File;
use std::io::{self, BufRead, IsTerminal, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use drs_proxy::{Name, StoreRights, Users};

use crate::exit::Failure;
use crate::message;
use crate::output::Output;
use crate::source::read_source;

const LONGEST_PASSWORD: usize = 1024;
const LONGEST_FILE: usize = 64 << 20;

const EXAMPLE: &str = "\
Example:
  echo 'correct-horse' | drs user add alice --users users.txt";

/// Manage the users of the service
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Add a user, or change a password; it is asked for, or read from standard input
    #[command(after_help = EXAMPLE)]
    Add {
        /// The UID: 1 to 32 letters, digits, - or _
        name: Name,

        /// The users file, which is made if need be
        #[arg(long, value_name = "FILE")]
        users: PathBuf,

        /// What the user may do with the store [default: as before, and write for a new user]
        #[arg(long, value_name = "RIGHTS", value_enum, ignore_case = true)]
        store: Option<Rights>,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Rights {
    None,
    Read,
    Write,
}

impl From<Rights> for StoreRights {
    fn from(rights: Rights) -> Self {
        match rights {
            Rights::None => Self::None,
            Rights::Read => Self::Read,
            Rights::Write => Self::Write,
        }
    }
}

fn read_password(name: &Name) -> Result<String> {
    let password = if io::stdin().is_terminal() {
        let password = rpassword::prompt_password(format!("Password for {name}: "))?;
        let same = password == rpassword::prompt_password("Once more: ")?;
        ensure!(same, "the two passwords differ");
        password
    } else {
        let mut line = Vec::new();
        let mut input = io::stdin().lock().take(4 * LONGEST_PASSWORD as u64);
        input.read_until(b'\n', &mut line)?;
        let text = str::from_utf8(drs::source::strip_utf8_mark(&line))
            .ok()
            .filter(|text| !text.contains('\0'));
        let text = text.context("the password is not UTF-8 text")?;
        text.trim_end_matches(['\r', '\n']).to_owned()
    };
    ensure!(
        (1..=LONGEST_PASSWORD).contains(&password.len()),
        Failure::usage(format!("a password is 1 to {LONGEST_PASSWORD} bytes"))
            .hint("type it at the prompt, or give it as a line on standard input")
    );
    Ok(password)
}

/// Makes the file, for this user's eyes alone, and keeps other `drs user` commands waiting.
fn claim(path: &Path) -> io::Result<Option<File>> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.append(true).create(true).open(path)?;
    // The file itself is about to be replaced, so the lock is on its directory.
    let directory = path
        .canonicalize()?
        .parent()
        .and_then(|parent| File::open(parent).ok());
    Ok(directory.filter(|directory| directory.lock().is_ok()))
}

pub fn run(args: Args) -> Result<()> {
    let Action::Add { name, users, store } = args.action;
    ensure!(
        users != Path::new("-"),
        Failure::usage("--users needs a file")
    );
    let password = read_password(&name)?;
    let unchanged = || format!("cannot change {}", users.display());
    let _lock = claim(&users).with_context(unchanged)?;
    let mut text = read_source(&users, LONGEST_FILE, "check that this is the users file")?;
    let replaced = Users::set_user(&mut text, &name, &password, store.map(Into::into))
        .with_context(unchanged)?;
    Output::create_durable(&users)?.save(text.as_bytes())?;
    let done = if replaced {
        "changed the password of"
    } else {
        "added"
    };
    message::print(format_args!("{done} {name}"));
    Ok(())
}
