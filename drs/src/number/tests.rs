//! Known bytes from the compilers' manuals, and properties that hold for every format.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::ByteOrder::{Big, Little};
use super::Characters::{Ascii, Ebcdic, Utf16};
use super::Overpunch::{Fujitsu, Ibm, MicroFocus};
use super::Signs::{Signed, Unsigned};
use super::numeral::Decimal;
use super::*;

fn hex(text: &str) -> Vec<u8> {
    let byte = |pair| u8::from_str_radix(pair, 16).unwrap();
    text.split_whitespace().map(byte).collect()
}

fn integer(value: i128) -> Integer {
    Integer::new(value < 0, value.unsigned_abs())
}

fn zoned(leading: bool, separate: bool, point: Option<u8>) -> Storage {
    let sign = SignPosition { leading, separate };
    Storage::Zoned { sign, point }
}

#[track_caller]
fn assert_stored(
    storage: Storage,
    signs: Signs,
    characters: Characters,
    value: i128,
    bytes: &[u8],
) {
    let value = integer(value);
    assert_eq!(storage.read(bytes, signs, characters), Some(value));
    let mut field = vec![0xEE; bytes.len()];
    assert!(storage.write(value, &mut field, signs, characters));
    assert_eq!(field, bytes, "{storage:?} {characters:?} {value}");
}

#[test]
fn mainframe_fields() {
    for (storage, signs, value, bytes) in [
        (Storage::ZONED, Signed, -1234, "F1 F2 F3 D4"),
        (Storage::ZONED, Unsigned, 34, "F0 F3 F4"),
        (zoned(true, false, None), Signed, 1234, "C1 F2 F3 F4"),
        (zoned(false, true, None), Signed, -1234, "F1 F2 F3 F4 60"),
        (zoned(true, true, Some(1)), Signed, 105, "4E F1 4B F0 F5"),
        (zoned(false, false, Some(2)), Signed, -12, "F1 D2 4B"),
        (zoned(true, false, Some(0)), Signed, -12, "4B D1 F2"),
        (Storage::Packed, Signed, -1234, "01 23 4D"),
        (Storage::Packed, Unsigned, 1234, "01 23 4F"),
        (Storage::Bcd, Unsigned, 1234, "12 34"),
        (Storage::Bcd, Unsigned, 123, "01 23"),
        (Storage::Binary(Big), Signed, -1234, "FB 2E"),
        (Storage::Binary(Big), Unsigned, 64302, "FB 2E"),
        (Storage::Binary(Little), Signed, -1234, "2E FB FF"),
        (Storage::Binary(Little), Signed, -128, "80"),
        (Storage::Text, Signed, -12, "40 60 F1 F2"),
    ] {
        assert_stored(storage, signs, Ebcdic, value, &hex(bytes));
    }
}

#[test]
fn each_dialect_has_its_last_digits() {
    for (style, plus, minus) in [
        (Ibm, b"{ABCDEFGHI", b"}JKLMNOPQR"),
        (MicroFocus, b"0123456789", b"pqrstuvwxy"),
        (Fujitsu, b"@ABCDEFGHI", b"PQRSTUVWXY"),
    ] {
        for digit in 0..10 {
            let value = 10 + digit as i128;
            for (value, last) in [(value, plus[digit]), (-value, minus[digit])] {
                let check = |characters, bytes: &[u8]| {
                    assert_stored(Storage::ZONED, Signed, characters, value, bytes);
                };
                check(Ascii(style), &[b'1', last]);
                check(Utf16(Big, style), &[0, b'1', 0, last]);
                check(Utf16(Little, style), &[b'1', 0, last, 0]);
            }
        }
        assert_stored(Storage::ZONED, Unsigned, Ascii(style), 12, b"012");
    }
}

#[test]
fn a_style_reads_another_only_where_they_cannot_clash() {
    let read = |style, field: &[u8]| Storage::ZONED.read(field, Signed, Ascii(style));
    assert_eq!(read(Ibm, b"1q"), Some(integer(-11)));
    assert_eq!(read(MicroFocus, b"1J"), Some(integer(-11)));
    assert_eq!(read(Fujitsu, b"11"), Some(integer(11)));
    for (style, field) in [
        (Ibm, b"1@"),
        (Ibm, b"1S"),
        (Fujitsu, b"1J"),
        (Fujitsu, b"1{"),
    ] {
        assert_eq!(read(style, field), None);
    }
}

#[test]
fn malformed_fields_are_refused() {
    for (storage, characters, bytes) in [
        (Storage::Bcd, Ebcdic, "12 3C"),
        (Storage::Bcd, Ebcdic, "A1"),
        (Storage::Packed, Ebcdic, "12 34"),
        (zoned(true, false, None), Ebcdic, "F1 C2"),
        (zoned(true, false, None), Ebcdic, "CA F2"),
        (zoned(true, true, None), Ebcdic, "40 F2"),
        (zoned(true, true, None), Ebcdic, "4E"),
        (zoned(false, false, Some(1)), Ebcdic, "F1 F2 C3"),
        (Storage::ZONED, Utf16(Little, Ibm), "00 31"),
        (Storage::ZONED, Utf16(Big, Ibm), "01 31"),
        (Storage::ZONED, Utf16(Big, Ibm), "00 31 00"),
    ] {
        assert_eq!(
            storage.read(&hex(bytes), Signed, characters),
            None,
            "{bytes}"
        );
    }
}

