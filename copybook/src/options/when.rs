//! The spelling of a `--when` rule.

use std::str::FromStr;

use crate::Error;

/// Which records a rule is about, and the group that it picks for them.
#[derive(Clone, Debug)]
pub(crate) struct When {
    pub trigger: Trigger,
    /// `None` for `-`, which leaves the records out.
    pub group: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Trigger {
    Equals {
        field: String,
        value: String,
    },
    /// A level-88 name.
    Condition(String),
    First,
    Last,
    Else,
}

impl Trigger {
    pub fn is_position(&self) -> bool {
        matches!(self, Self::First | Self::Last)
    }
}

impl FromStr for When {
    type Err = Error;

    fn from_str(rule: &str) -> Result<Self, Error> {
        parse(rule).ok_or_else(|| {
            Error::options(format!("--when takes FIELD=VALUE:GROUP, not `{rule}`")).with_hint(
                "in place of FIELD=VALUE there may be a level-88 name, first, last or else; - as the GROUP leaves records out",
            )
        })
    }
}

fn parse(rule: &str) -> Option<When> {
    let (field, rest) = match rule.split_once('=') {
        Some((field, rest)) => (Some(field), rest),
        None => (None, rule),
    };
    // A group's name may hold the two colons of a placeholder.
    let tagged = rest.find("::").map(|at| (&rest[..at], &rest[at + 1..]));
    let (value, group) = tagged
        .filter(|(_, group)| group[1..].contains(':'))
        .or(rest.rsplit_once(':'))?;
    // These three are reserved words of COBOL, so no condition has such a name.
    let trigger = match (field, value.trim().to_ascii_lowercase().as_str()) {
        (Some(field), _) => Trigger::Equals {
            field: field.trim().into(),
            value: value.into(),
        },
        (None, "") => return None,
        (None, "first") => Trigger::First,
        (None, "last") => Trigger::Last,
        (None, "else") => Trigger::Else,
        (None, _) => Trigger::Condition(value.trim().into()),
    };
    let group = match group.trim() {
        "" => return None,
        "-" => None,
        name => Some(name.into()),
    };
    Some(When { trigger, group })
}
