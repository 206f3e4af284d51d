//! The type and size of an elementary item, from its picture and usage.

use drs::number::{ByteOrder, Format, Signs};

use super::Conventions;
use crate::dialect::Dialect;
use crate::field::{Edited, Field, Number, Script, Sign, Storage, Text};
use crate::syntax::picture::{Class, Numeric};
use crate::syntax::{Entry, Mistake, Usage};

const MISMATCH: &str = "this item's picture does not suit its usage";

/// The clauses that a group hands down.
#[derive(Clone, Copy, Default)]
pub(super) struct Inherited {
    usage: Option<Usage>,
    sign: Option<Sign>,
    pub synchronized: bool,
}

impl Inherited {
    pub fn under(self, entry: &Entry, dialect: Dialect) -> Self {
        Self {
            usage: entry.usage.or(self.usage),
            sign: entry.sign.or(self.sign),
            // GnuCOBOL ignores SYNC on a group.
            synchronized: entry.synchronized || self.synchronized && dialect != Dialect::GnuCobol,
        }
    }
}

/// An entry with no members, and all else that decides its bytes.
pub(super) struct Elementary<'a> {
    pub entry: &'a Entry,
    pub inherited: Inherited,
    pub conventions: Conventions,
}

/// A field and its size.
type Typed = (Field, usize);