#[test]
fn a_format_has_a_scale_and_a_range() {
    let fraction = Format::new(Storage::Packed, Signed, 5, 7);
    let value = fraction.read(&hex("06 54 7C"), Ebcdic).unwrap();
    assert_eq!(numeral::to_string(value, fraction.scale()), "0.0006547");

    let thousands = Format::new(Storage::Packed, Signed, 7, -3);
    assert_eq!(
        thousands.read(&hex("00 00 12 3C"), Ebcdic),
        Ok(integer(123_000))
    );
    assert!(!thousands.write(integer(123_400), &mut [0; 4], Ebcdic));

    let even = Format::new(Storage::Packed, Unsigned, 2, 0);
    assert_eq!(even.read(&hex("10 0F"), Ebcdic), Err(ReadError::OutOfRange));
    assert_eq!(even.read(&hex("00 1D"), Ebcdic), Err(ReadError::OutOfRange));
    assert_eq!(even.read(&hex("40 40"), Ebcdic), Err(ReadError::Malformed));

    let halfword = Format::new(Storage::Binary(Big), Signed, 4, 0).with_binary_range(2);
    assert_eq!(halfword.range(), [integer(-32768), integer(32767)]);
}

#[test]
fn binary_sizes_hold_the_digits_and_the_sign() {
    let size = |digits, signs| Storage::Binary(Big).size(digits, signs);
    let signed = [2, 3, 6, 7, 19, 21, 28, 37].map(|digits| size(digits, Signed));
    assert_eq!(signed, [1, 2, 3, 4, 9, 9, 12, 16]);
    assert_eq!([7, 19].map(|digits| size(digits, Unsigned)), [3, 8]);
}

#[test]
fn keys_keep_their_bytes() {
    let format = Format::new(Storage::Text, Signed, 4, 2);
    let mut keys = Vec::new();
    for value in [-9999, -1, 0, 1, 9999] {
        assert!(format.write_key(integer(value), &mut keys));
    }
    assert!(!format.write_key(integer(10_000), &mut keys));
    assert_eq!(keys, hex("58 F1 7F FF 80 00 80 01 A7 0F"));
    assert_eq!(format.read_key(&[0, 0]), None);
}

#[test]
fn known_floats() {
    for (float, value, bytes) in [
        (Float::Hexadecimal as fn(_) -> _, -1234.0, "C3 4D 20 00"),
        (Float::Hexadecimal, 4.5, "41 48 00 00"),
        (Float::Hexadecimal, 0.03125, "3F 80 00 00 00 00 00 00"),
        (Float::Hexadecimal, 0.0, "00 00 00 00"),
        (Float::Ieee, 4.5, "40 90 00 00"),
        (Float::Ieee, f64::NEG_INFINITY, "FF 80 00 00"),
        (Float::Ieee, -2.0, "C0 00 00 00 00 00 00 00"),
    ] {
        let mut bytes = hex(bytes);
        for order in [Big, Little] {
            assert_eq!(float(order).read(&bytes), Some(value));
            let mut field = vec![0xEE; bytes.len()];
            assert!(float(order).write(value, &mut field));
            assert_eq!(field, bytes);
            bytes.reverse();
        }
    }
    for value in [1e76, 1e-100, f64::INFINITY, f64::NAN] {
        assert!(!Float::Hexadecimal(Big).write(value, &mut [0; 8]));
    }
    assert!(!Float::Ieee(Big).write(1e39, &mut [0; 4]));
    assert_eq!(Float::Ieee(Big).read(&[0; 5]), None);
    assert_eq!(Float::key(-0.0), Float::key(0.0));
}

#[test]
fn exponents_may_have_any_size() {
    let cents = |text: &str| Decimal::parse(text.as_bytes())?.at_scale(2);
    assert_eq!(cents("-1.25E+1"), Some(integer(-1250)));
    assert_eq!(cents("0e99999999999"), Some(integer(0)));
    for text in [
        "1e99999999999",
        "1e-99999999999",
        "1e4294967296",
        "1e",
        "1e+",
        "1e+-1",
        "1e1.0",
    ] {
        assert_eq!(cents(text), None, "{text}");
    }
}

fn orders() -> impl Strategy<Value = ByteOrder> {
    prop_oneof![Just(Big), Just(Little)]
}

fn signs() -> impl Strategy<Value = Signs> {
    prop_oneof![Just(Signed), Just(Unsigned)]
}

fn characters() -> impl Strategy<Value = Characters> {
    let styles = || prop_oneof![Just(Ibm), Just(MicroFocus), Just(Fujitsu)];
    prop_oneof![
        Just(Ebcdic),
        styles().prop_map(Ascii),
        (orders(), styles()).prop_map(|(order, style)| Utf16(order, style)),
    ]
}

