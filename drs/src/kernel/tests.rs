//! Every kernel that this processor can run, against the scalar one.

use super::*;

const GUARD: u8 = 0xA5;
const MARGIN: usize = 70;

/// The translated prefix. Fails if a byte outside the destination changed.
fn translate_with(kernel: Kernel, map: &ByteMap, src: &[u8]) -> Vec<u8> {
    let map = ByteMap {
        kernel,
        ..map.clone()
    };
    let mut buffer = vec![MaybeUninit::new(GUARD); src.len() + 2 * MARGIN];
    let done = map.translate(src, &mut buffer[MARGIN..]);
    // SAFETY: the buffer began initialised, and kernels write only bytes.
    let buffer = unsafe { buffer.assume_init_ref() };
    assert_eq!(buffer[..MARGIN], [GUARD; MARGIN]);
    assert_eq!(buffer[MARGIN + src.len()..], [GUARD; MARGIN]);
    buffer[MARGIN..][..done].to_vec()
}

fn assert_kernels_agree(map: &ByteMap, src: &[u8], mapped: usize) {
    let expected = translate_with(scalar, map, src);
    assert_eq!(expected.len(), mapped);
    for kernel in kernels() {
        assert_eq!(translate_with(kernel, map, src), expected);
    }
}

fn scramble(byte: u8) -> u8 {
    byte.wrapping_mul(167).rotate_left(3) ^ 0x5C
}

#[test]
fn every_byte_in_every_lane_at_every_length() {
    let src: Vec<u8> = (0..=u8::MAX).cycle().take(600).collect();
    for map in [
        ByteMap::new(|byte| Some(scramble(byte))),
        ByteMap::new(|byte| Some(byte / 3)),
    ] {
        for len in 0..=330 {
            assert_kernels_agree(&map, &src[len % 67..][..len], len);
        }
        for start in 0..64 {
            assert_kernels_agree(&map, &src[start..], src.len() - start);
        }
    }
}

#[test]
fn translation_stops_at_the_first_unmapped_byte() {
    for unmapped in [0x00, 0x80, 0xFF] {
        let map = ByteMap::new(|byte| (byte != unmapped).then(|| scramble(byte)));
        for len in [1, 5, 15, 16, 17, 31, 32, 33, 63, 64, 65, 128, 150] {
            let mut src: Vec<u8> = (1..=len).map(|n| unmapped.wrapping_add(n)).collect();
            assert_kernels_agree(&map, &src, src.len());
            for at in (0..src.len()).rev() {
                src[at] = unmapped;
                assert_kernels_agree(&map, &src, at);
            }
        }
    }
}

#[test]
fn it_stops_there_in_a_long_run_too() {
    let map = ByteMap::new(|byte| (byte != 0).then(|| scramble(byte)));
    let mut src = [1; 700];
    for at in (0..src.len()).rev() {
        src[at] = 0;
        assert_kernels_agree(&map, &src, at);
    }
}

#[test]
fn append_keeps_what_was_there() {
    let map = ByteMap::new(|byte| byte.is_ascii_lowercase().then(|| byte - 32));
    let mut output = b">".to_vec();
    assert_eq!(map.append(b"abc-d", &mut output), 3);
    assert_eq!(output, b">ABC");
    assert_eq!(ByteMap::new(|_| None).append(b"a", &mut output), 0);
}
