#![no_main]

use hushdex_store::remote::wire::{Credentials, Frame, Request, Route};

// The first byte chooses the route. What is accepted must mean the same once it is written again.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, body)) = bytes.split_first() else { return };
    let route = Route::ALL[usize::from(choice) % Route::ALL.len()];
    Credentials::verify(body, route);
    Frame::all_in(body);
    if let Some(request) =
        Request::parse(route, &hushdex_fuzz::mended(body)).or(Request::parse(route, body))
    {
        let written = request.to_body();
        assert_eq!(request.route(), route);
        assert_eq!(Request::parse(route, &written).unwrap().to_body(), written);
    }
});
