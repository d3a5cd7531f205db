//! Writes hits as CSV, which a spreadsheet opens without running or converting anything that a sender wrote.

use std::io::Write;

use anyhow::Result;
use hushdex_client::{Content, Reader, Summary};
use hushdex_corpus::{Reading, printable};

use crate::{json, terminal};

const COLUMNS: [&str; 10] =
    ["name", "date", "from", "to", "subject", "snippet", "group", "id", "size", "copies"];

pub fn write_heading(out: &mut impl Write) -> Result<()> {
    // Without this mark, Excel takes the file for one in the machine's old code page.
    out.write_all(if terminal::is_terminal() { "" } else { "\u{feff}" }.as_bytes())?;
    write(out, COLUMNS.map(str::to_owned))
}

pub fn write_hit(
    out: &mut impl Write,
    reader: &Reader<'_>,
    summary: &Summary,
    content: &Content,
    snippet: &str,
) -> Result<()> {
    let cells = [
        as_text(&summary.name.to_string()),
        summary.date.and_then(json::time).unwrap_or_default(),
        as_text(&content.from),
        as_text(&content.to),
        as_text(&content.subject),
        as_text(snippet),
        as_text(reader.group_of_summary(summary).unwrap_or_default()),
        as_text(&summary.accession.id.to_string()),
        summary.original_len.to_string(),
        summary.copies.to_string(),
    ];
    write(out, cells)
}

fn write(out: &mut impl Write, cells: [String; COLUMNS.len()]) -> Result<()> {
    let mut line =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    line.write_record(cells)?;
    Ok(out.write_all(&line.into_inner()?)?)
}

/// Puts an apostrophe before whatever could be taken for a formula, a number or a date. In many countries a
/// spreadsheet begins a new cell at each semicolon, whatever the quotation marks say.
fn as_text(text: &str) -> String {
    let guarded = |(at, piece): (usize, &str)| {
        let is_formula = piece
            .trim_start_matches([' ', '"'])
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        let is_number = at == 0
            && piece.contains(char::is_numeric)
            && !piece.contains(|c: char| c.is_alphabetic() && !"eE".contains(c));
        let is_date = piece.len() < 30
            && piece.starts_with(char::is_alphanumeric)
            && Reading::of_cell(&format!("{piece} 2000")).is_some();
        let is_truth = ["true", "false"].iter().any(|word| piece.eq_ignore_ascii_case(word));
        format!(
            "{}{piece}",
            if is_formula || is_number || at == 0 && (is_date || is_truth) { "'" } else { "" }
        )
    };
    Vec::from_iter(printable(text).split(';').enumerate().map(guarded)).join(";")
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_what_a_spreadsheet_would_change_gets_an_apostrophe() {
        for (text, expected) in [
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", "' @SUM(A1)"),
            ("oak;-2+3; elm", "oak;'-2+3; elm"),
            ("\t=1", "\\x09=1"),
            ("00417", "'00417"),
            ("Jan 5", "'Jan 5"),
            ("TRUE", "'TRUE"),
            ("3/4", "'3/4"),
            ("12e5", "'12e5"),
            ("Re: 2 = 1 + 1", "Re: 2 = 1 + 1"),
            ("", ""),
        ] {
            assert_eq!(super::as_text(text), expected);
        }
    }
}
