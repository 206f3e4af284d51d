//! `drs convert` beside `dd`, `cat` and `iconv`.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::inputs::{self, LARGE, RECORD_LENGTH};
use crate::job::Job;
use crate::table::{Row, Table, Target};

pub const ENGLISH: &str =
    "Purchase Refund at Market Street Books Fuel and Sons Ltd. Grocery 24/7 North";
const FRENCH: &str = "Achat Remboursement chez Marché rue Librairie Café et Fils Épicerie du Nord";
const RUSSIAN: &str = "Покупка Возврат в Рынок улица Книги Топливо и сыновья Продукты 24/7 Север";
const JAPANESE: &str = "購入 返金 市場 東京都 書店 燃料 株式会社 食料品 24/7 北口";

pub fn transactions(words: &str) -> Vec<String> {
    inputs::transactions(&words.split(' ').collect::<Vec<_>>())
}

/// Fixed records of English text, on whose characters `dd` and cp037 agree.
pub fn records(encoding: &str) -> Result<PathBuf> {
    inputs::encoded("records", &transactions(ENGLISH).concat(), encoding, LARGE)
}

fn drs(options: &str, input: &Path) -> Job {
    Job::drs(&format!("convert {options}")).arg(input)
}

fn dd(operands: &str, input: &Path) -> Job {
    let job = Job::new(&format!("`dd {operands}`"), "dd", operands);
    job.arg("status=none")
        .arg(format!("if={}", input.display()))
}

fn beside_iconv(from: &str, to: &str, input: &Path, target: Target) -> Row {
    let options = format!("-f {from} -t {to}");
    Row {
        ours: drs(&options, input),
        peer: Job::new("`iconv`", "iconv", &options).arg(input),
        oracle: None,
        target,
    }
}

fn beside_dd(options: &str, operands: &str, input: &Path, target: Target) -> Row {
    Row {
        ours: drs(options, input),
        peer: dd(operands, input),
        oracle: None,
        target,
    }
}

pub fn run(table: &mut Table) -> Result<()> {
    let to_latin1 = |input: &Path| {
        beside_dd(
            "-f cp037 -t latin1",
            "conv=ascii bs=1M",
            input,
            Target::Faster(3.0),
        )
    };
    table.compare("convert cp037 to latin1", || {
        Ok(to_latin1(&records("cp037")?))
    })?;
    table.compare("convert cp037 to latin1", || {
        let input = records("cp037")?;
        let Row { ours, peer, .. } = to_latin1(&input);
        Ok(Row {
            ours,
            peer: Job::new("`cat`", "cat", "").arg(input),
            oracle: Some(peer),
            target: Target::Within(1.5),
        })
    })?;
    for (from, to) in [("cp037", "UTF-8"), ("UTF-8", "cp037")] {
        table.compare(&format!("convert {from} to {to}"), || {
            Ok(beside_iconv(from, to, &records(from)?, Target::Faster(6.0)))
        })?;
    }
    table.compare("convert records to trimmed lines", || {
        let options = format!("-f cp037 -t ascii --lrecl {RECORD_LENGTH} --trim");
        let operands = format!("conv=ascii,unblock cbs={RECORD_LENGTH} bs=1M");
        Ok(beside_dd(
            &options,
            &operands,
            &records("cp037")?,
            Target::Faster(6.0),
        ))
    })?;
    table.compare("convert lines to records", || {
        let lines = transactions(ENGLISH)
            .into_iter()
            .map(|record| format!("{}\n", record.trim_end()));
        let input = inputs::encoded("lines", &lines.collect::<String>(), "ascii", LARGE / 5)?;
        let options = format!("-f ascii -t cp037 --lrecl {RECORD_LENGTH}");
        let operands = format!("conv=ebcdic,block cbs={RECORD_LENGTH} bs=1M");
        Ok(beside_dd(&options, &operands, &input, Target::None))
    })?;
    let eight = Target::Faster(8.0);
    for (language, words, page, [reading, writing]) in [
        ("French", FRENCH, "cp037", [eight; 2]),
        ("Russian", RUSSIAN, "cp1025", [eight; 2]),
        (
            "Japanese",
            JAPANESE,
            "cp939",
            [Target::Faster(5.0), Target::None],
        ),
    ] {
        for (from, to, target) in [(page, "UTF-8", reading), ("UTF-8", page, writing)] {
            table.compare(&format!("convert {language}, {from} to {to}"), || {
                let input =
                    inputs::encoded(language, &transactions(words).concat(), from, LARGE / 5)?;
                Ok(beside_iconv(from, to, &input, target))
            })?;
        }
    }
    Ok(())
}
