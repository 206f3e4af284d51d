//! Arrow's types, from `decode` and into `encode`.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, TimestampMicrosecondType};
use arrow_array::{
    ArrayRef, BinaryArray, Date32Array, Date64Array, Decimal256Array, Int64Array, NullArray,
    RecordBatch, TimestampNanosecondArray, TimestampSecondArray,
};
use arrow_buffer::i256;
use copybook::Error;

use crate::{assert_fails, decoder, encoder};

const TEXT: &str = "codepage=ascii recfm=text";

fn encode_column(
    picture: &str,
    more: &str,
    array: impl arrow_array::Array + 'static,
) -> Result<String, Error> {
    let index: ArrayRef = Arc::new(Int64Array::from(vec![7]));
    let batch = RecordBatch::try_from_iter([
        ("f", Arc::new(array) as ArrayRef),
        ("__index_level_0__", index),
    ]);
    let mut file = Vec::new();
    encoder(
        &format!("01 R. 05 F PIC {picture}."),
        &format!("{TEXT} {more}"),
    )
    .write_batches([batch].into_iter(), &mut file)?;
    Ok(String::from_utf8(file).unwrap().trim_end().into())
}

#[test]
fn dates_and_timestamps_are_real() {
    let copybook = "01 R. 05 D PIC 9(8). 05 T PIC X(17).";
    let decoder = decoder(
        copybook,
        &format!("{TEXT} field=D=date:%Y%m%d field=T=timestamp:%Y%m%d%H%M%S%f"),
    );
    let file = &b"1969123119700102000001250\n00000000\n"[..];
    let batch = decoder
        .open(file, None)
        .unwrap()
        .batches()
        .next()
        .unwrap()
        .unwrap();
    assert!(
        batch
            .column(0)
            .as_primitive::<Date32Type>()
            .iter()
            .eq([Some(-1), None])
    );
    assert!(
        batch
            .column(1)
            .as_primitive::<TimestampMicrosecondType>()
            .iter()
            .eq([Some(86_401_250_000), None])
    );
}

#[test]
fn more_types_are_encoded() {
    const DAY: i64 = 86_400;
    let date = "field=F=date:%Y%m%d";
    let encoded = |result: Result<String, Error>| result.unwrap();
    assert_eq!(
        encoded(encode_column("9(8)", date, Date32Array::from(vec![31]))),
        "19700201"
    );
    assert_eq!(
        encoded(encode_column(
            "X(10)",
            "",
            Date64Array::from(vec![DAY * 1000])
        )),
        "1970-01-02"
    );
    assert_eq!(
        encoded(encode_column(
            "9(8)",
            date,
            TimestampNanosecondArray::from(vec![DAY * 1_000_000_000])
        )),
        "19700102"
    );
    assert_eq!(
        encoded(encode_column(
            "X(19)",
            "",
            TimestampSecondArray::from(vec![61])
        )),
        "1970-01-01T00:01:01"
    );
    assert_eq!(
        encoded(encode_column(
            "X(3)",
            "",
            BinaryArray::from(vec![&b"a\x01"[..]])
        )),
        "a\x01"
    );
    assert_eq!(
        encoded(encode_column(
            "X(2)",
            "field=F=hex",
            BinaryArray::from(vec![&b"ab"[..]])
        )),
        "ab"
    );
    assert_eq!(encoded(encode_column("9", "", NullArray::new(1))), "");
    let wide = |digits: &str| {
        let array = Decimal256Array::from(vec![i256::from_string(digits).unwrap()]);
        array.with_precision_and_scale(76, 50).unwrap()
    };
    assert_eq!(
        encoded(encode_column(
            "99V9",
            "",
            wide(&format!("125{}", "0".repeat(49)))
        )),
        "125"
    );
    assert_fails(
        encode_column("99V9", "", wide(&format!("125{}1", "0".repeat(48)))),
        &["too many digits"],
    );
    assert_fails(
        encode_column("9(8)", "", Date32Array::from(vec![31])),
        &["--field F=date:"],
    );
    assert_fails(
        encode_column("9(8)", date, TimestampSecondArray::from(vec![61])),
        &["does not fit"],
    );
    assert_fails(
        encode_column("X", "", BinaryArray::from(vec![&b"ab"[..]])),
        &["has 2 bytes"],
    );
}
