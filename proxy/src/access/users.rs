//! The users file, a line `NAME:HASH` or `NAME:HASH:store=RIGHTS` for each user, and its checks.

use std::collections::HashMap;
use std::io;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use tokio::sync::Semaphore;
use tokio::time::Instant;

use super::queue::Queue;
use crate::name::Name;
use crate::{lock, unblock};

/// What a failed login costs. One address gets one guess in this time, however many it sends.
const PENALTY: Duration = Duration::from_secs(1);
/// Each hash takes 19 MiB.
const HASHES_AT_ONCE: usize = 2;

/// A users file. It is read at each login, so a change needs no restart.
pub struct Users {
    path: PathBuf,
    hashing: Semaphore,
    /// One for each address that is trying to log in.
    queues: Mutex<HashMap<IpAddr, Weak<Queue>>>,
}

/// What a user may do with the store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum StoreRights {
    /// Nothing.
    None,
    /// Every request that leaves it as it is.
    Read,
    /// Everything.
    #[default]
    Write,
}

impl StoreRights {
    /// How each follows the hash in a users file.
    const SUFFIXES: [(Self, &str); 3] = [
        (Self::None, "store=none"),
        (Self::Read, "store=read"),
        (Self::Write, "store=write"),
    ];

    fn parse(suffix: &str) -> Option<Self> {
        let mut known = Self::SUFFIXES.into_iter();
        Some(
            known
                .find(|(_, it)| it.eq_ignore_ascii_case(suffix.trim()))?
                .0,
        )
    }

    /// The default is left out, so that earlier versions still read the line.
    fn suffix(self) -> String {
        let mut known = Self::SUFFIXES.into_iter();
        let found = known.find(|&(rights, _)| rights == self && self != Self::default());
        found.map_or_else(String::new, |(_, suffix)| format!(":{suffix}"))
    }
}

/// A users file cannot be read or changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum UsersError {
    /// The file cannot be read.
    #[error(transparent)]
    Read(#[from] io::Error),
    /// The file is not text.
    #[error(transparent)]
    Text(#[from] drs::SourceError),
    /// This line, from 1, is not an entry.
    #[error("line {0} is not NAME:HASH with an argon2 hash; `drs user add` writes such lines")]
    Malformed(usize),
    /// This line, from 1, is for a user who has an earlier one.
    #[error("line {0} repeats the user {1}")]
    Repeated(usize, Name),
    /// The password cannot be hashed.
    #[error("cannot hash the password: {0}")]
    Hash(String),
}

impl UsersError {
    fn repeats(&self, uid: &Name) -> bool {
        matches!(self, Self::Repeated(_, name) if name == uid)
    }
}

/// Why a login was refused, as the client is told.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("wrong name or password; use UID (name, password)")]
    Wrong,
    #[error("the login cannot be checked; the service's log tells the operator why")]
    Unchecked,
    #[error("too many logins from this address are waiting; try again later")]
    Crowded,
}

struct Entry {
    hash: PasswordHash,
    store: StoreRights,
    /// The index of its line.
    index: usize,
}

#[derive(Default)]
struct Entries {
    users: HashMap<Name, Entry>,
    bad_lines: Vec<UsersError>,
}

/// A line's entry, and the comment after it with its leading blanks.
fn split_comment(line: &str) -> (&str, &str) {
    let entry = line.split_once('#').map_or(line, |(entry, _)| entry);
    line.split_at(entry.trim_end().len())
}

impl Entries {
    fn parse(text: &str) -> Self {
        let mut entries = Self::default();
        for (index, (line, _)) in text.lines().map(split_comment).enumerate() {
            if line.is_empty() {
                continue;
            }
            let entry = line.split_once(':').and_then(|(name, rest)| {
                let (hash, store) = match rest.split_once(':') {
                    Some((hash, suffix)) => (hash, StoreRights::parse(suffix)?),
                    None => (rest, StoreRights::default()),
                };
                let hash = PasswordHash::new(hash.trim()).ok()?;
                let usable = hash.algorithm.as_str().starts_with("argon2") && hash.hash.is_some();
                let entry = usable.then_some(Entry { hash, store, index })?;
                Some((name.trim().parse::<Name>().ok()?, entry))
            });
            let Some((name, entry)) = entry else {
                entries.bad_lines.push(UsersError::Malformed(index + 1));
                continue;
            };
            if entries.users.insert(name.clone(), entry).is_some() {
                entries
                    .bad_lines
                    .push(UsersError::Repeated(index + 1, name));
            }
        }
        entries
    }

    fn read(path: &Path) -> Result<Self, UsersError> {
        Ok(Self::parse(&drs::decode_source(&super::read_file(path)?)?))
    }

    fn flawless(mut self) -> Result<Self, UsersError> {
        let first = self.bad_lines.drain(..).next();
        first.map_or(Ok(self), Err)
    }
}

