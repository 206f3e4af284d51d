//! Recognises a compressed file by its first bytes, and unpacks it as it is read.
//!
//! Such a file is one or more *members*, each a whole compressed stream. Zeros after a member are
//! ignored, since tapes and fixed-block transfers pad files with them.

use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

/// How a file is compressed. It displays as the name of the program that unpacks it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// RFC 1952.
    Gzip,
    /// RFC 8878. Reading it needs the default feature `zstd`.
    Zstd,
    /// The format of `bzip2`.
    Bzip2,
}

/// Each has the least and the greatest value of every byte.
const SIGNATURES: [(Compression, &[u8], &[u8]); 5] = [
    (Compression::Gzip, b"\x1F\x8B\x08\x00", b"\x1F\x8B\x08\x1F"),
    (Compression::Zstd, b"\x28\xB5\x2F\xFD", b"\x28\xB5\x2F\xFD"),
    // A frame to be skipped, with which `pzstd` starts.
    (Compression::Zstd, b"\x50\x2A\x4D\x18", b"\x5F\x2A\x4D\x18"),
    // Text may start with `BZh9`, so the mark of the first block, or of the end, must follow.
    (Compression::Bzip2, b"BZh11AY&SY", b"BZh91AY&SY"),
    (Compression::Bzip2, b"BZh1\x17rE8P\x90", b"BZh9\x17rE8P\x90"),
];

/// The formats whose signature `start` does not contradict, each with whether it is all there.
fn candidates(start: &[u8]) -> impl Iterator<Item = (Compression, bool)> {
    let agrees = |(byte, (least, most)): (&u8, (&u8, &u8))| (least..=most).contains(&byte);
    SIGNATURES
        .into_iter()
        .filter(move |(_, least, most)| start.iter().zip(least.iter().zip(*most)).all(agrees))
        .map(|(compression, least, _)| (compression, start.len() >= least.len()))
}

impl Compression {
    /// How many bytes [`of`](Self::of) needs at most.
    pub const SIGNATURE: usize = 10;

    /// The compression of a file that begins with `start`, if it has any.
    pub fn of(start: &[u8]) -> Option<Self> {
        candidates(start).find_map(|(compression, is_whole)| is_whole.then_some(compression))
    }

    /// Whether more bytes would not change what [`of`](Self::of) says.
    pub(super) fn is_decided_by(start: &[u8]) -> bool {
        candidates(start).all(|(_, is_whole)| is_whole)
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
        })
    }
}

/// Remembers whether its last read failed, which tells the input's errors from a decoder's own.
struct Watched<R> {
    input: R,
    has_failed: bool,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.input.read(buffer);
        self.has_failed = read.is_err();
        read
    }
}

type Packed<R> = BufReader<Watched<R>>;

enum Place<R> {
    BetweenMembers(Packed<R>),
    Gzip(Box<GzDecoder<Packed<R>>>),
    #[cfg(feature = "zstd")]
    Zstd(zstd::Decoder<'static, Packed<R>>),
    Bzip2(BzDecoder<Packed<R>>),
}

impl<R: Read> Place<R> {
    fn read(&mut self, buffer: &mut [u8]) -> (io::Result<usize>, &Watched<R>) {
        match self {
            Self::BetweenMembers(packed) => (Ok(0), packed.get_ref()),
            Self::Gzip(member) => (member.read(buffer), member.get_ref().get_ref()),
            #[cfg(feature = "zstd")]
            Self::Zstd(member) => (member.read(buffer), member.get_ref().get_ref()),
            Self::Bzip2(member) => (member.read(buffer), member.get_ref().get_ref()),
        }
    }

    fn leave(self) -> Packed<R> {
        match self {
            Self::BetweenMembers(packed) => packed,
            Self::Gzip(member) => member.into_inner(),
            #[cfg(feature = "zstd")]
            Self::Zstd(member) => member.finish(),
            Self::Bzip2(member) => member.into_inner(),
        }
    }

    fn enter(compression: Compression, packed: Packed<R>) -> io::Result<Self> {
        Ok(match compression {
            Compression::Gzip => Self::Gzip(Box::new(GzDecoder::new(packed))),
            #[cfg(feature = "zstd")]
            Compression::Zstd => Self::Zstd(zstd::Decoder::with_buffer(packed)?.single_frame()),
            #[cfg(not(feature = "zstd"))]
            Compression::Zstd => return Err(io::Error::other("this build does not read zstd")),
            Compression::Bzip2 => Self::Bzip2(BzDecoder::new(packed)),
        })
    }
}

/// Gives the contents of all members. It can be read again after its input would have blocked.
pub(super) struct Unpacker<R> {
    compression: Compression,
    /// `None` after a failure that is final.
    place: Option<Place<R>>,
}

impl<R: Read> Unpacker<R> {
    pub fn new(compression: Compression, input: R) -> Self {
        let watched = Watched {
            input,
            has_failed: false,
        };
        Self {
            compression,
            place: Some(Place::BetweenMembers(BufReader::with_capacity(
                64 << 10,
                watched,
            ))),
        }
    }

    fn damage(&self, cause: &io::Error) -> io::Error {
        let compression = self.compression;
        let message = match cause.kind() {
            io::ErrorKind::UnexpectedEof => {
                format!("the {compression} data is cut short; transfer the file again")
            }
            _ => format!(
                "the {compression} data cannot be unpacked ({cause}); check it with `{compression} -t`"
            ),
        };
        io::Error::new(cause.kind(), message)
    }
}

impl<R: Read> Read for Unpacker<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut place) = self.place.take() {
            match place.read(buffer) {
                (Ok(0), _) if !buffer.is_empty() => {}
                (Err(cause), input) if !input.has_failed => return Err(self.damage(&cause)),
                (read, _) => {
                    self.place = Some(place);
                    return read;
                }
            }
            let mut packed = place.leave();
            match skip_zeros(&mut packed) {
                Ok(Some(next)) if candidates(&[next]).any(|(it, _)| it == self.compression) => {
                    self.place = Some(Place::enter(self.compression, packed)?);
                }
                Ok(Some(_)) => {
                    let cause = io::Error::new(io::ErrorKind::InvalidData, "other bytes follow it");
                    return Err(self.damage(&cause));
                }
                ended => {
                    self.place = Some(Place::BetweenMembers(packed));
                    return ended.map(|_| 0);
                }
            }
        }
        Err(io::Error::other("the compressed data has already failed"))
    }
}

/// Gives the first byte that is not zero, and leaves it unread.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<Option<u8>> {
    loop {
        let bytes = input.fill_buf()?;
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(bytes.first().copied());
        }
        input.consume(zeros);
    }
}
