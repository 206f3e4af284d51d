//! Every routine that this processor can run, against the standard library's UTF-8.

use super::*;

/// The most that a routine may leave at the end of its input.
const TAIL: usize = 32;

/// Bytes, and what they become.
type Code = (Vec<u8>, Vec<u8>);

/// Runs each routine on prefixes of `codes`: alone, and with `unknown` and more after it.
fn assert_translates(resizer: &mut Resizer, codes: &[Code], unknown: &[u8]) {
    let all: Vec<u8> = codes.iter().flat_map(|(from, _)| from.clone()).collect();
    for routine in routines() {
        resizer.routine = routine;
        let (mut src, mut expected) = (Vec::new(), b">".to_vec());
        let mut ends = vec![(0, 1)];
        for (from, to) in codes {
            src.extend(from);
            expected.extend(to);
            ends.push((src.len(), expected.len()));
            // Two vectors have every lane, with and without a pair that the edge cuts.
            if (70..all.len()).contains(&src.len()) {
                continue;
            }
            for (after, may_leave) in [
                (&[][..], TAIL),
                (unknown, TAIL),
                (&[unknown, &all].concat(), 0),
            ] {
                let mut output = b">".to_vec();
                let taken = resizer.append(&[&src, after].concat(), &mut output);
                assert!(taken + may_leave >= src.len());
                assert!(ends.contains(&(taken, output.len())));
                assert_eq!(output, expected[..output.len()]);
            }
        }
    }
}

/// ASCII, and then 32 characters after each of four lead bytes. FF is left unknown.
fn character(byte: u8) -> Option<char> {
    match byte {
        ..0x80 => Some(byte.into()),
        0xFF => None,
        _ => char::from_u32(
            [0xA0, 0xC0, 0x410, 0x2E0][usize::from(byte / 32 - 4)] + u32::from(byte % 32),
        ),
    }
}

fn texts() -> impl Iterator<Item = Vec<Code>> {
    let code = |byte: u8| {
        (
            vec![byte],
            character(byte).unwrap().to_string().into_bytes(),
        )
    };
    // The last has only ASCII and the two commonest leads.
    let orders: [fn(usize) -> usize; 4] = [
        |n| n,
        |n| n * 37,
        |n| n * 128,
        |n| [n % 128, 0xA0 + n % 64][n % 3 % 2],
    ];
    orders
        .into_iter()
        .map(move |order| (0..300).map(|n| code((order(n) % 0xFF) as u8)).collect())
}

#[test]
fn bytes_widen_up_to_one_that_is_unknown() {
    let spelling = |byte| character(byte).unwrap_or('€').to_string().into_bytes();
    let spellings: Vec<Vec<u8>> = (0..=u8::MAX).map(spelling).collect();
    let Some(mut resizer) = Resizer::widening(|byte| &spellings[usize::from(byte)]) else {
        return;
    };
    for codes in texts() {
        assert_translates(&mut resizer, &codes, b"\xFF");
    }
}

#[test]
fn utf8_narrows_up_to_what_is_unknown_or_invalid() {
    let byte_of =
        |wanted| (0..=u8::MAX).find(|&byte| character(byte) == Some(wanted) && byte != b'\n');
    let Some(mut resizer) = Resizer::narrowing(byte_of) else {
        return;
    };
    for codes in texts() {
        let back = codes.into_iter().map(|(byte, utf8)| (utf8, byte));
        let back: Vec<Code> = back.filter(|(utf8, _)| utf8 != b"\n").collect();
        for unknown in [
            &b"\n"[..],
            b"\xCB\xBF",
            b"\xC3\xBF",
            b"\xC4\x80",
            b"\xC3",
            b"\xC3\xC3",
            b"\x80",
            b"\xC0\x80",
            b"\xE2\x82\xAC",
        ] {
            assert_translates(&mut resizer, &back, unknown);
        }
    }
}

#[test]
#[cfg(target_arch = "aarch64")]
fn neon_has_a_routine() {
    assert_eq!(routines().count(), 1);
}
