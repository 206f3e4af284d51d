//! Draws the tree SCREEN as SVG.

use std::fmt::Write;

use super::buffers::{Buffers, Item, MOST_ITEMS, Point};
use super::trees::{Content, Forest};
use crate::code::SCREEN;
use crate::diagnostic::Fault;

/// Pixels for one unit of the logical screen, which is two units across.
const SCALE: f64 = 500.0;
/// In character widths. The first is that of most monospaced fonts.
const FONT_SIZE: f64 = 1.0 / 0.6;
const LINE_HEIGHT: f64 = 2.0;

const HEAD: &str = "\
<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 1000 1000\" width=\"1000\" height=\"1000\">
<rect width=\"1000\" height=\"1000\" fill=\"black\"/>
<g fill=\"white\" font-family=\"monospace\" stroke-width=\"2\" stroke-linecap=\"round\">
";
const BLINK: &str = "<animate attributeName=\"visibility\" values=\"visible;hidden\" dur=\"1s\" repeatCount=\"indefinite\"/>";

/// The beam and its parameters, which carry over from one buffer to the next.
struct Beam {
    svg: String,
    at: Point,
    /// Where a new line starts.
    margin: f64,
    intensity: f64,
    width: f64,
    blinks: bool,
    italic: bool,
    /// Characters that have yet to be drawn.
    text: Vec<u8>,
}

pub(crate) fn draw(forest: &Forest, buffers: &Buffers) -> Result<String, Fault> {
    let mut beam = Beam {
        svg: HEAD.into(),
        at: [0.0; 2],
        margin: 0.0,
        intensity: 1.0,
        width: 0.025,
        blinks: false,
        italic: false,
        text: Vec::new(),
    };
    let (mut pending, mut drawn) = (vec![SCREEN], 0);
    while let Some(node) = pending.pop() {
        drawn += 1;
        match forest.content(node) {
            Content::Branch => pending.extend(forest.daughters_backwards(node)),
            Content::Tree(root) => pending.push(root),
            Content::Buffer(buffer) => {
                drawn += buffers.items(buffer).len();
                buffers
                    .items(buffer)
                    .iter()
                    .for_each(|&item| beam.show(item));
            }
        }
        // Trees that name one another many times can stand for far more than they hold.
        if drawn > MOST_ITEMS {
            return Err(Fault::new(
                "the screen is past the limit of a million items",
                "DELETE what need not be shown",
            ));
        }
    }
    beam.draw_text();
    Ok(beam.svg + "</g>\n</svg>\n")
}

impl Beam {
    fn show(&mut self, item: Item) {
        if let Item::Character(byte @ (b' '..=b'~' | 0x80..)) = item {
            return self.text.push(byte);
        }
        self.draw_text();
        match item {
            Item::Intensity(level) => self.intensity = level,
            Item::CharacterWidth(width) => self.width = width,
            Item::Blink(on) => self.blinks = on,
            Item::Italics(on) => self.italic = on,
            Item::Character(b'\n') => {
                self.at = [self.margin, self.at[1] - LINE_HEIGHT * self.width]
            }
            Item::Character(b'\r') => self.at[0] = self.margin,
            Item::Character(_) => {}
            Item::Vector(to) => {
                let ([x1, y1], [x2, y2]) = (pixels(self.at), pixels(to));
                self.element(
                    "line",
                    &format!("x1=\"{x1}\" y1=\"{y1}\" x2=\"{x2}\" y2=\"{y2}\" stroke=\"white\""),
                    "",
                );
                (self.at, self.margin) = (to, to[0]);
            }
            Item::Position { to, beam_on } => {
                if beam_on {
                    let [x, y] = pixels(to);
                    self.element("circle", &format!("cx=\"{x}\" cy=\"{y}\" r=\"3\""), "");
                }
                (self.at, self.margin) = (to, to[0]);
            }
        }
    }

    fn draw_text(&mut self) {
        if self.text.is_empty() {
            return;
        }
        let text = String::from_utf8(std::mem::take(&mut self.text))
            .unwrap_or_else(|latin1| latin1.as_bytes().iter().copied().map(char::from).collect());
        let (length, [x, y]) = (text.chars().count() as f64 * self.width, pixels(self.at));
        let (size, pixels) = (
            rounded(self.width * SCALE * FONT_SIZE),
            rounded(length * SCALE),
        );
        let style = if self.italic {
            " font-style=\"italic\""
        } else {
            ""
        };
        let attributes = format!(
            "x=\"{x}\" y=\"{y}\" font-size=\"{size}\" textLength=\"{pixels}\" xml:space=\"preserve\"{style}"
        );
        self.element("text", &attributes, &escaped(&text));
        self.at[0] += length;
    }

    fn element(&mut self, name: &str, attributes: &str, content: &str) {
        let _ = write!(self.svg, "<{name} {attributes}");
        if self.intensity < 1.0 {
            let _ = write!(self.svg, " opacity=\"{}\"", rounded(self.intensity));
        }
        let _ = match (content, self.blinks) {
            ("", false) => writeln!(self.svg, "/>"),
            _ => writeln!(
                self.svg,
                ">{content}{}</{name}>",
                if self.blinks { BLINK } else { "" }
            ),
        };
    }
}

/// Far enough off the screen to keep a line's direction, and near enough for any renderer.
fn pixels([x, y]: Point) -> Point {
    [x + 1.0, 1.0 - y].map(|units| rounded((units * SCALE).clamp(-1e7, 1e7)))
}

fn rounded(number: f64) -> f64 {
    (number * 100.0).round() / 100.0 + 0.0
}

fn escaped(text: &str) -> String {
    let unfit_for_xml =
        |character: char| character.is_control() || matches!(character, '\u{FFFE}' | '\u{FFFF}');
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(unfit_for_xml, "\u{FFFD}")
}
