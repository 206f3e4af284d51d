//! Finds the length of fixed records: the distance at which the edges of fields come again.

use super::family::is_ebcdic_letter;

/// The longest fixed record on z/OS.
const LONGEST: usize = 32_760;
/// So many edges of each kind are followed, which puts a rate within a few percent.
const FOLLOWED: usize = 600;
/// So many equal bytes are padding.
const PADDING: usize = 4;
const CLASSES: usize = 6;
const MOST_KINDS: usize = 8;
/// More alike parts than this are the lines of a page, rather than the fields of a record.
const LARGEST_GROUP: usize = 40;
/// So many do not agree by chance.
const ENOUGH_GROUPS: usize = 24;

/// For each distance, how many edges were looked for that far on, and how many were there.
pub(super) struct Echoes {
    sought: Vec<f64>,
    found: Vec<f64>,
}

/// The period of a file.
pub(super) struct Period {
    pub length: usize,
    /// The share of edges that come again a whole number of periods on.
    pub rate: f64,
    /// That share at any distance.
    pub chance: f64,
    /// Parts of the period at which some edges come again, as when kinds of record take turns.
    /// The longest is first.
    pub parts: Vec<usize>,
}

fn class(byte: u8, ebcdic: bool) -> u8 {
    match (byte, ebcdic) {
        (0, _) => 0,
        (0x40, true) | (b' ', false) => 1,
        (0xF0..=0xF9, true) | (b'0'..=b'9', false) => 2,
        (0xC0.., true) if is_ebcdic_letter(byte) => 3,
        (b'A'..=b'Z', false) => 3,
        (_, true) if is_ebcdic_letter(byte) => 4,
        (b'a'..=b'z', false) => 4,
        _ => 5,
    }
}

/// The fewest stretches of `length` bytes that make a group in which some column of one stretch
/// mostly has a class of byte that the same column of another never has.
pub(super) fn group_size(bytes: &[u8], length: usize, ebcdic: bool) -> Option<usize> {
    let has_own_columns = |&count: &usize| {
        let groups = bytes.chunks_exact(count * length).take(4 * ENOUGH_GROUPS);
        let total = groups.len();
        total >= ENOUGH_GROUPS
            && (0..length).any(|column| {
                let mut seen = vec![[0; CLASSES]; count];
                for group in groups.clone() {
                    for (seen, &byte) in seen.iter_mut().zip(group[column..].iter().step_by(length))
                    {
                        seen[usize::from(class(byte, ebcdic))] += 1;
                    }
                }
                // A packed or binary counter goes through the classes in a cycle of its own.
                let is_text = seen.iter().all(|seen| seen[0] + seen[CLASSES - 1] == 0);
                is_text
                    && (0..CLASSES).any(|class| {
                        seen.iter()
                            .any(|seen| seen[class] >= ENOUGH_GROUPS.max(3 * total / 5))
                            && seen.iter().any(|seen| seen[class] == 0)
                    })
            })
    };
    (2..=LARGEST_GROUP).find(has_own_columns)
}

/// The length of the equal parts of a stretch, if each always starts with a letter or digit of its
/// own, as kinds of record do.
pub(super) fn tagged_part(bytes: &[u8], length: usize, ebcdic: bool) -> Option<usize> {
    let is_tagged = |&part: &usize| {
        let tags = || bytes.iter().step_by(part);
        let first: Vec<u8> = tags().take(length / part).copied().collect();
        let (kind, zero) = (class(first[0], ebcdic), if ebcdic { 0xF0 } else { b'0' });
        let is_own = |(at, tag): (usize, &u8)| {
            *tag != zero && class(*tag, ebcdic) == kind && !first[..at].contains(tag)
        };
        matches!(kind, 2 | 3)
            && first.iter().enumerate().all(is_own)
            && tags()
                .zip(first.iter().cycle())
                .all(|(tag, wanted)| tag == wanted)
    };
    let counts = (2..=MOST_KINDS)
        .rev()
        .filter(|&count| length.is_multiple_of(count));
    counts
        .map(|count| length / count)
        .filter(|&part| part > PADDING)
        .find(is_tagged)
}

