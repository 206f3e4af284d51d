//! A member without its padding, as it is kept on disk.
//!
//! A row is each field in turn, as a length and so many bytes. A string loses the blanks at its
//! end. A number is zigzag-coded, low byte first, and null has no bytes. Lengths are LEB128.

use crate::description::{Description, Id, MEMBER, Type};
use crate::number::{read_units, write_units};
use crate::scalar::{Scalar, unpadded};

/// Packs the members of one description, and unpacks all or some of their fields.
#[derive(Clone)]
pub(crate) struct Packer {
    parts: Vec<Part>,
    pub member_bytes: usize,
}

#[derive(Clone, Copy)]
struct Part {
    offset: u32,
    bytes: u32,
    is_number: bool,
    is_wanted: bool,
}

#[inline]
pub(crate) fn write_length(mut length: usize, row: &mut Vec<u8>) {
    while length >= 0x80 {
        row.push(length as u8 | 0x80);
        length >>= 7;
    }
    row.push(length as u8);
}

/// Takes a length and so many bytes off the start of `rest`.
#[inline]
pub(crate) fn take_counted<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let mut length = 0;
    for shift in [0, 7, 14, 21] {
        let byte = *rest.split_off_first()?;
        length |= usize::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return rest.split_off(..length);
        }
    }
    None
}

fn add_parts(description: &Description, id: Id, start: usize, parts: &mut Vec<Part>) {
    let container = &description[id];
    let start_of_it = start + container.offset;
    let is_list = matches!(container.kind, Type::List(_));
    let only_strs = || (id..container.end).all(|id| description[id].is_untyped());
    if container.scalar().is_some() || is_list && only_strs() {
        parts.push(Part {
            offset: start_of_it as u32,
            bytes: container.bytes as u32,
            is_number: matches!(container.scalar(), Some(Scalar::Number(_))),
            is_wanted: true,
        });
    } else if is_list {
        let starts = start_of_it..start_of_it + container.bytes;
        for start in starts.step_by(description[id + 1].bytes) {
            add_parts(description, id + 1, start, parts);
        }
    } else {
        for &child in &container.children {
            add_parts(description, child, start, parts);
        }
    }
}

impl Packer {
    pub fn new(description: &Description) -> Self {
        let mut parts = Vec::new();
        add_parts(description, MEMBER, 0, &mut parts);
        Self {
            parts,
            member_bytes: description.member_bytes(),
        }
    }

    /// One that unpacks only the fields that start at `offsets`.
    pub fn only(&self, offsets: &[usize]) -> Self {
        let mut offsets = offsets.to_vec();
        offsets.sort_unstable();
        let needed = self
            .parts
            .iter()
            .take_while(|part| Some(&(part.offset as usize)) <= offsets.last());
        let marked = needed.map(|part| Part {
            is_wanted: offsets.binary_search(&(part.offset as usize)).is_ok(),
            ..*part
        });
        Self {
            parts: marked.collect(),
            member_bytes: self.member_bytes,
        }
    }

    /// Replaces `row` with that of `member`. It is never empty.
    pub fn pack(&self, member: &[u8], row: &mut Vec<u8>) {
        row.clear();
        for part in &self.parts {
            let field = &member[part.offset as usize..][..part.bytes as usize];
            if !part.is_number {
                let string = unpadded(field);
                write_length(string.len(), row);
                row.extend_from_slice(string);
            } else if let Some(units) = read_units(field) {
                let zigzag = (units << 1 ^ units >> 127) as u128;
                let unused = (zigzag | 1).leading_zeros() as usize / 8;
                row.push(16 - unused as u8);
                row.extend_from_slice(&zigzag.to_le_bytes());
                row.truncate(row.len() - unused);
            } else {
                row.push(0);
            }
        }
    }

    /// Fills in the wanted fields of `member`, which are blank. `None` if `row` is not a row.
    #[inline]
    pub fn unpack(&self, mut row: &[u8], member: &mut [u8]) -> Option<()> {
        for part in &self.parts {
            let packed = take_counted(&mut row)?;
            if !part.is_wanted || packed.is_empty() {
                continue;
            }
            let field = &mut member[part.offset as usize..][..part.bytes as usize];
            if part.is_number {
                let high_first = packed.iter().rev();
                let zigzag = high_first.fold(0, |sum, &byte| sum << 8 | u128::from(byte));
                write_units((zigzag >> 1) as i128 ^ -((zigzag & 1) as i128), field);
            } else {
                field.get_mut(..packed.len())?.copy_from_slice(packed);
            }
        }
        Some(())
    }

    /// Like [`unpack`](Self::unpack), over what an earlier member left in the wanted fields.
    #[inline]
    pub fn unpack_over(&self, row: &[u8], member: &mut [u8]) -> Option<()> {
        for part in self.parts.iter().filter(|part| part.is_wanted) {
            member[part.offset as usize..][..part.bytes as usize].fill(b' ');
        }
        self.unpack(row, member)
    }

    /// Adds the member of `row` to `members`, blank but for the wanted fields.
    #[inline]
    pub fn unpack_after(&self, row: &[u8], members: &mut Vec<u8>) -> Option<()> {
        let start = members.len();
        members.resize(start + self.member_bytes, b' ');
        self.unpack(row, &mut members[start..])
    }
}
