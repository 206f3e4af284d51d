//! Counters, and the page that shows them to Prometheus.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::sync::Semaphore;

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

/// What a server has done since it started.
#[derive(Debug, Default)]
pub struct Metrics {
    pub(crate) links_open: Counter,
    pub(crate) links: Counter,
    /// From the user and from the server.
    pub(crate) received: [Counter; 2],
    /// To the server and to the user.
    pub(crate) sent: [Counter; 2],
    pub(crate) form_failures: Counter,
    pub(crate) link_failures: Counter,
    pub(crate) connections_open: Counter,
    pub(crate) login_failures: Counter,
}

impl Metrics {
    /// Answers HTTP requests for `/metrics` with Prometheus text, for ever.
    pub async fn serve(self: Arc<Self>, listener: Listener) {
        let places = Arc::new(Semaphore::new(REQUESTS_AT_ONCE));
        while let Ok(place) = places.clone().acquire_owned().await {
            let (socket, metrics) = (listener.accept().await, self.clone());
            tokio::spawn(async move {
                let request = tokio::time::timeout(REQUEST_TIME, read_request(socket.clone()));
                let response = metrics.respond(&request.await.unwrap_or_default());
                Party::on(socket).hang_up(response.as_bytes()).await;
                drop(place);
            });
        }
    }

    fn respond(&self, request: &str) -> String {
        let mut words = request.split([' ', '?', '\r', '\n']);
        let method = words.next();
        let (status, body) = match (method, words.next()) {
            (Some("GET" | "HEAD"), Some("/metrics" | "/")) => ("200 OK", self.page()),
            (Some("GET" | "HEAD"), _) => ("404 Not Found", "try /metrics\n".to_owned()),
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
