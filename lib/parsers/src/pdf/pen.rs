//! Where the next glyph is drawn, and in what font.

use std::rc::Rc;

use super::font::Font;
use super::layout::Mark;
use super::matrix::{Matrix, Point};

/// Spacing of more than this, in ems, sets out columns. Less may be a word's spaced letters.
const MAX_TRACKING: f64 = 0.6;

/// The part of PDF's graphics state that bears on text.
#[derive(Clone)]
pub struct Pen {
    pub font: Option<Rc<Font>>,
    pub size: f64,
    pub to_page: Matrix,
    text: Matrix,
    line: Matrix,
    letter_spacing: f64,
    word_spacing: f64,
    stretch: f64,
    leading: f64,
    rise: f64,
}

impl Pen {
    pub fn new() -> Self {
        Self {
            font: None,
            size: 1.0,
            to_page: Matrix::IDENTITY,
            text: Matrix::IDENTITY,
            line: Matrix::IDENTITY,
            letter_spacing: 0.0,
            word_spacing: 0.0,
            stretch: 1.0,
            leading: 0.0,
            rise: 0.0,
        }
    }

    /// Does whatever the operator does to the pen, but draws nothing.
    pub fn apply(&mut self, operator: &[u8], numbers: &[f64]) {
        match (operator, numbers) {
            (b"cm", &[.., a, b, c, d, e, f]) => {
                self.to_page = Matrix([a, b, c, d, e, f]).then(self.to_page);
            }
            (b"BT", _) => self.start_line(Matrix::IDENTITY),
            (b"Tm", &[.., a, b, c, d, e, f]) => self.start_line(Matrix([a, b, c, d, e, f])),
            (b"Td", &[.., x, y]) => self.start_line(Matrix::shift(x, y).then(self.line)),
            (b"TD", &[.., y]) => {
                self.leading = -y;
                self.apply(b"Td", numbers);
            }
            (b"T*" | b"'", _) => self.apply(b"Td", &[0.0, -self.leading]),
            (b"\"", &[.., word, letter]) => {
                (self.word_spacing, self.letter_spacing) = (word, letter);
                self.apply(b"T*", &[]);
            }
            (b"Tf", &[.., size]) => self.size = size,
            (b"Tc", &[.., spacing]) => self.letter_spacing = spacing,
            (b"Tw", &[.., spacing]) => self.word_spacing = spacing,
            (b"Tz", &[.., percent]) => self.stretch = percent / 100.0,
            (b"TL", &[.., leading]) => self.leading = leading,
            (b"Ts", &[.., rise]) => self.rise = rise,
            _ => {}
        }
    }

    fn start_line(&mut self, line: Matrix) {
        (self.line, self.text) = (line, line);
    }

    /// Moves back by thousandths of an em.
    pub fn kern(&mut self, amount: f64, font: &Font) {
        self.advance(-amount / 1000.0 * self.size, font);
    }

    fn step(&self, distance: f64, font: &Font) -> (f64, f64) {
        if font.is_vertical { (0.0, distance) } else { (distance * self.stretch, 0.0) }
    }

    fn advance(&mut self, distance: f64, font: &Font) {
        let (x, y) = self.step(distance, font);
        self.text = Matrix::shift(x, y).then(self.text);
    }

    /// Draws the glyphs of a string.
    pub fn draw(&mut self, mut string: &[u8], font: &Font, mut take: impl FnMut(Mark)) {
        // Some programs make the gap between two words by spacing out a pair of letters.
        let is_tracked = string.len() > 2 && self.letter_spacing < MAX_TRACKING * self.size;
        let tracking = if is_tracked { self.letter_spacing } else { self.letter_spacing.min(0.0) };
        let forward = if font.is_vertical { -self.size } else { self.size };
        while let Some(glyph) = font.next_glyph(&mut string) {
            let to_page = self.text.then(self.to_page);
            let width = glyph.width * forward;
            let (x, y) = self.step(forward, font);
            let em = to_page.direction(x, y);
            let length = em.length().max(f64::MIN_POSITIVE);
            let (x, y) = self.step(width + tracking, font);
            take(Mark {
                text: glyph.text,
                is_guess: glyph.is_guess,
                start: to_page.place(0.0, self.rise),
                end: to_page.place(x, y + self.rise),
                direction: Point { x: em.x / length, y: em.y / length },
                width: length * font.em,
                height: to_page.direction(0.0, self.size).length() * font.em,
            });
            let spacing = if glyph.is_space { self.word_spacing } else { 0.0 };
            self.advance(width + self.letter_spacing + spacing, font);
        }
    }
}
