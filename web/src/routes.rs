//! What each path answers. None changes the store.

use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, Form, FromRequestParts, Path, Query, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY};
use axum::http::request::Parts;
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use hushdex_client::Reader;
use maud::Markup;
use serde::Deserialize;

use crate::address::Place;
use crate::answer::{Answer, Hits, Overview};
use crate::completion::Completions;
use crate::error::Trouble;
use crate::message::Message;
use crate::views::{self, Found, View};
use crate::{Archive, download};

/// A message's HTML has no origin and no script, and can load nothing. Its links open apart.
const FRAME_POLICY: &str = "sandbox allow-popups allow-popups-to-escape-sandbox; default-src 'none'; \
    style-src 'unsafe-inline'; img-src data:; form-action 'none'; base-uri 'none'; frame-ancestors 'self'";

pub fn router(archive: Arc<Archive>) -> Router {
    let asset =
        |kind: &'static str, text: &'static str| get(async move || ([(CONTENT_TYPE, kind)], text));
    Router::new()
        .route("/{token}/", get(page))
        .route("/{token}/search", post(search))
        .route("/{token}/complete", post(complete))
        .route("/{token}/hits", get(hits))
        .route("/{token}/pane", get(pane))
        .route("/{token}/frame", get(frame))
        .route("/{token}/original", get(async |asked: Asked| asked.read(download::original).await))
        .route("/{token}/attachment-{number}", get(attachment))
        .route(
            "/{token}/mbox",
            get(async |Asked(archive, place)| download::mbox(archive, place).await),
        )
        .route("/{token}/page.css", asset("text/css", include_str!("../assets/page.css")))
        .route("/{token}/page.js", asset("text/javascript", include_str!("../assets/page.js")))
        .route("/{token}/icon.svg", asset("image/svg+xml", include_str!("../assets/icon.svg")))
        .fallback(async || Trouble::Address)
        // Percent-encoding can treble a query, and one that is somewhat too long should be told so.
        .layer(DefaultBodyLimit::max(4 * hushdex_client::Query::MAX_LEN))
        .with_state(archive)
}

/// The place that a request's address stands for.
struct Asked(Arc<Archive>, Place);

impl FromRequestParts<Arc<Archive>> for Asked {
    type Rejection = Trouble;

    async fn from_request_parts(
        parts: &mut Parts,
        archive: &Arc<Archive>,
    ) -> Result<Self, Trouble> {
        let Query(parameters) = Query::try_from_uri(&parts.uri).map_err(|_| Trouble::Address)?;
        Ok(Self(archive.clone(), archive.handles.place(&parameters)?))
    }
}

impl Asked {
    /// On a thread that may wait for the store.
    async fn answer<T: Send + 'static>(
        self,
        work: impl FnOnce(&Archive, &View<'_>) -> Result<T, Trouble> + Send + 'static,
    ) -> Result<T, Trouble> {
        let Self(archive, place) = self;
        let work = move || work(&archive, &View { handles: &archive.handles, place: &place });
        tokio::task::spawn_blocking(work)
            .await
            .map_err(|error| Trouble::Failed(error.to_string()))?
    }

    async fn read<T: Send + 'static>(
        self,
        read: impl Fn(&Reader<'_>, &Place) -> Result<T, Trouble> + Send + 'static,
    ) -> Result<T, Trouble> {
        self.answer(move |archive, view| archive.read(|reader| read(reader, view.place))).await
    }
}

impl IntoResponse for Trouble {
    fn into_response(self) -> Response {
        html(Some(&self), views::trouble_alone(&self))
    }
}

fn html(trouble: Option<&Trouble>, markup: Markup) -> Response {
    (trouble.map_or(StatusCode::OK, |it| it.status_and_heading().0), Html(markup.0)).into_response()
}

async fn page(asked: Asked) -> Result<Response, Trouble> {
    asked
        .answer(|archive, view| {
            let (place, mut overview, mut open) = (view.place, None, None);
            // One read does both, since the pause between two would show the store how long the first took.
            let found = archive.read(|reader| {
                overview = Some(Overview::of(reader));
                open = place.open.as_ref().map(|_| Message::of(reader, place));
                Ok(match (&place.query, &place.after) {
                    (None, _) => Found::Nothing,
                    (_, None) => Found::First(Answer::of(reader, place)?.into()),
                    (_, Some(_)) => Found::Later(Hits::of(reader, place)?),
                })
            });
            let page =
                html(found.as_ref().err(), view.page(overview.as_ref(), &found, open.as_ref()));
            keep_for_frame(archive, place, open);
            Ok(page)
        })
        .await
}

#[derive(Deserialize)]
struct SearchForm {
    query: String,
    /// A number, or nothing for all groups.
    #[serde(default)]
    group: String,
}

/// The words come in a form's body, so that they are in no address.
async fn search(
    Asked(archive, from): Asked,
    Form(form): Form<SearchForm>,
) -> Result<Redirect, Trouble> {
    let (query, group) = (Some(form.query), archive.handles.text(form.group.parse().ok())?);
    let place = Place {
        month: from.month.filter(|_| from.query == query),
        query,
        group,
        ..Place::default()
    };
    Ok(Redirect::to(&archive.handles.address("", &place)))
}

async fn complete(State(archive): State<Arc<Archive>>, text: String) -> Result<Response, Trouble> {
    let completions =
        Asked(archive, Place::default()).read(move |reader, _| Ok(Completions::of(reader, &text)?));
    let json = serde_json::to_string(&completions.await?)
        .map_err(|error| Trouble::Failed(error.to_string()))?;
    Ok(([(CONTENT_TYPE, "application/json")], json).into_response())
}

async fn hits(asked: Asked) -> Result<Response, Trouble> {
    asked
        .answer(|archive, view| {
            Ok(match archive.read(|reader| Ok(Hits::of(reader, view.place)?)) {
                Ok(hits) => html(None, view.hits(&hits)),
                Err(trouble) => html(Some(&trouble), view.broken_list(&trouble)),
            })
        })
        .await
}

async fn pane(asked: Asked) -> Result<Response, Trouble> {
    asked
        .answer(|archive, view| {
            let open = view
                .place
                .open
                .as_ref()
                .map(|_| archive.read(|reader| Message::of(reader, view.place)));
            let pane =
                html(open.as_ref().and_then(|open| open.as_ref().err()), view.pane(open.as_ref()));
            keep_for_frame(archive, view.place, open);
            Ok(pane)
        })
        .await
}

fn keep_for_frame(archive: &Archive, place: &Place, open: Option<Result<Message, Trouble>>) {
    if let Some(message) = open.and_then(Result::ok).filter(|it| it.presentation.has_html()) {
        archive.framed.keep(archive.handles.address("frame", place), message);
    }
}

async fn frame(asked: Asked) -> Response {
    let framed = asked.answer(|archive, view| {
        let kept = archive.framed.take(&archive.handles.address("frame", view.place));
        let read = || archive.read(|reader| Message::of(reader, view.place));
        Ok(views::frame(&kept.map_or_else(read, Ok)?))
    });
    let response = match framed.await {
        Ok(markup) => html(None, markup),
        Err(trouble) => html(Some(&trouble), views::framed_trouble(&trouble)),
    };
    ([(CONTENT_SECURITY_POLICY, FRAME_POLICY), (REFERRER_POLICY, "no-referrer")], response)
        .into_response()
}

async fn attachment(
    Path((_, number)): Path<(String, usize)>,
    asked: Asked,
) -> Result<Response, Trouble> {
    asked.read(move |reader, place| download::attachment(reader, place, number)).await
}
