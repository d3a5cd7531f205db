//! Rich Text Format: groups in braces, each of which inherits the settings of the one around it.

mod embedded;
mod output;
mod text;
mod token;
mod words;

use std::collections::HashMap;
use std::mem::{replace, take};

use hushdex_extraction::Unread;
use hushdex_extraction::text::CodePage;

use self::output::Output;
use self::token::{Token, Tokens};
use self::words::Destination;
use crate::Sink;
use crate::input::{Input, sound_if};

/// Each open group costs memory, though no stack.
const MOST_OPEN_GROUPS: usize = 1 << 20;

/// Hands over the text, or the HTML that Outlook wrapped, and the embedded files.
pub fn read(bytes: &[u8], sink: Sink<'_>) -> Result<(), Unread> {
    let mut reader = Reader::default();
    reader.output.page = CodePage::WESTERN;
    let start = memchr::memchr(b'{', bytes).unwrap_or(0);
    // A brace too many ends the document early, so what follows the end is read too.
    let outcome = Tokens(Input(&bytes[start..])).try_for_each(|token| reader.accept(token, sink));
    let is_whole = reader.outer.is_empty();
    while !reader.outer.is_empty() {
        reader.close(sink);
    }
    reader.output.finish(sink);
    outcome.and(sound_if(is_whole))
}

/// The settings that end with their group.
#[derive(Clone, Copy, Default)]
struct Group {
    destination: Destination,
    font: Option<i32>,
    /// How many bytes follow each `\u` for readers that lack Unicode; one if not said.
    fallback_length: Option<u8>,
    is_hidden: bool,
    is_deleted: bool,
    /// Within `\htmlrtf`, which marks what was not in the wrapped HTML.
    is_not_html: bool,
    /// Within `\upr` but not yet `\ud`, which says the same in Unicode.
    is_fallback: bool,
}

#[derive(Default)]
struct Reader {
    group: Group,
    outer: Vec<Group>,
    fonts: HashMap<i32, CodePage>,
    default_font: i32,
    /// After `\*`: the group is to be skipped unless the next word is known.
    is_ignorable: bool,
    fallback_left: usize,
    output: Output,
}

impl Reader {
    fn accept(&mut self, token: Token<'_>, sink: Sink<'_>) -> Result<(), Unread> {
        let fallback_left = take(&mut self.fallback_left);
        match token {
            Token::Open if self.outer.len() == MOST_OPEN_GROUPS => return Err(Unread::TooLarge),
            Token::Open => self.outer.push(self.group),
            Token::Close => self.close(sink),
            _ if self.group.destination == Destination::Skipped => {}
            Token::Control(word, number) => self.control(word, number),
            Token::Text(bytes) => self.text(bytes, fallback_left),
            Token::Byte(byte) => self.text(&[byte], fallback_left),
            Token::Binary(bytes) => self.output.push_binary(&self.group, bytes),
        }
        Ok(())
    }

    fn close(&mut self, sink: Sink<'_>) {
        self.is_ignorable = false;
        let Some(outer) = self.outer.pop() else { return };
        let closed = replace(&mut self.group, outer);
        if closed.destination != outer.destination {
            self.output.leave(closed.destination, sink);
        }
    }

    fn text(&mut self, bytes: &[u8], fallback_left: usize) {
        self.fallback_left = fallback_left.saturating_sub(bytes.len());
        let font_page = self.fonts.get(&self.group.font.unwrap_or(self.default_font)).copied();
        if let Some(bytes @ [_, ..]) = bytes.get(fallback_left..) {
            self.output.push_bytes(&self.group, bytes, font_page);
        }
    }

    fn control(&mut self, word: &[u8], number: Option<i32>) {
        if let Some(character) = words::character(word) {
            self.output.push_unit(&self.group, character as u16);
        }
        let is_ignorable = take(&mut self.is_ignorable);
        match words::destination(word, self.group.destination) {
            Some(destination) => {
                if destination == Destination::Aside && word != b"cs" {
                    self.output.start_aside();
                }
                self.group.destination = destination;
                self.group.is_fallback &= word != b"ud";
            }
            None if is_ignorable => self.group.destination = Destination::Skipped,
            None => self.setting(word, number),
        }
    }

    fn setting(&mut self, word: &[u8], number: Option<i32>) {
        let (group, is_on) = (&mut self.group, number != Some(0));
        match (word, number) {
            (b"*", _) => self.is_ignorable = true,
            (b"u", Some(number)) => {
                self.output.push_code(group, number);
                self.fallback_left = group.fallback_length.unwrap_or(1).into();
            }
            (b"uc", Some(length)) => group.fallback_length = length.try_into().ok(),
            (b"upr", _) => group.is_fallback = true,
            (b"f", _) => group.font = number,
            (b"plain", _) => (group.font, group.is_hidden, group.is_deleted) = (None, false, false),
            (b"v", _) => group.is_hidden = is_on,
            (b"deleted", _) => group.is_deleted = is_on,
            (b"htmlrtf", _) => group.is_not_html = is_on,
            (b"fromhtml", _) => self.output.is_html = is_on,
            (b"deff", Some(font)) => self.default_font = font,
            (b"ansicpg", Some(page @ 1..)) => self.output.page = CodePage::numbered(page),
            (b"mac", _) => self.output.page = CodePage(10000),
            (b"pc", _) => self.output.page = CodePage(437),
            (b"pca", _) => self.output.page = CodePage(850),
            (b"fcharset", Some(charset)) => self.define_font(words::charset(charset)),
            (b"cpg", Some(page)) => self.define_font(Some(CodePage::numbered(page))),
            _ => {}
        }
    }

    fn define_font(&mut self, page: Option<CodePage>) {
        self.fonts.extend(self.group.font.zip(page));
    }
}
