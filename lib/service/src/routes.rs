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
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::listener::Peer;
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
    let look = |service: &Service| {
        Ok(matches!(service.store.snapshot(), Ok(_) | Err(hushdex_store::Error::NoCollection(_))))
    };
    match service.on_worker(look).await {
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
    let outcome = outcome.and_then(|reply| service.make_room(reply));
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

fn busy() -> Refusal {
    Reason::Busy.saying("it has too much to do")
}

async fn wait_for(semaphore: &Arc<Semaphore>, count: usize) -> Outcome<OwnedSemaphorePermit> {
    let permit =
        timeout(limits::QUEUE_TIME, semaphore.clone().acquire_many_owned(count as u32)).await;
    permit.ok().and_then(Result::ok).ok_or_else(busy)
}

impl Service {
    async fn carry_out(
        self: &Arc<Self>,
        route: Route,
        authorization: Option<&[u8]>,
        body: Body,
        peer: &Peer,
    ) -> Outcome<Vec<u8>> {
        let most = route.most_bytes();
        if body.size_hint().lower() > most as u64 {
            return Err(too_large(most));
        }
        let caller = self.gate.verify(authorization, route)?;
        let size = body.size_hint().exact().map_or(most, |size| size as usize);
        if caller.key != self.owner && (route.is_owners() || size > limits::SMALL_BYTES) {
            let caller = caller.clone();
            self.on_worker(move |service| service.admit(&caller).map(drop)).await?;
            if route.is_owners() {
                return Err(forbidden());
            }
        }
        if route.is_owners() {
            self.gate.use_up(&caller)?;
        }
        let _room =
            wait_for(&self.inbound, if size > limits::SMALL_BYTES { size } else { 0 }).await?;
        let bytes = receive(body, size).await?;
        self.metrics.count_received(bytes.len());
        if Credentials::hash(&bytes) != caller.body {
            return Err(Reason::Unsigned.saying("the body is not the one that was signed"));
        }
        let request = Request::parse(route, &bytes);
        drop(bytes);
        match request.ok_or_else(|| {
            Reason::Malformed.saying("the request is malformed, or of a newer hushdex")
        })? {
            Request::Upload(name, step) => {
                self.uploads.take(name, step, peer.connection.clone()).await
            }
            Request::Remains => {
                self.on_worker(|it| Ok(vec![it.store.has_remains().map_err(refusal_of)?.into()]))
                    .await
            }
            Request::Drop => self.drop_collection().await.map(|()| Vec::new()),
            request => {
                let turn = wait_for(&self.exchanges, usize::from(route == Route::Answer)).await?;
                self.on_worker(move |service| (service.read(&caller, &request), turn).0).await
            }
        }
    }

    async fn drop_collection(self: &Arc<Self>) -> Outcome<()> {
        self.uploads.make_way().await?;
        self.on_worker(|service| {
            service.generations.release_all();
            service.store.remove().map_err(refusal_of).inspect(|()| log("dropped the collection"))
        })
        .await
    }

    /// The work goes on, and keeps its worker, if the client leaves.
    async fn on_worker<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let (worker, service) = (wait_for(&self.workers, 1).await?, self.clone());
        let outcome = tokio::task::spawn_blocking(move || (work(&service), worker).0).await;
        outcome.unwrap_or_else(|_| Err(Reason::Failed.saying("it failed unexpectedly")))
    }

    /// Counts a large reply until its last byte is sent.
    fn make_room(&self, mut reply: Vec<u8>) -> Outcome<Bytes> {
        struct Counted {
            reply: Vec<u8>,
            _room: OwnedSemaphorePermit,
        }

        impl AsRef<[u8]> for Counted {
            fn as_ref(&self) -> &[u8] {
                &self.reply
            }
        }
        reply.shrink_to_fit();
        if reply.len() <= limits::SMALL_BYTES {
            return Ok(reply.into());
        }
        let room =
            self.outbound.clone().try_acquire_many_owned(reply.len() as u32).map_err(|_| busy())?;
        Ok(Bytes::from_owner(Counted { reply, _room: room }))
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
