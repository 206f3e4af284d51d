//! Messages of bytes that are 1 to 64 bits long, and their framing on a connection.

use std::collections::VecDeque;

use bitvec::prelude::*;

use crate::diagnostic::Fault;

const LONGEST_BYTES: usize = 16 << 20;
/// The most that may wait for DECODE, where the program sends to itself.
const MOST_QUEUED_BYTES: usize = 64 << 20;
/// What a waiting message costs beyond its bytes.
const OVERHEAD: usize = 64;

/// Where messages go, and how they are marked off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link {
    /// There is no host: each message that is sent is handed to DECODE.
    Loopback,
    /// Messages go to the host bare, and whatever has arrived from it is a message.
    Raw,
    /// Each message follows a 32-bit count of its bits, and is padded to a whole byte.
    Length,
}

/// Packed most significant bit first.
#[derive(Default)]
struct Message {
    bytes: Vec<u8>,
    bits: usize,
}

pub(crate) struct Messages {
    byte_bits: usize,
    pub(crate) link: Link,
    building: Message,
    reading: Option<Message>,
    bits_read: usize,
    waiting: VecDeque<Message>,
    pub(crate) waiting_bytes: usize,
    /// The start of a message from the host that has not all arrived.
    pub(crate) incomplete: Vec<u8>,
    pub(crate) for_host: Vec<u8>,
    pub(crate) may_send: bool,
}

impl Messages {
    pub(crate) fn new(byte_bits: usize, link: Link) -> Self {
        Self {
            byte_bits,
            link,
            building: Message::default(),
            reading: None,
            bits_read: 0,
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            incomplete: Vec::new(),
            for_host: Vec::new(),
            may_send: true,
        }
    }

    pub(crate) fn start(&mut self) {
        self.building = Message::default();
    }

    /// A negative number goes in as its two's complement.
    #[inline]
    pub(crate) fn append(&mut self, number: i64) -> Result<(), Fault> {
        let (size, message) = (self.byte_bits, &mut self.building);
        if number >> (size - 1) != -1 && number >> (size - 1) >> 1 != 0 {
            return Err(Fault::new(
                format!("{number} does not fit a message byte of {size} bits"),
                "mask it with `&`, or declare longer bytes",
            ));
        }
        if message.bits + size > LONGEST_BYTES * 8 {
            return Err(Fault::new(
                "the message is past the limit of 16 MiB",
                "SEND MESSAGE sooner",
            ));
        }
        // The bits of the unfinished last byte are packed again, in front of the new ones.
        let used = message.bits % 8;
        let unfinished = if used == 0 {
            0
        } else {
            message.bytes.pop().unwrap_or(0)
        };
        let packed = u128::from(unfinished) << 120 | (number as u128) << (128 - size) >> used;
        (0..(used + size).div_ceil(8))
            .for_each(|byte| message.bytes.push((packed >> (120 - 8 * byte)) as u8));
        message.bits += size;
        Ok(())
    }

    pub(crate) fn send(&mut self) -> Result<(), Fault> {
        let message = std::mem::take(&mut self.building);
        match self.link {
            Link::Loopback if self.waiting_bytes > MOST_QUEUED_BYTES => {
                return Err(Fault::new(
                    "messages that wait for DECODE are past the limit of 64 MiB",
                    "DECODE runs only while ENCODE waits for input",
                ));
            }
            Link::Loopback => self.enqueue(message),
            _ if !self.may_send => {
                return Err(Fault::new(
                    "ENCODE has ended, so the host is sent nothing more",
                    "keep ENCODE waiting, or leave it out of the program",
                ));
            }
            Link::Raw => self.for_host.extend(message.bytes),
            Link::Length => self.for_host.extend(
                (message.bits as u32)
                    .to_be_bytes()
                    .into_iter()
                    .chain(message.bytes),
            ),
        }
        Ok(())
    }

    fn enqueue(&mut self, message: Message) {
        self.waiting_bytes += message.bytes.len() + OVERHEAD;
        self.waiting.push_back(message);
    }

    pub(crate) fn receive(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        if self.link != Link::Length {
            bytes.chunks(LONGEST_BYTES).for_each(|chunk| {
                self.enqueue(Message {
                    bytes: chunk.to_vec(),
                    bits: chunk.len() * 8,
                })
            });
            return Ok(());
        }
        let mut arrived = std::mem::take(&mut self.incomplete);
        arrived.extend_from_slice(bytes);
        let mut rest = &arrived[..];
        while let Some((count, body)) = rest.split_first_chunk() {
            let bits = u32::from_be_bytes(*count) as usize;
            if bits > LONGEST_BYTES * 8 {
                return Err(Fault::new(
                    format!(
                        "the host announces a message of {bits} bits, past the limit of 16 MiB"
                    ),
                    "check that the host uses length framing",
                ));
            }
            if !bits.is_multiple_of(self.byte_bits) {
                let message = format!(
                    "the host announces a message of {bits} bits, which is not whole bytes of {}",
                    self.byte_bits
                );
                return Err(Fault::new(
                    message,
                    "check MESSAGE BYTES ARE, and that the host counts bits, not bytes",
                ));
            }
            let Some((bytes, after)) = body.split_at_checked(bits.div_ceil(8)) else {
                break;
            };
            self.enqueue(Message {
                bytes: bytes.to_vec(),
                bits,
            });
            rest = after;
        }
        arrived.drain(..arrived.len() - rest.len());
        self.incomplete = arrived;
        Ok(())
    }

    pub(crate) fn any_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Makes the next waiting message the one that is read, if there is one.
    pub(crate) fn demand(&mut self) -> bool {
        let Some(message) = self.waiting.pop_front() else {
            return false;
        };
        self.waiting_bytes -= message.bytes.len() + OVERHEAD;
        (self.reading, self.bits_read) = (Some(message), 0);
        true
    }

    #[inline]
    pub(crate) fn bytes_left(&self) -> usize {
        self.reading.as_ref().map_or(0, |message| {
            (message.bits - self.bits_read) / self.byte_bits
        })
    }

    #[inline]
    pub(crate) fn get(&mut self) -> Result<i64, Fault> {
        let Some(message) = &self.reading else {
            return Err(Fault::new(
                "there is no message to read",
                "DEMAND MESSAGE first",
            ));
        };
        let range = self.bits_read..self.bits_read + self.byte_bits;
        if range.end > message.bits {
            return Err(Fault::new(
                "this reads past the end of the message",
                "test MESSAGE EMPTY? or MESSAGE LENGTH first",
            ));
        }
        self.bits_read = range.end;
        Ok(message.bytes.view_bits::<Msb0>()[range].load_be::<u64>() as i64)
    }
}
