//! Tests a filter on the columns of one chunk, without reading its rows.

use std::cmp::Ordering;
use std::ops::{Range, RangeInclusive};

use super::column::{CHUNK, Codes, Column, KEY_BYTES, Mask, column_page, key, presence_page};
use super::damage::damaged;
use super::segment::{Page, Readable};
use crate::error::Result;
use crate::filter::{Comparison, Field, Filter, ones, order_padded};
use crate::syntax::Operator;
use crate::total::{Summed, Total};

pub(super) struct Chunk<'a> {
    segment: &'a Readable,
    columns: &'a [Column],
    number: u64,
    /// The pages that have been read, each with its column.
    pages: Vec<(usize, Page<'a>)>,
}

fn column_at(columns: &[Column], offset: usize) -> Option<usize> {
    columns
        .binary_search_by_key(&offset, |column| column.place.start)
        .ok()
}

/// Whether any field that starts at one of `offsets` has a column.
pub(super) fn any_has_column(columns: &[Column], offsets: &[usize]) -> bool {
    offsets
        .iter()
        .any(|&offset| column_at(columns, offset).is_some())
}

/// The indexes of the members in `mask`.
pub(super) fn kept(mask: &Mask) -> impl Iterator<Item = usize> {
    let words = mask.as_chunks::<8>().0.iter().enumerate();
    words.flat_map(|(index, &word)| {
        ones(u64::from_le_bytes(word)).map(move |bit| 8 * index + bit / 8)
    })
}

fn compare(comparison: &Comparison, codes: &Codes, mask: &mut Mask) {
    let constant = key(&comparison.constant);
    // How a value compares with the constant if their keys are equal.
    let tie = order_padded(
        &[],
        comparison.constant.get(KEY_BYTES..).unwrap_or_default(),
    );
    let highest = |with_tie: bool| codes.highest_up_to(constant.checked_sub(u128::from(!with_tie)));
    let less = highest(tie == Ordering::Less);
    let not_greater = highest(tie != Ordering::Greater);
    let equal = match less < not_greater {
        true => less + 1..=not_greater,
        false => RangeInclusive::new(1, 0),
    };
    let (range, inside) = match comparison.operator {
        Operator::Lt => (1..=less, true),
        Operator::Le => (1..=not_greater, true),
        Operator::Gt => (0..=not_greater, false),
        Operator::Ge => (0..=less, false),
        Operator::Eq => (equal, true),
        Operator::Ne => {
            codes.keep(0..=0, false, mask);
            (equal, false)
        }
    };
    codes.keep(range, inside, mask);
}

impl<'a> Chunk<'a> {
    pub fn new(segment: &'a Readable, columns: &'a [Column], number: u64) -> Self {
        Self {
            segment,
            columns,
            number,
            pages: Vec::new(),
        }
    }

    pub fn numbers(&self) -> Range<u64> {
        self.number * CHUNK as u64..(self.number + 1) * CHUNK as u64
    }

    /// Its members that are in `span`, and among the `candidates` if there are any.
    pub fn mask(&self, span: &Range<u64>, candidates: Option<&[u64]>) -> Mask {
        let Range { start, end } = self.numbers();
        let mut mask = [0; CHUNK];
        let index = |number: u64| (number.clamp(start, end) - start) as usize;
        match candidates {
            None => mask[index(span.start)..index(span.end)].fill(1),
            Some(all) => {
                let later = all[all.partition_point(|&number| number < start)..].iter();
                later
                    .take_while(|&&number| number < end)
                    .for_each(|&number| mask[index(number)] = 1);
            }
        }
        mask
    }

    /// The codes of the field at `offset`, if it has any in this chunk.
    fn codes(&mut self, offset: usize) -> Result<Option<Codes<'_>>> {
        let Some(column) = column_at(self.columns, offset) else {
            return Ok(None);
        };
        let known = self.pages.iter().position(|(read, _)| *read == column);
        if known.is_none() {
            let page = self.segment.read(column_page(column, self.number))?;
            self.pages.push((column, page));
        }
        Codes::parse(
            self.pages[known.unwrap_or(self.pages.len() - 1)]
                .1
                .payload(),
        )
    }

    fn keys(&mut self, field: &Field) -> Result<Option<Vec<u128>>> {
        Ok(self.codes(field.place.start)?.map(|codes| codes.keys()))
    }

    /// Takes the removed members out of `mask`.
    pub fn keep_present(&self, mask: &mut Mask) -> Result<()> {
        let page = self.segment.read(presence_page(self.number))?;
        if page.payload().len() != CHUNK / 8 {
            return Err(damaged("a column has the wrong length"));
        }
        for (eight, &bits) in mask.as_chunks_mut::<8>().0.iter_mut().zip(page.payload()) {
            if bits != u8::MAX {
                (0..8).for_each(|bit| eight[bit] &= bits >> bit);
            }
        }
        Ok(())
    }

    /// Takes members that fail `filter` out of `mask`, and says whether all that are left pass.
    pub fn sift(&mut self, filter: &Filter, mask: &mut Mask) -> Result<bool> {
        let mut keep_each = |holds: &dyn Fn(usize) -> bool| {
            let failing: Vec<usize> = kept(mask).filter(|&index| !holds(index)).collect();
            failing.into_iter().for_each(|index| mask[index] = 0);
        };
        Ok(match filter {
            Filter::Compare(comparison) => {
                let codes = self.codes(comparison.field.place.start)?;
                codes
                    .map(|codes| compare(comparison, &codes, mask))
                    .is_some()
            }
            Filter::Relate(relation) => {
                let both = self.keys(&relation.left)?.zip(self.keys(relation.other())?);
                let Some((left, right)) = both else {
                    return Ok(false);
                };
                keep_each(&|at| relation.holds(&left[at].to_be_bytes(), &right[at].to_be_bytes()));
                true
            }
            Filter::Among(among) => {
                let Some(keys) = self.keys(&among.field)? else {
                    return Ok(false);
                };
                keep_each(&|at| among.find(&keys[at].to_be_bytes()).is_some());
                true
            }
            Filter::And(parts) => {
                let mut is_exact = true;
                for part in parts {
                    if *mask == [0; CHUNK] {
                        return Ok(true);
                    }
                    is_exact &= self.sift(part, mask)?;
                }
                is_exact
            }
            Filter::Or(parts) => {
                let (wanted, mut is_exact) = (*mask, true);
                mask.fill(0);
                for part in parts {
                    let mut passed = wanted;
                    is_exact &= self.sift(part, &mut passed)?;
                    mask.iter_mut()
                        .zip(passed)
                        .for_each(|(kept, passed)| *kept |= passed);
                }
                is_exact
            }
        })
    }

    /// The total of the members in `mask`, unless that needs their rows.
    pub fn total(&mut self, mask: &Mask, summed: Option<&Summed>) -> Result<Option<Total>> {
        let count: u16 = mask.iter().map(|&kept| u16::from(kept)).sum();
        let mut total = Total::of(count.into());
        if let Some(summed) = summed.filter(|_| count > 0) {
            // A field of an inner list has no column.
            let Some(codes) = self.codes(summed.offsets[0])? else {
                return Ok(None);
            };
            codes.sum(mask, summed.decimal.bytes(), |units| total.add(units));
        }
        Ok(Some(total))
    }
}
