//! Finds how a file is laid out on its lines, by trying each way.

use super::copy::{self, Replacing};
use super::lines::{self, Margins};
use super::statement::{Statement, statements};
use super::{Mistake, Place, entry, lexer};

const MARGIN_HINT: &str = "fixed format ignores all past column 72, so move the code to the left";

pub(super) struct Parsed {
    pub statements: Vec<Statement>,
    /// What was left out as not being COBOL.
    pub warnings: Vec<Mistake>,
}

impl Parsed {
    fn mistakes(&self) -> usize {
        self.statements
            .iter()
            .filter_map(Statement::mistake)
            .count()
    }
}

/// Nothing in a copybook says where its margins are, so each way is tried: first taking every line
/// for COBOL, and then leaving out people's notes. If no way is faultless, a program is read in the
/// one with the fewest mistakes. Otherwise the one that got furthest has met the real mistake.
pub(super) fn parse(text: &str, file: usize, replacings: &[Replacing]) -> Result<Parsed, Mistake> {
    let attempt = |margins: Margins, skips_notes: bool| {
        let mut code = lines::code(text, file, margins, skips_notes)?;
        let tokens = copy::replace(lexer::tokens(&code), replacings)?;
        Ok::<_, Mistake>(Parsed {
            statements: statements(&tokens, margins == Margins::FREE)?,
            warnings: std::mem::take(&mut code.warnings),
        })
    };
    let mut best: Option<(Margins, Parsed)> = None;
    let mut furthest: Option<Mistake> = None;
    let ways = [false, true].map(|skips_notes| Margins::ALL.map(|margins| (margins, skips_notes)));
    for (margins, skips_notes) in ways.into_iter().flatten() {
        match attempt(margins, skips_notes) {
            Ok(parsed) if skips_notes && parsed.statements.is_empty() => {}
            Ok(parsed) => {
                let mistakes = parsed.mistakes();
                if best
                    .as_ref()
                    .is_none_or(|(_, best)| mistakes < best.mistakes())
                {
                    best = Some((margins, parsed));
                }
                if mistakes == 0 {
                    break;
                }
            }
            Err(mut mistake) => {
                let start = mistake.place.span.start;
                let is_no_cobol = mistake.hint == lines::INDICATOR_HINT
                    || skips_notes && mistake.hint == entry::LEVEL_HINT;
                if furthest
                    .as_ref()
                    .is_none_or(|it| start > it.place.span.start && !is_no_cobol)
                {
                    if margins.hides_period(text, text.floor_char_boundary(start)) {
                        mistake.hint = MARGIN_HINT;
                    }
                    furthest = Some(mistake);
                }
            }
        }
    }
    let Some((margins, parsed)) = best else {
        return Err(furthest.expect("the first way gave statements or a mistake"));
    };
    let is_whole_too = || {
        let whole = attempt(Margins::WIDE, false);
        whole.is_ok_and(|whole| whole.mistakes() <= parsed.mistakes())
    };
    match margins.severed_word(text) {
        Some(span) if is_whole_too() => {
            Err(Place { file, span }.mistake("this word runs past column 72", MARGIN_HINT))
        }
        _ => Ok(parsed),
    }
}
