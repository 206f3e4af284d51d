//! `--dump`: puts a new dump in the place of the one before.
//!
//! Several files cannot be replaced at once, but one can. So the script alone says which dump a
//! directory holds: it first points at the new files where they were staged, and only then do they
//! take the old ones' names. At every moment it names a whole dump.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
use datalang::Store;
use drs::staged::{Durability, StagedFile, is_draft, sync_directory};

use crate::exit::Failure;
use crate::message;
use crate::staged::StagedDirectory;
use crate::store::{self, failure};

pub fn dump(data: &Path, directory: &Path) -> Result<()> {
    let store = store::open_existing(data)?;
    store::refuse_output(data, directory)?;
    let unwritable = || format!("cannot write to {}", directory.display());
    let staged = StagedDirectory::create(directory).with_context(unwritable)?;
    let mut names = store.dump(staged.path()).map_err(failure)?;
    let script_name = names.pop().context("the dump has no script")?;
    let script = directory.join(&script_name);
    let old = fs::read_to_string(&script).unwrap_or_default();
    if old.contains("CREATE ") && store.is_empty().map_err(failure)? {
        let message = format!(
            "the store in {} is empty, and the dump in {} is not",
            data.display(),
            directory.display()
        );
        bail!(Failure::new(message).hint("check --data, or dump to another directory"));
    }
    if let Some(name) = names.iter().find(|name| directory.join(name).is_dir()) {
        bail!("{}: {name} is a directory", unwritable());
    }

    let draft = staged.path();
    let text = fs::read_to_string(draft.join(&script_name)).with_context(unwritable)?;
    let draft_name = draft.file_name().unwrap_or_default().to_string_lossy();
    let interim = text.replace(
        Store::SCRIPT_DIRECTORY,
        &format!("{}{draft_name}/", Store::SCRIPT_DIRECTORY),
    );
    let publish = |draft: &Path| {
        sync_directory(draft)?;
        // Once the script is renamed, nothing may fail and take the draft away.
        save(&script, &interim, Durability::Repeatable)
    };
    staged.keep(publish).with_context(unwritable)?;
    rename_files(&draft, directory, &names)
        .and_then(|()| save(&script, &text, Durability::Durable))
        .with_context(|| {
            format!(
                "the dump is whole, but its files are in {}",
                draft.display()
            )
        })?;
    let _ = fs::remove_dir_all(&draft);
    remove_old_files(directory, &old, &names);
    message::print(format_args!(
        "to rebuild the store: drs datalang --data NEW {}",
        message::shell_word(&script)
    ));
    Ok(())
}

fn save(path: &Path, text: &str, durability: Durability) -> io::Result<()> {
    let (mut file, staged) = StagedFile::create(path.to_owned(), durability)?;
    file.write_all(text.as_bytes())?;
    file.sync_data()?;
    staged.commit(file)
}

/// Gives each file its name in `directory`, while it keeps its name in `draft`.
fn rename_files(draft: &Path, directory: &Path, names: &[String]) -> io::Result<()> {
    sync_directory(directory)?;
    let twin = draft.join("twin");
    for name in names {
        if fs::hard_link(draft.join(name), &twin).is_err() {
            fs::copy(draft.join(name), &twin)?;
            File::options().append(true).open(&twin)?.sync_data()?;
        }
        fs::rename(&twin, directory.join(name))?;
    }
    sync_directory(directory)
}

/// Removes what only the old script named. The new dump is whole without that.
fn remove_old_files(directory: &Path, old_script: &str, names: &[String]) {
    let paths = old_script.split(Store::SCRIPT_DIRECTORY).skip(1);
    for (path, _) in paths.filter_map(|rest| rest.split_once('\'')) {
        let _ = match path.split_once(['/', '\\']) {
            Some((draft, _)) if is_draft(draft.as_ref()) => {
                fs::remove_dir_all(directory.join(draft))
            }
            None if path.ends_with(".dat") && !names.iter().any(|name| name == path) => {
                fs::remove_file(directory.join(path))
            }
            _ => Ok(()),
        };
    }
}
