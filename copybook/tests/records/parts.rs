//! A file's parts, each read by itself, and its batches on several threads.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;

const COPYBOOK: &str = "01 R. 05 ID PIC 9(6). 05 N PIC 9(3).
    05 T PIC X OCCURS 0 TO 400 DEPENDING ON N.";

/// Records whose tables hold any of `bytes`.
fn records(count: usize, bytes: &[u8]) -> Vec<Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(17);
    let record = |id: usize| {
        let length = random.usize(..=400);
        let digits = format!("{id:06}{length:03}").into_bytes();
        let table = (0..length).map(|_| bytes[random.usize(..bytes.len())]);
        digits
            .iter()
            .map(|digit| digit | 0xF0)
            .chain(table)
            .collect()
    };
    (1..=count).map(record).collect()
}

fn word(data: &[u8], segment: u8) -> Vec<u8> {
    [
        &(data.len() as u16 + 4).to_be_bytes()[..],
        &[segment, 0],
        data,
    ]
    .concat()
}

/// Every block is full, so few of them start with a record.
fn spanned(records: &[Vec<u8>]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut block = Vec::new();
    for record in records {
        let mut rest = &record[..];
        while !rest.is_empty() {
            let (now, later) = rest.split_at(rest.len().min(1000 - block.len() - 4));
            let segment = u8::from(!later.is_empty()) + 2 * u8::from(rest.len() < record.len());
            block.extend(word(now, segment));
            if block.len() + 5 > 1000 {
                file.extend(word(&std::mem::take(&mut block), 0));
            }
            rest = later;
        }
    }
    file.extend(word(&block, 0).into_iter().filter(|_| !block.is_empty()));
    file
}

/// The numbers of each part's records, by their IDs.
fn ids_by_part(decoder: &Decoder, file: &[u8], count: u64) -> Result<Vec<Vec<i64>>, Error> {
    let part = |index| {
        let mut ids = Vec::new();
        let Some(records) = decoder.open_part(Cursor::new(file), index, count)? else {
            return Ok(ids);
        };
        for batch in records.batches() {
            ids.extend(ids_of(&batch?));
        }
        Ok(ids)
    };
    (0..count).map(part).collect()
}

fn ids_of(batch: &arrow_array::RecordBatch) -> Vec<i64> {
    use arrow_array::cast::AsArray;
    batch["ID"]
        .as_primitive::<arrow_array::types::Int64Type>()
        .values()
        .to_vec()
}

#[test]
fn each_record_is_in_one_part_in_every_framing() {
    const COUNT: usize = 6000;
    // Much of the data looks like lengths and descriptor words.
    let records = records(COUNT, &[0, 0, 0, 1, 0x10, 0x40, 0xF0, 0xF1]);
    let each =
        |frame: fn(&[u8]) -> Vec<u8>| records.iter().flat_map(|it| frame(it)).collect::<Vec<u8>>();
    let words: Vec<_> = records.iter().map(|it| word(it, 0)).collect();
    let files = [
        (
            "recfm=F",
            each(|it| [it, &[0x40; 409][it.len()..]].concat()),
        ),
        ("recfm=V", words.concat()),
        (
            "recfm=V skip-head=3 skip-tail=2",
            [&[9; 3], &words.concat()[..], &[9; 2]].concat(),
        ),
        (
            "recfm=VB",
            words
                .chunks(50)
                .flat_map(|it| word(&it.concat(), 0))
                .collect(),
        ),
        ("recfm=VBS", spanned(&records)),
        (
            "frame=be16",
            each(|it| [&(it.len() as u16).to_be_bytes(), it].concat()),
        ),
        ("frame=end:FFFF", each(|it| [it, &[0xFF; 2]].concat())),
        (
            "recfm=text",
            [each(|it| [it, &[0x15]].concat()), vec![0x15; 3]].concat(),
        ),
        ("recfm=none", records.concat()),
    ];
    for (words, file) in files {
        let parts = ids_by_part(&decoder(COPYBOOK, words), &file, 3).unwrap();
        assert!(parts.concat().into_iter().eq(1..=COUNT as i64), "{words}");
        assert!(parts.iter().all(|ids| ids.len() > COUNT / 4), "{words}");
    }
}

#[test]
fn parts_may_be_shorter_than_records() {
    let file: Vec<u8> = records(5, &[0xC1])
        .iter()
        .flat_map(|it| word(it, 0))
        .collect();
    let parts = ids_by_part(&decoder(COPYBOOK, "recfm=V"), &file, 40).unwrap();
    assert_eq!(parts.concat(), [1, 2, 3, 4, 5]);
}

