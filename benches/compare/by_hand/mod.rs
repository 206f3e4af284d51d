//! The hand-written loops that forms are measured against. Each validates as its form does.
//!
//! The benchmark runs itself as `--by-hand JOB FILE`, so that both sides pay for a process and I/O.

mod ccsds;
pub mod iso8583;

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsFd;

use anyhow::{Context, Result, bail, ensure};
use drs::Encoding;
use memchr::{memchr, memchr_iter};

pub const FLAG: &str = "--by-hand";
const CHUNK: usize = 128 * 1024;
/// Unpacking expands two bytes to 254 at most.
const OUTPUT: usize = 128 * CHUNK;

/// Converts the whole records at the start of its input, and gives the bytes read and written.
trait Step: FnMut(&[u8], &mut [u8]) -> Result<(usize, usize)> {}
impl<F: FnMut(&[u8], &mut [u8]) -> Result<(usize, usize)>> Step for F {}

pub fn run(job: &str, path: &str) -> Result<()> {
    let file = File::open(path)?;
    match job {
        "transpose" => drive(file, transpose),
        "number-lines" => drive(file, number_lines()),
        "variable-records" => drive(file, variable_records()?),
        "string-length" => drive(file, string_length),
        "packed-to-text" => drive(file, packed_to_text()?),
        "pack" => drive(file, pack),
        "unpack" => drive(file, unpack),
        "unpack-12-bit" => drive(file, twelve_bits),
        "unpack-6-bit" => drive(file, six_bits),
        "iso8583-to-ascii" => drive(file, iso8583::to_ascii()?),
        "iso8583-to-bcd" => drive(file, iso8583::to_bcd()?),
        "ccsds-to-csv" => drive(file, ccsds::to_csv),
        "csv-to-ccsds" => drive(file, ccsds::from_csv),
        _ => bail!("there is no loop for {job}"),
    }
}

fn drive(mut file: File, mut step: impl Step) -> Result<()> {
    let mut stdout = File::from(std::io::stdout().as_fd().try_clone_to_owned()?);
    let (mut input, mut output, mut held) = (vec![0; CHUNK], vec![0; OUTPUT], 0);
    loop {
        let fresh = file.read(&mut input[held..])?;
        if fresh == 0 {
            ensure!(held == 0, "the last record is cut");
            return Ok(());
        }
        let (read, written) = step(&input[..held + fresh], &mut output)?;
        stdout.write_all(&output[..written])?;
        input.copy_within(read..held + fresh, 0);
        held = held + fresh - read;
    }
}

/// Applies `convert` to each record of `FROM` bytes.
fn fixed<const FROM: usize, const TO: usize>(
    input: &[u8],
    output: &mut [u8],
    mut convert: impl FnMut(&[u8; FROM], &mut [u8; TO]) -> Option<()>,
) -> Result<(usize, usize)> {
    let records = input.as_chunks::<FROM>().0;
    for (from, to) in records.iter().zip(output.as_chunks_mut::<TO>().0) {
        convert(from, to).context("a record is not valid")?;
    }
    Ok((records.len() * FROM, records.len() * TO))
}

fn transpose(input: &[u8], output: &mut [u8]) -> Result<(usize, usize)> {
    ensure!(memchr(0xFF, input).is_none(), "FF is not EBCDIC");
    fixed::<50, 50>(input, output, |from, to| {
        to[..10].copy_from_slice(&from[20..30]);
        to[10..15].copy_from_slice(&from[45..]);
        to[15..30].copy_from_slice(&from[30..45]);
        to[30..].copy_from_slice(&from[..20]);
        Some(())
    })
}

fn number_lines() -> impl Step {
    let mut number = 0u64;
    move |input: &[u8], output: &mut [u8]| {
        ensure!(memchr(0xFF, input).is_none(), "FF is not EBCDIC");
        fixed::<122, 121>(input, output, |from, to| {
            number += 1;
            let tens = if number < 10 {
                0x40
            } else {
                0xF0 + (number / 10 % 10) as u8
            };
            to[..4].copy_from_slice(&[from[0], tens, 0xF0 + (number % 10) as u8, 0x4B]);
            to[4..].copy_from_slice(&from[1..118]);
            Some(())
        })
    }
}

/// From cp037 to ASCII, with 80 for what ASCII lacks.
fn to_ascii() -> Result<[u8; 256]> {
    let page = Encoding::CP037
        .single_byte()
        .context("cp037 is single-byte")?;
    Ok(std::array::from_fn(|byte| {
        page.decode(byte as u8)
            .filter(char::is_ascii)
            .map_or(0x80, |c| c as u8)
    }))
}

