//! Mail that tries to run, to call home, or to draw over the page.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::thread;

use serde_json::json;

use super::browser::{Browser, patiently};
use super::{multipart, start};
use crate::support::Sandbox;

/// `TRAP` stands for a server's address.
const ATTACKS: [&str; 6] = [
    "<script>fetch('TRAP/script')</script><script src=TRAP/source></script>",
    "<img src=x onerror=\"fetch('TRAP/error')\"><svg onload=\"fetch('TRAP/load')\"></svg>\
     <details open ontoggle=\"fetch('TRAP/toggle')\"></details><a href=\"javascript:fetch('TRAP/link')\">link</a>",
    "<form action=TRAP/form><input name=password autofocus onfocus=form.submit()><button>Send</button></form>",
    "<img src=TRAP/image><img srcset='TRAP/set 1x'><table background=TRAP/table><td>cell</table>\
     <video poster=TRAP/poster></video><iframe src=TRAP/frame></iframe><object data=TRAP/object></object>\
     <link rel=stylesheet href=TRAP/sheet><link rel=preconnect href=TRAP><base href=TRAP/>",
    "<style>@import 'TRAP/import'; body { background: url(TRAP/body) }</style>\
     <p style='position:fixed;inset:-99px;z-index:9;background:url(TRAP/style)'>cover</p>\
     <p style='background:\\75rl(TRAP/escaped)'>escaped</p>",
    "<noscript><p title=\"</noscript><img src=TRAP/mutated>\"></noscript>\
     <math><mtext><table><mglyph><style><img src=TRAP/nested></style></math>\
     <meta http-equiv=refresh content='0;url=TRAP/refresh'>",
];
/// For subjects, senders and the names of files and groups, which cannot have a slash.
const MARKUP: &str = "'><img src=x onerror=document.title=1><b id=planted>";

/// Notes the first line of every connection, and answers `/control` with its page.
struct Trap {
    url: String,
    calls: Arc<Mutex<Vec<String>>>,
}

impl Trap {
    fn set() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (trap, page) =
            (Self { url: url.clone(), calls: Arc::default() }, ATTACKS[..5].concat());
        let (calls, page) =
            (trap.calls.clone(), page.replace("TRAP", &url).replace("form.submit()", ""));
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (calls, page) = (calls.clone(), page.clone());
                calls.lock().unwrap().push("a connection".to_owned());
                thread::spawn(move || {
                    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                    let head = Vec::from_iter(lines.take_while(|line| !line.is_empty())).concat();
                    let body = if head.starts_with("GET /control") { &*page } else { "" };
                    let _ =
                        write!(stream, "HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{body}");
                    calls.lock().unwrap().push(head);
                });
            }
        });
        trap
    }

    fn calls(&self) -> String {
        self.calls.lock().unwrap().join("\n")
    }
}

#[test]
#[ignore = "needs Chromium"]
fn hostile_mail_runs_nothing_and_fetches_nothing() {
    let (sandbox, trap) = (Sandbox::new(), Trap::set());
    let attacks = ATTACKS.map(|attack| attack.replace("TRAP", &trap.url));
    for (at, attack) in attacks.iter().enumerate() {
        let parts: [&str; 3] = [
            &format!("Content-Type: text/html\n\n<p>bait {at}</p>{attack}"),
            &format!("Content-Type: text/plain\n\n{attack}"),
            &format!(
                "Content-Type: text/html\nContent-Disposition: attachment; filename=\"{MARKUP}.html\"\n\n{attack}"
            ),
        ];
        let message = multipart(&format!("{at} {MARKUP}"), &parts)
            .replace("x@example.com", &format!("\"{MARKUP}\" <x@example.com>"));
        sandbox.write(&format!("mail/{MARKUP}/{at}{MARKUP}.eml"), message);
    }
    sandbox.write("mail/plain/note.txt", format!("lure {}", attacks.concat()));
    sandbox.ok("hushdex sync mail --groups top-folder");
    let (browser, site) = (Browser::start(&sandbox), start(&sandbox, ""));
    let assert_untouched = || {
        let state = "[document.title, texts('#planted, [onerror], main script, main form').length]";
        assert_eq!(browser.value(state), json!(["hushdex", 0]));
        assert_eq!(trap.calls(), "");
    };

    browser.open(&site.url);
    browser.search("bait");
    browser.awaits("texts('#group option')[1]", MARKUP);
    for (at, attack) in attacks.iter().enumerate() {
        browser.click(&format!("#hits li:nth-child({}) .hit", at + 1));
        browser.shows("#subject", &format!("{at} {MARKUP}"));
        browser.shows(".attachments bdi", &format!("{MARKUP}.html"));
        browser.in_frame(|| {
            browser.awaits("document.readyState + texts('.part p')[0]", format!("completebait {at}"));
            browser.shows(".prose", attack);
            let active = "script, form, input, iframe, object, link, base, svg, [src], [href], [srcset], [style*=fixed]";
            browser.awaits(&format!("[origin, texts({active:?})]"), json!(["null", []]));
        });
        let (name, bytes) = browser.download(".attachments a");
        assert!(name.ends_with(".html") && bytes == attack.as_bytes(), "{name}");
        assert_untouched();
    }
    for query in ["lure", MARKUP, &format!("group:\"{MARKUP}x\""), &format!("\"{MARKUP}")] {
        browser.search(query);
        browser.value("$('.hit')?.click()");
        browser.awaits("texts('.hit').length > 0 === texts('#subject').length > 0", true);
        assert_untouched();
    }

    // If the sanitizer missed all of it, the frame's sandbox and policy would still hold.
    browser.search("bait");
    browser.click(".hit");
    browser.in_frame(|| {
        browser.shows(".part p mark", "bait");
        let markup = json!(attacks[..5].concat().replace("preconnect", "next"));
        browser.value(&format!(
            "document.body.append(document.createRange().createContextualFragment({markup}))"
        ));
        browser.value("$('form').submit()");
        browser.awaits("[...document.images].every((image) => image.complete)", true);
    });
    assert!(!trap.calls().contains("GET"), "{}", trap.calls());

    // Outside the page, the same markup does spring the trap.
    browser.open(&format!("{}/control", trap.url));
    let is_sprung =
        || ["/script", "/error", "/image", "/style"].iter().all(|path| trap.calls().contains(path));
    assert!(patiently(|| is_sprung().then_some(())).is_some(), "{}", trap.calls());
}
