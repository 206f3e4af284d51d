//! Packing, framing, and the turns of ENCODE and DECODE.

use del::{Link, Machine, PointerEvent, Program, Status};

use crate::harness::{assert_prints, machine, program, settle};

const LIST: &str = "DECODE PROCEDURE; DEMAND MESSAGE; SAY(MESSAGE LENGTH); UNTIL MESSAGE EMPTY? DO SAY(GET MESSAGE BYTE) ENDP.";

#[test]
fn bytes_of_every_size_are_packed_from_the_top_bit() {
    let mut random = fastrand::Rng::with_seed(5);
    for size in 1..=64 {
        let numbers: Vec<u64> = (0..5)
            .map(|_| random.u64(..i64::MAX as u64) >> (63 - size.min(63)))
            .collect();
        let appends: String = numbers
            .iter()
            .map(|number| format!("APPEND MESSAGE BYTE {number};"))
            .collect();
        let outside = format!("MESSAGE BYTES ARE {size} BITS LONG. {LIST}");
        let mut machine = machine(
            &program(&outside, &format!("{appends} SEND MESSAGE")),
            Link::Length,
        );
        assert_eq!(settle(&mut machine), Ok(Status::Waiting));
        assert!(machine.has_finished_sending());

        let digits: String = numbers
            .iter()
            .map(|number| format!("{number:0size$b}"))
            .collect();
        let bytes = digits.as_bytes().chunks(8).map(|bits| {
            bits.iter()
                .zip((0..8).rev())
                .map(|(bit, at)| (bit - b'0') << at)
                .sum()
        });
        let framed: Vec<u8> = (5 * size as u32)
            .to_be_bytes()
            .into_iter()
            .chain(bytes)
            .collect();
        assert_eq!(machine.take_for_host(), framed, "{size}");

        framed.iter().for_each(|&byte| machine.receive(&[byte]));
        machine.end_receiving();
        assert_eq!(settle(&mut machine), Ok(Status::Finished));
        let listed: String = numbers.iter().map(|number| format!("{number} ")).collect();
        assert_eq!(
            String::from_utf8(machine.take_tty()).unwrap(),
            format!("5 {listed}")
        );
    }
}

#[test]
fn decode_runs_for_each_message_before_the_next_key() {
    let each_key = "WHILE (I := FETCH KEYBOARD) > 0 DO BEGIN STUFF I IN TTY; APPEND MESSAGE BYTE I - 97; SEND MESSAGE END";
    assert_prints(&[
        (LIST, each_key, "a1 0 b1 1 c1 2"),
        (
            LIST,
            "APPEND MESSAGE BYTE 1; START MESSAGE; APPEND MESSAGE BYTE -1; SEND MESSAGE; SEND MESSAGE",
            "1 255 0",
        ),
        (
            "DECODE PROCEDURE; SAY(J := J + 1) ENDP.",
            "SEND MESSAGE; SEND MESSAGE",
            "1 2",
        ),
        (
            "DECODE PROCEDURE; WHILE 1 DO BEGIN DEMAND MESSAGE; SAY(GET MESSAGE BYTE) END ENDP.",
            each_key,
            "a0 b1 c2",
        ),
        (
            "",
            "APPEND MESSAGE BYTE 7; SEND MESSAGE; DEMAND MESSAGE; SAY(GET MESSAGE BYTE); DEMAND MESSAGE; SAY(0)",
            "7",
        ),
    ]);
}

#[test]
fn a_host_that_closes_ends_the_run_once_decode_has_drained() {
    let mut machine = machine(&program(LIST, "FETCH KEYBOARD"), Link::Raw);
    machine.receive(&[1, 2]);
    machine.receive(&[3]);
    assert_eq!(settle(&mut machine), Ok(Status::Waiting));
    machine.end_receiving();
    assert_eq!(settle(&mut machine), Ok(Status::Finished));
    assert_eq!(machine.take_tty(), b"2 1 2 1 3 ");
}

#[test]
fn bad_framing_fails_after_the_good_messages() {
    for (tail, complaint) in [
        (&[0, 0, 0, 16, 1][..], "middle of a message"),
        (b"HTTP", "past the limit"),
        (&[0, 0, 0, 12, 1, 2], "not whole bytes"),
    ] {
        let mut machine = machine(&program(LIST, ""), Link::Length);
        machine.receive(&[&[0, 0, 0, 8, 9], tail].concat());
        machine.end_receiving();
        assert!(
            settle(&mut machine)
                .unwrap_err()
                .message()
                .contains(complaint)
        );
        assert_eq!(machine.take_tty(), b"1 9 ");
    }
}

#[test]
fn raw_framing_needs_bytes_of_eight_bits() {
    let program = Program::compile(&program("MESSAGE BYTES ARE 7 BITS LONG.", "")).unwrap();
    assert_eq!(
        Machine::new(&program, Link::Raw).unwrap_err().span(),
        18..19
    );
}

#[test]
fn buttons_bring_the_pointer_with_them() {
    let body = "WHILE (I := FETCH BUTTONS) >= 0 DO BEGIN SAY(I); SAY(FETCH POINTERX * 100); SAY(FETCH POINTERY * 100) END";
    let mut machine = machine(&program("", body), Link::Loopback);
    machine.point(PointerEvent::new(0.25, -1.0, 4).unwrap());
    assert_eq!(settle(&mut machine), Ok(Status::Waiting));
    assert_eq!(machine.take_tty(), b"4 25 -100 ");
    assert_eq!(PointerEvent::new(f64::NAN, 0.0, 0), None);
}
