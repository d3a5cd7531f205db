//! Shows a spreadsheet's numbers, dates and page headers as words.

use std::collections::HashMap;

use jiff::{SignedDuration, civil};

#[derive(Clone, Copy)]
enum Format {
    Number,
    Percentage,
    Date,
}

/// How each cell style of a workbook shows a number.
#[derive(Default)]
pub struct Styles {
    /// The number formats that the workbook defines, beside those that are built in.
    formats: HashMap<u16, Format>,
    /// The number format of each style.
    styles: Vec<u16>,
    /// Whether days are counted from 1904, not from 1900.
    pub from_1904: bool,
}

impl Styles {
    pub fn add_format(&mut self, format: u16, code: &str) {
        // Quotes hold literal text, and brackets a colour or a locale.
        let unquoted: String = code.split('"').step_by(2).collect();
        let mut bare = unquoted.split('[').filter_map(|part| part.rsplit(']').next());
        let is_date = bare.any(|part| part.contains(['y', 'Y', 'd', 'D']));
        let kind = match is_date && !unquoted.contains('#') {
            true => Format::Date,
            false if unquoted.contains('%') => Format::Percentage,
            false => Format::Number,
        };
        self.formats.insert(format, kind);
    }

    pub fn add_style(&mut self, format: u16) {
        self.styles.push(format);
    }

    /// A date as `2001-03-09`; a percentage both as it is shown and as it is stored.
    pub fn show(&self, value: f64, style: usize) -> String {
        let format = self.styles.get(style).copied().unwrap_or(0);
        let built_in = match format {
            9 | 10 => Format::Percentage,
            14..=17 | 22 | 27..=31 | 36 | 50..=58 => Format::Date,
            _ => Format::Number,
        };
        match self.formats.get(&format).unwrap_or(&built_in) {
            Format::Number => digits(value),
            Format::Percentage => format!("{}% {}", digits(value * 100.0), digits(value)),
            Format::Date => self.date(value).unwrap_or_else(|| digits(value)),
        }
    }

    fn date(&self, days: f64) -> Option<String> {
        if !(1.0..3e6).contains(&days) {
            return None;
        }
        let epoch =
            if self.from_1904 { civil::date(1904, 1, 1) } else { civil::date(1899, 12, 30) };
        Some(epoch.checked_add(SignedDuration::from_hours(days as i64 * 24)).ok()?.to_string())
    }
}

/// A number to the 15 digits that spreadsheets show, so that 0.1 + 0.2 is 0.3.
fn digits(value: f64) -> String {
    let rounded = || format!("{value:.14e}").parse().unwrap_or(value);
    if value.fract() == 0.0 { value } else { rounded() }.to_string()
}

/// Excel's number in 30 bits: an integer or the top of a float, perhaps in hundredths.
pub fn packed_number(bits: u32) -> f64 {
    let value = match bits & 2 {
        0 => f64::from_bits(u64::from(bits & !3) << 32),
        _ => f64::from(bits as i32 >> 2),
    };
    if bits & 1 == 0 { value } else { value / 100.0 }
}

/// A page header or footer without its codes, such as `&C` and `&"Arial,Bold"&12`.
pub fn header_text(coded: &str) -> String {
    let mut text = String::new();
    let mut letters = coded.chars().peekable();
    while let Some(letter) = letters.next() {
        if letter != '&' {
            text.push(letter);
            continue;
        }
        match letters.next() {
            Some('&') => text.push('&'),
            Some('"') => while letters.next().is_some_and(|letter| letter != '"') {},
            Some('K') => letters.by_ref().take(6).for_each(drop),
            Some('0'..='9') => while letters.next_if(char::is_ascii_digit).is_some() {},
            Some('B' | 'I' | 'U' | 'E' | 'S') => {}
            _ => text.push(' '),
        }
    }
    text
}
