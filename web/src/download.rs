//! Files for the browser to save, and never to show.

use std::io;
use std::sync::Arc;

use axum::body::Body;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use hushdex_client::Reader;
use hushdex_corpus::{Presentation, mbox};
use jiff::Timestamp;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::sync::mpsc::{Sender, channel};

use crate::Archive;
use crate::address::Place;
use crate::error::Trouble;
use crate::message::{attachment_name, file_name, find};

/// An mbox is sent in pieces of at least this many bytes.
const PIECE: usize = 256 << 10;

/// `None` ends the file. A stream that stops without it must not pass for a whole one.
type Piece = Result<Option<Vec<u8>>, Trouble>;

pub fn original(reader: &Reader<'_>, place: &Place) -> Result<Response, Trouble> {
    let document = reader.document(&find(reader, place)?)?;
    let name = file_name(&String::from_utf8_lossy(document.name.as_bytes()));
    Ok(match document.format.is_mail().then(|| document.message()) {
        Some(Ok(message)) => {
            let stem = name.strip_suffix(".eml").unwrap_or(&name).trim_end_matches('.');
            file(&format!("{stem}.eml"), message.into())
        }
        _ => file(&name, document.bytes.into()),
    })
}

pub fn attachment(reader: &Reader<'_>, place: &Place, number: usize) -> Result<Response, Trouble> {
    let all = Presentation::of(&reader.document(&find(reader, place)?)?).attachments;
    let attachment = all.into_iter().nth(number).ok_or(Trouble::Gone)?;
    Ok(file(&attachment_name(&attachment), attachment.bytes.into()))
}

/// All hits, in bounded memory. An error after the first piece breaks the connection off.
pub async fn mbox(archive: Arc<Archive>, place: Place) -> Result<Response, Trouble> {
    let (sender, mut receiver) = channel(2);
    tokio::task::spawn_blocking(move || {
        let mut has_begun = false;
        let outcome = archive.read(|reader| match has_begun {
            true => Err(Trouble::Failed("the collection changed meanwhile".to_owned())),
            false => write_mbox(reader, &place, &sender, &mut has_begun),
        });
        sender.blocking_send(outcome.map(|()| None)).ok()
    });
    let broken = || Trouble::Failed("the mbox broke off".to_owned());
    let first = receiver.recv().await.ok_or_else(broken)??;
    let pieces = stream::try_unfold((first, receiver), move |(piece, mut receiver)| async move {
        let Some(piece) = piece else { return Ok::<_, io::Error>(None) };
        let next = receiver.recv().await.unwrap_or_else(|| Err(broken()));
        Ok(Some((piece, (next.map_err(io::Error::other)?, receiver))))
    });
    Ok(file("hits.mbox", Body::from_stream(pieces)))
}

fn write_mbox(
    reader: &Reader<'_>,
    place: &Place,
    sender: &Sender<Piece>,
    has_begun: &mut bool,
) -> Result<(), Trouble> {
    let failed = |error: &dyn ToString| Trouble::Failed(error.to_string());
    let mut send = |piece| {
        *has_begun = true;
        sender.blocking_send(Ok(Some(piece))).map_err(|error| failed(&error))
    };
    let (query, mut piece) = (place.narrowed()?, Vec::new());
    // A refusal must come before the first byte, or the browser would show only a broken download.
    if reader.is_private() {
        let mut results = reader.results(&query, None)?;
        while let summaries @ [_, ..] = &results.next_page(4096)?[..] {
            reader.confirm_originals(summaries)?;
        }
    }
    let mut results = reader.results(&query, None)?;
    loop {
        let summaries = results.next_page(4096)?;
        if summaries.is_empty() {
            return send(piece);
        }
        for (summary, document) in summaries.iter().zip(reader.documents(&summaries)) {
            let date = summary.date.and_then(|date| Timestamp::from_second(date).ok());
            mbox::write(&mut piece, &document?, date).map_err(|error| failed(&error))?;
            if piece.len() >= PIECE {
                send(std::mem::take(&mut piece))?;
            }
        }
    }
}

fn file(name: &str, body: Body) -> Response {
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric() && !".-".contains(c), "_");
    let whole = utf8_percent_encode(name, NON_ALPHANUMERIC);
    let headers = [
        (CONTENT_TYPE, "application/octet-stream".to_owned()),
        (
            CONTENT_DISPOSITION,
            format!("attachment; filename=\"{plain}\"; filename*=UTF-8''{whole}"),
        ),
        (CONTENT_SECURITY_POLICY, "sandbox allow-downloads; default-src 'none'".to_owned()),
    ];
    (headers, body).into_response()
}
