//! A font's own table from codes to letters. Many break the rules, so each entry stands alone.

use std::collections::HashMap;

use super::tokens::{Token, Tokens};

#[derive(Default)]
pub struct ToUnicode {
    singles: HashMap<u32, Vec<u16>>,
    /// The first code, the last, and the first's text, whose end counts up with the code.
    ranges: Vec<(u32, u32, Vec<u16>)>,
}

impl ToUnicode {
    /// For a font whose codes are Unicode's.
    pub fn identity() -> Self {
        Self { ranges: vec![(0, 0xffff, vec![0])], ..Self::default() }
    }

    pub fn parse(table: &[u8]) -> Self {
        let (mut map, mut tokens) = (Self::default(), Tokens(table));
        // How many codes come before a text in the current section, and those that have come.
        let (mut needed, mut codes) = (None, Vec::new());
        while let Some(token) = tokens.next() {
            match (token, codes.as_slice()) {
                (Token::Operator(b"beginbfchar"), _) => needed = Some(1),
                (Token::Operator(b"beginbfrange"), _) => needed = Some(2),
                (Token::Operator(_), _) => needed = None,
                (Token::String(code), _) if needed.is_some_and(|needed| codes.len() < needed) => {
                    codes.push(number(&code));
                    continue;
                }
                (Token::String(text), &[code]) => _ = map.singles.insert(code, units(&text)),
                (Token::String(text), &[first, last]) => {
                    map.ranges.push((first, last, units(&text)))
                }
                (Token::ArrayStart, &[first, _]) => {
                    let texts = tokens.by_ref().map_while(|token| match token {
                        Token::String(text) => Some(units(&text)),
                        _ => None,
                    });
                    map.singles.extend((first..=u32::MAX).zip(texts));
                }
                _ => {}
            }
            codes.clear();
        }
        map
    }

    pub fn is_empty(&self) -> bool {
        self.singles.is_empty() && self.ranges.is_empty()
    }

    pub fn get(&self, code: u32) -> Option<String> {
        let units = self.singles.get(&code).cloned().or_else(|| {
            let (first, _, text) =
                self.ranges.iter().rfind(|range| (range.0..=range.1).contains(&code))?;
            let (end, start) = text.split_last()?;
            Some([start, &[end.wrapping_add((code - first) as u16)]].concat())
        })?;
        Some(String::from_utf16_lossy(&units))
    }
}

/// Bytes as one number, the highest first.
pub fn number(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u32::from(byte))
}

fn units(text: &[u8]) -> Vec<u16> {
    let units = text.chunks(2).map(|unit| number(unit) as u16);
    units.skip_while(|&unit| unit == 0 && text.len() > 2).collect()
}
