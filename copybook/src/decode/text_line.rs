//! Notices lines of a text file that decode without complaint, and may still be wrong.

use drs::Encoding;

use crate::field::Field;
use crate::plan::{Kind, Node, Plan};
use crate::{Error, Problem};

pub(super) struct LineCheck {
    encoding: Encoding,
    size: usize,
    tab: u8,
    /// Where the fields start, each with whether it is text that starts at the left.
    starts: Vec<(usize, bool)>,
}

impl LineCheck {
    pub fn new(plan: &Plan) -> Self {
        let mut starts = Vec::new();
        if plan.page.encoding == Encoding::UTF8 {
            collect_starts(&plan.root, 0, &mut starts);
            starts.sort_unstable();
            starts.dedup_by_key(|(start, _)| *start);
        }
        Self {
            encoding: plan.page.encoding,
            size: plan.root.size,
            tab: plan.page.byte(b'\t'),
            starts,
        }
    }

    /// A warning, with its kind.
    #[inline]
    pub fn doubt(&self, line: &[u8]) -> Option<(&'static str, Error)> {
        let (kind, message) = match line {
            [] => (
                "empty line",
                "the line is empty, and is read as a record of blanks",
            ),
            _ if line.len() < self.size && memchr::memchr(self.tab, line).is_some() => (
                "tab",
                "the line is short and holds a tab, which is read as one character; if it stands for blanks, put those in its place, as `expand` does",
            ),
            _ if self.encoding.is_ebcdic() || line.is_ascii() => return None,
            _ => (
                "UTF-8 line",
                self.doubt_of_utf8(str::from_utf8(line).ok()?)?,
            ),
        };
        Some((kind, Error::data(Problem::UncertainValue, message)))
    }

    fn doubt_of_utf8(&self, line: &str) -> Option<&'static str> {
        if self.encoding != Encoding::UTF8 {
            let is_single = self.encoding.single_byte().is_some();
            return is_single.then_some(
                "the line seems to be UTF-8, which is not its --codepage; if its fields are counted in characters, convert the file to a page of one byte for each",
            );
        }
        // The two counts agree up to the first character of several bytes.
        let same = line.bytes().position(|byte| !byte.is_ascii())?;
        let moved = &self.starts[self.starts.partition_point(|(start, _)| *start <= same)..];
        let characters: Vec<char> = line.chars().collect();
        if moved.is_empty() || line.len() == self.size || characters.len() > self.size {
            return None;
        }
        // Its last blanks may be gone, so a line that is short either way is judged by its fields.
        let bytes = line
            .chars()
            .flat_map(|it| std::iter::repeat_n(it, it.len_utf8()));
        let is_by_characters = characters.len() == self.size
            || alignment(&characters, moved) > alignment(&bytes.collect::<Vec<_>>(), moved);
        is_by_characters.then_some(
            "the line's fields seem to be counted in characters, and a copybook counts bytes; convert the file to a page of one byte for each, as `drs convert -f utf-8 -t cp1252` does, and give that --codepage",
        )
    }
}

/// How well a line's words start where its fields do.
fn alignment(line: &[char], starts: &[(usize, bool)]) -> i32 {
    let ends = starts
        .iter()
        .skip(1)
        .map(|(start, _)| *start)
        .chain([line.len()]);
    let fields = starts
        .iter()
        .zip(ends)
        .filter(|((start, _), _)| *start < line.len());
    let score =
        |(&(start, is_left), end): (&(usize, bool), usize)| match (line[start - 1], line[start]) {
            (_, ' ') if is_left && line[start..end.min(line.len())].iter().any(|&it| it != ' ') => {
                -2
            }
            (_, ' ') => 0,
            (' ', _) => 2,
            (before, first) if before.is_numeric() != first.is_numeric() => 1,
            (before, first) => i32::from(before.is_lowercase() && first.is_uppercase()),
        };
    fields.map(score).sum()
}

fn collect_starts(node: &Node, shift: usize, starts: &mut Vec<(usize, bool)>) {
    match &node.kind {
        Kind::Filler | Kind::Mark(_) => {}
        Kind::Leaf { field, .. } => {
            let is_left = matches!(field, Field::Text(text) if !text.justified);
            starts.push((node.offset + shift, is_left));
        }
        Kind::Group { members, .. } => members
            .iter()
            .for_each(|it| collect_starts(it, shift, starts)),
        Kind::Varchar(text) => collect_starts(&text.item, shift, starts),
        Kind::List(list) => (0..list.most)
            .for_each(|index| collect_starts(&list.item, shift + index * list.stride, starts)),
        Kind::Area(area) => area
            .branches
            .iter()
            .for_each(|(_, it)| collect_starts(it, shift, starts)),
    }
}
