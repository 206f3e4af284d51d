//! The forms that need no definition.

use std::sync::OnceLock;

use drs::Form;

use crate::stage::NamedForm;

const TEXTS: [(&str, &str); 3] = [
    ("COPY", include_str!("copy.form")),
    ("E2A", include_str!("e2a.form")),
    ("A2E", include_str!("a2e.form")),
];

/// `COPY`, `E2A` or `A2E`, in any letter case.
pub fn builtin_form(name: &str) -> Option<NamedForm> {
    static COMPILED: [OnceLock<Form>; TEXTS.len()] = [const { OnceLock::new() }; TEXTS.len()];
    let mut forms = TEXTS.iter().zip(&COMPILED);
    let ((name, text), form) = forms.find(|((known, _), _)| known.eq_ignore_ascii_case(name))?;
    let form = form.get_or_init(|| Form::compile(text).expect("the built-in forms compile"));
    Some(NamedForm::new(name, form.clone()))
}
