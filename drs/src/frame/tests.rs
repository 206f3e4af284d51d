use super::*;
use FrameErrorKind as Kind;

type Outcome = (Vec<(u64, Vec<u8>)>, Option<(Kind, u64)>);

fn frame(words: &str) -> Frame {
    words.parse().unwrap()
}

fn in_chunks(cutter: Cutter, stream: &[u8], size: usize, pace: Pace) -> Outcome {
    let mut deframer = Deframer::new(cutter);
    let mut records = Vec::new();
    let mut rest = stream;
    loop {
        let chunk = &rest[..size.min(rest.len())];
        let pushed = deframer.push(chunk, chunk.len() == rest.len(), |record| {
            records.push((record.number, record.data.to_vec()));
            Ok::<_, FrameError>(pace)
        });
        match pushed {
            Ok(progress) if progress.status == crate::Status::Finished => return (records, None),
            Ok(progress) => rest = &rest[progress.consumed..],
            Err(error) => return (records, Some((error.kind(), error.offset()))),
        }
    }
}

/// Checks that a batch and every size of chunk give the same.
fn cut_by(cutter: impl Fn() -> Cutter, stream: &[u8]) -> Outcome {
    let (batch, fault) = Batch::of(stream, &mut cutter(), true);
    let records = batch.records().map(|it| (it.number, it.data.to_vec()));
    let whole = (records.collect(), fault.map(|it| (it.kind(), it.offset())));
    for size in (1..12).chain([300, usize::MAX]) {
        for pace in [Pace::Go, Pace::Pause] {
            assert_eq!(
                in_chunks(cutter(), stream, size, pace),
                whole,
                "{size} {stream:02X?}"
            );
        }
    }
    whole
}

fn cut(words: &str, stream: &[u8]) -> Outcome {
    cut_by(|| Cutter::new(frame(words), LinePolicy::default()), stream)
}

fn join(frame: Frame, records: &[&[u8]]) -> Result<Vec<u8>, Kind> {
    let mut joiner = Joiner::new(frame, Alphabet::Ascii).block_size(20);
    let mut stream = Vec::new();
    for record in records {
        joiner.check(record)?;
        joiner.write(record, &mut stream);
    }
    joiner.finish(&mut stream);
    Ok(stream)
}

#[test]
fn every_frame_and_modifier_is_as_the_manual_says() {
    for (words, record, stream) in [
        ("lines", &b"abc"[..], &b"abc\n"[..]),
        ("crlf", b"a\nb\r", b"a\nb\r\r\n"),
        ("end:1C0D", b"a\x1Cb", b"a\x1Cb\x1C\r"),
        ("fixed:3", b"abc", b"abc"),
        ("be16", b"abc", b"\0\x03abc"),
        ("be16", b"", b"\0\0"),
        ("le16", b"abc", b"\x03\0abc"),
        ("be32", b"abc", b"\0\0\0\x03abc"),
        ("le32", b"abc", b"\x03\0\0\0abc"),
        ("ascii:4", b"abcdefghijkl", b"0012abcdefghijkl"),
        ("ebcdic:2", b"abc", b"\xF0\xF3abc"),
        ("rdw", b"abc", b"\0\x07\0\0abc"),
        ("rdw,keep", b"\0\x07\x03\x01abc", b"\0\x07\x03\x01abc"),
        ("be16,inclusive", b"abc", b"\0\x05abc"),
        ("le16,header=5,at=1", b"abc", b"\0\x03\0\0\0abc"),
        ("be16,at=4,plus=1", b"abc", b"\0\0\0\0\0\x02abc"),
        ("ascii:2,keep,plus=-2", b"05abc", b"05abc"),
    ] {
        let twice = stream.repeat(2);
        let records = vec![(1, record.to_vec()), (2, record.to_vec())];
        assert_eq!(cut(words, &twice), (records, None), "{words}");
        assert_eq!(join(frame(words), &[record; 2]), Ok(twice), "{words}");
        assert_eq!(frame(words).to_string(), words);
        assert_eq!(frame(&words.to_uppercase()), frame(words));
    }
}

#[test]
fn wrong_words_are_explained() {
    for (words, phrase) in [
        ("be24", "a frame is lines"),
        ("lines:2", "a frame is lines"),
        ("fixed:0", "from 1 to 16777216"),
        ("ascii", "ascii: takes a number"),
        ("end:D", "in hex"),
        ("end:+D", "in hex"),
        ("lines,keep", "does not go with lines"),
        ("be16,inclusve", "no modifier"),
        ("be16,at=1,at=2", "twice"),
        ("be32,header=3", "past the header's 3"),
        ("field:LEN", "needs a copybook"),
    ] {
        let message = words.parse::<Frame>().unwrap_err().to_string();
        assert!(message.contains(phrase), "{words}: {message}");
    }
}

#[test]
fn empty_lines_follow_the_policy() {
    for (empty, numbers) in [
        (EmptyLines::Keep, &[1, 2, 3, 4][..]),
        (EmptyLines::DropAtEnd, &[1, 2, 3]),
        (EmptyLines::Skip, &[1, 3]),
    ] {
        let policy = LinePolicy {
            empty,
            ..LinePolicy::default()
        };
        let (records, _) = cut_by(|| Cutter::new(Frame::Lines, policy), b"abc\n\nd\r\n\n");
        assert!(records.iter().map(|(number, _)| number).eq(numbers));
    }
}

