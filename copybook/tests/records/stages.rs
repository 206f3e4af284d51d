//! Decoding and encoding as stages.

use copybook::Problem;
use drs::{Stage, StageError, StageErrorKind, Transform};

use crate::{bytes, decoder, encoder};

const COPYBOOK: &str = "01 R. 05 N PIC 9. 05 T PIC X OCCURS 0 TO 2 DEPENDING ON N.";
const ROWS: &str = "{\"N\":1,\"T\":[\"A\"]}\n{\"N\":0,\"T\":[]}\n{\"N\":2,\"T\":[\"B\",\"C\"]}\n";

fn in_pieces(mut stage: Box<dyn Stage>, input: &[u8], size: usize) -> Result<Vec<u8>, StageError> {
    let mut output = Vec::new();
    for piece in input.chunks(size) {
        stage.push_all(piece, false, &mut output)?;
    }
    stage.push_all(&[], true, &mut output).map(|_| output)
}

#[test]
fn the_output_does_not_depend_on_the_pieces() {
    for (options, hex) in [
        ("", "F1 C1 40 F0 40 40 F2 C2 C3"),
        ("recfm=none", "F1 C1 F0 F2 C2 C3"),
        ("frame=field:N,plus=1", "F1 C1 F0 F2 C2 C3"),
        ("frame=le16", "02 00 F1 C1 01 00 F0 03 00 F2 C2 C3"),
        ("frame=end:FFFF", "F1 C1 FF FF F0 FF FF F2 C2 C3 FF FF"),
        (
            "recfm=VB blksize=15",
            "00 0F 00 00 00 06 00 00 F1 C1 00 05 00 00 F0 00 0B 00 00 00 07 00 00 F2 C2 C3",
        ),
    ] {
        let records = bytes(hex);
        for size in 1..=ROWS.len() {
            let stage = decoder(COPYBOOK, options).stage().unwrap();
            assert_eq!(in_pieces(stage, &records, size).unwrap(), ROWS.as_bytes());
            let stage = encoder(COPYBOOK, options).stage().unwrap();
            let written = in_pieces(stage, ROWS.as_bytes(), size).unwrap();
            assert_eq!(written, records, "{options}");
        }
    }
}

#[test]
fn an_error_has_a_kind_and_a_summary_without_data() {
    let stage = encoder(COPYBOOK, "").stage().unwrap();
    let rows = b"\n{\"N\":0,\"T\":[]}\n{\"N\":1,\"T\":[\"secret\"]}\n";
    let error = in_pieces(stage, rows, 5).unwrap_err();
    assert_eq!(error.kind(), StageErrorKind::Data);
    assert_eq!(
        error.summary(),
        "message 2, field T(1), offset 16: a value does not fit its field"
    );
    let original = error.original::<copybook::Error>().unwrap();
    assert_eq!(original.problem(), Problem::DoesNotFit);
    assert_eq!(original.line(), Some(3));
}
