//! Gathers glyphs into lines, in the order in which they were drawn.

use std::rc::Rc;

use super::matrix::Point;
use super::words;

/// Text without an end of line is cut after this many glyphs, to bound the memory that it takes.
const MAX_LINE_MARKS: usize = 1 << 16;
/// Up to this many nameless glyphs on a page are taken for bullets and symbols.
const MAX_SYMBOLS: usize = 100;
/// The most glyphs of a stamp on a scanned page.
const MAX_STAMP: usize = 160;

/// A glyph that was drawn.
pub struct Mark {
    pub text: Rc<str>,
    /// Whether its font does not say what it stands for.
    pub is_guess: bool,
    pub start: Point,
    pub end: Point,
    /// The way its line runs, of length one.
    pub direction: Point,
    /// The size of an em of its font, along the line and across it.
    pub width: f64,
    pub height: f64,
}

/// The text of a page so far.
#[derive(Default)]
pub struct Layout {
    line: Vec<Mark>,
    text: String,
    named: usize,
    unnamed: usize,
}

impl Layout {
    pub fn add(&mut self, mark: Mark) {
        self.unnamed += usize::from(mark.is_guess);
        self.named += usize::from(!mark.is_guess && !mark.text.trim().is_empty());
        if let Some(last) = self.line.last() {
            let (along, above) = last.start.offset(mark.start, last.direction);
            let across = above.abs();
            // Bold is sometimes faked by drawing a glyph again, slightly shifted.
            let width = last.start.offset(last.end, last.direction).0;
            if mark.text == last.text && along.abs() < 0.3 * width && across < 0.1 * last.height {
                return;
            }
            let alignment =
                mark.direction.x * last.direction.x + mark.direction.y * last.direction.y;
            let is_full = self.line.len() == MAX_LINE_MARKS;
            if alignment < 0.8 || across > 0.6 * last.height.max(mark.height) || is_full {
                self.end_line();
            }
        }
        self.line.push(mark);
    }

    pub fn end_line(&mut self) {
        self.text += words::of_line(&mut self.line).trim();
        self.text.push('\n');
        self.line.clear();
    }

    /// Whether the page shows what may be text, in a form that cannot be read.
    pub fn is_only_for_eyes(&self, has_picture: bool) -> bool {
        (has_picture && self.named == 0) || self.unnamed > self.named.min(MAX_SYMBOLS)
    }

    /// Whether the page has no more text than a page number, a fax's heading or a court's stamp would be.
    pub fn has_only_a_stamp(&self) -> bool {
        self.named <= MAX_STAMP
    }

    pub fn into_text(mut self) -> String {
        self.end_line();
        self.text
    }
}
