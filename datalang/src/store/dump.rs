//! Writes the whole store as plain files, with a script that rebuilds it.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use super::Store;
use crate::error::{Error, Result};
use crate::execute::Input;
use crate::port::{Checksummed, Encoder, TextForm};
use crate::syntax::{Check, Framing, Function};

const SCRIPT_NAME: &str = "restore.dl";
/// A script that is cut between two requests would run, so its first line promises its last.
const FIRST_LINE: &str = "/* A dump, which is whole only if its last line says so. */\n";
const LAST_LINE: &str = "/* The dump is whole. */";
/// File systems allow 255 bytes in a name.
const LONGEST_NAME: usize = 200;

impl Store {
    /// What a path in a dump's script starts with. The host takes it for the script's directory.
    pub const SCRIPT_DIRECTORY: &str = "%SCRIPT/";

    /// Fails if `script` is that of a dump, and has lost its end.
    pub fn refuse_cut_dump(script: &[u8]) -> Result<()> {
        let has_end = memchr::memmem::rfind(script, LAST_LINE.as_bytes()).is_some();
        if has_end || !script.starts_with(FIRST_LINE.trim_end().as_bytes()) {
            return Ok(());
        }
        Err(Error::new("the script of this dump is cut short")
            .with_hint("use another copy, or remove its first line to restore what is left"))
    }

    /// Whether the store has no node at all.
    pub fn is_empty(&self) -> Result<bool> {
        Ok(self.snapshot()?.below(None)?.is_empty())
    }

    /// Writes each FILE's members, back to back, to a file in `directory`, and last a script that
    /// rebuilds the store from them. Gives the files' names in that order, once all are on disk.
    ///
    /// The directory should be a new one, since a failure leaves part of a dump there.
    pub fn dump(&self, directory: impl AsRef<Path>) -> Result<Vec<String>> {
        let directory = directory.as_ref();
        let failed = |error| Error::during("write the dump", error);
        let snapshot = self.snapshot()?;
        let mut script = format!(
            "{FIRST_LINE}/* Rebuilds the store: drs datalang --data NEW {SCRIPT_NAME} */\n"
        );
        let mut names = Vec::new();
        for node in snapshot.below(None)? {
            let pathname = &node.pathname;
            let Some(description) = node.description()? else {
                script += &format!("CREATE {pathname};\n");
                continue;
            };
            let ident = description.ident();
            script += &format!("CREATE {pathname}{};\n", &node.source[ident.len()..]);
            if description.function == Function::File {
                let name = if pathname.len() > LONGEST_NAME {
                    format!("{}-{ident}.dat", node.id)
                } else {
                    format!("{pathname}.dat")
                };
                let mut file =
                    Checksummed::new(File::create(directory.join(&name)).map_err(failed)?);
                let members = snapshot.members(&node, &description);
                let mut encoder = Encoder::for_connection(
                    ident,
                    description.member_bytes(),
                    Some(Framing::Fixed),
                )
                .with_form(TextForm::of(&description));
                members.select(None, &mut |members| {
                    file.write_all(encoder.encode(members)?).map_err(failed)
                })?;
                file.writer.sync_all().map_err(failed)?;
                let check = Check {
                    members: node.count(),
                    checksum: file.checksum(),
                };
                let port = if ident == "DUMP" { "DUMPED" } else { "DUMP" };
                script += &format!(
                    "CREATE {port} TEMP PORT LIST {};\n",
                    description.source(crate::description::MEMBER)
                );
                script += &format!(
                    "CONNECT {port} TO '{}{name}' AS FIXED {check};\n",
                    Self::SCRIPT_DIRECTORY
                );
                script += &format!("{ident} = {port};\nCLOSE {port};\n");
                names.push(name);
            }
            script += &format!("CLOSE {ident};\n");
        }
        script += &format!("{LAST_LINE}\n");
        let mut file = File::create(directory.join(SCRIPT_NAME)).map_err(failed)?;
        file.write_all(script.as_bytes())
            .and_then(|()| file.sync_all())
            .map_err(failed)?;
        names.push(SCRIPT_NAME.to_owned());
        Ok(names)
    }
}
