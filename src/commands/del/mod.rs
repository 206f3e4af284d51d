//! `drs del`: checks DEL programs, and runs them between the console and a host.

mod events;
mod host;
mod session;
mod terminal;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use del::{Diagnostic, Link, MAX_PROGRAM_BYTES, Machine, Program};

use self::host::Host;
use self::session::Session;
use crate::daemon::host_and_port;
use crate::diagnostic::Source;
use crate::exit::{self, Code, Failure, Reported};
use crate::input::is_standard_stream;
use crate::source::read_source;

const RUN_EXAMPLE: &str = "\
Example:
  echo 'ENCODE PROCEDURE; STUFF \"Hello\\x0A\" IN TTY ENDP. FINISH' > hello.del
  drs del run hello.del";
const CHECK_EXAMPLE: &str = "\
Example:
  echo 'ENCODE PROCEDURE; NULL ENDP. FINISH' | drs del check -";

/// Check and run DEL programs, which translate between a console and a host
#[derive(clap::Args)]
#[command(after_help = RUN_EXAMPLE)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Report the mistakes in programs without running them
    #[command(after_help = CHECK_EXAMPLE)]
    Check {
        /// The programs' files, or - for standard input
        #[arg(value_name = "PROGRAM", required = true)]
        programs: Vec<PathBuf>,
    },
    /// Run a program, with standard input as its keyboard and standard output as its TTY
    #[command(after_help = RUN_EXAMPLE)]
    Run(RunArgs),
}

#[derive(clap::Args)]
struct RunArgs {
    /// The program's file; without it, the host sends the program first
    #[arg(value_name = "PROGRAM", required_unless_present = "connect")]
    program: Option<PathBuf>,

    /// Exchange messages with this host; without it, DECODE gets each message that is sent
    #[arg(long, value_name = "HOST:PORT", value_parser = host_and_port)]
    connect: Option<String>,

    /// How messages are marked off on the connection
    #[arg(long, value_enum, default_value = "raw", ignore_case = true)]
    framing: Framing,

    /// Write the screen to this file whenever it changes
    #[arg(long, value_name = "OUT")]
    svg: Option<PathBuf>,

    /// Replay pointer input from this file, which has a line `X Y BUTTONS` for each event
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,

    /// The most steps that the program may take without taking input
    #[arg(long, value_name = "N", default_value_t = Machine::DEFAULT_MAX_STEPS)]
    max_steps: u64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Framing {
    /// Bare bytes; what has arrived is a message
    Raw,
    /// A 32-bit count of bits before each message
    Length,
}

/// A compiled program, and what messages call it.
struct NamedProgram {
    name: String,
    program: Program,
}

impl NamedProgram {
    fn load(path: &Path) -> Result<Self> {
        let text = read_source(path, MAX_PROGRAM_BYTES, "check that this is a DEL program")?;
        Self::compile(path.display().to_string(), &text)
    }

    fn compile(name: String, text: &str) -> Result<Self> {
        let program = Program::compile(text).map_err(|error| {
            Source { name: &name, text }.errors(error.diagnostics());
            Reported(Code::Usage)
        })?;
        Ok(Self { name, program })
    }

    fn report(&self, error: &Diagnostic, code: Code) -> anyhow::Error {
        Source {
            name: &self.name,
            text: self.program.text(),
        }
        .errors([error]);
        Reported(code).into()
    }
}

pub fn run(args: Args) -> Result<()> {
    match args.command {
        Command::Run(args) => run_program(&args),
        Command::Check { programs } => {
            let failures = programs
                .iter()
                .filter_map(|path| NamedProgram::load(path).err());
            let code = failures.fold(None, |_, error| Some(exit::report(&error)));
            code.map_or(Ok(()), |code| Err(Reported(code).into()))
        }
    }
}

fn run_program(args: &RunArgs) -> Result<()> {
    if args.events.as_deref().is_some_and(is_standard_stream) {
        bail!(Failure::usage(
            "standard input is the keyboard, so --events needs a file"
        ));
    }
    let link = match args.framing {
        _ if args.connect.is_none() => Link::Loopback,
        Framing::Raw => Link::Raw,
        Framing::Length => Link::Length,
    };
    // All that can be found wrong here is found before the host is dialled.
    let own = args
        .program
        .as_deref()
        .map(NamedProgram::load)
        .transpose()?;
    let events = args.events.as_deref().map(events::load).transpose()?;
    if let Some(named) = &own {
        named
            .program
            .suits(link)
            .map_err(|error| named.report(&error, Code::Usage))?;
    }
    let mut host = args.connect.as_deref().map(Host::dial).transpose()?;
    let named = match (own, &mut host) {
        (Some(named), _) => named,
        (None, Some(host)) => NamedProgram::compile(
            format!("the program from {}", host.name),
            &host.read_program()?,
        )?,
        (None, None) => bail!(Failure::usage(
            "give a PROGRAM, or a host that supplies one"
        )),
    };
    let mut machine =
        Machine::new(&named.program, link).map_err(|error| named.report(&error, Code::Usage))?;
    machine.set_max_steps(args.max_steps);
    events
        .into_iter()
        .flatten()
        .for_each(|event| machine.point(event));
    machine.end_pointing();

    let raw_mode = terminal::RawMode::enter()?;
    let outcome = Session::start(machine, host, raw_mode.is_some(), args.svg.as_deref())
        .and_then(Session::run);
    drop(raw_mode);
    outcome?.map_err(|error| named.report(&error, Code::Failed))
}
