//! A control connection: bytes become `lines`, lines a `dialogue`, and each `command` gets a reply.

mod arguments;
mod command;
mod connect;
mod dialogue;
mod dummies;
mod forms;
mod lines;
#[cfg(feature = "fuzzing")]
pub(crate) mod rehearsal;
mod state;

use std::future::pending;
use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::select;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until};

use command::{Command, Request, Verb};
use connect::Caller;
use dialogue::{Definition, Dialogue, Said};
pub(crate) use dummies::Dummies;
use dummies::{Claim, Login};
use lines::Lines;
pub(crate) use state::ServiceState;

use crate::link::{Owner, notice_queue};
use crate::name::Name;
use crate::party::Party;
use crate::reply::Reply;

const CHUNK: usize = 4096;

/// How a connection stops being a control connection.
enum End {
    Closed,
    Farewell(Reply),
    Dummy(oneshot::Sender<Party>),
}

struct Session<'a> {
    service: &'a ServiceState,
    party: Party,
    client: SocketAddr,
    lines: Lines,
    dialogue: Dialogue,
    login: Option<Login<'a>>,
    /// When it must have logged in.
    deadline: Instant,
    notices: mpsc::Receiver<Reply>,
    notifier: mpsc::Sender<Reply>,
}

/// Talks to a client. Gives the connection back, with the last words for it, if it is to be closed.
pub(crate) async fn converse(
    service: &ServiceState,
    party: Party,
    client: SocketAddr,
    deadline: Instant,
) -> Option<(Party, Vec<u8>)> {
    let (notifier, notices) = notice_queue();
    let mut session = Session {
        service,
        party,
        client,
        lines: Lines::default(),
        dialogue: Dialogue::new(service.limits),
        login: None,
        deadline,
        notices,
        notifier,
    };
    let Err(end) = session.run().await;
    let mut last_words = Vec::new();
    while let Ok(notice) = session.notices.try_recv() {
        last_words.extend(notice.as_bytes());
    }
    match end {
        End::Closed => {}
        End::Farewell(reply) => last_words.extend(reply.as_bytes()),
        End::Dummy(link) => {
            let _ = link.send(session.party);
            return None;
        }
    }
    Some((session.party, last_words))
}

async fn next_claim(login: &mut Option<Login<'_>>) -> Option<Claim> {
    login.as_mut()?.claims.recv().await
}

async fn expiry(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => sleep_until(deadline).await,
        None => pending().await,
    }
}

