//! `drs datalang`: runs Datalanguage requests on the store, from a script or at a prompt.

mod access;
mod append;
mod dialogue;
mod dump;
mod prompt;

use std::ffi::OsString;
use std::io::{self, BufReader, Cursor, IsTerminal, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use datalang::{Client, Reply, Session, Store};
use drs::source::{Detection, detect_in_text};
use drs_proxy::FormPorts;

use crate::daemon::host_and_port;
use crate::input::{Input, is_standard_stream};
use crate::message;
use crate::source::{self, read_source_bytes};
use crate::store::{self, failure};
use append::Undoable;
use dialogue::{Origin, Runner, Script, converse};

const MAX_SCRIPT_BYTES: usize = 64 << 20;

const EXAMPLE: &str = "\
Example:
  printf 'LIMA\\nOSLO\\n' | drs datalang --data cities -e \"
    CREATE CITIES FILE LIST CITY STR (10), I=D;
    CREATE P TEMP PORT LIST CITY STR (10);
    CITIES = P;
    FOR P.CITY, CITIES.CITY WITH CITY GT 'M'  CITY = CITY  END;\"";

/// Store and select records with RFC 515's Datalanguage
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// A file of requests [default: standard input, or a prompt on a terminal]
    script: Option<PathBuf>,

    /// Run these requests
    #[arg(short, long, value_name = "TEXT", conflicts_with = "script")]
    expression: Option<OsString>,

    /// Where the store is kept [default: drs in the user's data directory]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,

    /// Use the store of a `drs serve --store-listen`
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "data", value_parser = host_and_port)]
    connect: Option<String>,

    /// Write each FILE to DIR, with a script that rebuilds the store from them
    #[arg(long, value_name = "DIR", conflicts_with_all = ["script", "expression", "connect"])]
    dump: Option<PathBuf>,
}

impl Args {
    fn script(&self) -> Result<(Box<dyn Script>, String, Origin)> {
        let whole = |text: Vec<u8>, name: String| {
            Ok((Box::new(Cursor::new(text)) as _, name, Origin::Elsewhere))
        };
        match (
            &self.expression,
            self.script
                .as_deref()
                .filter(|path| !is_standard_stream(path)),
        ) {
            (Some(text), _) => whole(text.as_encoded_bytes().into(), "-e".into()),
            (_, Some(path)) => {
                let name = path.display().to_string();
                let text = read_script(&name, source::open(path)?)?;
                Store::refuse_cut_dump(&text)
                    .map_err(failure)
                    .context(name.clone())?;
                whole(text, name)
            }
            _ if io::stdin().is_terminal() => {
                let history = store::data_directory(self.data.as_deref())
                    .ok()
                    .map(|data| data.join("history"));
                let prompt = prompt::Prompt::new(history).context("cannot use the terminal")?;
                Ok((Box::new(prompt), "prompt".into(), Origin::Terminal))
            }
            _ => Ok((
                piped_script()?,
                "standard input".into(),
                Origin::StandardInput,
            )),
        }
    }

    fn runner(&self) -> Result<Runner> {
        if let Some(address) = &self.connect {
            let connected =
                access::dial(address).and_then(|stream| Ok((stream.try_clone()?, stream)));
            let (reader, writer) =
                connected.with_context(|| format!("cannot connect to {address}"))?;
            let mut client = Client::new(BufReader::new(reader), writer).map_err(failure)?;
            return Ok(Box::new(move |request, console| {
                client.run(request, console)
            }));
        }
        let data = store::data_directory(self.data.as_deref())?;
        let store = store::open(&data, |data| Store::open_or_await(data))?;
        let script_directory = self
            .script
            .as_deref()
            .and_then(Path::parent)
            .unwrap_or(Path::new(""))
            .to_owned();
        let access = access::Unconfined {
            script_directory,
            forbidden: store::own_files(&data),
        };
        let mut session = Session::new(store, Undoable(FormPorts(access)));
        let mut missing = MissingStore {
            data,
            has_warned: false,
        };
        Ok(Box::new(move |request, console| {
            let result = session.run(request, console);
            if !matches!(result, Ok(Reply::Done(_))) {
                missing.check();
            }
            result
        }))
    }
}

/// Standard input is passed on byte for byte, since data may follow a request, unless it is UTF-16.
fn piped_script() -> Result<Box<dyn Script>> {
    let mut input = Input::open(None)?;
    input.hide_progress();
    // A pipe may bring even the first character in pieces.
    let mut start = Vec::new();
    let mut detection = Detection::NeedsInput;
    while detection == Detection::NeedsInput {
        let read = input.by_ref().take(1).read_to_end(&mut start);
        detection = detect_in_text(&start, read.context("cannot read standard input")? == 0);
    }
    // Decoding names what else starts with zeros: UTF-32, or data.
    let is_wide = detection.utf16().is_some() || start.contains(&0);
    let reader = BufReader::with_capacity(128 * 1024, Cursor::new(start).chain(input));
    if !is_wide {
        return Ok(Box::new(reader));
    }
    Ok(Box::new(Cursor::new(read_script(
        "standard input",
        reader,
    )?)))
}

fn read_script(name: &str, saved: impl Read) -> Result<Vec<u8>> {
    let hint = "give it in UTF-8 on standard input, which has no limit";
    read_source_bytes(name, saved, MAX_SCRIPT_BYTES, hint)
}

/// Warns, once, that there is no store: at the first answer that shows it, or else at the end.
struct MissingStore {
    data: PathBuf,
    has_warned: bool,
}

impl MissingStore {
    fn check(&mut self) {
        if !Store::exists(&self.data) && !std::mem::replace(&mut self.has_warned, true) {
            let hint = "check --data; only CREATE or `drs load` makes a store";
            message::warning(store::missing(&self.data), Some(hint));
        }
    }
}

impl Drop for MissingStore {
    fn drop(&mut self) {
        self.check();
    }
}

pub fn run(args: Args) -> Result<()> {
    if let Some(directory) = &args.dump {
        return dump::dump(&store::data_directory(args.data.as_deref())?, directory);
    }
    // A script that cannot be read is told of first, and else a store in use, at once.
    if args
        .script
        .as_deref()
        .is_some_and(|path| !is_standard_stream(path))
    {
        let (script, name, origin) = args.script()?;
        return converse(script, &name, origin, args.runner()?);
    }
    let runner = args.runner()?;
    let (script, name, origin) = args.script()?;
    converse(script, &name, origin, runner)
}