/// Three ways to mark where fields start. Each gives a code for each byte, which is 0 off an edge.
fn edges(bytes: &[u8], ebcdic: bool) -> [Vec<u16>; 3] {
    let change = |from: u8, to: u8| u16::from(from != to) * u16::from_be_bytes([from, to]);
    let pairs = || bytes.array_windows().map(|&[from, to]| (from, to));
    let ends_padding = |window: &[u8; PADDING + 1]| {
        let run = window.iter().take_while(|&&byte| byte == window[0]);
        u16::from(run.count() == PADDING) * (1 + u16::from(window[0]))
    };
    [
        pairs().map(|(from, to)| change(from, to)).collect(),
        pairs()
            .map(|(from, to)| change(class(from, ebcdic), class(to, ebcdic)))
            .collect(),
        bytes.array_windows().map(ends_padding).collect(),
    ]
}

impl Echoes {
    pub fn of(bytes: &[u8], ebcdic: bool) -> Self {
        let distances = LONGEST.min(bytes.len() / 2) + 1;
        let (mut sought, mut found) = (vec![0.0; distances], vec![0.0; distances]);
        for codes in edges(bytes, ebcdic) {
            let places: Vec<usize> = (0..codes.len()).filter(|&at| codes[at] != 0).collect();
            let followed = places.len().min(FOLLOWED);
            let (mut hits, mut reaches) = (vec![0_u16; distances], vec![0; distances + 1]);
            for index in 0..followed {
                // Even steps could fall on the same field of every record.
                let step = places.len() / followed;
                let at = places[index * places.len() / followed + index * index % 97 % step];
                let ahead = &codes[at..codes.len().min(at + distances)];
                for (hit, &code) in hits.iter_mut().zip(ahead) {
                    *hit += u16::from(code == ahead[0]);
                }
                reaches[ahead.len()] += 1;
            }
            // Each kind of edge weighs the same, unless there are too few to go by.
            let (weight, mut left) = (1.0 / followed.max(20) as f64, followed);
            for distance in 0..distances {
                left -= reaches[distance];
                sought[distance] += weight * left as f64;
                found[distance] += weight * f64::from(hits[distance]);
            }
        }
        Self { sought, found }
    }

    /// The share of edges that come again at the multiples of `step` for which `counts` holds.
    fn rate_where(&self, step: usize, counts: impl Fn(usize) -> bool) -> f64 {
        let sum = |values: &[f64]| -> f64 {
            let distances = (step..values.len()).step_by(step);
            distances
                .filter(|&it| counts(it))
                .map(|it| values[it])
                .sum()
        };
        // The constant keeps a distance that was seldom tried from winning by luck.
        sum(&self.found) / (sum(&self.sought) + 0.05)
    }

    pub fn rate(&self, step: usize) -> f64 {
        self.rate_where(step, |_| true)
    }

    pub fn period(&self) -> Option<Period> {
        let rates: Vec<f64> = (1..self.found.len()).map(|step| self.rate(step)).collect();
        let rate = |step: usize| rates[step - 1];
        let divisors = |whole: usize| (2..=whole).filter(move |&part| whole.is_multiple_of(part));
        let best = (2..=rates.len()).max_by(|&a, &b| rate(a).total_cmp(&rate(b)))?;
        // Every multiple of the period does as well as the period itself.
        let length = divisors(best).find(|&part| rate(part) >= 0.75 * rate(best))?;
        let (rate, chance) = (rate(length), rate(1));
        let echoes = |&part: &usize| {
            let between = self.rate_where(part, |distance| !distance.is_multiple_of(length));
            between >= (0.15 * rate).max(4.0 * chance)
        };
        (rate > 0.08 && rate > 3.0 * chance).then(|| Period {
            length,
            rate,
            chance,
            parts: divisors(length).rev().filter(echoes).collect(),
        })
    }
}