impl Session<'_> {
    async fn run(&mut self) -> Result<std::convert::Infallible, End> {
        let greeting = Reply::new(
            220,
            "drs Data Reconfiguration Service; log in with UID (name), or try HELP",
        );
        self.send(greeting.as_bytes()).await?;
        let mut chunk = vec![0; CHUNK];
        while let count @ 1.. = self.read(&mut chunk).await? {
            let mut input = &chunk[..count];
            while !input.is_empty() {
                let line = self.lines.next(&mut input, self.dialogue.line_limit());
                let refusals = std::mem::take(&mut self.lines.refusals);
                if !refusals.is_empty() {
                    self.send(&refusals).await?;
                }
                let said = line.and_then(|line| self.dialogue.hear(&line));
                self.answer(said).await?;
            }
            // A client that sends without a pause must not hold up the links.
            tokio::task::yield_now().await;
        }
        let said = self
            .lines
            .finish()
            .and_then(|line| self.dialogue.hear(&line));
        let said = said.or_else(|| self.dialogue.finish());
        self.answer(said).await?;
        Err(End::Closed)
    }

    fn login_deadline(&self) -> Option<Instant> {
        self.login.is_none().then_some(self.deadline)
    }

    fn too_late(&self) -> End {
        let limit = self.service.limits.login;
        End::Farewell(Reply::new(
            421,
            format_args!("no login in {limit:?} (--login-timeout)"),
        ))
    }

    /// Waits for input, and meanwhile passes on notices and answers claims.
    async fn read(&mut self, chunk: &mut [u8]) -> Result<usize, End> {
        loop {
            let deadline = self.login_deadline();
            select! {
                biased;
                Some(notice) = self.notices.recv() => self.send(notice.as_bytes()).await?,
                () = self.service.stopped.cancelled() => {
                    return Err(End::Farewell(Reply::new(421, "the service is shutting down")));
                }
                () = expiry(deadline) => return Err(self.too_late()),
                Some(claim) = next_claim(&mut self.login) => {
                    if let Some(link) = claim.grant().await {
                        return Err(End::Dummy(link));
                    }
                }
                count = self.party.reader.read(chunk) => return count.map_err(|_| End::Closed),
            }
        }
    }

    async fn send(&mut self, bytes: &[u8]) -> Result<(), End> {
        let deadline = self.login_deadline();
        let writer = &mut self.party.writer;
        let sending = async {
            writer.write_all(bytes).await?;
            writer.flush().await
        };
        select! {
            biased;
            sent = sending => sent.map_err(|_| End::Closed),
            () = expiry(deadline) => Err(End::Closed),
        }
    }

    async fn answer(&mut self, said: Option<Said>) -> Result<(), End> {
        let reply = match said {
            None => return Ok(()),
            Some(Said::Nonsense(reply)) => reply,
            Some(Said::WebForm) => {
                return Err(End::Farewell(Reply::new(500, "this is not a web server")));
            }
            // Boxed, so that an idle connection does not carry the state of a CONNECT.
            Some(Said::Command(verb, arguments)) => Box::pin(self.obey(verb, arguments)).await?,
        };
        self.send(reply.as_bytes()).await
    }

    async fn obey(
        &mut self,
        verb: Verb,
        arguments: Result<Vec<String>, Reply>,
    ) -> Result<Reply, End> {
        // Whatever is wrong with a DEFFORM, the text after it must not be run as commands.
        let next = (verb == Verb::DefForm).then_some(Definition::Refused);
        let definition = std::mem::replace(&mut self.dialogue.definition, next);
        let uid = self.login.as_ref().map(|login| login.uid().clone());
        Ok(match (Command::read(verb, arguments), uid) {
            (Ok(Command::Help), _) => command::help(),
            (Ok(Command::Quit), _) => return Err(End::Farewell(Reply::new(221, "goodbye"))),
            (Ok(Command::Uid(uid, password)), _) => self.log_in(uid, password).await?,
            (Err(refusal), uid) if uid.is_some() || !verb.needs_login() => refusal,
            (Ok(Command::DefForm(name)), Some(_)) => {
                let reply = Reply::new(354, format_args!("enter the form, then ENDFORM ({name})"));
                self.dialogue.definition = Some(Definition::Text(name, Vec::new()));
                reply
            }
            (Ok(Command::EndForm(name)), Some(uid)) => {
                forms::end(self.service, uid, name, definition).await
            }
            (Ok(Command::Request(request)), Some(uid)) => self.serve(uid, request).await,
            _ if verb == Verb::DefForm => Reply::new(
                530,
                "log in first with UID (name); lines up to ENDFORM are dropped",
            ),
            _ => Reply::new(530, "log in first with UID (name)"),
        })
    }

    async fn log_in(&mut self, uid: Name, password: Option<String>) -> Result<Reply, End> {
        let (service, client) = (self.service, self.client);
        // If it fails, commands meant for the new UID must not run as the old one.
        if self.login.take().is_some() {
            self.deadline = Instant::now() + service.limits.login;
        }
        // Pipelined guesses do not pass through `read`.
        if Instant::now() >= self.deadline {
            return Err(self.too_late());
        }
        if let Some(users) = &service.gate.users {
            let (socket, password) = (&self.party.inbound, password.unwrap_or_default());
            let ended = async {
                match socket {
                    Some(socket) => socket.ended().await,
                    None => pending().await,
                }
            };
            let checked = users.verify((client.ip(), ended), &uid, password, &mut self.deadline);
            if let Err(refusal) = checked.await {
                service.links.metrics.login_failures.add(1);
                return Ok(Reply::new(530, refusal));
            }
        }
        let reply = Reply::new(230, format_args!("{uid} {} {}", client.ip(), client.port()));
        self.login = Some(service.dummies.enrol(uid, client));
        Ok(reply)
    }

    async fn serve(&mut self, uid: Name, request: Request) -> Reply {
        let (service, client) = (self.service, self.client);
        match request {
            Request::Purge(name) => forms::purge(service, uid, name).await,
            Request::ListNames(owner) => forms::list_names(service, uid, owner).await,
            Request::ListForm(name) => forms::list_form(service, uid, name).await,
            Request::Connect(request) => {
                let notices = self.notifier.clone();
                let owner = Owner { uid, notices };
                let (Ok(reply) | Err(reply)) = Caller {
                    service,
                    owner,
                    client,
                }
                .connect(request)
                .await;
                reply
            }
            Request::Status => Reply::listing(service.links.status(&uid)),
            Request::Abort(id) if service.links.abort(&uid, id).await => {
                Reply::new(250, format_args!("{id} ABORTED"))
            }
            Request::Abort(id) => Reply::new(550, format_args!("{uid} has no link {id}")),
        }
    }
}
