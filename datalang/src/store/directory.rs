//! The directory of nodes, as one transaction reads or changes it.

use std::cell::Cell;

use redb::{
    ReadOnlyTable, ReadTransaction, ReadableTable, Table, TableDefinition, WriteTransaction,
};

use super::damage::{damaged, newer, unsure};
use super::guard::Guarded;
use super::node::{Contents, Node};
use super::record::{Fields, seal, unseal};
use super::segment::Writable;
use crate::error::Result;

/// A store keeps the first format until it holds something that only the second has.
const FIRST_FORMAT: u32 = 1;
const FORMAT: u32 = 2;

type Bytes = &'static [u8];
const META: TableDefinition<Bytes, Bytes> = TableDefinition::new("meta");
const DIRECTORY: TableDefinition<Bytes, Bytes> = TableDefinition::new("directory");
const FORMAT_KEY: &[u8] = b"format";
const ROOT_KEY: &[u8] = b"root";

#[derive(Clone, Copy)]
struct Root {
    format: u32,
    next_id: u64,
    /// The sum of the nodes' checksums, which shows that none is missing or out of date.
    digest: u64,
}

fn payload(
    table: &Guarded<impl ReadableTable<Bytes, Bytes>>,
    key: &[u8],
) -> Result<Option<Vec<u8>>> {
    let value = table.call(|table| Ok(table.get(key)?.map(|value| value.value().to_vec())))?;
    let Some(value) = value else {
        return Ok(None);
    };
    let payload = unseal(key, &value).ok_or_else(|| {
        damaged(format_args!(
            "the record of {} fails its checksum",
            key.escape_ascii()
        ))
    })?;
    Ok(Some(payload.to_vec()))
}

fn read_root(meta: &Guarded<impl ReadableTable<Bytes, Bytes>>) -> Result<Root> {
    let required = |key| payload(meta, key)?.ok_or_else(|| damaged("its header is missing"));
    let format = Fields(&required(FORMAT_KEY)?).u32()?;
    if !(FIRST_FORMAT..=FORMAT).contains(&format) {
        return Err(newer(format_args!("it is version {format}, not {FORMAT}")));
    }
    let root = required(ROOT_KEY)?;
    let mut fields = Fields(&root);
    Ok(Root {
        format,
        next_id: fields.u64()?,
        digest: fields.u64()?,
    })
}

fn checksum_of(value: &[u8]) -> u64 {
    value
        .last_chunk()
        .map_or(0, |sum| u32::from_le_bytes(*sum).into())
}

/// The store at one moment.
pub(crate) struct Snapshot {
    directory: Guarded<ReadOnlyTable<Bytes, Bytes>>,
    root: Root,
    pub(super) transaction: Guarded<ReadTransaction>,
}

impl Snapshot {
    pub(super) fn new(transaction: Guarded<ReadTransaction>) -> Result<Self> {
        let open = |table| transaction.open(|it| Ok(it.open_table(table)?));
        let root = read_root(&open(META)?)?;
        Ok(Self {
            directory: open(DIRECTORY)?,
            root,
            transaction,
        })
    }

    /// Checks that every node is there and can be found.
    pub(super) fn verify(&self) -> Result<()> {
        let mut digest = 0_u64;
        self.scan(b"", |pathname, value| {
            if payload(&self.directory, pathname)?.is_some() {
                digest = digest.wrapping_add(checksum_of(value));
            }
            Ok(())
        })?;
        if digest == self.root.digest {
            Ok(())
        } else {
            Err(damaged("its directory is incomplete"))
        }
    }

    pub fn node(&self, pathname: &str) -> Result<Option<Node>> {
        let key = pathname.as_bytes();
        payload(&self.directory, key)?
            .map(|payload| Node::decode(key, &payload))
            .transpose()
    }

    /// The nodes subordinate to `parent`, or all of them, each before its own subordinates.
    pub fn below(&self, parent: Option<&str>) -> Result<Vec<Node>> {
        let prefix = parent.map_or_else(String::new, |parent| format!("{parent}."));
        let mut nodes = Vec::new();
        self.scan(prefix.as_bytes(), |pathname, value| {
            let payload =
                unseal(pathname, value).ok_or_else(|| damaged("a node fails its checksum"))?;
            nodes.push(Node::decode(pathname, payload)?);
            Ok(())
        })?;
        Ok(nodes)
    }

    /// Passes on each pathname that starts with `prefix`, with its sealed node.
    fn scan(&self, prefix: &[u8], mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        let mut entries = self.directory.open(|table| Ok(table.range(prefix..)?))?;
        while let Some((pathname, value)) = entries.call_mut(|entries| {
            let entry = entries.next().transpose()?;
            Ok(entry.map(|(key, value)| (key.value().to_vec(), value.value().to_vec())))
        })? && pathname.starts_with(prefix)
        {
            visit(&pathname, &value)?;
        }
        Ok(())
    }
}

