//! The commands that store, list and delete forms.

use super::ServiceState;
use super::dialogue::Definition;
use crate::library::LibraryError;
use crate::name::Name;
use crate::reply::Reply;

const MOST_DIAGNOSTICS: usize = 50;

/// A `550`, with a line for each mistake in a form that does not compile.
pub(super) fn refusal(action: &str, name: &Name, error: &LibraryError) -> Reply {
    let diagnostics = match error {
        LibraryError::Compile(mistakes) => &mistakes.0[..],
        _ => &[],
    };
    let mut last = format!("cannot {action} {name}: {error}");
    if diagnostics.len() > MOST_DIAGNOSTICS {
        last += &format!(
            ", and has {} more errors",
            diagnostics.len() - MOST_DIAGNOSTICS
        );
    }
    Reply::long(550, diagnostics.iter().take(MOST_DIAGNOSTICS), last)
}

pub(super) async fn end(
    service: &ServiceState,
    uid: Name,
    name: Name,
    definition: Option<Definition>,
) -> Reply {
    let text = match definition {
        None => return Reply::new(501, "no DEFFORM came before this ENDFORM"),
        Some(Definition::Refused) => {
            return Reply::new(501, "the DEFFORM was refused, so nothing is stored");
        }
        Some(Definition::Text(begun, _) | Definition::TooLong(begun)) if begun != name => {
            return Reply::new(
                501,
                format_args!("DEFFORM named {begun}, so nothing is stored"),
            );
        }
        Some(Definition::TooLong(_)) => {
            let limit = service.limits.form_bytes;
            let reason = format!("it is too long: the limit is {limit} bytes (--max-form-bytes)");
            return Reply::new(550, format_args!("cannot store {name}: {reason}"));
        }
        // Cutting UTF-16 into lines, and taking its mark for TELNET, has already damaged it.
        Some(Definition::Text(_, text)) if text.contains(&0) => {
            let reason = "the text is UTF-16 or binary, with NUL bytes; send it as UTF-8";
            return Reply::new(550, format_args!("cannot store {name}: {reason}"));
        }
        Some(Definition::Text(_, text)) => text,
    };
    let form = name.clone();
    let stored = service
        .library
        .with(move |library| Ok(library.define(&uid, &form, &text)?.warnings()));
    match stored.await.as_deref() {
        Ok([]) => Reply::new(250, format_args!("{name} stored")),
        Ok([first, ..]) => Reply::new(250, format_args!("{name} stored; warning at {first}")),
        Err(error) => refusal("store", &name, error),
    }
}

pub(super) async fn purge(service: &ServiceState, uid: Name, name: Name) -> Reply {
    let form = name.clone();
    match service
        .library
        .with(move |library| library.purge(&uid, &form))
        .await
    {
        Ok(()) => Reply::new(250, format_args!("{name} purged")),
        Err(error) => refusal("purge", &name, &error),
    }
}

pub(super) async fn list_names(service: &ServiceState, uid: Name, owner: Option<Name>) -> Reply {
    let owner = owner.unwrap_or_else(|| uid.clone());
    if owner != uid && service.gate.users.is_some() {
        return Reply::new(550, format_args!("{uid} may list only its own forms"));
    }
    let listed = owner.clone();
    match service
        .library
        .with(move |library| library.names(&listed))
        .await
    {
        Ok(names) => Reply::listing(names),
        Err(error) => refusal("list the forms of", &owner, &error),
    }
}

pub(super) async fn list_form(service: &ServiceState, uid: Name, name: Name) -> Reply {
    let form = name.clone();
    let listing = service
        .library
        .with(move |library| Ok(Reply::listing(library.text(&uid, &form)?.lines())));
    listing
        .await
        .unwrap_or_else(|error| refusal("list", &name, &error))
}
