//! Any bytes compile as a form or get diagnostics that point into the text.

#![no_main]

use drs::{Diagnostic, Form, decode_source};

fn assert_inside(diagnostics: &[Diagnostic], text: &str) {
    for diagnostic in diagnostics {
        assert!(text.get(diagnostic.span()).is_some(), "{diagnostic:?}");
    }
}

libfuzzer_sys::fuzz_target!(|saved: &[u8]| {
    let Ok(text) = decode_source(saved) else {
        return;
    };
    match Form::compile(&text) {
        Ok(form) => {
            assert_inside(&form.warnings(), &text);
            assert_inside(&form.slow_rules(), &text);
            assert_inside(&form.beyond_rfc138(), &text);
        }
        Err(error) => {
            assert!(!error.diagnostics().is_empty());
            assert_inside(error.diagnostics(), &text);
        }
    }
});