/// A transaction that changes the store. What it changes is read from a [`Snapshot`].
pub(crate) struct Change {
    pub(super) transaction: Guarded<WriteTransaction>,
    root: Cell<Root>,
}

impl Change {
    pub(super) fn new(mut transaction: Guarded<WriteTransaction>) -> Result<Self> {
        // With one phase, damage to the latest commit would look like a crash, and be rolled back.
        transaction.call_mut(|transaction| {
            transaction.set_two_phase_commit(true);
            Ok(())
        })?;
        let root = Cell::new(read_root(&open_table(&transaction, META)?)?);
        Ok(Self { transaction, root })
    }

    /// Lays out an empty store.
    pub(super) fn first(transaction: Guarded<WriteTransaction>) -> Result<Self> {
        open_table(&transaction, DIRECTORY)?;
        set_meta(&transaction, FORMAT_KEY, FIRST_FORMAT.to_le_bytes().into())?;
        Ok(Self {
            transaction,
            root: Cell::new(Root {
                format: FIRST_FORMAT,
                next_id: 1,
                digest: 0,
            }),
        })
    }

    pub(super) fn commit(self) -> Result<()> {
        let Root {
            next_id, digest, ..
        } = self.root.get();
        let root = [next_id.to_le_bytes(), digest.to_le_bytes()].concat();
        set_meta(&self.transaction, ROOT_KEY, root)?;
        self.transaction.consume(|it| it.commit().map_err(unsure))
    }

    /// For a node or a segment.
    pub(super) fn new_id(&self) -> u64 {
        let root = self.root.get();
        self.root.set(Root {
            next_id: root.next_id + 1,
            ..root
        });
        root.next_id
    }

    /// Adds a node, and gives its id.
    pub fn create(&self, pathname: &str, source: String) -> Result<u64> {
        self.create_node(pathname, source).map(|node| node.id)
    }

    pub fn create_node(&self, pathname: &str, source: String) -> Result<Node> {
        let node = Node {
            pathname: pathname.to_owned(),
            id: self.new_id(),
            source,
            contents: Contents::default(),
        };
        if node
            .description()?
            .is_some_and(|it| it.is_typed() || it.is_labelled())
        {
            self.upgrade()?;
        }
        self.save(&node).map(|()| node)
    }

    fn upgrade(&self) -> Result<()> {
        let root = self.root.get();
        if root.format == FORMAT {
            return Ok(());
        }
        self.root.set(Root {
            format: FORMAT,
            ..root
        });
        set_meta(&self.transaction, FORMAT_KEY, FORMAT.to_le_bytes().into())
    }

    pub fn delete(&self, node: &Node) -> Result<()> {
        self.discard(&node.contents)?;
        self.set(&node.pathname, None)
    }

    pub(super) fn discard(&self, contents: &Contents) -> Result<()> {
        contents
            .segments()
            .try_for_each(|id| Writable::delete(&self.transaction, id))
    }

    pub(super) fn save(&self, node: &Node) -> Result<()> {
        if node.contents.is_packed() {
            self.upgrade()?;
        }
        self.set(
            &node.pathname,
            Some(&seal(node.pathname.as_bytes(), node.encode())),
        )
    }

    fn set(&self, pathname: &str, value: Option<&[u8]>) -> Result<()> {
        let old = open_table(&self.transaction, DIRECTORY)?.call_mut(|directory| {
            let old = match value {
                Some(value) => directory.insert(pathname.as_bytes(), value)?,
                None => directory.remove(pathname.as_bytes())?,
            };
            Ok(old.map_or(0, |old| checksum_of(old.value())))
        })?;
        let root = self.root.get();
        let digest = root
            .digest
            .wrapping_sub(old)
            .wrapping_add(value.map_or(0, checksum_of));
        self.root.set(Root { digest, ..root });
        Ok(())
    }
}

fn open_table<'a>(
    transaction: &'a Guarded<WriteTransaction>,
    table: TableDefinition<Bytes, Bytes>,
) -> Result<Guarded<Table<'a, Bytes, Bytes>>> {
    transaction.open(|transaction| Ok(transaction.open_table(table)?))
}

fn set_meta(transaction: &Guarded<WriteTransaction>, key: &[u8], payload: Vec<u8>) -> Result<()> {
    let value = seal(key, payload);
    open_table(transaction, META)?.call_mut(|meta| Ok(meta.insert(key, &value[..]).map(drop)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Store;

    #[test]
    fn a_newer_format_is_refused_and_left_alone() {
        let directory = tempfile::tempdir().unwrap();
        let newer = 3_u32.to_le_bytes();
        let write = |change: &Change| set_meta(&change.transaction, FORMAT_KEY, newer.into());
        Store::open(&directory).unwrap().change(write).unwrap();
        let bytes = || std::fs::read(directory.path().join("store.redb")).unwrap();
        let before = bytes();
        let message = Store::open(&directory).err().unwrap().to_string();
        assert!(
            message.contains("newer format") && message.contains("version 3"),
            "{message}"
        );
        assert!(before == bytes());
    }
}
