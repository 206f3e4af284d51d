//! The words of the USAGE clause.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    Display,
    Binary,
    /// COMP-5: binary in the machine's byte order.
    Native,
    /// COMP-X: binary in the fewest bytes. COMP-N is the same in the machine's byte order.
    Compact {
        native: bool,
    },
    /// BINARY-LONG and the like, which have no picture.
    Integer {
        size: u8,
        signed: bool,
    },
    Packed,
    /// COMP-6: packed with no sign.
    Bcd,
    Single,
    Double,
    National,
    Dbcs,
    Utf8,
    Pointer,
    /// In IBM's COBOL, two pointers.
    ProcedurePointer,
    Index,
}

impl Usage {
    /// `word` is in upper case.
    pub(super) fn named(word: &str) -> Option<Self> {
        let integer = |size, signed| Self::Integer { size, signed };
        Some(match word.replace("COMPUTATIONAL", "COMP").as_str() {
            "DISPLAY" => Self::Display,
            "BINARY" | "COMP" | "COMP-0" | "COMP-4" => Self::Binary,
            "COMP-5" => Self::Native,
            "COMP-X" => Self::Compact { native: false },
            "COMP-N" => Self::Compact { native: true },
            "BINARY-CHAR" => integer(1, true),
            "BINARY-SHORT" | "SIGNED-SHORT" => integer(2, true),
            "BINARY-LONG" | "BINARY-INT" | "SIGNED-INT" => integer(4, true),
            "BINARY-DOUBLE" | "BINARY-LONG-LONG" => integer(8, true),
            "UNSIGNED-SHORT" => integer(2, false),
            "UNSIGNED-INT" => integer(4, false),
            "COMP-3" | "PACKED-DECIMAL" => Self::Packed,
            "COMP-6" | "COMP-3U" => Self::Bcd,
            "COMP-1" | "FLOAT-SHORT" => Self::Single,
            "COMP-2" | "FLOAT-LONG" => Self::Double,
            "NATIONAL" => Self::National,
            "DISPLAY-1" => Self::Dbcs,
            "UTF-8" => Self::Utf8,
            "POINTER" | "POINTER-32" | "FUNCTION-POINTER" => Self::Pointer,
            "PROCEDURE-POINTER" | "PROGRAM-POINTER" => Self::ProcedurePointer,
            "INDEX" => Self::Index,
            _ => return None,
        })
    }

    /// Whether no field can have this name. Where only some compilers know a usage, such as
    /// SIGNED-INT, the others' users have fields of that name.
    pub(super) fn is_reserved(word: &str) -> bool {
        let is_everyones = word.starts_with("COMP")
            || !word.contains('-')
            || matches!(word, "PACKED-DECIMAL" | "DISPLAY-1");
        is_everyones && Self::named(word).is_some()
    }
}
