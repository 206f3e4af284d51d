//! COBOL names as Datalanguage idents, which have only letters and digits.

use std::collections::{HashMap, HashSet};

const RESERVED: &str = "AND APPEND AT CLOSE CONNECT CREATE DELETE DISCONNECT END EQ FILE FOR GE GT LE LIST LT MODE NE \
    NODE NOT OPEN OR PORT READ STR STRUCT TEMP TEMPORARY TO WITH WRITE";

/// Gives out idents, none of them twice.
pub(crate) struct Idents {
    taken: HashSet<String>,
    /// The highest number that has been put after each name.
    numbers: HashMap<String, usize>,
}

impl Idents {
    pub fn new() -> Self {
        Self {
            taken: RESERVED.split_whitespace().map(String::from).collect(),
            numbers: HashMap::new(),
        }
    }

    pub fn unique(&mut self, name: &str) -> String {
        let mut stem: String = name
            .chars()
            .filter(char::is_ascii_alphanumeric)
            .take(90)
            .collect();
        stem.make_ascii_uppercase();
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            stem.insert(0, 'F');
        }
        let (mut name, number) = (stem.clone(), self.numbers.entry(stem.clone()).or_insert(1));
        while !self.taken.insert(name.clone()) {
            *number += 1;
            name = format!("{stem}{number}");
        }
        name
    }
}
