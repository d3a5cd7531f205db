//! Splits RTF into braces, control words and text.

use crate::input::Input;

/// The smallest meaningful part of RTF.
pub enum Token<'a> {
    Open,
    Close,
    /// A control word or symbol, without its backslash, and its number.
    Control(&'a [u8], Option<i32>),
    /// Text in the current code page.
    Text(&'a [u8]),
    /// One such byte, which was written as `\'hh`.
    Byte(u8),
    /// What follows `\bin`.
    Binary(&'a [u8]),
}

/// The tokens of the bytes that are left.
pub struct Tokens<'a>(pub Input<'a>);

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let is_filler = |byte: &u8| matches!(byte, b'\r' | b'\n' | 0);
        self.run_of(is_filler);
        let text = self.run_of(|byte| !is_filler(byte) && !b"{}\\".contains(byte));
        if !text.is_empty() {
            return Some(Token::Text(text));
        }
        match self.0.byte().ok()? {
            b'{' => Some(Token::Open),
            b'}' => Some(Token::Close),
            _ => self.control(),
        }
    }
}

impl<'a> Tokens<'a> {
    fn run_of(&mut self, is_wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let length = self.0.0.iter().take_while(|byte| is_wanted(byte)).count();
        self.0.take_at_most(length)
    }

    fn control(&mut self) -> Option<Token<'a>> {
        let word = self.run_of(u8::is_ascii_alphabetic);
        if word.is_empty() {
            return self.symbol();
        }
        let number = self.number();
        self.0.0 = self.0.0.strip_prefix(b" ").unwrap_or(self.0.0);
        if word == b"bin" {
            let length = number.and_then(|number| number.try_into().ok()).unwrap_or(0);
            return Some(Token::Binary(self.0.take_at_most(length)));
        }
        Some(Token::Control(word, number))
    }

    fn symbol(&mut self) -> Option<Token<'a>> {
        let symbol = self.0.take(1).ok()?;
        if let (b"'", [high, low, rest @ ..]) = (symbol, self.0.0)
            && let Some((high, low)) = hex_digit(*high).zip(hex_digit(*low))
        {
            self.0.0 = rest;
            return Some(Token::Byte(high << 4 | low));
        }
        Some(match symbol {
            b"\\" | b"{" | b"}" => Token::Text(symbol),
            _ => Token::Control(symbol, None),
        })
    }

    fn number(&mut self) -> Option<i32> {
        let (sign, sign_length) = match self.0.0 {
            [b'-', b'0'..=b'9', ..] => (-1, 1),
            [b'0'..=b'9', ..] => (1, 0),
            _ => return None,
        };
        self.0.take_at_most(sign_length);
        let append =
            |sum: i32, digit: &u8| sum.saturating_mul(10).saturating_add((digit - b'0').into());
        Some(sign * self.run_of(u8::is_ascii_digit).iter().fold(0, append))
    }
}

/// The value of a hexadecimal digit.
pub fn hex_digit(byte: u8) -> Option<u8> {
    char::from(byte).to_digit(16).map(|digit| digit as u8)
}
