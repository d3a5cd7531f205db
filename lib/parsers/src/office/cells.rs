//! Shows a spreadsheet's rows and page headers as words.

use ssfmt::{DateSystem, FormatOptions, NumberFormat};

use super::Output;

/// The format code in which a date is searchable, however its cell shows it.
pub const ISO_DATE: &str = "yyyy-mm-dd";

/// How a cell shows its number. `None` is Excel's "General", or a code that cannot be read.
pub struct Format(Option<NumberFormat>);

impl Format {
    /// The format with this id. `code` is what the workbook defines for the id, if it is not built in.
    pub fn new(id: u32, code: Option<&str>) -> Self {
        // These ids are dates in the manner of whichever East Asian locale opens the file.
        let local_date = matches!(id, 27..=31 | 36 | 50..=58).then_some(ISO_DATE);
        let code = code.filter(|code| !code.eq_ignore_ascii_case("general"));
        let code = code.or(local_date).or(ssfmt::format_code_from_id(id).filter(|_| id != 0));
        Self(code.and_then(|code| NumberFormat::parse(code).ok()))
    }
}

/// Writes each row as a line, with its cells as they are shown.
///
/// A number that is shown rounded or decorated, and a date, can be found by its plain value too. Those values
/// follow the last row, so that they come between no two neighbouring cells.
#[derive(Default)]
pub struct Rows {
    /// Whether days are counted from 1904, not from 1900.
    pub from_1904: bool,
    row: u32,
    line: String,
    plain_values: String,
}

impl Rows {
    pub fn text(&mut self, row: u32, text: &str, out: &mut Output) {
        if std::mem::replace(&mut self.row, row) != row {
            out.line(&std::mem::take(&mut self.line));
        }
        self.line.extend([text, " "]);
    }

    pub fn number(&mut self, row: u32, value: f64, format: Option<&Format>, out: &mut Output) {
        let Some(Format(Some(format))) = format else { return self.text(row, &digits(value), out) };
        let date_system = if self.from_1904 { DateSystem::Date1904 } else { DateSystem::Date1900 };
        let options = FormatOptions { date_system, ..FormatOptions::default() };
        let shown = format.format(value, &options);
        let is_date = format.is_date_format() && (1.0..3e6).contains(&value);
        let date = is_date.then(|| ssfmt::format(value, ISO_DATE, &options).ok()).flatten();
        let plain = date.unwrap_or_else(|| digits(value));
        self.text(row, &shown, out);
        if shown != plain {
            self.plain_values.extend([&plain, " "]);
        }
    }

    /// Ends a sheet.
    pub fn finish(&mut self, out: &mut Output) {
        out.line(&std::mem::take(&mut self.line));
        out.line(&std::mem::take(&mut self.plain_values));
    }
}

/// A number to the 15 digits that spreadsheets show, so that 0.1 + 0.2 is 0.3.
fn digits(value: f64) -> String {
    let rounded = || format!("{value:.14e}").parse().unwrap_or(value);
    if value.fract() == 0.0 { value } else { rounded() }.to_string()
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
