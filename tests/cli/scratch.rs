//! A temporary directory in which to run `drs`.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use assert_cmd::Command;
use tempfile::TempDir;

pub const DRS: &str = env!("CARGO_BIN_EXE_drs");
/// Only so that a hang fails a test.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// A path in the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path in `../shared`.
pub fn shared(path: &str) -> PathBuf {
    project("../shared").join(path)
}

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names in a directory, in order.
    pub fn list(&self, directory: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(directory)).unwrap();
        let mut names: Vec<String> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// `drs` with `arguments`, which are split at blanks.
    pub fn drs(&self, arguments: &str) -> Command {
        let mut command = timed(self.command(DRS));
        command.args(arguments.split_whitespace());
        command
    }

    /// A shell script, with the built `drs` first on its path.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Command {
        timed(self.unhurried_shell(script))
    }

    /// The same with no time limit, for a test that ends the process itself.
    #[cfg(unix)]
    pub fn unhurried_shell(&self, script: &str) -> std::process::Command {
        let built = Path::new(DRS).parent().unwrap().display();
        let path = format!("{built}:{}", std::env::var("PATH").unwrap());
        let mut command = self.command("sh");
        command.env("PATH", path).args(["-c", script]);
        command
    }

    /// Waits until `ready`, and then has SIGTERM end `child`.
    #[cfg(unix)]
    pub fn terminate_when(&self, child: &mut std::process::Child, ready: impl Fn() -> bool) {
        use std::os::unix::process::ExitStatusExt;
        let start = std::time::Instant::now();
        while !ready() {
            assert!(start.elapsed() < PATIENCE, "it did not get that far");
            std::thread::sleep(Duration::from_millis(2));
        }
        expect(
            &mut self.shell(&format!("kill -TERM {}", child.id())),
            0,
            &[],
        );
        assert_eq!(child.wait().unwrap().signal(), Some(15));
    }

    fn command(&self, program: &str) -> std::process::Command {
        let mut command = std::process::Command::new(program);
        command.current_dir(&self.0).env("NO_COLOR", "1");
        command
    }
}

fn timed(command: std::process::Command) -> Command {
    let mut command = Command::from_std(command);
    command.timeout(PATIENCE);
    command
}

/// Asserts the exit code, and that standard error holds each of `phrases`. Gives standard output.
#[track_caller]
pub fn expect(command: &mut Command, code: i32, phrases: &[&str]) -> Vec<u8> {
    let output = command.output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(code), "{messages}");
    for phrase in phrases {
        assert!(messages.contains(phrase), "no `{phrase}` in: {messages}");
    }
    output.stdout
}
