//! Runs a query and prints its answer, whichever kind of server gives it.

use std::io::Write;

use anyhow::Result;
use hushdex_client::{Content, Query, Reader, Suggestion, Summary};
use hushdex_corpus::{Document, Highlights, Preview, Snippet, counted, mbox, printable, shortened};
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::arguments::{Search, Sort};
use crate::pager::Pager;
use crate::terminal::{self, Painter, Style, note};
use crate::{Outcome, json, spreadsheet};

/// A pager is given so many hits at a time.
const PAGE: usize = 20;

pub fn parse_query(words: &[String]) -> Result<Query> {
    let query = Query::parse(&words.join(" "))?;
    query.hints().iter().for_each(note);
    Ok(query)
}

pub fn print(reader: &Reader<'_>, query: &Query, search: &Search) -> Result<Outcome> {
    let outcome = if search.count { count(reader, query)? } else { show(reader, query, search)? };
    if outcome == Outcome::NothingFound || query.has_alternatives() {
        for Suggestion { word, instead } in reader.suggestions(query)? {
            note(format_args!("no document has {word:?}; did you mean {}?", instead.join(" or ")));
        }
    }
    Ok(outcome)
}

fn count(reader: &Reader<'_>, query: &Query) -> Result<Outcome> {
    let (count, mut out) = (reader.count(query)?, terminal::stdout());
    writeln!(out, "{count}").and_then(|()| out.flush())?;
    Ok(if count == 0 { Outcome::NothingFound } else { Outcome::Done })
}

fn show(reader: &Reader<'_>, query: &Query, search: &Search) -> Result<Outcome> {
    if !search.list {
        reader.expect_documents();
    }
    let mut results = reader.results(query, None)?;
    let highlights = results.highlights();
    let write = |summaries: &[Summary], out: &mut dyn Write| {
        write_page(out, reader, summaries, &highlights, search)
    };
    let may_page = search.limit.is_none()
        && search.out.is_none()
        && !search.mbox
        && !search.csv
        && terminal::is_terminal();
    let mut summaries =
        results.next_page(search.limit.unwrap_or(if may_page { PAGE } else { usize::MAX }))?;
    if may_page && !summaries.is_empty() {
        if let Some(mut pager) = Pager::start() {
            let mut fill = || {
                while !summaries.is_empty() {
                    write(&summaries, &mut pager)?;
                    summaries = results.next_page(PAGE)?;
                }
                Ok(Outcome::Done)
            };
            let outcome = fill();
            return pager.finish().map_err(Into::into).and(outcome);
        }
        summaries.extend(results.next_page(usize::MAX)?);
    }
    if search.mbox || search.out.is_some() {
        reader.confirm_originals(&summaries)?;
    }
    match &search.out {
        Some(folder) => {
            // The caller starts a read again for some of the reader's own errors.
            hushdex_client::save(reader, &summaries, folder, search.mbox).map_err(|error| {
                match error {
                    hushdex_client::Error::Read(error) => anyhow::Error::from(error),
                    error => error.into(),
                }
            })?;
            note(format_args!(
                "saved {} in {}",
                counted(summaries.len() as u64, "document"),
                folder.display()
            ));
        }
        None => {
            let mut out = terminal::stdout();
            if search.csv {
                spreadsheet::write_heading(&mut out)?;
            }
            write(&summaries, &mut out)?;
        }
    }
    // The hits are on the screen by now, while the rest of a phrase's documents are opened.
    results.settle()?;
    let (shown, more) = (summaries.len(), results.more());
    if more > 0 {
        let end = if search.sort == Sort::Oldest { "oldest" } else { "newest" };
        let total = more + summaries.iter().map(|summary| summary.copies).sum::<usize>();
        note(format_args!(
            "showing the {end} {shown} of {total}{}",
            if search.unique { ", copies included" } else { "" }
        ));
    }
    Ok(if shown + more == 0 { Outcome::NothingFound } else { Outcome::Done })
}

