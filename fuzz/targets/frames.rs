//! A stream is cut alike however it arrives, and joining its records gives the same records again.
//!
//! The input is the words of a frame, a line feed, a byte that chooses the rest, and the stream.

#![no_main]

use drs::frame::{
    Alphabet, Batch, Blocking, Cutter, Deframer, EmptyLines, Frame, FrameError, FrameErrorKind,
    Joiner, LinePolicy, Record, WordStyle,
};

const ALPHABETS: [Alphabet; 5] = [
    Alphabet::Ascii,
    Alphabet::AsciiCr,
    Alphabet::Ebcdic { line_feed: 0x25 },
    Alphabet::Utf16Little,
    Alphabet::Utf16Big,
];

type Records = Vec<(u64, u64, Vec<u8>)>;
type Fault = Option<(FrameErrorKind, u64, u64)>;

fn listed(record: Record<'_>) -> (u64, u64, Vec<u8>) {
    (record.number, record.offset, record.data.to_vec())
}

fn placed(fault: Option<FrameError>) -> Fault {
    fault.map(|it| (it.kind(), it.offset(), it.record()))
}

fn at_once(mut cutter: Cutter, stream: &[u8]) -> (Records, Fault) {
    let (batch, fault) = Batch::of(stream, &mut cutter, true);
    (batch.records().map(listed).collect(), placed(fault))
}

fn in_pieces(cutter: Cutter, stream: &[u8], size: usize) -> (Records, Fault) {
    let mut deframer = Deframer::new(cutter);
    let mut records = Vec::new();
    let mut pieces = stream
        .chunks(size)
        .map(|piece| (piece, false))
        .chain([(&[][..], true)]);
    let pushed = pieces.try_for_each(|(piece, last)| {
        deframer.push_all(piece, last, |record| {
            records.push(listed(record));
            Ok(())
        })
    });
    (records, placed(pushed.err()))
}

fn check_round_trip(frame: Frame, alphabet: Alphabet, records: &Records) {
    let mut joiner = Joiner::new(frame, alphabet).block_size(40);
    let mut kept: Vec<&[u8]> = records.iter().map(|(.., data)| &data[..]).collect();
    // Half a character is no text in UTF-16.
    let is_wide = matches!(alphabet, Alphabet::Utf16Little | Alphabet::Utf16Big);
    kept.retain(|data| joiner.check(data).is_ok() && !(is_wide && data.len() % 2 == 1));
    let mut stream = Vec::new();
    kept.iter().for_each(|data| joiner.write(data, &mut stream));
    joiner.finish(&mut stream);
    let policy = LinePolicy {
        alphabet,
        ..LinePolicy::default()
    };
    let (again, fault) = at_once(Cutter::new(frame, policy), &stream);
    assert_eq!(fault, None);
    assert!(again.iter().map(|(.., data)| data).eq(kept));
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |&byte| byte == b'\n');
    let (Some(words), Some([one, other, stream @ ..])) = (parts.next(), parts.next()) else {
        return;
    };
    let mut choice = usize::from(u16::from_le_bytes([*one, *other]));
    let mut pick = |count: usize| {
        let picked = choice % count;
        choice /= count;
        picked
    };
    let frame = match String::from_utf8_lossy(words).parse::<Frame>() {
        Ok(frame) => {
            assert_eq!(frame.to_string().parse(), Ok(frame));
            frame
        }
        Err(_) => Frame::Words(
            [
                WordStyle::Ibm,
                WordStyle::BigData,
                WordStyle::Little,
                WordStyle::LittleData,
            ][pick(4)],
            [Blocking::Unblocked, Blocking::Blocked, Blocking::Spanned][pick(3)],
        ),
    };
    let size = [1, 2, 7, 300][pick(4)];
    let limit = [20, 1 << 20][pick(2)];
    let alphabet = ALPHABETS[pick(ALPHABETS.len())];
    let is_ascii = matches!(alphabet, Alphabet::Ascii | Alphabet::AsciiCr);
    let policy = LinePolicy {
        alphabet,
        empty: [EmptyLines::Keep, EmptyLines::DropAtEnd, EmptyLines::Skip][pick(3)],
        drops_mark: is_ascii && pick(2) == 1,
        drops_final_control_z: pick(2) == 1,
        quotes_after: (is_ascii && pick(2) == 1).then_some(b','),
    };
    let cutter = || Cutter::new(frame, policy).limit(limit);
    let whole = at_once(cutter(), stream);
    assert_eq!(whole, in_pieces(cutter(), stream, size));
    check_round_trip(frame, alphabet, &whole.0);
});
