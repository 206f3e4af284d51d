//! The users file, a line `NAME:HASH` for each user, and the check of a password against it.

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
    /// The turn to log in, for each address that is trying to.
    turns: Mutex<HashMap<IpAddr, Weak<Semaphore>>>,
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

/// Each user's hash, and the index of its line.
fn parse(text: &str) -> Result<HashMap<Name, (PasswordHash, usize)>, UsersError> {
    let mut users = HashMap::new();
    for (index, line) in text.lines().map(str::trim).enumerate() {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let entry = line.split_once(':').and_then(|(name, hash)| {
            let hash = PasswordHash::new(hash.trim()).ok()?;
            let usable = hash.algorithm.as_str().starts_with("argon2") && hash.hash.is_some();
            Some((name.trim().parse::<Name>().ok()?, usable.then_some(hash)?))
        });
        let (name, hash) = entry.ok_or(UsersError::Malformed(index + 1))?;
        if users.insert(name.clone(), (hash, index)).is_some() {
            return Err(UsersError::Repeated(index + 1, name));
        }
    }
    Ok(users)
}

fn read(path: &Path) -> Result<HashMap<Name, (PasswordHash, usize)>, UsersError> {
    parse(&drs::decode_source(&std::fs::read(path)?)?)
}

/// Whether the password is right. `None` if there is no such user.
fn check(path: &Path, uid: &Name, password: &str) -> Result<Option<bool>, UsersError> {
    let users = read(path)?;
    let right = |(hash, _): &(PasswordHash, usize)| {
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
        read(path)?;
        Ok(Self {
            path: path.to_owned(),
            hashing: Semaphore::new(HASHES_AT_ONCE),
            turns: Mutex::default(),
        })
    }

    /// Gives `name` a password in the text of a users file. Says whether it replaced an older one.
    pub fn set_password(
        text: &mut String,
        name: &Name,
        password: &str,
    ) -> Result<bool, UsersError> {
        let old = parse(text)?.remove(name);
        let hash = Argon2::default().hash_password(password.as_bytes());
        let hash = hash.map_err(|error| UsersError::Hash(error.to_string()))?;
        let entry = format!("{name}:{hash}");
        let mut lines: Vec<&str> = text.lines().collect();
        match old {
            Some((_, index)) => lines[index] = &entry,
            None => lines.push(&entry),
        }
        *text = lines.join("\n") + "\n";
        Ok(old.is_some())
    }

    fn turn_of(&self, client: IpAddr) -> Arc<Semaphore> {
        let mut turns = lock(&self.turns);
        turns.retain(|_, turn| turn.strong_count() > 0);
        turns
            .get(&client)
            .and_then(Weak::upgrade)
            .unwrap_or_else(|| {
                let turn = Arc::new(Semaphore::new(1));
                turns.insert(client, Arc::downgrade(&turn));
                turn
            })
    }

    pub(super) async fn verify(&self, client: IpAddr, uid: &Name, password: String) -> bool {
        let _turn = self.turn_of(client).acquire_owned().await;
        let checked = {
            let _hashing = self.hashing.acquire().await;
            let (path, uid) = (self.path.clone(), uid.clone());
            unblock(move || check(&path, &uid, &password)).await
        };
        match checked {
            Ok(Some(true)) => return true,
            Ok(Some(false)) => tracing::warn!(%client, %uid, "login failed: wrong password"),
            // What was given as the name may be a password, typed in the wrong place.
            Ok(None) => tracing::warn!(%client, "login failed: no such user"),
            Err(error) => tracing::error!(file = ?self.path, %error, "cannot read the users"),
        }
        tokio::time::sleep(PENALTY).await;
        false
    }
}