/// Whether the password is right. `None` if there is no such user.
fn check(path: &Path, uid: &Name, password: &str) -> Result<Option<bool>, UsersError> {
    let Entries { users, bad_lines } = Entries::read(path)?;
    if let Some(first) = bad_lines.first() {
        let count = bad_lines.len();
        tracing::warn!(file = ?path, count, %first, "skipped bad lines among the users");
    }
    // Either line could hold a password that was meant to be withdrawn.
    if let Some(repeat) = bad_lines.into_iter().find(|line| line.repeats(uid)) {
        return Err(repeat);
    }
    let right = |Entry { hash, .. }: &Entry| {
        Argon2::default()
            .verify_password(password.as_bytes(), hash)
            .is_ok()
    };
    if !users.contains_key(uid) {
        // The same work, so that the time taken does not tell who exists.
        std::hint::black_box(users.values().next().map(right));
    }
    Ok(users.get(uid).map(right))
}

impl Users {
    /// Checks the file at `path`.
    pub fn open(path: &Path) -> Result<Self, UsersError> {
        Entries::read(path)?.flawless()?;
        Ok(Self {
            path: path.to_owned(),
            hashing: Semaphore::new(HASHES_AT_ONCE),
            queues: Mutex::default(),
        })
    }

    /// Gives `name` a password in the text of a users file. Says whether it replaced an older one.
    pub fn set_password(
        text: &mut String,
        name: &Name,
        password: &str,
    ) -> Result<bool, UsersError> {
        Self::set_user(text, name, password, None)
    }

    /// Like [`set_password`](Self::set_password). Without `store`, a user's rights stay as they are.
    pub fn set_user(
        text: &mut String,
        name: &Name,
        password: &str,
        store: Option<StoreRights>,
    ) -> Result<bool, UsersError> {
        let old = Entries::parse(text).flawless()?.users.remove(name);
        let hash = Argon2::default().hash_password(password.as_bytes());
        let hash = hash.map_err(|error| UsersError::Hash(error.to_string()))?;
        let mut lines: Vec<&str> = text.lines().collect();
        let comment = old
            .as_ref()
            .map_or("", |old| split_comment(lines[old.index]).1);
        let store = store.or(old.as_ref().map(|old| old.store));
        let entry = format!(
            "{name}:{hash}{}{comment}",
            store.unwrap_or_default().suffix()
        );
        match old {
            Some(Entry { index, .. }) => lines[index] = &entry,
            None => lines.push(&entry),
        }
        *text = lines.join("\n") + "\n";
        Ok(old.is_some())
    }

    /// What the file says now. If it says nothing clear of `uid`, that user has no rights.
    pub(crate) async fn store_rights(&self, uid: &Name) -> StoreRights {
        let (path, uid) = (self.path.clone(), uid.clone());
        let rights = unblock(move || {
            let Entries { users, bad_lines } = Entries::read(&path).ok()?;
            let is_clear = !bad_lines.iter().any(|line| line.repeats(&uid));
            users.get(&uid).filter(|_| is_clear).map(|user| user.store)
        });
        rights.await.unwrap_or(StoreRights::None)
    }

    fn queue_of(&self, client: IpAddr) -> Arc<Queue> {
        let mut queues = lock(&self.queues);
        queues.retain(|_, queue| queue.strong_count() > 0);
        let known = queues.get(&client).and_then(Weak::upgrade);
        known.unwrap_or_else(|| {
            let queue = Arc::default();
            queues.insert(client, Arc::downgrade(&queue));
            queue
        })
    }

    /// Checks a login, and moves `deadline` on by the time that the service itself took.
    ///
    /// It must not be cancelled, or a client could dodge the penalty by hanging up.
    pub(crate) async fn verify(
        &self,
        (client, ended): (IpAddr, impl Future<Output = ()>),
        uid: &Name,
        password: String,
        deadline: &mut Instant,
    ) -> Result<(), Refusal> {
        let (queue, start) = (self.queue_of(client), Instant::now());
        let Some(_turn) = queue.turn(ended).await else {
            tracing::warn!(%client, "login failed: too many are waiting");
            return Err(Refusal::Crowded);
        };
        let checked = {
            let _hashing = self.hashing.acquire().await;
            let (path, uid) = (self.path.clone(), uid.clone());
            unblock(move || check(&path, &uid, &password)).await
        };
        *deadline += start.elapsed();
        match &checked {
            Ok(Some(true)) => return Ok(()),
            Ok(Some(false)) => tracing::warn!(%client, %uid, "login failed: wrong password"),
            // What was given as the name may be a password, typed in the wrong place.
            Ok(None) => tracing::warn!(%client, "login failed: no such user"),
            Err(error) => {
                tracing::error!(file = ?self.path, error = error.to_string(), "cannot check a login")
            }
        }
        tokio::time::sleep(PENALTY).await;
        Err(checked.map_or(Refusal::Unchecked, |_| Refusal::Wrong))
    }
}
