//! The forms that need no definition.

use std::sync::OnceLock;

use drs::Form;

use crate::stage::NamedForm;

const TEXTS: [(&str, &str); 5] = [
    ("COPY", include_str!("copy.form")),
    ("E2A", include_str!("e2a.form")),
    ("A2E", include_str!("a2e.form")),
    ("E2A-NL", include_str!("e2a-nl.form")),
    ("A2E-NL", include_str!("a2e-nl.form")),
];

/// `COPY`, `E2A`, `A2E`, `E2A-NL` or `A2E-NL`, in any letter case.
pub fn builtin_form(name: &str) -> Option<NamedForm> {
    static COMPILED: [OnceLock<Form>; TEXTS.len()] = [const { OnceLock::new() }; TEXTS.len()];
    let mut forms = TEXTS.iter().zip(&COMPILED);
    let ((name, text), form) = forms.find(|((known, _), _)| known.eq_ignore_ascii_case(name))?;
    let form = form.get_or_init(|| Form::compile(text).expect("the built-in forms compile"));
    Some(NamedForm::new(name, form.clone()))
}
