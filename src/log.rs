//! The servers' log on standard error. A reader that stalls loses lines, and holds up no link.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;
use std::time::Duration;

const QUEUED_LINES: usize = 8192;
/// How long the last lines may hold up the exit.
const LAST_LINES: Duration = Duration::from_secs(1);

/// Writes out the queued lines when it is dropped.
pub struct Log {
    queue: Arc<Queue>,
    finished: Receiver<()>,
}

struct Queue {
    /// `None` ends the log.
    lines: SyncSender<Option<Vec<u8>>>,
    lost: Arc<AtomicU64>,
}

impl Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.lines.try_send(Some(line.to_vec())).is_err() {
            self.lost.fetch_add(1, Ordering::Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Log {
    pub fn start() -> Self {
        let (lines, queued) = mpsc::sync_channel(QUEUED_LINES);
        let (finish, finished) = mpsc::channel();
        let lost = Arc::<AtomicU64>::default();
        let queue = Arc::new(Queue {
            lines,
            lost: lost.clone(),
        });
        thread::spawn(move || {
            while let Ok(Some(line)) = queued.recv() {
                // If standard error is gone, there is nowhere to say so.
                let _ = io::stderr().write_all(&line);
                if let count @ 1.. = lost.swap(0, Ordering::Relaxed) {
                    let _ = writeln!(io::stderr(), "{count} log lines were lost");
                }
            }
            drop(finish);
        });
        tracing_subscriber::fmt()
            .with_target(false)
            .with_writer(queue.clone())
            .init();
        Self { queue, finished }
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let _ = self.queue.lines.try_send(None);
        let _ = self.finished.recv_timeout(LAST_LINES);
    }
}
