//! Formats that wrap records, and must be unpacked before those can be read.

pub(crate) struct Container {
    pub name: &'static str,
    pub remedy: &'static str,
}

pub(crate) fn recognise(bytes: &[u8]) -> Option<Container> {
    let (name, remedy) = match bytes {
        [b'P', b'K', 3, 4, ..] => (
            "a ZIP archive or a spreadsheet",
            "take the file out of it first",
        ),
        [b'P', b'A', b'R', b'1', 0x15, ..] => (
            "a Parquet file",
            "it holds rows, which `drs encode` turns into records",
        ),
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => ("an xz file", "pipe it through `xz -dc`"),
        [b'7', b'z', 0xBC, 0xAF, 0x27, 0x1C, ..] => {
            ("a 7-Zip archive", "take the file out of it first")
        }
        // The first segment is the control record INMR01.
        [_, _, 0xC9, 0xD5, 0xD4, 0xD9, 0xF0, 0xF1, ..] => (
            "a TSO XMIT file",
            "unpack it with RECEIVE or another tool for XMIT, or have the data set sent in binary",
        ),
        _ => return micro_focus(bytes).or_else(|| tape(bytes)),
    };
    Some(Container { name, remedy })
}

/// Its header record has a constant at offset 36, and the file's organisation at 39.
fn micro_focus(bytes: &[u8]) -> Option<Container> {
    let organisation = match (bytes, bytes.get(36..40)?) {
        // The header of IDXFORMAT 8 is as long as an index node.
        (
            [0x30, 0x7E, 0, 0, ..] | [0x30, 0, 0, 0x7C, ..] | [0x31 | 0x33 | 0x3F, 0xFE, ..],
            &[0, 0x3E, 0, it],
        ) => it,
        _ => return None,
    };
    let name = match organisation {
        1 => "a Micro Focus file of variable records",
        2 => "a Micro Focus indexed file",
        3 => "a Micro Focus relative file",
        _ => return None,
    };
    let remedy = "write its records to a fixed sequential file, with `rebuild` or a COBOL program";
    Some(Container { name, remedy })
}

/// Each block has a header of its own length, that of the block before, and flags.
fn tape(mut bytes: &[u8]) -> Option<Container> {
    const STARTS_RECORD: u8 = 0x80;
    const TAPE_MARK: u8 = 0x40;
    const ENDS_RECORD: u8 = 0x20;
    const COMPRESSED: u8 = 0x03;
    const ENOUGH_BLOCKS: usize = 3;
    let (mut previous, mut blocks, mut is_compressed) = (0, 0, false);
    while let Some((&[a, b, c, d, flags, more], rest)) =
        bytes.split_first_chunk().filter(|_| blocks < ENOUGH_BLOCKS)
    {
        let length = u16::from_le_bytes([a, b]);
        let is_valid = match length {
            0 => flags == TAPE_MARK,
            _ => {
                flags & !(STARTS_RECORD | ENDS_RECORD | COMPRESSED) == 0
                    && (blocks > 0 || flags & STARTS_RECORD != 0)
            }
        };
        if !is_valid || more & 0x7F != 0 || u16::from_le_bytes([c, d]) != previous {
            return None;
        }
        is_compressed |= flags & COMPRESSED != 0;
        bytes = rest.get(length.into()..)?;
        previous = length;
        blocks += 1;
    }
    (blocks > 1 && (blocks == ENOUGH_BLOCKS || bytes.is_empty())).then_some(Container {
        name: if is_compressed {
            "a HET tape image"
        } else {
            "an AWS tape image"
        },
        remedy: "take the data set out with a tool for tapes, such as Hercules' `hetget`",
    })
}