#[test]
fn a_stream_that_ends_inside_a_frame_gives_the_offset() {
    for (words, stream, kind, offset) in [
        (
            "fixed:2",
            &b"abc"[..],
            Kind::EndsInRecord {
                found: 1,
                length: 2,
            },
            2,
        ),
        (
            "be16",
            b"\0\x01a\0",
            Kind::EndsInHeader {
                found: 1,
                length: 2,
            },
            3,
        ),
        (
            "be16",
            b"\0\x01a\0\x02b",
            Kind::EndsInRecord {
                found: 3,
                length: 4,
            },
            3,
        ),
        (
            "crlf",
            b"a\r\nb\r",
            Kind::EndsBeforeTerminator { found: 2 },
            3,
        ),
        (
            "end:00",
            b"a\0b",
            Kind::EndsBeforeTerminator { found: 1 },
            2,
        ),
        (
            "rdw",
            b"\0\x05\0\0a\0\x05\x01\0b",
            Kind::EndsBeforeLastSegment,
            9,
        ),
        ("ascii:2", b"01a x", Kind::InvalidLength, 3),
        ("be16,inclusive", b"\0\x03a\0\x01", Kind::InvalidLength, 3),
    ] {
        let (records, fault) = cut(words, stream);
        assert_eq!((records.len(), fault), (1, Some((kind, offset))), "{words}");
    }
}

#[test]
fn a_length_past_the_limit_is_not_waited_for() {
    let push = |header: &[u8]| {
        let cutter = Cutter::new(frame("be32,header=8"), LinePolicy::default());
        let pushed = Deframer::new(cutter).push_all(header, false, |_| Ok::<_, FrameError>(()));
        pushed.map_err(|error| error.kind())
    };
    assert_eq!(push(b"\x01\0\0\0"), Ok(()));
    let past = Kind::LengthPastLimit {
        length: 0x0100_0001,
        limit: MAX_MESSAGE,
    };
    assert_eq!(push(b"\x01\0\0\x01"), Err(past));
}

#[test]
fn a_record_that_would_not_be_read_back_is_refused() {
    for (words, record, kind) in [
        ("lines", &b"a\r"[..], Kind::HoldsLineEnd),
        ("crlf", b"a\r\nb", Kind::HoldsLineEnd),
        ("end:0000", b"a\0", Kind::HoldsTerminator),
        (
            "ascii:1",
            b"0123456789",
            Kind::TooLongForFrame {
                length: 10,
                most: 9,
            },
        ),
        (
            "be16,plus=1",
            b"",
            Kind::TooShortForFrame {
                length: 0,
                least: 1,
            },
        ),
        (
            "rdw,keep",
            b"abc",
            Kind::TooShortForFrame {
                length: 3,
                least: 4,
            },
        ),
    ] {
        assert_eq!(join(frame(words), &[record]), Err(kind), "{words}");
    }
}

#[test]
fn random_records_come_back_and_damage_does_not_depend_on_chunks() {
    let mut random = fastrand::Rng::with_seed(138);
    let named = [
        "lines",
        "crlf",
        "end:0D0D",
        "le16,inclusive",
        "ascii:3,plus=-1",
        "rdw",
    ];
    let blocked = [Blocking::Blocked, Blocking::Spanned];
    let mut frames = named.map(frame).to_vec();
    frames.extend(blocked.map(|blocking| Frame::Words(WordStyle::Little, blocking)));
    for _ in 0..1500 {
        let frame = frames[random.usize(..frames.len())];
        let byte = |random: &mut fastrand::Rng| *random.choice(b"ab0\",\r\n\0\x01\x1A").unwrap();
        let records: Vec<Vec<u8>> = (0..random.usize(..6))
            .map(|_| (0..random.usize(..16)).map(|_| byte(&mut random)).collect())
            .filter(|record: &Vec<u8>| join(frame, &[record]).is_ok())
            .collect();
        let slices: Vec<&[u8]> = records.iter().map(Vec::as_slice).collect();
        let mut stream = join(frame, &slices).unwrap();
        let (found, fault) = cut_by(|| Cutter::new(frame, LinePolicy::default()), &stream);
        assert_eq!((found, fault), ((1..).zip(records).collect(), None));

        stream.insert(random.usize(..=stream.len()), byte(&mut random));
        stream.truncate(random.usize(stream.len() / 2..=stream.len()));
        let alphabets = [Alphabet::Ascii, Alphabet::AsciiCr, Alphabet::Utf16Little];
        let policy = LinePolicy {
            alphabet: random.choice(alphabets).unwrap(),
            empty: random
                .choice([EmptyLines::DropAtEnd, EmptyLines::Skip])
                .unwrap(),
            drops_mark: true,
            drops_final_control_z: random.bool(),
            quotes_after: random.bool().then_some(b','),
        };
        let limit = random.usize(4..30);
        cut_by(|| Cutter::new(frame, policy).limit(limit), &stream);
    }
}
