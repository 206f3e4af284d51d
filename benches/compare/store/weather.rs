//! The rows of RFC 515's WEATHER file, as each side reads them.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;

pub const COLUMNS: [&str; 8] = [
    "city",
    "country",
    "year",
    "day",
    "hour",
    "temperature",
    "rainfall",
    "humidity",
];
pub const LIST: &str = "LIST OBSERVATION STRUCT
    LOCATION STRUCT CITY STR (10), I=D COUNTRY STR (10), I=D END
    TIME STRUCT YEAR STR (2) DAY STR (3) HOUR STR (2) END
    DATE STRUCT TEMPERATURE STR (3) RAINFALL STR (3) HUMIDITY STR (2) END END";

const CITIES: u64 = 10_000;
const COUNTRIES: u64 = 400;

/// Ten letters that differ for each number.
pub fn name(number: u64) -> String {
    // The factor shares no divisor with 26, so this permutes the names.
    let mut rest = (u128::from(number) + 1) * 87_245_918_311_241 % 26_u128.pow(10);
    let letter = |_| {
        let digit = (rest % 26) as u8;
        rest /= 26;
        char::from(b'A' + digit)
    };
    (0..10).map(letter).collect()
}

/// A line for each member, in random order of city. With `unique`, no two have the same city.
pub fn lines(directory: &Path, count: u64, unique: bool, separator: &str) -> Result<PathBuf> {
    let kind = if separator.is_empty() { "txt" } else { "csv" };
    let path = directory.join(format!("weather-{count}-{unique}.{kind}"));
    if path.exists() {
        return Ok(path);
    }
    let partial = path.with_extension("partial");
    let mut file = BufWriter::new(File::create(&partial)?);
    let (mut random, names) = (
        fastrand::Rng::with_seed(515),
        (0..CITIES).map(name).collect::<Vec<_>>(),
    );
    for index in 0..count {
        let city = random.u64(..CITIES);
        let own = unique.then(|| name(index));
        write!(
            file,
            "{}{separator}{}",
            own.as_ref().unwrap_or(&names[city as usize]),
            names[(city % COUNTRIES) as usize]
        )?;
        for (limit, width) in [(100, 2), (366, 3), (24, 2), (110, 3), (500, 3), (100, 2)] {
            write!(file, "{separator}{:0width$}", random.u32(..limit))?;
        }
        writeln!(file)?;
    }
    file.into_inner()?.sync_all()?;
    fs::rename(partial, &path)?;
    Ok(path)
}