#[test]
fn a_false_chain_that_never_breaks_is_not_taken() {
    // Each record holds what could be its own RDW.
    let record = |id: i64| {
        word(
            &[&id.to_be_bytes()[4..], &[0, 200, 0, 0], &[0x40; 188]].concat(),
            0,
        )
    };
    let file: Vec<u8> = (1..=7001).flat_map(record).collect();
    let decoder = decoder(
        "01 R. 05 ID PIC 9(9) COMP. 05 FILLER PIC X(192).",
        "recfm=V",
    );
    let parts = ids_by_part(&decoder, &file, 2).unwrap();
    assert!(parts[0].iter().copied().eq(1..=7001) && parts[1].is_empty());
}

#[test]
fn a_part_that_does_not_end_at_its_neighbours_start_fails() {
    // One record is far longer than its layout, and holds what look like records.
    let framed = |data: &[u8]| [&(data.len() as u32).to_be_bytes(), data].concat();
    let small = framed(&[0xC1; 4]).repeat(2000);
    let file = [
        small.clone(),
        framed(&framed(&[0xC1; 4]).repeat(120_000)),
        small,
    ]
    .concat();
    let decoder = decoder("01 R. 05 T PIC X(4).", "frame=be32 on-error=skip");
    let first = decoder
        .open_part(Cursor::new(&file), 0, 2)
        .unwrap()
        .unwrap();
    let written = first.write(Format::JsonLines, &mut io::sink(), None);
    assert_fails(written, &["record 2001, offset 16000", "the next part"]);
}

struct Counted<'a>(Cursor<&'a [u8]>, &'a AtomicUsize);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1.fetch_add(length, Ordering::Relaxed);
        Ok(length)
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_part_reads_little_else_and_its_records_can_be_numbered() {
    let block: Vec<u8> = records(1000, &[0xC1])
        .iter()
        .flat_map(|it| word(it, 0))
        .collect();
    let file = block.repeat(100);
    let decoder = decoder(COPYBOOK, "");
    let read = AtomicUsize::new(0);
    let part = decoder
        .open_part(Counted(Cursor::new(&file), &read), 70, 100)
        .unwrap()
        .unwrap();
    let offset = part.counted_from().unwrap();
    assert_eq!(offset, 70 * block.len() as u64);
    assert_eq!(
        part.write(Format::Csv, &mut io::sink(), None)
            .unwrap()
            .read(),
        1000
    );
    assert!(read.into_inner() < 4 << 20);
    assert_eq!(
        decoder.count_records(Cursor::new(&file), offset).unwrap(),
        70_000
    );
}

#[test]
fn only_the_files_own_ends_are_first_and_last() {
    let copybook = "01 H. 05 A PIC 9. 01 D. 05 B PIC 9. 01 T. 05 C PIC 9.";
    let decoder = decoder(copybook, "recfm=V when=first:H when=last:T when=else:D");
    let file: Vec<u8> = (1..=6).flat_map(|digit| word(&[0xF0 + digit], 0)).collect();
    let mut rows = Vec::new();
    for index in 0..3 {
        let part = decoder
            .open_part(Cursor::new(&file), index, 3)
            .unwrap()
            .unwrap();
        part.write(Format::JsonLines, &mut rows, None).unwrap();
    }
    let rows = String::from_utf8(rows).unwrap();
    let fields: String = rows
        .chars()
        .filter(|it| "ABC123456".contains(*it))
        .collect();
    assert_eq!(fields, "A1B2B3B4B5C6");
}

#[test]
fn batches_on_many_threads_keep_their_order_up_to_a_fault() {
    let record = |id: i64| {
        [
            &id.to_be_bytes()[4..],
            &[if id % 4000 == 0 { 0xAB } else { 0x1C }],
            &[0x40; 995],
        ]
        .concat()
    };
    let mut file: Vec<u8> = (1..=30_000).flat_map(record).collect();
    file.pop();
    let copybook = "01 R. 05 ID PIC 9(9) COMP. 05 N PIC S9 COMP-3. 05 FILLER PIC X(995).";
    let decoder = decoder(copybook, "recfm=F on-error=skip threads=3");
    let mut rejects = Vec::new();
    let batches = decoder
        .open(&file[..], None)
        .unwrap()
        .batches()
        .on_all_cores();
    let mut batches: Vec<_> = batches.with_rejects(&mut rejects).unwrap().collect();
    assert_fails(batches.pop().unwrap(), &["record 30000", "cut short"]);
    assert!(batches.len() > 6);
    let ids = batches
        .into_iter()
        .flat_map(|batch| ids_of(&batch.unwrap()));
    assert!(ids.eq((1..30_000).filter(|id| id % 4000 != 0)));
    let bad = file.chunks(1000).skip(3999).step_by(4000);
    assert_eq!(rejects, bad.collect::<Vec<_>>().concat());
}
