//! A session's input, read on its own thread from the runtime's end of a pipe.

use std::io::{self, BufRead, Read};
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader};
use tokio::runtime::Handle;

/// How long data that was sent right behind a request may take to arrive.
const STRAGGLE: Duration = Duration::from_millis(50);

pub(super) struct Incoming<R> {
    reader: BufReader<R>,
    runtime: Handle,
}

impl<R: AsyncRead + Unpin> Incoming<R> {
    /// It must be made inside the runtime, and used outside it.
    pub(super) fn new(capacity: usize, reader: R) -> Self {
        Self {
            reader: BufReader::with_capacity(capacity, reader),
            runtime: Handle::current(),
        }
    }

    /// Whether the client has sent more, and so has not waited for a reply.
    pub(super) fn has_input(&mut self) -> bool {
        // Not the runtime's timer, which panics once the service has begun to stop.
        std::thread::sleep(STRAGGLE);
        let mut context = std::task::Context::from_waker(std::task::Waker::noop());
        let filled = std::pin::pin!(self.reader.fill_buf());
        filled.poll(&mut context).is_ready()
    }
}

impl<R: AsyncRead + Unpin> Read for Incoming<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.runtime.block_on(self.reader.read(buffer))
    }
}

impl<R: AsyncRead + Unpin> BufRead for Incoming<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.runtime.block_on(self.reader.fill_buf())
    }

    fn consume(&mut self, count: usize) {
        self.reader.consume(count);
    }
}
