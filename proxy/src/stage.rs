//! Stages as links hold them: compiled, and with the names that notices and the log give them.

use std::sync::Arc;

use copybook::{CopybookError, StageText};
use drs::stage::Factory;
use drs::{CompileError, Diagnostic, Form, Options};

/// A text that the service has compiled: a form, or `%DECODE` or `%ENCODE` and a copybook.
#[derive(Clone)]
pub(crate) enum Compiled {
    Form(Form),
    /// With its warnings.
    Copybook(Factory, Vec<Diagnostic>),
}

/// Why a text does not compile. There is at least one, and each starts with `line:column`.
#[derive(Debug)]
pub(crate) struct Mistakes(pub(crate) Vec<String>);

impl Compiled {
    /// Reads no file. The caller has bounded the text, so that one which was stored under a higher
    /// limit still runs.
    pub(crate) fn new(text: &str) -> Result<Self, Mistakes> {
        Ok(match StageText::recognise(text) {
            Some(text) => {
                let (factory, warnings) =
                    text.compile_with_warnings(&copybook::Options::default(), None)?;
                Self::Copybook(
                    factory,
                    warnings
                        .iter()
                        .filter_map(CopybookError::diagnostic)
                        .collect(),
                )
            }
            None => {
                let options = Options::new().max_form_bytes(usize::MAX);
                Self::Form(Form::compile_with(text, &options)?)
            }
        })
    }

    pub(crate) fn warnings(&self) -> Vec<Diagnostic> {
        match self {
            Self::Form(form) => form.warnings(),
            Self::Copybook(_, warnings) => warnings.clone(),
        }
    }

    pub(crate) fn into_factory(self) -> Factory {
        match self {
            Self::Form(form) => form.into(),
            Self::Copybook(factory, _) => factory,
        }
    }
}

impl From<CompileError> for Mistakes {
    fn from(error: CompileError) -> Self {
        Self(
            error
                .diagnostics()
                .iter()
                .map(ToString::to_string)
                .collect(),
        )
    }
}

impl From<CopybookError> for Mistakes {
    fn from(error: CopybookError) -> Self {
        let before = error.text.get(..error.span.start).unwrap_or_default();
        let line = before.split('\n').count();
        let column = 1 + before.chars().rev().take_while(|&c| c != '\n').count();
        let hint = match error.hint {
            "" => String::new(),
            hint => format!(" ({hint})"),
        };
        Self(vec![format!("{line}:{column}: {}{hint}", error.message)])
    }
}

/// A form, with the name that notices and the log give it.
#[derive(Clone, Debug)]
pub struct NamedForm {
    pub(crate) name: Arc<str>,
    pub(crate) form: Form,
}

impl NamedForm {
    /// Gives `form` its name.
    pub fn new(name: &str, form: Form) -> Self {
        let name = name.into();
        Self { name, form }
    }

    /// The form itself.
    pub fn form(&self) -> &Form {
        &self.form
    }
}

/// Any stage or chain of stages, with the names that notices and the log give them.
#[derive(Clone, Debug)]
pub struct NamedStage {
    /// The whole chain's name.
    pub(crate) name: Arc<str>,
    /// One for each stage of the factory.
    names: Arc<[Arc<str>]>,
    pub(crate) factory: Factory,
}

impl NamedStage {
    /// Gives the stages of `factory` their name.
    pub fn new(name: &str, factory: Factory) -> Self {
        let name: Arc<str> = name.into();
        Self {
            names: vec![name.clone(); factory.stage_count()].into(),
            name,
            factory,
        }
    }

    /// These stages, and then those of `next`.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        Self {
            name: format!("{}+{}", self.name, next.name).into(),
            names: self.names.iter().chain(&*next.names).cloned().collect(),
            factory: self.factory.then(&next.factory),
        }
    }

    /// The name of the stage at this place in the chain.
    pub(crate) fn name_of(&self, stage: usize) -> &Arc<str> {
        self.names.get(stage).unwrap_or(&self.name)
    }
}

impl From<NamedForm> for NamedStage {
    fn from(named: NamedForm) -> Self {
        Self::new(&named.name, named.form.into())
    }
}
