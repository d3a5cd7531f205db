//! What a person does with the page.

use serde_json::json;

use super::browser::{Browser, DOWN, ENTER, ESCAPE};
use super::{GROUPS, OAKS, start, with_mail};
use crate::support::Sandbox;

/// Of the messages with "oak", newest first.
fn subjects(groups: &[&str], numbers: std::ops::Range<usize>) -> Vec<String> {
    let of_day = |at| groups.iter().rev().map(move |group| format!("{group} {at}"));
    numbers.rev().flat_map(of_day).collect()
}

fn scroll_to_the_end(browser: &Browser) {
    browser.awaits("($('#results').scrollTop = 1e6) && $('.more') === null", true);
}

fn search_and_read(browser: &Browser, sandbox: &Sandbox, key: &str, groups: &[&str]) {
    let site = start(sandbox, &format!("--key {key}"));
    browser.open(&site.url);
    browser.search("oak");
    let all = subjects(groups, 0..OAKS);
    browser.shows("#count", &format!("{} results", all.len()));
    browser.awaits("texts('.subject')", &all[..25]);
    browser.awaits("texts('.snippet mark')", ["oaks"; 25]);
    scroll_to_the_end(browser);
    browser.awaits("texts('.subject')", &all[..]);

    browser.click(&format!("a.bar[aria-label='February 2024: {} results']", all.len() / 3));
    browser.shows(".chip", "February 2024");
    scroll_to_the_end(browser);
    browser.awaits("texts('.subject')", subjects(groups, 20..40));
    browser.click(".hit");
    browser.shows("#subject", "west 39");
    browser.shows("article mark", "oaks");
    assert_eq!(browser.download("#original"), ("39.eml".into(), sandbox.read("mail/west/39.eml")));
    let mbox = sandbox.ok(&format!("hushdex --key {key} search oak date:2024-02 --mbox"));
    assert_eq!(browser.download("#mbox"), ("hits.mbox".into(), mbox.into()));

    browser.post("/back", json!({}));
    browser.awaits("[texts('article').length, texts('.chip').length]", [0, 1]);
    browser.post("/back", json!({}));
    browser.shows("#count", &format!("{} results", all.len()));

    browser.search("survey");
    browser.click("#hits li:last-child .hit");
    browser.shows("#subject", "Survey of west");
    browser.in_frame(|| browser.shows("b mark", "surveys"));
    assert_eq!(browser.download(".attachments a"), ("west.bin".into(), vec![0, 1, 254, 255]));

    browser.search("eastland");
    browser.awaits("texts('.hit').length > 0", groups.contains(&"east"));
    let visited = browser.value("location.href + document.title").to_string();
    assert!(!visited.contains("eastland"), "{visited}");
}

#[test]
#[ignore = "needs Chromium"]
fn the_owner_and_a_user_of_one_group_search_and_read_in_either_scheme() {
    for (scheme, verdict) in [("packed", "Verified"), ("paper", "Not verified")] {
        let sandbox = with_mail(scheme);
        let browser = Browser::start(&sandbox);
        for (key, groups) in [("owner.key", &GROUPS[..]), ("west.key", &["west"])] {
            search_and_read(&browser, &sandbox, key, groups);
            browser.shows("#verified summary", verdict);
        }
    }
}

#[test]
#[ignore = "needs Chromium"]
fn keys_completions_groups_and_errors() {
    let sandbox = with_mail("packed");
    let (browser, site) = (Browser::start(&sandbox), start(&sandbox, ""));
    browser.open(&site.url);
    browser.enter("oak westl");
    browser.shows("#completions li", "westland");
    [DOWN, ENTER].iter().for_each(|key| browser.press(key));
    browser.shows("#count", "60 results");
    browser.awaits("document.readyState", "complete");

    ["j", "j", ENTER].iter().for_each(|key| browser.press(key));
    browser.shows("#subject", "west 58");
    browser.press("k");
    browser.shows("#subject", "west 59");
    browser.press(ESCAPE);
    browser.awaits("texts('article').length", 0);
    browser.press("/");
    browser.awaits("document.activeElement.value", "oak westland");

    browser.search("\"tall oaks\"");
    browser.shows("#count", "60 results");
    browser.search("oak");
    browser.click("#group option:nth-child(2)");
    browser.awaits("texts('.subject')", &subjects(&["east"], 0..OAKS)[..25]);

    browser.search("größe ) oak");
    browser.shows(".pointed mark", ")");
    browser.awaits("$('#query').selectionStart", 6);
    browser.search("eastlnad");
    browser.click(".note a");
    browser.shows("#count", "60 results");

    drop(site);
    browser.click(".hit");
    browser.shows("article h2", "hushdex does not answer");
}