impl Elementary<'_> {
    pub fn field(&self) -> Result<Typed, Mistake> {
        let entry = self.entry;
        let typed = match &entry.picture {
            Some((picture, place)) => {
                let class = picture.class(self.conventions.decimal_comma);
                self.with_picture(class.map_err(|(why, hint)| place.mistake(why, hint))?)
            }
            None => self.without_picture(),
        };
        typed
            .and_then(|typed| self.check_clauses(&typed.0).map(|()| typed))
            .map_err(|why| entry.place.mistake(why, ""))
    }

    /// What SYNC aligns it on.
    pub fn boundary(&self, field: &Field, size: usize) -> usize {
        let dialect = self.conventions.dialect;
        match field {
            _ if !self.inherited.synchronized => 1,
            Field::Float => dialect.boundary(size, true),
            Field::Number(number) if matches!(number.storage(), Storage::Binary(_)) => {
                dialect.boundary(size, false)
            }
            _ => 1,
        }
    }

    fn check_clauses(&self, field: &Field) -> Result<(), &'static str> {
        let entry = self.entry;
        let (storage, script) = match field {
            Field::Number(number) => (Some(number.storage()), None),
            Field::Text(text) => (None, Some(text.script)),
            Field::Float | Field::Viewed(_) => (None, None),
        };
        if entry.sign.is_some() && !matches!(storage, Some(Storage::Zoned { .. })) {
            Err("SIGN needs a zoned number")
        } else if entry.blank_when_zero && !storage.is_some_and(Storage::is_characters) {
            Err("BLANK WHEN ZERO needs a zoned or edited number")
        } else if entry.justified && script.is_none() {
            Err("JUSTIFIED needs text")
        } else if entry.byte_length.is_some() && script != Some(Script::Utf8 { characters: None }) {
            Err("BYTE-LENGTH needs PIC U, and 1 byte or more")
        } else {
            Ok(())
        }
    }

    fn without_picture(&self) -> Result<Typed, &'static str> {
        let dialect = self.conventions.dialect;
        Ok(match self.inherited.usage {
            Some(Usage::Single) => (Field::Float, 4),
            Some(Usage::Double) => (Field::Float, 8),
            Some(Usage::Index) => self.integer(4, false),
            Some(Usage::ProcedurePointer) if dialect == Dialect::Ibm => self.integer(8, false),
            Some(Usage::Pointer | Usage::ProcedurePointer) => {
                self.integer(dialect.pointer_size(), false)
            }
            Some(Usage::Integer { size, signed }) => self.integer(size.into(), signed),
            _ => return Err("this item has neither a picture nor members"),
        })
    }

    fn with_picture(&self, class: &Class) -> Result<Typed, &'static str> {
        let (script, size) = match (class, self.inherited.usage) {
            (Class::Numeric(picture), _) => return self.number(picture),
            (&Class::Text(length), None | Some(Usage::Display)) => (Script::Page, length),
            (&Class::Text(size @ ..=8), Some(Usage::Compact { .. })) => {
                return Ok(self.integer(size, false));
            }
            (&Class::Text(size @ ..=8), Some(Usage::Native)) => {
                return Ok(match self.conventions.dialect {
                    Dialect::GnuCobol => self.integer(size.next_power_of_two(), false),
                    _ => self.integer(size, false),
                });
            }
            (&Class::National(length), None | Some(Usage::National)) => {
                (Script::National(self.national_order()), 2 * length)
            }
            (&Class::Dbcs(length), None)
            | (&Class::Dbcs(length) | &Class::National(length), Some(Usage::Dbcs)) => {
                (Script::Dbcs, 2 * length)
            }
            (&Class::Utf8(length), None | Some(Usage::Utf8)) => match self.entry.byte_length {
                Some(size @ 1..) => (Script::Utf8 { characters: None }, size),
                _ => {
                    let characters = Some(length as u32);
                    (Script::Utf8 { characters }, 4 * length)
                }
            },
            _ => return Err(MISMATCH),
        };
        let justified = self.entry.justified;
        Ok((Field::Text(Text { script, justified }), size))
    }

    fn national_order(&self) -> ByteOrder {
        self.conventions.binary.unwrap_or(ByteOrder::Big)
    }

    fn binary_storage(&self) -> Storage {
        let usual = match self.inherited.usage {
            Some(Usage::Binary | Usage::Compact { native: false }) => ByteOrder::Big,
            _ => self.conventions.dialect.native_order(),
        };
        Storage::Binary(self.conventions.binary.unwrap_or(usual))
    }

    /// A binary number that is described by its size and not by digits.
    fn integer(&self, size: usize, signed: bool) -> Typed {
        let format = Format::new(self.binary_storage(), signs(signed), 1, 0);
        let mut number = Number::new(format.with_binary_range(size));
        number.native = true;
        (Field::Number(number), size)
    }

    fn number(&self, picture: &Numeric) -> Result<Typed, &'static str> {
        let &Numeric {
            mut signed,
            digits,
            scale,
            point,
            ..
        } = picture;
        let conventions = self.conventions;
        let usage = self.inherited.usage.unwrap_or(Usage::Display);
        let storage = match (usage, &picture.edited, point) {
            (Usage::Display | Usage::National, Some(_), _) => Storage::Text,
            (Usage::Display | Usage::National, None, _) => {
                // A group's SIGN clause is for its signed fields only.
                let sign = if signed {
                    self.inherited.sign
                } else {
                    self.entry.sign
                };
                let sign = sign.unwrap_or_default();
                signed |= sign.separate;
                let point = point.map(|digits| digits as u8);
                Storage::Zoned { sign, point }
            }
            // With a sign to keep, compilers make COMP-6 the same as COMP-3.
            (Usage::Bcd, None, None) if !signed => Storage::Bcd,
            (Usage::Packed | Usage::Bcd, None, None) => Storage::Packed,
            (Usage::Binary | Usage::Native | Usage::Compact { .. }, None, None) => {
                self.binary_storage()
            }
            _ => return Err(MISMATCH),
        };
        let signs = signs(signed);
        let mut number = Number::new(Format::new(storage, signs, digits, scale));
        let edited = |symbols| Box::new(Edited::new(symbols, conventions.decimal_comma));
        number.edited = picture.edited.as_deref().map(edited);
        number.national = (usage == Usage::National).then(|| self.national_order());
        number.blank_when_zero = self.entry.blank_when_zero;
        number.decimal_comma = conventions.decimal_comma && point.is_some();
        number.loose = conventions.loose_numbers;
        number.native = matches!(usage, Usage::Native | Usage::Compact { .. });
        let mut size = match (&number.edited, usage) {
            (Some(edited), _) => edited.size(),
            (None, Usage::Binary | Usage::Native) => conventions.dialect.binary_size(digits, signs),
            (None, Usage::Compact { .. }) => storage.size(digits, Signs::Unsigned),
            (None, _) => storage.size(digits, signs),
        };
        if number.national.is_some() {
            size *= 2;
        }
        if let Storage::Binary(_) = storage {
            // A binary value may exceed its picture.
            number.format = number.format.with_binary_range(size);
        }
        Ok((Field::Number(number), size))
    }
}

fn signs(signed: bool) -> Signs {
    match signed {
        true => Signs::Signed,
        false => Signs::Unsigned,
    }
}
