//! Runs a page's program for the text that it draws.

use std::rc::Rc;

use hushdex_extraction::Unread;

use super::font::Fonts;
use super::layout::Layout;
use super::objects::{self, Node};
use super::pen::Pen;
use super::tokens::{Token, Tokens};
use crate::office::{MAX_EXPANSION, Output};

const MAX_FORM_DEPTH: usize = 32;
const MAX_SAVED_PENS: usize = 4096;
const MAX_OPERANDS: usize = 1 << 16;
/// What running even an empty program counts for, in bytes.
const COST_OF_A_CALL: usize = 256;
/// A page with this many curves and no text has its letters drawn as outlines.
const OUTLINED_TEXT_CURVES: usize = 500;
/// Images of this many square points cover half a sheet of letter paper.
const SCAN_AREA: f64 = 612.0 * 792.0 / 2.0;

/// The state of reading one page.
pub struct Page<'a, 'b> {
    fonts: &'a mut Fonts,
    out: &'a mut Output<'b>,
    layout: Layout,
    /// The forms that are being run, each called by the one before.
    forms: Vec<*const lopdf::Object>,
    /// How many more bytes may be run. Forms that call each other could multiply without end.
    room: usize,
    /// For each open span of marked content, the text that stands for its glyphs, if any does.
    spans: Vec<Option<Rc<str>>>,
    /// The area of all its images together, in square points.
    image_area: f64,
    curves: usize,
}

impl<'a, 'b> Page<'a, 'b> {
    pub fn new(fonts: &'a mut Fonts, out: &'a mut Output<'b>) -> Self {
        let (layout, forms, spans) = Default::default();
        Self { fonts, out, layout, forms, spans, room: MAX_EXPANSION, image_area: 0.0, curves: 0 }
    }

    /// The page's text, a line for each of its lines.
    pub fn read(mut self, page: Node, resources: Node) -> String {
        if page.has_lost("Contents") {
            self.out.unread(Unread::Damaged);
        }
        let mut program = Vec::new();
        for part in page.get("Contents").items() {
            program.extend(self.program(part));
            program.push(b'\n');
        }
        self.run(&program, resources, Pen::new());
        // Stamps have their words only in their appearance, and fields may show more than a value.
        for annotation in page.get("Annots").items() {
            let appearance = annotation.get("AP").get("N");
            if appearance.is_stream() && annotation.get("Contents").text().is_empty() {
                self.layout.end_line();
                self.form(appearance, resources, Pen::new());
            }
        }
        let has_picture = self.image_area > 0.0 || self.curves >= OUTLINED_TEXT_CURVES;
        let is_stamped_scan = self.image_area >= SCAN_AREA && self.layout.has_only_a_stamp();
        if is_stamped_scan || self.layout.is_only_for_eyes(has_picture) {
            self.out.unread(Unread::Scanned);
        }
        self.layout.into_text()
    }

    fn program(&mut self, stream: Node) -> Vec<u8> {
        let bytes = if self.room == 0 { Err(Unread::TooLarge) } else { stream.bytes() };
        let cost = if bytes == Err(Unread::TooLarge) { self.room } else { COST_OF_A_CALL };
        let bytes = self.out.note(bytes).unwrap_or_default();
        if !bytes.is_empty() && stream.breaks_off() {
            self.out.unread(Unread::Damaged);
        }
        self.room = self.room.saturating_sub(cost + bytes.len());
        bytes
    }

    fn run(&mut self, program: &[u8], resources: Node, mut pen: Pen) {
        let (mut operands, mut numbers, mut saved) = (Vec::new(), Vec::new(), Vec::new());
        for token in Tokens(program) {
            let Token::Operator(operator) = token else {
                if operands.len() == MAX_OPERANDS {
                    self.out.unread(Unread::TooLarge);
                    continue;
                }
                if let Token::Number(number) = token {
                    numbers.push(number);
                }
                operands.push(token);
                continue;
            };
            pen.apply(operator, &numbers);
            match (operator, operands.as_slice()) {
                (b"q", _) if saved.len() < MAX_SAVED_PENS => saved.push(pen.clone()),
                (b"Q", _) => pen = saved.pop().unwrap_or(pen),
                (b"Tf", [.., Token::Name(name), _]) => {
                    // Without its font, text is read as if it had a standard one.
                    if resources.get("Font").has_lost(name) {
                        self.out.unread(Unread::Damaged);
                    }
                    pen.font = Some(self.fonts.get(resources.get("Font").get(name)));
                }
                (b"Tj" | b"'" | b"\"", [.., string]) => {
                    self.show(std::slice::from_ref(string), &mut pen);
                }
                // Some programs set the spacing in the middle of an array of strings.
                (b"Tc" | b"Tw", [Token::ArrayStart, ..]) => {
                    operands.pop();
                    continue;
                }
                (b"TJ", parts) => self.show(parts, &mut pen),
                (b"Do", [.., Token::Name(name)]) => {
                    let all = resources.get("XObject");
                    match all.get(name) {
                        image if image.get("Subtype").name() == b"Image" => {
                            self.image_area += pen.to_page.area()
                        }
                        form if form.is_stream() => self.form(form, resources, pen.clone()),
                        _ if all.has_lost(name) => self.out.unread(Unread::Damaged),
                        _ => {}
                    }
                }
                (b"BMC" | b"BDC", properties) => self.spans.push(actual_text(properties)),
                (b"EMC", _) => _ = self.spans.pop(),
                (b"ID", _) => self.image_area += pen.to_page.area(),
                (b"c", _) => self.curves += 1,
                _ => {}
            }
            operands.clear();
            numbers.clear();
        }
    }

    fn form(&mut self, form: Node, resources: Node, mut pen: Pen) {
        if self.forms.len() == MAX_FORM_DEPTH || self.forms.contains(&form.identity()) {
            return self.out.unread(Unread::Damaged);
        }
        pen.apply(b"cm", &form.get("Matrix").items().filter_map(Node::number).collect::<Vec<_>>());
        let program = self.program(form);
        self.forms.push(form.identity());
        self.run(&program, form.get("Resources").or(resources), pen);
        self.forms.pop();
    }

    fn show(&mut self, parts: &[Token], pen: &mut Pen) {
        let Some(font) = pen.font.clone() else { return self.out.unread(Unread::Damaged) };
        for part in parts {
            match part {
                Token::Number(amount) => pen.kern(*amount, &font),
                Token::String(string) => pen.draw(string, &font, |mut mark| {
                    if let Some(Some(actual)) = self.spans.last_mut() {
                        (mark.text, mark.is_guess) = (std::mem::take(actual), false);
                    }
                    self.layout.add(mark);
                }),
                _ => {}
            }
        }
    }
}

fn actual_text(properties: &[Token]) -> Option<Rc<str>> {
    properties.windows(2).find_map(|pair| match pair {
        [Token::Name(key), Token::String(text)] if key == b"ActualText" => {
            Some(objects::text(text).into())
        }
        _ => None,
    })
}
