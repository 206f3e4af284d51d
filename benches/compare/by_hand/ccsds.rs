//! CCSDS space packets to CSV and back, with the libraries that the form machine uses.

use anyhow::{Context, Result, ensure};
use crc::{CRC_16_IBM_3740, Crc, Table};
use memchr::memchr_iter;

const PACKET: usize = 18;
static CRC: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_IBM_3740);

pub fn to_csv(input: &[u8], output: &mut [u8]) -> Result<(usize, usize)> {
    let packets = input.as_chunks::<PACKET>().0;
    let mut written = 0;
    let mut put = |text: &[u8], end: u8| {
        output[written..][..text.len()].copy_from_slice(text);
        output[written + text.len()] = end;
        written += text.len() + 1;
    };
    let (mut integer, mut float) = (itoa::Buffer::new(), zmij::Buffer::new());
    for packet in packets {
        let short = |at: usize| u16::from_be_bytes([packet[at], packet[at + 1]]);
        let long = |at: usize| u32::from(short(at)) << 16 | u32::from(short(at + 2));
        ensure!(CRC.checksum(&packet[..16]) == short(16), "a CRC is wrong");
        ensure!(
            short(0) >> 11 == 0 && short(2) >> 14 == 3 && short(4) == 11,
            "a header is wrong"
        );
        for number in [short(0).into(), u32::from(short(2) & 0x3FFF), long(6)] {
            put(integer.format(number).as_bytes(), b',');
        }
        put(float.format(f32::from_bits(long(10))).as_bytes(), b',');
        let millivolts = short(14) as i16;
        if millivolts < 0 {
            put(b"", b'-');
        }
        let magnitude = millivolts.unsigned_abs();
        put(integer.format(magnitude / 1000).as_bytes(), b'.');
        put(
            &[100, 10, 1].map(|place| b'0' + (magnitude / place % 10) as u8),
            b'\n',
        );
    }
    Ok((packets.len() * PACKET, written))
}

pub fn from_csv(input: &[u8], output: &mut [u8]) -> Result<(usize, usize)> {
    let (mut read, mut written) = (0, 0);
    for (end, packet) in memchr_iter(b'\n', input).zip(output.as_chunks_mut().0) {
        packet_from(&input[read..end], packet).context("a line is not valid")?;
        read = end + 1;
        written += PACKET;
    }
    Ok((read, written))
}

/// Takes up to ten digits and the byte that ends them.
fn number(line: &mut &[u8], end: u8) -> Option<u64> {
    let count = line
        .iter()
        .take(10)
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    let value = value_of(line.split_off(..count)?);
    (count > 0 && *line.split_off_first()? == end).then_some(value)
}

fn value_of(digits: &[u8]) -> u64 {
    digits
        .iter()
        .fold(0, |sum, digit| sum * 10 + u64::from(digit & 0xF))
}

fn packet_from(line: &[u8], packet: &mut [u8; PACKET]) -> Option<()> {
    let line = &mut line.strip_suffix(b"\r").unwrap_or(line);
    let apid = number(line, b',').filter(|apid| apid >> 11 == 0)?;
    let count = number(line, b',').filter(|count| count >> 14 == 0)?;
    let time = u32::try_from(number(line, b',')?).ok()?;
    let comma = line.iter().position(|&byte| byte == b',')?;
    let kelvin: f32 = str::from_utf8(&line[..comma]).ok()?.parse().ok()?;
    let is_negative = line.get(comma + 1) == Some(&b'-');
    *line = &line[comma + 1 + usize::from(is_negative)..];
    let volts = number(line, b'.')?;
    if line.len() > 3 || !line.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let magnitude = (volts * 1000 + value_of(line) * [0, 100, 10, 1][line.len()]) as i64;
    let millivolts = i16::try_from(if is_negative { -magnitude } else { magnitude }).ok()?;
    packet[..8].copy_from_slice(&(apid << 48 | (0xC000 | count) << 32 | 11 << 16).to_be_bytes());
    packet[6..10].copy_from_slice(&time.to_be_bytes());
    packet[10..14].copy_from_slice(&kelvin.to_be_bytes());
    packet[14..16].copy_from_slice(&millivolts.to_be_bytes());
    let sum = CRC.checksum(&packet[..16]);
    packet[16..].copy_from_slice(&sum.to_be_bytes());
    Some(())
}
