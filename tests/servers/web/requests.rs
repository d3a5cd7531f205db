//! Who is answered, with which headers, and what becomes of the store.

use std::fs;

use ureq::http::Response;

use super::browser::patiently;
use super::{multipart, start, with_mail};
use crate::support::served::{Server, agent};
use crate::support::{Sandbox, files};

const ROUTES: [&str; 8] =
    ["", "hits", "pane", "frame", "original", "attachment-0", "mbox", "page.js"];

pub fn get(url: &str, headers: &[(&str, &str)]) -> Response<String> {
    let request = headers
        .iter()
        .fold(agent().get(url), |request, &(name, value)| request.header(name, value));
    let response = request.call().unwrap();
    response.map(|mut body| String::from_utf8_lossy(&body.read_to_vec().unwrap()).into_owned())
}

/// The address of a search's page.
pub fn search(site: &Server, query: &str) -> String {
    let response =
        agent().post(format!("{}search", site.url)).send_form([("query", query)]).unwrap();
    format!("{}{}", site.url, &response.headers()["location"].to_str().unwrap()[2..])
}

/// What follows the route in the addresses of a query's first hit.
pub fn first_hit(site: &Server, query: &str) -> String {
    let page = get(&search(site, query), &[]).into_body();
    let link = page.split_once("class=\"hit\" href=\"./").unwrap().1;
    link.split_once('"').unwrap().0.replace("&amp;", "&")
}

#[track_caller]
fn assert_says(url: &str, status: u16, text: &str) {
    let response = get(url, &[]);
    assert!(response.status() == status && response.body().contains(text), "{response:?}");
}

#[test]
fn only_the_token_from_our_own_host_and_origin_is_answered() {
    let sandbox = with_mail("packed");
    let site = start(&sandbox, "");
    let ((host, token), hit) =
        (site.address().split_once('/').unwrap(), first_hit(&site, "survey"));
    let other = start(&sandbox, "");
    let other_token = other.address().split_once('/').unwrap().1;
    let rebound = host.replace("127.0.0.1", "example.com");
    for route in ROUTES {
        let url = format!("{}{route}{hit}", site.url);
        let answer = get(&url, &[("Origin", &format!("http://{host}"))]);
        assert_eq!(answer.status(), 200, "{url}");
        assert_eq!(answer.headers()["cache-control"], "no-store");
        assert!(
            answer.headers()["content-security-policy"]
                .to_str()
                .unwrap()
                .contains("default-src 'none'")
        );
        let is_file = ["original", "attachment-0", "mbox"].contains(&route);
        assert_eq!(answer.headers().contains_key("content-disposition"), is_file);

        for refused in [
            get(&url.replace(token, ""), &[]),
            get(&url.replace(token, other_token), &[]),
            get(&url.replace(token, &token[1..]), &[]),
            get(&url, &[("Host", &rebound)]),
            get(&url, &[("Origin", "http://127.0.0.1:1")]),
            get(&url, &[("Origin", "null")]),
        ] {
            assert_eq!(refused.status(), 403, "{url}");
            assert!(
                refused.body().starts_with("Open the address") && !refused.body().contains(token)
            );
        }
    }
    for route in ["search", "complete"] {
        let foreign =
            agent().post(format!("{}{route}", site.url)).header("Origin", "http://example.com");
        assert_eq!(foreign.send_form([("query", "oak")]).unwrap().status(), 403);
    }
    for route in ["?search=999", "?open=x", "original", "nothing", &format!("attachment-1{hit}")] {
        assert_says(&format!("{}{route}", site.url), 404, "search again");
    }
}

#[test]
fn it_starts_only_on_loopback_and_with_a_key_that_opens_the_store() {
    let sandbox = with_mail("packed");
    sandbox.fails("hushdex web --listen 0.0.0.0:0", "only on loopback");
    sandbox.fails("hushdex web --listen 8080", "try --listen 127.0.0.1:0");
    sandbox.fails("hushdex web --store nowhere", "nowhere");
    sandbox.ok("hushdex --store other --key other.key sync mail/east");
    sandbox.fails("hushdex web --key other.key", "key");
}

