//! Turns a literal's text into its contents.

use crate::form::bits::Bits;
use crate::form::charsets::Charsets;
use crate::form::datatype::Type;
use crate::form::value::Value;

/// The literal's value, or a message and a hint.
pub(super) fn value(
    ty: Type,
    text: &str,
    charsets: &Charsets,
) -> Result<Value, (String, &'static str)> {
    let contents = match ty {
        Type::B | Type::O | Type::X | Type::Sb | Type::D => digits(ty, text)?,
        Type::A | Type::E | Type::U => encode(ty, text, charsets)?,
        Type::Ad | Type::Ed => {
            let unblanked = text.trim_start_matches(' ');
            let digits = unblanked.strip_prefix(['+', '-']).unwrap_or(unblanked);
            if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
                let hint = "it holds blanks, an optional sign and digits, in that order";
                return Err((format!("this is not a number of type {ty}"), hint));
            }
            encode(
                if ty == Type::Ed { Type::E } else { Type::A },
                text,
                charsets,
            )?
        }
        _ if ty.is_float() => {
            let hint = "give characters as the value, as in (,F,A\"1.5\",32)";
            return Err((format!("type {ty} has no literals"), hint));
        }
        _ => {
            let hint = "give the number itself as the value, as in (,P,1234,3)";
            return Err((format!("type {ty} has no literals"), hint));
        }
    };
    Ok(Value::field(ty, contents))
}

fn digits(ty: Type, text: &str) -> Result<Bits, (String, &'static str)> {
    let mut contents = Bits::new();
    let radix = if ty == Type::D { 10 } else { 1 << ty.unit() };
    for character in text.chars() {
        let digit = character.to_digit(radix).ok_or_else(|| {
            let hint =
                "B and SB take 0 and 1, O takes 0 to 7, D takes 0 to 9, and X also takes A to F";
            (format!("{character:?} is not a digit of type {ty}"), hint)
        })?;
        contents.extend((0..ty.unit()).rev().map(|bit| digit >> bit & 1 == 1));
    }
    Ok(contents)
}

fn encode(ty: Type, text: &str, charsets: &Charsets) -> Result<Bits, (String, &'static str)> {
    match charsets.translate(Type::U, ty, text.as_bytes()) {
        Ok(bytes) => Ok(Bits::from_vec(bytes.into_owned())),
        Err(fault) => Err((fault.0.message, fault.0.hint)),
    }
}
