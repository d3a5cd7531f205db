//! From an HTTP request to its reply. No large body is read before its sender is known.

use std::sync::Arc;
use std::time::Instant;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Extension, Router};
use http_body_util::BodyExt;
use hushdex_store::remote::wire::{Credentials, Reason, Refusal, Request, Route};
use tokio::time::timeout;

use crate::connections::{Peer, Standing};
use crate::lane::wait_for;
use crate::pace::Credit;
use crate::rights::forbidden;
use crate::{Outcome, Service, limits, log, refusal_of};

type Shared = State<Arc<Service>>;

pub fn router(service: &Arc<Service>) -> Router {
    let mut router = Router::new()
        .route("/health", get(health))
        .route("/metrics", get(metrics))
        .route("/v1/ticket", post(async |service: Shared| service.gate.ticket()));
    for route in Route::ALL {
        let handler =
            move |service, peer, headers, body| signed(route, service, peer, headers, body);
        router = router.route(&format!("/v1/{}", route.name()), post(handler));
    }
    router.with_state(service.clone())
}

async fn health(service: Shared) -> (StatusCode, &'static str) {
    let store = service.store;
    let look =
        move || Ok(matches!(store.snapshot(), Ok(_) | Err(hushdex_store::Error::NoCollection(_))));
    match service.others_lane.run(look).await {
        Ok(true) => (StatusCode::OK, "ok\n"),
        _ => (StatusCode::SERVICE_UNAVAILABLE, "the store cannot be read\n"),
    }
}

async fn metrics(
    service: Shared,
    Extension(peer): Extension<Peer>,
    headers: HeaderMap,
) -> Response {
    let is_passed_on =
        ["forwarded", "x-forwarded-for"].iter().any(|name| headers.contains_key(*name));
    if !service.has_public_metrics && (is_passed_on || !peer.address.is_loopback()) {
        return refuse(
            Reason::Forbidden.saying("without --public-metrics, these are for loopback alone"),
        );
    }
    let text = service.metrics.to_text(service.generations.count());
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], text).into_response()
}

async fn signed(
    route: Route,
    service: Shared,
    Extension(peer): Extension<Peer>,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let start = Instant::now();
    let authorization = headers.get(header::AUTHORIZATION).map(|value| value.as_bytes());
    let outcome = service.carry_out(route, authorization, body, &peer).await;
    service.metrics.count(
        route,
        outcome.as_ref().map(Bytes::len).map_err(|it| it.reason),
        start.elapsed(),
    );
    outcome.map(IntoResponse::into_response).unwrap_or_else(|refusal| {
        use Reason::{Busy, Empty, Expired, Superseded, Writing};
        if !matches!(refusal.reason, Busy | Empty | Expired | Superseded | Writing) {
            log(format_args!(
                "refused {} from {}: {}",
                route.name(),
                peer.address,
                refusal.reason.word()
            ));
        }
        refuse(refusal)
    })
}

fn refuse(Refusal { reason, message }: Refusal) -> Response {
    let status = StatusCode::from_u16(reason.status()).expect("each has three digits");
    (status, [(Refusal::HEADER, reason.word())], message + "\n").into_response()
}

impl Service {
    async fn carry_out(
        self: &Arc<Self>,
        route: Route,
        authorization: Option<&[u8]>,
        body: Body,
        peer: &Peer,
    ) -> Outcome<Bytes> {
        let most = route.most_bytes();
        if body.size_hint().lower() > most as u64 {
            return Err(too_large(most));
        }
        let caller = self.gate.verify(authorization, route)?;
        let (size, is_owner) =
            (body.size_hint().exact().map_or(most, |size| size as usize), caller.key == self.owner);
        if is_owner {
            peer.has_shown(Standing::Owner);
        }
        let (lane, service) =
            (if is_owner { &self.owners_lane } else { &self.others_lane }, self.clone());
        if !is_owner && (route.is_owners() || size > limits::SMALL_BYTES) {
            let (service, caller) = (service.clone(), caller.clone());
            lane.run(move || service.admit(&caller).map(drop)).await?;
        }
        if route.is_owners() {
            if is_owner { self.gate.use_up(&caller) } else { Err(forbidden()) }?;
        }
        let _on_its_way =
            matches!(route, Route::Stage | Route::Commit).then(|| self.uploads.hold());
        let _room = lane.room_to_receive(size).await?;
        let reply = match self.request_in(receive(body, size).await?, route, &caller)? {
            Request::Upload(name, step) => {
                self.uploads.take(name, step, peer.connection.clone()).await
            }
            Request::Remains => {
                lane.run(move || Ok(vec![service.store.has_remains().map_err(refusal_of)?.into()]))
                    .await
            }
            Request::Drop => {
                self.uploads.make_way().await?;
                lane.run(move || service.drop_collection()).await
            }
            request => {
                let turn = wait_for(&self.exchanges, usize::from(route == Route::Answer)).await?;
                lane.run(move || (service.read(&caller, &request), turn).0).await
            }
        };
        lane.room_to_send(reply.inspect(|_| peer.has_shown(Standing::User))?)
    }

    fn request_in(&self, body: Vec<u8>, route: Route, caller: &Credentials) -> Outcome<Request> {
        self.metrics.count_received(body.len());
        if Credentials::hash(&body) != caller.body {
            return Err(Reason::Unsigned.saying("the body is not the one that was signed"));
        }
        let malformed =
            || Reason::Malformed.saying("the request is malformed, or of a newer hushdex");
        Request::parse(route, &body).ok_or_else(malformed)
    }

    fn drop_collection(&self) -> Outcome<Vec<u8>> {
        self.generations.release_all();
        self.store.remove().map_err(refusal_of)?;
        log("dropped the collection");
        Ok(Vec::new())
    }
}

fn too_large(most: usize) -> Refusal {
    Reason::TooLarge.saying(format_args!("this route takes at most {most} bytes"))
}

async fn receive(mut body: Body, most: usize) -> Outcome<Vec<u8>> {
    let (mut bytes, mut credit) = (Vec::with_capacity(most), Credit::FULL);
    loop {
        let start = Instant::now();
        let frame = timeout(credit.0, body.frame()).await;
        let Some(frame) = frame.map_err(|_| Reason::Slow.saying("the body came too slowly"))?
        else {
            return Ok(bytes);
        };
        let data = frame
            .map_err(|_| Reason::Slow.saying("the body was cut short"))?
            .into_data()
            .unwrap_or_default();
        if bytes.len() + data.len() > most {
            return Err(too_large(most));
        }
        credit.settle(start.elapsed(), data.len());
        bytes.extend_from_slice(&data);
    }
}