#[test]
fn the_browsers_command_line_has_an_address_that_works_once() {
    let sandbox = with_mail("packed");
    sandbox.write("browser", "#!/bin/sh\nprintf %s \"$1\" > told.new; mv told.new told\n");
    let site = Server::start(&sandbox, "chmod +x browser; BROWSER=./browser exec hushdex web");
    let invitation = patiently(|| fs::read_to_string(sandbox.path("told")).ok()).unwrap();
    let path = &site.address()[site.address().find('/').unwrap()..];
    assert!(!invitation.contains(path.trim_matches('/')));
    assert_eq!(get(&invitation, &[]).headers()["location"], path);
    assert_eq!(get(&invitation, &[]).status(), 403);
}

#[test]
fn the_page_changes_nothing_and_follows_the_owners_changes() {
    let sandbox = with_mail("packed");
    let stored = || {
        let all = files(&sandbox.path("store")).into_iter();
        Vec::from_iter(
            all.filter(|path| !path.to_string_lossy().contains("lock"))
                .map(|path| fs::read(path).unwrap()),
        )
    };
    let (before, site) = (stored(), start(&sandbox, "--key west.key"));
    let (hit, oaks) = (first_hit(&site, "survey"), search(&site, "oak"));
    for route in ROUTES {
        assert_eq!(get(&format!("{}{route}{hit}", site.url), &[]).status(), 200);
    }
    assert!(!before.is_empty() && stored() == before);

    sandbox.ok("hushdex delete west/survey.eml west/0.eml; hushdex compact");
    assert_says(&oaks, 200, "59 results");
    assert_says(&format!("{}pane{hit}", site.url), 404, "not there");
    sandbox.ok("hushdex revoke reader");
    assert_says(&oaks, 403, "no longer opens");
}

#[test]
fn a_collection_without_fields_has_no_chart_and_no_completions() {
    let sandbox = Sandbox::new();
    let count =
        sandbox.ok("hushdex index --scheme paper sample --fields none; hushdex search -c meeting");
    let site = start(&sandbox, "");
    let page = get(&search(&site, "meeting"), &[]).into_body();
    assert!(page.contains(&format!(">{} results", count.trim())) && !page.contains("id=\"chart\""));
    assert_says(&search(&site, "meet*"), 400, "prefix");
    let mut offered = agent().post(format!("{}complete", site.url)).send("meet").unwrap();
    assert_eq!(offered.body_mut().read_to_string().unwrap(), r#"{"typed":"meet","words":[]}"#);
}

#[test]
fn it_reads_through_a_server_and_says_when_that_is_gone() {
    let sandbox = with_mail("packed");
    let server = Server::start(
        &sandbox,
        "exec hushdex serve --listen 127.0.0.1:0 --owner $(hushdex public-key)",
    );
    let line = format!("hushdex --key west.key --store {} web --no-open", server.url);
    let site = Server::start(&sandbox, &format!("HUSHDEX_SERVER_TIMEOUT=10 exec {line}"));
    let oaks = search(&site, "oak");
    assert_says(&oaks, 200, "February 2024: 20 results");
    assert_says(&format!("{}frame{}", site.url, first_hit(&site, "survey")), 200, "<mark>surveys");
    drop(server);
    assert_says(&oaks, 502, "The store cannot be read");
}

#[test]
fn the_pane_shows_why_a_message_is_a_hit() {
    let sandbox = Sandbox::new();
    let parts = [
        "\nlarch",
        "Content-Type: text/html\n\n<p>rich",
        "Content-Type: text/calendar\n\nSUMMARY:rowan",
    ];
    sandbox.write("mail/a.eml", multipart("a", &parts).replace("mixed", "alternative"));
    sandbox.write("mail/b.eml", multipart("b", &["\nplain"]) + "A footer says hazel.\n");
    sandbox.write("mail/c.eml", multipart("c", &["\nbirch"; 30_000]));
    sandbox.ok("hushdex sync mail");
    let site = start(&sandbox, "");
    let pane = |word| get(&format!("{}pane{}", site.url, first_hit(&site, word)), &[]).into_body();
    for word in ["larch", "rowan", "hazel"] {
        let pane = pane(word);
        assert!(
            pane.contains("\"folded\" open") && pane.contains(&format!("<mark>{word}")),
            "{pane}"
        );
    }
    assert!(pane("rowan").contains("attachment.ics"));
    assert_eq!(pane("birch").matches("too long to show whole").count(), 1);
}
