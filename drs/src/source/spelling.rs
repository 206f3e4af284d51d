//! "Did you mean": finds the names that a wrong one may have been meant for.

/// A comparison takes the product of two lengths, and nobody mistypes a name longer than this.
const LONGEST_NAME: usize = 64;

/// How many characters must be added, dropped, changed or swapped, whatever their letter case.
pub fn edit_distance(one: &str, other: &str) -> usize {
    strsim::osa_distance(&one.to_uppercase(), &other.to_uppercase())
}

/// The candidates whose `spelling` is nearest to `wrong`, in the order given.
///
/// There are none unless at most one character in three is wrong.
pub fn nearest<T: Copy, S: AsRef<str>>(
    wrong: &str,
    candidates: impl IntoIterator<Item = T>,
    spelling: impl Fn(T) -> S,
) -> Vec<T> {
    let length = |name: &str| name.chars().take(LONGEST_NAME + 1).count();
    let wrong_length = length(wrong);
    let mut least = wrong_length / 3;
    let mut found = Vec::new();
    for candidate in candidates {
        let name = spelling(candidate);
        let name_length = length(name.as_ref());
        if name_length.max(wrong_length) > LONGEST_NAME
            || name_length.abs_diff(wrong_length) > least
        {
            continue;
        }
        let distance = edit_distance(wrong, name.as_ref());
        if distance < least {
            least = distance;
            found.clear();
        }
        if distance == least {
            found.push(candidate);
        }
    }
    found
}

/// The one name to suggest for `wrong`. Of equally near ones, it is the first in the alphabet.
pub fn did_you_mean<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    nearest(wrong, names, |name| name).into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_near_name_is_suggested() {
        let names = ["AMOUNT", "COUNTS", "COUNT", "ID"];
        for (wrong, meant) in [
            ("CUONT", Some("COUNT")),
            ("amount", Some("AMOUNT")),
            ("COUNTSS", Some("COUNTS")),
            ("TOTAL", None),
            ("XY", None),
            ("", None),
        ] {
            assert_eq!(did_you_mean(wrong, names), meant, "{wrong}");
        }
    }

    #[test]
    fn equally_near_names_keep_their_order() {
        let names = ["CAT", "DOG", "BAT"];
        assert_eq!(nearest("HAT", names, |name| name), ["CAT", "BAT"]);
        assert_eq!(did_you_mean("HAT", names), Some("BAT"));
    }
}
