//! The description of a FILE that holds a copybook's rows.

use std::collections::HashSet;

use copybook::{Outline, RowFieldKind};

use crate::exit::Failure;

/// Room for the shortest spelling of any float, such as `-1.23456789012345678e-300`.
const FLOAT_CHARACTERS: usize = 25;
/// A whole number of so many digits is a 64-bit integer without being labelled as one.
const INT_DIGITS: u8 = 18;

/// The source text of the member, with an inversion on each field that `inverted` holds.
pub fn member(outline: &Outline, inverted: &HashSet<usize>) -> String {
    let mut text = "REC STRUCT".to_owned();
    for &id in members(outline, 0) {
        describe(outline, id, true, inverted, &mut text);
    }
    if !outline.is_regular {
        let is_free = |ident: &String| outline.fields.iter().all(|field| field.ident != *ident);
        let mut idents = ["SHAPE".to_owned()]
            .into_iter()
            .chain((2..).map(|n| format!("SHAPE{n}")));
        let ident = idents.find(is_free).unwrap_or_default();
        text += &format!(" {ident} STR ({}) AS SHAPE", marks(outline, 0));
    }
    text + " END"
}

pub fn members(outline: &Outline, group: usize) -> &[usize] {
    match &outline.fields[group].kind {
        RowFieldKind::Group(members) => members,
        _ => &[],
    }
}

/// A shape has a mark for each occurrence of each field, group and list.
fn marks(outline: &Outline, id: usize) -> usize {
    1 + match outline.fields[id].kind {
        RowFieldKind::List { item, most } => most * marks(outline, item),
        _ => members(outline, id)
            .iter()
            .map(|&id| marks(outline, id))
            .sum(),
    }
}

fn describe(
    outline: &Outline,
    id: usize,
    has_key: bool,
    inverted: &HashSet<usize>,
    text: &mut String,
) {
    let field = &outline.fields[id];
    let (kind, role) = match field.kind {
        RowFieldKind::Text(characters) => (format!("TEXT ({characters})"), ""),
        RowFieldKind::Number {
            digits,
            scale,
            is_int64,
        } => {
            let role = if is_int64 && digits > INT_DIGITS {
                " INT64"
            } else {
                ""
            };
            (format!("DECIMAL ({digits}, {scale})"), role)
        }
        RowFieldKind::Float { is_single } => (
            format!("TEXT ({FLOAT_CHARACTERS})"),
            if is_single { " FLOAT" } else { " DOUBLE" },
        ),
        RowFieldKind::Time {
            characters,
            is_date,
        } => (
            format!("TEXT ({characters})"),
            if is_date { " DATE" } else { " TIMESTAMP" },
        ),
        RowFieldKind::List { most, .. } => (format!("LIST ({most})"), ""),
        _ => ("STRUCT".to_owned(), ""),
    };
    *text += &format!(" {} {kind}", field.ident);
    if inverted.contains(&id) {
        *text += ", I=D";
    }
    let name = match has_key && field.name != field.ident {
        true => format!(
            " '{}'",
            field.name.replace('"', "\"\"").replace('\'', "\"'")
        ),
        false => String::new(),
    };
    if !role.is_empty() || !name.is_empty() {
        *text += &format!(" AS{role}{name}");
    }
    match &field.kind {
        &RowFieldKind::List { item, .. } => describe(outline, item, false, inverted, text),
        RowFieldKind::Group(members) => {
            members
                .iter()
                .for_each(|&id| describe(outline, id, true, inverted, text));
            *text += " END";
        }
        _ => {}
    }
}

/// The field that `--invert` names: by its name or its ident, after any of its groups and a point.
pub fn field_to_invert(outline: &Outline, name: &str) -> Result<usize, Failure> {
    let fields = &outline.fields;
    let mut parents = vec![0; fields.len()];
    for (id, field) in fields.iter().enumerate() {
        members(outline, id)
            .iter()
            .for_each(|&member| parents[member] = id);
        if let RowFieldKind::List { item, .. } = field.kind {
            parents[item] = id;
        }
    }
    let lineage = |id: usize| {
        std::iter::successors(Some(id), |&id| Some(parents[id])).take_while(|&id| id != 0)
    };
    let is_list = |&id: &usize| matches!(fields[id].kind, RowFieldKind::List { .. });
    let plain = |name: &str| name.replace(['-', '_'], "").to_uppercase();
    let goes_by = |id: usize, part: &str| {
        [&fields[id].name, &fields[id].ident]
            .iter()
            .any(|it| plain(it) == plain(part))
    };
    let is_named = |&id: &usize| {
        let mut around = lineage(id);
        goes_by(id, name.rsplit('.').next().unwrap_or(name))
            && name
                .rsplit('.')
                .all(|part| around.any(|id| goes_by(id, part)))
    };
    let mut found: Vec<usize> = (1..fields.len())
        .filter(|id| !is_list(id))
        .filter(is_named)
        .collect();
    let refusal = |why: &str| Failure::usage(format!("--invert: {name} {why}"));
    if found.len() > 1 {
        found.sort_by_key(|&id| &fields[id].ident);
        let idents: Vec<&str> = found.iter().map(|&id| fields[id].ident.as_str()).collect();
        let hint = format!(
            "put its group's name in front, as GROUP.NAME; the idents are {}",
            idents.join(", ")
        );
        return Err(refusal("names several fields").hint(hint));
    }
    match found.first() {
        Some(&id) if lineage(id).any(|id| is_list(&id)) => {
            Err(refusal("occurs more than once in a record")
                .hint("it can be selected on without an inversion"))
        }
        Some(&id) if !members(outline, id).is_empty() => {
            Err(refusal("is a group").hint("invert one of its fields"))
        }
        Some(&id) => Ok(id),
        None => {
            let near =
                drs::source::nearest(&name.to_uppercase(), &fields[1..], |field| &field.name);
            let hint = near
                .first()
                .map_or("`drs layout` lists the fields".to_owned(), |it| {
                    format!("did you mean {}?", it.name)
                });
            Err(refusal("is not in the copybook").hint(hint))
        }
    }
}
