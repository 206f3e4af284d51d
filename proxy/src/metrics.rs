//! Counters, and the pages that show them to Prometheus and to health checks.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use drs::stage::Outcome;
use tokio::io::AsyncReadExt;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::party::Party;
use crate::socket::{Listener, Socket};

const LONGEST_REQUEST: usize = 8192;
const REQUEST_TIME: Duration = Duration::from_secs(5);
const REQUESTS_AT_ONCE: usize = 64;

#[derive(Debug, Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    pub(crate) fn add(&self, count: usize) {
        self.0.fetch_add(count as u64, Ordering::Relaxed);
    }

    pub(crate) fn decrement(&self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }

    pub(crate) fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

/// The messages of one direction.
#[derive(Debug, Default)]
pub(crate) struct MessageCounts {
    pub(crate) all: Counter,
    pub(crate) bad: Counter,
}

impl MessageCounts {
    /// Adds what a stage has counted between two of its outcomes.
    pub(crate) fn add(&self, before: &Outcome, now: &Outcome) {
        self.all
            .add(now.messages.saturating_sub(before.messages) as usize);
        self.bad
            .add(now.bad_messages.saturating_sub(before.bad_messages) as usize);
    }
}

/// What a server has done since it started.
#[derive(Debug, Default)]
pub struct Metrics {
    pub(crate) links_open: Counter,
    pub(crate) links: Counter,
    /// From the user and from the server.
    pub(crate) received: [Counter; 2],
    /// To the server and to the user.
    pub(crate) sent: [Counter; 2],
    /// Up and down.
    pub(crate) counts: [MessageCounts; 2],
    pub(crate) error_returns: Counter,
    pub(crate) linger_ends: Counter,
    pub(crate) form_failures: Counter,
    pub(crate) link_failures: Counter,
    pub(crate) connections_open: Counter,
    pub(crate) login_failures: Counter,
    pub(crate) handshake_failures: Counter,
    pub(crate) dial_failures: Counter,
    pub(crate) write_failures: Counter,
    pub(crate) reload_failures: Counter,
    /// The server has been told to stop.
    pub(crate) draining: CancellationToken,
}

impl Metrics {
    /// How many writes to the [`Archive`](crate::Archive) have failed.
    pub fn write_failures(&self) -> u64 {
        self.write_failures.get()
    }

    /// Counts a failed attempt to read the server's stages and certificates again.
    pub fn count_reload_failure(&self) {
        self.reload_failures.add(1);
    }

    /// Answers HTTP requests for `/metrics` with Prometheus text, and for `/healthz`.
    ///
    /// It goes on for ever, unless the server stops while a successor shares the listener's port.
    pub async fn serve(self: Arc<Self>, mut listener: Listener) {
        if listener.is_shared() {
            self.draining
                .run_until_cancelled(self.answer_all(&listener))
                .await;
            let address = listener.address();
            listener
                .close(|socket| drop(tokio::spawn(self.clone().answer(socket))))
                .await;
            // Only a port that nobody else listens on can be bound unshared.
            let alone = Listener::bind(address).map(drop);
            match alone.and_then(|()| Listener::bind_shared(address)) {
                Ok(again) => listener = again,
                Err(_) => return,
            }
        }
        self.answer_all(&listener).await;
    }

    async fn answer_all(self: &Arc<Self>, listener: &Listener) {
        let places = Arc::new(Semaphore::new(REQUESTS_AT_ONCE));
        while let Ok(place) = places.clone().acquire_owned().await {
            let answer = self.clone().answer(listener.accept().await);
            tokio::spawn(async move {
                answer.await;
                drop(place);
            });
        }
    }

    async fn answer(self: Arc<Self>, socket: Socket) {
        let request = tokio::time::timeout(REQUEST_TIME, read_request(socket.clone()));
        let response = self.respond(&request.await.unwrap_or_default());
        Party::on(socket).hang_up(response.as_bytes()).await;
    }

    pub(crate) fn handshake_failed(&self, client: SocketAddr, error: &io::Error) {
        self.handshake_failures.add(1);
        tracing::warn!(%client, error = error.to_string(), "TLS handshake failed");
    }

