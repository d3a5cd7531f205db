//! The conversations of a real mailing list.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::{Sandbox, files, provided};

/// The ids in angle brackets in a message's Message-ID, In-Reply-To and References.
fn links(message: &str) -> Vec<String> {
    let header = message.split("\n\n").next().unwrap().replace("\n\t", " ").replace("\n ", " ");
    let is_link = |line: &&str| {
        ["message-id:", "in-reply-to:", "references:"]
            .iter()
            .any(|name| line.to_lowercase().starts_with(name))
    };
    let ids = header.lines().filter(is_link).flat_map(|line| line.split('<').skip(1));
    // MH writes `Message from NAME <ADDRESS> of DATE <ID>`.
    ids.filter(|rest| !rest.contains("> of "))
        .filter_map(|rest| Some(rest.split_once('>')?.0.replace([' ', '\t'], "")))
        .filter(|id| !id.is_empty())
        .collect()
}

#[test]
#[ignore = "needs HUSHDEX_TEST_DATA and xz"]
fn a_conversation_is_what_three_headers_connect_in_whichever_order_it_arrives() {
    let mut sandbox = Sandbox::new();
    sandbox.variables.push(("DATA", provided("HUSHDEX_TEST_DATA")));
    sandbox.ok("tar -xf $DATA/lists/lists.tar.xz lists/1999.mbox
        hushdex --store whole sync lists; hushdex --store whole restore out");
    let files = files(&sandbox.path("out"));
    let messages = files.iter().filter(|file| file.parent().unwrap().ends_with("cur"));

    // Every third message arrives later, so that many a conversation is in pieces at first.
    let (mut own, mut sharing) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
    for (at, file) in messages.enumerate() {
        let (name, bytes) = (format!("{at}.eml"), std::fs::read(file).unwrap());
        let links = links(&String::from_utf8_lossy(&bytes));
        links.iter().for_each(|id| sharing.entry(id.clone()).or_default().push(name.clone()));
        sandbox.write(&format!("{}/{name}", if at % 3 == 0 { "later" } else { "mail" }), bytes);
        own.insert(name, links);
    }
    sandbox.ok("hushdex sync mail; mv later/* mail; hushdex sync mail");

    let mut largest = 0;
    for id in own.values().step_by(20).filter_map(|links| links.last()) {
        let (mut expected, mut open) = (BTreeSet::new(), vec![id]);
        while let Some(id) = open.pop() {
            open.extend(
                sharing[id]
                    .iter()
                    .filter(|name| expected.insert(name.as_str()))
                    .flat_map(|name| &own[name]),
            );
        }
        sandbox.write("query", format!("thread:\"{id}\""));
        let found = sandbox.ok("hushdex search -l \"$(cat query)\"");
        assert_eq!(BTreeSet::from_iter(found.lines()), expected, "{id}");
        largest = largest.max(expected.len());
    }
    assert!(
        own.len() > 2000 && largest > 10,
        "{} messages, {largest} in a conversation",
        own.len()
    );
}