/// Those that suit a number of `digits` digits.
fn storages(digits: u8) -> impl Strategy<Value = Storage> {
    let points = prop::option::of(0..=digits);
    prop_oneof![
        3 => (any::<[bool; 2]>(), points).prop_map(|([leading, separate], point)| zoned(leading, separate, point)),
        1 => Just(Storage::Packed),
        1 => Just(Storage::Bcd),
        1 => orders().prop_map(Storage::Binary),
        1 => Just(Storage::Text),
    ]
}

/// Numbers of every length up to `digits`, and the two ends of that range.
fn values(digits: u32) -> impl Strategy<Value = i128> {
    let nines = 10_i128.pow(digits) - 1;
    let any_length = (any::<i128>(), 0..=digits).prop_map(|(bits, kept)| bits % 10_i128.pow(kept));
    prop_oneof![4 => any_length, 1 => Just(nines), 1 => Just(-nines)]
}

proptest! {
    #![proptest_config(Config {
        cases: 4000,
        rng_seed: RngSeed::Fixed(138),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn what_fits_reads_back(
        (digits, storage, value) in (1..=38_u8)
            .prop_flat_map(|digits| (Just(usize::from(digits)), storages(digits), values(digits.into()))),
        signs in signs(),
        characters in characters(),
    ) {
        let format = Format::new(storage, signs, digits, 0);
        let width = if storage.is_characters() { characters.width() } else { 1 };
        let mut field = vec![0xEE; storage.size(digits, signs) * width];
        let fits = value >= 0 || signs == Signed && storage != Storage::Bcd;
        prop_assert_eq!(format.write(integer(value), &mut field, characters), fits);
        if fits {
            prop_assert_eq!(format.read(&field, characters), Ok(integer(value)));
        }
    }

    #[test]
    fn no_size_of_field_loses_a_digit_unseen(
        storage in storages(6),
        value in values(38),
        size in 0..48_usize,
        signs in signs(),
        characters in characters(),
    ) {
        let mut field = vec![0xEE; size];
        let fitted = storage.write(integer(value), &mut field, signs, characters);
        let read = storage.read(&field, signs, characters);
        prop_assert!(!fitted || read == Some(integer(value)), "{field:02X?}");
    }

    #[test]
    fn binary_is_the_low_end_of_the_native_integer(
        bits in any::<i128>(),
        shift in 0..128_u32,
        size in 1..=16_usize,
        order in orders(),
        signs in signs(),
    ) {
        let value = bits >> shift;
        let spare = 128 - 8 * size;
        let kept = match signs {
            Signed => integer(value << spare >> spare),
            Unsigned => Integer::new(false, (value as u128) << spare >> spare),
        };
        let mut expected = value.to_le_bytes()[..size].to_vec();
        if order == Big {
            expected.reverse();
        }
        let mut field = vec![0xEE; size];
        let fitted = Storage::Binary(order).write(integer(value), &mut field, signs, Ebcdic);
        prop_assert_eq!(&field, &expected);
        prop_assert_eq!(fitted, kept == integer(value));
        prop_assert_eq!(Storage::Binary(order).read(&field, signs, Ebcdic), Some(kept));
    }

    #[test]
    fn bcd_in_hex_is_the_number_in_decimal(value in values(38)) {
        let mut field = [0; 19];
        prop_assert!(Storage::Bcd.write(integer(value.abs()), &mut field, Unsigned, Ebcdic));
        let shown = field.map(|byte| format!("{byte:02X}")).concat();
        prop_assert_eq!(shown, format!("{:038}", value.abs()));
    }

    #[test]
    fn keys_sort_as_values_do(
        (digits, left, right) in (1..=38_u32)
            .prop_flat_map(|digits| (Just(digits as usize), values(digits), values(digits))),
    ) {
        let format = Format::new(Storage::Packed, Signed, digits, 2);
        let [left_key, right_key] = [left, right].map(|value| {
            let mut key = Vec::new();
            assert!(format.write_key(integer(value), &mut key));
            key
        });
        prop_assert_eq!(left_key.cmp(&right_key), left.cmp(&right));
        prop_assert_eq!(format.read_key(&left_key), Some(integer(left)));
    }

    #[test]
    fn float_keys_sort_as_values_do(left in any::<f64>(), right in any::<f64>()) {
        let keys = Float::key(left).zip(Float::key(right));
        prop_assert_eq!(keys.map(|(left, right)| left.cmp(&right)), left.partial_cmp(&right));
    }

    #[test]
    fn a_hexadecimal_double_holds_every_double_in_its_range(
        fraction in -2.0..2.0_f64,
        exponent in -190..250_i32,
        order in orders(),
    ) {
        let value = fraction * 2_f64.powi(exponent);
        let mut field = [0; 8];
        prop_assert!(Float::Hexadecimal(order).write(value, &mut field));
        prop_assert_eq!(Float::Hexadecimal(order).read(&field), Some(value));
    }

    #[test]
    fn numerals_read_back(value in values(38), scale in 0..=38_u8) {
        let text = numeral::to_string(integer(value), scale);
        let read = Decimal::parse(text.as_bytes()).and_then(|decimal| decimal.at_scale(scale));
        prop_assert_eq!(read, Some(integer(value)));
    }
}