fn write_page(
    mut out: &mut dyn Write,
    reader: &Reader<'_>,
    summaries: &[Summary],
    highlights: &Highlights,
    search: &Search,
) -> Result<()> {
    if search.list {
        write_names(&mut out, summaries)?;
    } else if search.mbox {
        for (summary, document) in summaries.iter().zip(reader.documents(summaries)) {
            terminal::write_document(&mut out, &as_mbox(summary, &document?)?)?;
        }
    } else {
        let painter = Painter::for_stdout();
        for (summary, preview) in summaries.iter().zip(reader.records(summaries)) {
            let preview = preview?;
            let content = preview.content()?;
            let snippet = Snippet::of_content(&content, highlights);
            if search.json {
                json::write(&mut out, &to_json(reader, summary, &preview, &content, &snippet))?;
            } else if search.csv {
                spreadsheet::write_hit(&mut out, reader, summary, &content, &snippet.text)?;
            } else {
                write_text(&mut out, summary, &content, &snippet, painter)?;
            }
        }
    }
    Ok(out.flush()?)
}

fn as_mbox(summary: &Summary, document: &Document) -> Result<Vec<u8>> {
    let (mut message, date) =
        (Vec::new(), summary.date.and_then(|date| Timestamp::from_second(date).ok()));
    mbox::write(&mut message, document, date)?;
    Ok(message)
}

fn write_names(out: &mut impl Write, summaries: &[Summary]) -> Result<()> {
    let on_terminal = terminal::is_terminal();
    for Summary { name, .. } in summaries {
        out.write_all(&if on_terminal {
            name.to_string().into_bytes()
        } else {
            name.without_controls()
        })?;
        out.write_all(b"\n")?;
    }
    Ok(())
}

fn write_text(
    out: &mut impl Write,
    summary: &Summary,
    content: &Content,
    snippet: &Snippet,
    painter: Painter,
) -> Result<()> {
    let date = content.date.map(|date| terminal::local(date, "%Y-%m-%d %H:%M"));
    let copies =
        if summary.copies > 1 { format!("({} copies)", summary.copies) } else { String::new() };
    let heading = [
        (Style::Name, &summary.name.to_string()),
        (Style::Faint, &date.unwrap_or_default()),
        (Style::Faint, &shortened(&content.from)),
        (Style::Bold, &shortened(&content.subject)),
        (Style::Faint, &copies),
    ];
    let shown = heading.iter().filter(|(_, text)| !text.is_empty());
    let heading: Vec<_> = shown.map(|(style, text)| painter.paint(*style, text)).collect();
    Ok(writeln!(out, "{}\n    {}", heading.join("  "), highlighted(snippet, painter))?)
}

/// Matches are coloured, or else put between asterisks.
fn highlighted(Snippet { text, matches }: &Snippet, painter: Painter) -> String {
    let (mut line, mut done) = (String::new(), 0);
    for place in matches {
        line += &printable(&text[done..place.start]);
        let word = painter.paint(Style::Match, &text[place.clone()]);
        line += &if painter.colours { word } else { format!("*{word}*") };
        done = place.end;
    }
    line + &printable(&text[done..])
}

fn to_json(
    reader: &Reader<'_>,
    summary: &Summary,
    preview: &Preview,
    content: &Content,
    snippet: &Snippet,
) -> Value {
    let [message_id, to, cc, bcc] = preview.headers(["Message-ID", "To", "Cc", "Bcc"]);
    let other_locations = summary.filing.other_locations.iter().map(|it| json::name(&it.name));
    json!({
        "id": summary.accession.id.to_string(),
        "name": json::name(&summary.name),
        "location": json::name(&summary.location()),
        "other_locations": Vec::from_iter(other_locations),
        "group": reader.group_of_summary(summary),
        "sha256": hex::encode(preview.sha256().0),
        "content_hash": summary.print.content.map(hex::encode),
        "copies": summary.copies,
        "size": preview.original_len(),
        "received": json::time(summary.accession.received),
        "flags": Vec::from_iter(summary.print.flags.words()),
        "date": content.date.and_then(json::time),
        "message_id": Some(message_id).filter(|id| !id.is_empty()),
        "headers": { "to": to, "cc": cc, "bcc": bcc },
        "from": content.from,
        "to": content.to,
        "subject": content.subject,
        "snippet": snippet.text,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_snippet_cannot_steer_the_terminal() {
        let snippet = Snippet { text: "\x07oak elm\x1b".to_owned(), matches: vec![1..4, 5..8] };
        assert_eq!(highlighted(&snippet, Painter { colours: false }), r"\x07*oak* *elm*\x1b");
    }
}