fn translate(table: &[u8; 256], from: &[u8], to: &mut [u8]) -> Option<()> {
    let mut seen = 0;
    for (from, to) in from.iter().zip(to) {
        *to = table[usize::from(*from)];
        seen |= *to;
    }
    (seen < 0x80).then_some(())
}

fn variable_records() -> Result<impl Step> {
    let mut table = to_ascii()?;
    table[0xFF] = 0x25;
    Ok(move |input: &[u8], output: &mut [u8]| {
        let end = memchr::memrchr(0xFF, input).map_or(0, |last| last + 1);
        translate(&table, &input[..end], output).context("a character is not ASCII")?;
        Ok((end, end))
    })
}

fn string_length(input: &[u8], output: &mut [u8]) -> Result<(usize, usize)> {
    let (mut read, mut written) = (0, 0);
    for end in memchr_iter(0xFF, input) {
        let string = &input[read..=end];
        output[written] = u8::try_from(string.len() + 1)?;
        output[written + 1..][..string.len()].copy_from_slice(string);
        (read, written) = (end + 1, written + 1 + string.len());
    }
    Ok((read, written))
}

fn right_justify(mut magnitude: u64, negative: bool, field: &mut [u8]) {
    field.fill(b' ');
    let mut at = field.len();
    while at == field.len() || magnitude > 0 {
        at -= 1;
        field[at] = b'0' + (magnitude % 10) as u8;
        magnitude /= 10;
    }
    if negative {
        field[at - 1] = b'-';
    }
}

fn packed_to_text() -> Result<impl Step> {
    let table = to_ascii()?;
    let push = |sum: u64, digit: u8| (digit <= 9).then_some(sum * 10 + u64::from(digit));
    Ok(move |input: &[u8], output: &mut [u8]| {
        fixed::<23, 31>(input, output, |from, to| {
            translate(&table, &from[..12], &mut to[..12])?;
            let account = from[12..17]
                .iter()
                .try_fold(0, |sum, byte| push(sum, byte ^ 0xF0))?;
            let account = push(account, from[17] & 0xF)
                .filter(|_| matches!(from[17] >> 4, 0xA | 0xC | 0xE | 0xF))?;
            let cents = from[18..22]
                .iter()
                .try_fold(0, |sum, byte| push(push(sum, byte >> 4)?, byte & 0xF))?;
            let (cents, sign) = (push(cents, from[22] >> 4)?, from[22] & 0xF);
            right_justify(account, false, &mut to[12..19]);
            right_justify(
                cents,
                cents > 0 && matches!(sign, 0xB | 0xD),
                &mut to[19..30],
            );
            to[30] = b'\n';
            (sign >= 0xA).then_some(())
        })
    })
}

fn pack(input: &[u8], output: &mut [u8]) -> Result<(usize, usize)> {
    let (mut read, mut written) = (0, 0);
    while let Some(&character) = input.get(read) {
        if character == 0xFF {
            output[written] = 0xFF;
            return Ok((input.len(), written + 1));
        }
        let count = input[read..]
            .iter()
            .take(254)
            .take_while(|&&byte| byte == character)
            .count();
        if read + count == input.len() {
            break;
        }
        output[written..written + 2].copy_from_slice(&[count as u8, character]);
        (read, written) = (read + count, written + 2);
    }
    Ok((read, written))
}

fn unpack(input: &[u8], output: &mut [u8]) -> Result<(usize, usize)> {
    let (mut read, mut written) = (0, 0);
    loop {
        match input[read..] {
            [0xFF, ..] => return Ok((input.len(), written)),
            [_, 0xFF, ..] => bail!("FF is not EBCDIC"),
            [count, character, ..] => {
                // A store of fixed size is far cheaper than a call for the usual short run.
                match usize::from(count) {
                    0..=16 => output[written..written + 16].fill(character),
                    count => output[written..written + count].fill(character),
                }
                (read, written) = (read + 2, written + usize::from(count));
            }
            _ => return Ok((read, written)),
        }
    }
}

fn twelve_bits(input: &[u8], output: &mut [u8]) -> Result<(usize, usize)> {
    fixed::<3, 4>(input, output, |&[a, b, c], to| {
        *to = [a >> 4, a << 4 | b >> 4, b & 0xF, c];
        Some(())
    })
}

fn six_bits(input: &[u8], output: &mut [u8]) -> Result<(usize, usize)> {
    fixed::<3, 4>(input, output, |&[a, b, c], to| {
        *to = [
            a >> 2,
            (a & 3) << 4 | b >> 4,
            (b & 0xF) << 2 | c >> 6,
            c & 0x3F,
        ]
        .map(|code| code + 32);
        Some(())
    })
}
