//! The fields that people type.

use super::found;
use crate::support::Sandbox;

fn mailboxes() -> Sandbox {
    let sandbox = Sandbox::new();
    let part = |headers: &str| {
        format!(
            "Content-Type: multipart/mixed; boundary=b\n\n--b\n\noak\n--b\n{headers}\n\nx\n--b--\n"
        )
    };
    let mail = |date: &str, rest: &str| {
        format!("From: desk\nTo: team\nDate: {date} 2024 12:00 +0000\n{rest}")
    };
    sandbox.write(
        "in/Big Sales/Sent Items/a",
        mail(
            "4 Mar",
            &format!("Cc: audit\n{}", part("Content-Type: text/plain; name=\"The plan.txt\"")),
        ),
    );
    sandbox.write(
        "in/Big Sales/cur/b",
        mail(
            "5 Mar",
            &format!(
                "Bcc: quay\n{}",
                part("Content-Type: image/png; name=logo.png\nContent-ID: <1>")
            ),
        ),
    );
    sandbox.write(
        "in/legal/Inbox.sbd/Tax",
        format!(
            "From - Tue Mar  5 10:00:00 2024\n{}",
            mail("6 Mar", "X-Gmail-Labels: Opened,=?utf-8?Q?B=C3=BCro?=\n\noak, sent in C")
        ),
    );
    sandbox.write("in/legal/plan.txt", "oak");
    sandbox.ok("hushdex index in --groups top-folder; hushdex grant u --group legal --out u");
    sandbox
}

#[test]
fn each_field_finds_its_own() {
    let sandbox = mailboxes();
    let [a, b, tax, plan] =
        ["Big Sales/Sent Items/a", "Big Sales/cur/b", "legal/Inbox.sbd/Tax#1", "legal/plan.txt"];
    for (query, names) in [
        ("cc:audit", &[a][..]),
        ("cc:team OR cc:quay OR bcc:audit", &[]),
        ("bcc:quay quay", &[b]),
        ("to:audit OR to:quay", &[a, b]),
        ("filename:plan.txt", &[a, plan]),
        ("filename:\"the plan\" OR filename:png", &[a, b]),
        ("has:attachment", &[a]),
        ("label:büro", &[tax]),
        ("label:\"opened büro\" OR opened", &[]),
        ("folder:sent", &[a]),
        ("folder:inbox/tax", &[tax]),
        ("folder:cur OR folder:plan", &[]),
        ("group:\"big sales\"", &[a, b]),
        ("\"oak sent\" OR (oak NOT group:legal NOT cc:audit)", &[b, tax]),
        ("before:2024/03/05", &[a]),
        ("after:2024-03-05", &[b, tax]),
        ("after:2024/3 before:2024/3/6 NOT date:2024/03/04", &[b]),
    ] {
        assert_eq!(found(&sandbox, query), names.join(" "), "{query}");
    }
}

#[test]
fn what_a_query_cannot_mean_is_said() {
    let sandbox = mailboxes();
    let run = sandbox.run("hushdex --key u search -l 'group:\"Big Sales\"'");
    assert!(run.code == Some(2) && run.err.contains("opens no group \"Big Sales\""), "{run:?}");
    let said = sandbox.run("hushdex search 'C++ .NET $5 (oak), a@b.org 3.14 café'").err;
    assert!(said.contains("only the letters and digits count in: C++, .NET, $5\n"), "{said}");
}