    /// The last counts, which no scrape may see.
    pub(crate) fn log_totals(&self) {
        let [up, down] = &self.counts;
        tracing::info!(
            links = self.links.get(),
            messages_up = up.all.get(),
            bad_up = up.bad.get(),
            messages_down = down.all.get(),
            bad_down = down.bad.get(),
            "stopped"
        );
    }

    fn respond(&self, request: &str) -> String {
        let mut words = request.split([' ', '?', '\r', '\n']);
        let method = words.next();
        let (status, body) = match (method, words.next()) {
            (Some("GET" | "HEAD"), Some("/metrics" | "/")) => ("200 OK", self.page()),
            (Some("GET" | "HEAD"), Some("/healthz")) => match self.draining.is_cancelled() {
                false => ("200 OK", "ok\n".to_owned()),
                true => ("503 Service Unavailable", "shutting down\n".to_owned()),
            },
            (Some("GET" | "HEAD"), _) => ("404 Not Found", "try /metrics or /healthz\n".to_owned()),
            _ => ("400 Bad Request", "try GET /metrics\n".to_owned()),
        };
        format!(
            "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
             Content-Length: {}\r\nConnection: close\r\n\r\n{}",
            body.len(),
            if method == Some("HEAD") { "" } else { &body }
        )
    }

    fn page(&self) -> String {
        let mut page = String::new();
        let mut family = |name: &str, help: &str, samples: &[(&str, &Counter)]| {
            let kind = if name.ends_with("_total") {
                "counter"
            } else {
                "gauge"
            };
            page += &format!("# HELP drs_{name} {help}\n# TYPE drs_{name} {kind}\n");
            for (labels, counter) in samples {
                page += &format!("drs_{name}{labels} {}\n", counter.get());
            }
        };
        let (user, server) = ("{party=\"user\"}", "{party=\"server\"}");
        let received = [(user, &self.received[0]), (server, &self.received[1])];
        let sent = [(user, &self.sent[1]), (server, &self.sent[0])];
        family(
            "received_bytes_total",
            "Bytes read from parties.",
            &received,
        );
        family("sent_bytes_total", "Bytes written to parties.", &sent);
        let (up, down) = ("{direction=\"up\"}", "{direction=\"down\"}");
        let all = [(up, &self.counts[0].all), (down, &self.counts[1].all)];
        let bad = [(up, &self.counts[0].bad), (down, &self.counts[1].bad)];
        family("messages_total", "Messages read, good or bad.", &all);
        family("bad_messages_total", "Messages that were bad.", &bad);
        for (name, help, counter) in [
            ("links_open", "Links that are open.", &self.links_open),
            ("links_total", "Links that were set up.", &self.links),
            (
                "form_failures_total",
                "Links that a form's failure ended.",
                &self.form_failures,
            ),
            (
                "link_failures_total",
                "Links that failed otherwise.",
                &self.link_failures,
            ),
            (
                "control_connections_open",
                "Open control connections.",
                &self.connections_open,
            ),
            (
                "login_failures_total",
                "Refused logins.",
                &self.login_failures,
            ),
            (
                "error_returns_total",
                "Returns with a code other than 0 or 99.",
                &self.error_returns,
            ),
            (
                "linger_ends_total",
                "Waits for a party that the linger time ended.",
                &self.linger_ends,
            ),
            (
                "handshake_failures_total",
                "Clients whose TLS handshake failed.",
                &self.handshake_failures,
            ),
            (
                "dial_failures_total",
                "Attempts of the proxy to reach a host that failed.",
                &self.dial_failures,
            ),
            (
                "write_failures_total",
                "Failed writes of rejects and captures.",
                &self.write_failures,
            ),
            (
                "reload_failures_total",
                "Reloads that left the old settings in place.",
                &self.reload_failures,
            ),
        ] {
            family(name, help, &[("", counter)]);
        }
        page
    }
}

/// The request up to its blank line, or as much as there is.
async fn read_request(mut socket: Socket) -> String {
    let mut request = String::new();
    let mut chunk = vec![0; 1024];
    while request.len() < LONGEST_REQUEST
        && !request.contains("\n\r\n")
        && !request.contains("\n\n")
    {
        match socket.read(&mut chunk).await {
            Ok(count @ 1..) => request += &String::from_utf8_lossy(&chunk[..count]),
            _ => break,
        }
    }
    request
}
