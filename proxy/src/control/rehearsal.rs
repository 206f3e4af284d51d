//! The fuzzer's way in: a dialogue whose commands are parsed and not obeyed, so nothing is dialled.

use super::command::{Command, Verb};
use super::dialogue::{Definition, Dialogue, Said};
use super::lines::Lines;
use crate::limits::Limits;
use crate::reply::Reply;

/// The refusal of each bad command, and a `250` for each good one.
pub fn rehearse<'a>(chunks: impl IntoIterator<Item = &'a [u8]>) -> String {
    let mut dialogue = Dialogue::new(Limits {
        command_bytes: 200,
        form_bytes: 400,
        ..Limits::DEFAULT
    });
    let (mut lines, mut replies) = (Lines::default(), Vec::new());
    for mut chunk in chunks {
        while let Some(line) = lines.next(&mut chunk, dialogue.line_limit()) {
            let said = dialogue.hear(&line);
            replies.extend(said.map(|said| answer(&mut dialogue, said)));
        }
    }
    let said = lines.finish().and_then(|line| dialogue.hear(&line));
    let said = said.or_else(|| dialogue.finish());
    replies.extend(said.map(|said| answer(&mut dialogue, said)));
    let texts = replies.iter().map(Reply::as_bytes);
    texts.map(String::from_utf8_lossy).collect()
}

fn answer(dialogue: &mut Dialogue, said: Said) -> Reply {
    let (verb, arguments) = match said {
        Said::Command(verb, arguments) => (verb, arguments),
        Said::Nonsense(reply) => return reply,
        Said::WebForm => return Reply::new(500, "a web form"),
    };
    dialogue.definition = (verb == Verb::DefForm).then_some(Definition::Refused);
    match Command::read(verb, arguments) {
        Ok(Command::DefForm(name)) => {
            dialogue.definition = Some(Definition::Text(name, Vec::new()));
            Reply::new(354, "a form follows")
        }
        Ok(_) => Reply::new(250, format_args!("{verb:?}")),
        Err(refusal) => refusal,
    }
}
