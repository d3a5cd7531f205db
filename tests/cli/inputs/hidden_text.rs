//! Text that a reader sees, or that a mail program shows, although the bytes do not have it plainly.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::support::{Sandbox, found};

const HEADER: &str =
    "From: desk@example.com\nTo: mill@example.com\nSubject: Note\nMessage-ID: <1@example.com>\n";

fn mail(rest: &str) -> String {
    format!("{HEADER}{rest}")
}

fn multipart(parts: &[&str]) -> String {
    let parts = String::from_iter(parts.iter().map(|part| format!("--X\n{part}\n")));
    format!("Content-Type: multipart/mixed; boundary=X\n\n{parts}--X--\n")
}

fn in_base64(text: impl AsRef<[u8]>) -> String {
    format!("Content-Transfer-Encoding: base64\n\n{}\n", BASE64_STANDARD.encode(text))
}

/// The file is found by each of `queries`, but for those that begin with "!".
#[track_caller]
fn assert_finds(name: &str, bytes: impl AsRef<[u8]>, queries: &[&str]) {
    let sandbox = Sandbox::new();
    sandbox.write(&format!("in/{name}"), bytes);
    sandbox.ok("hushdex sync in; hushdex check");
    for query in queries {
        assert_eq!(
            found(&sandbox, query.trim_start_matches('!')).is_empty(),
            query.starts_with('!'),
            "{query} in {name}"
        );
    }
}

#[test]
fn a_journal_report_is_searched_as_the_message_that_it_wraps() {
    let envelope = "\nSender: desk@example.com\nOn-Behalf-Of: chief@example.com\nBcc: barn@example.com, Expanded: farm@example.com";
    let wrapped =
        format!("Content-Type: message/rfc822\n\nDate: 5 Mar 2001 10:00 +0000\n{}", mail("\noak"));
    let report = format!(
        "From: server@example.com\nTo: journal@example.com\nX-MS-Journal-Report:\n{}",
        multipart(&[envelope, &wrapped])
    );
    let queries = [
        "oak from:desk@example.com from:chief@example.com to:mill date:2001 mid:1@example.com",
        "bcc:barn@example.com to:farm@example.com server@example.com",
        "!from:server OR to:expanded OR has:attachment",
    ];
    assert_finds("a.eml", report, &queries);
}

#[test]
fn every_address_of_a_header_is_found_in_any_spelling() {
    let more = "Reply-To: Barn <barn@example.com>\nX-Original-To: alias@example.com\nCc: shop+tax@xn--bcher-kva.example\n\n";
    let queries = [
        "barn alias@example.com cc:shop@bücher.example cc:shop+tax@xn--bcher-kva.example",
        "!from:barn OR to:shop+fee@bücher.example",
    ];
    assert_finds("a.eml", mail(more), &queries);
}

#[test]
fn encoded_parts_are_read_wherever_they_lie() {
    let quoted = format!(
        "\nIt could not be delivered.\n\n{HEADER}{}",
        multipart(&[
            &in_base64("oak"),
            "Content-Transfer-Encoding: quoted-printable\n\nsyca=\nmore"
        ])
    );
    assert_finds("bounce.eml", mail(&quoted), &["delivered oak sycamore"]);
    assert_finds(
        "headers.eml",
        mail(&multipart(&["Content-Type: text/rfc822-headers\n\nSubject: =?utf-8?B?b2Fr?="])),
        &["oak"],
    );
    assert_finds(
        "spaces.eml",
        mail(&multipart(&[&in_base64("oak")]).replace("=X", "=\"a  b\"").replace("--X", "--a  b")),
        &["oak"],
    );
    assert_finds("wrong.eml", mail(&multipart(&[&in_base64("oak")]).replace("=X", "=Y")), &["oak"]);
    assert_finds(
        "uu.eml",
        mail("\nelm\nbegin 644 tree.txt\n#;V%K\n`\nend\nfir\n"),
        &["oak \"elm fir\" filename:tree.txt has:attachment"],
    );
    assert_finds("cut.eml", mail("\nbegin 100644 tree.txt\n#;V%K\n"), &["oak"]);
    assert_finds("prose.txt", "begin 644 steps\nGO NORTH\nend\n", &["north", "!has:attachment"]);
    assert_finds(
        "deep.txt",
        "Content-Transfer-Encoding: quoted-printable\n\noak\n\n".repeat(500),
        &["oak", "!has:unindexed"],
    );
}

#[test]
fn a_split_message_is_read_as_far_as_its_first_piece_goes() {
    let piece = |number, body: &str| {
        mail(&format!("Content-Type: message/partial; id=a; number={number}\n\n{body}"))
    };
    assert_finds("1.eml", piece(1, &mail(&in_base64("oak"))), &["oak", "!has:unindexed"]);
    assert_finds("2.eml", piece(2, "ZWxt\n"), &["has:unindexed"]);
}

#[test]
fn a_logo_is_not_unread_and_a_photograph_is() {
    let picture = |len| {
        let part = format!("Content-Type: image/png\nContent-ID: <a>\n{}", in_base64(vec![1; len]));
        mail(&multipart(&["\noak", &part]))
    };
    assert_finds("logo.eml", picture(4000), &["oak", "!has:unindexed"]);
    let attached =
        picture(4000).replace("Content-ID", "Content-Disposition: attachment\nContent-ID");
    assert_finds("scan.eml", attached, &["has:unindexed"]);
    assert_finds("photograph.eml", picture(90_000), &["has:unindexed"]);
}

#[test]
fn a_style_can_set_words_apart() {
    let page = "<style>@media screen { td > .button, a { padding: 0 8px } } .plain { margin: 4px 0 }</style>
        <span style='DISPLAY: inline-block'>oak</span>elm <b class='wide button'>fir</b>yew <a>ash</a><a>box</a>
        syca<span class=plain style='padding:0; margin-left:-1px'>mo</span>re";
    assert_finds("a.html", page, &["\"oak elm fir yew ash box sycamore\"", "!screen"]);
    let doubtful = "<p style='display: flex'><span>oak</span><span>elm</span> <b style='float: left'>S</b>ycamore";
    assert_finds("b.html", doubtful, &["\"oak elm\" sycamore"]);
}

#[test]
fn xml_is_read_with_its_references_and_its_files() {
    let file = BASE64_STANDARD.encode("sycamore 12 ".repeat(40));
    let xml = format!(
        "<?xml version='1.0'?><order by='M&#xFC;hle'><a>rye &amp; spelt</a><b>&own;oak R&D fr&#234;ne</b><c>{file}</c></order>"
    );
    assert_finds(
        "a.xml",
        xml,
        &["mühle \"rye spelt\" oak frêne sycamore", "!amp OR has:unindexed"],
    );
    let flat = "<?xml version='1.0'?><office:document xmlns:office='urn:oasis'><text:p>syca<text:span>more</text:span></text:p>
        <presentation:footer-decl>oak</presentation:footer-decl></office:document>";
    assert_finds("a.fodp", flat, &["sycamore oak", "!oasis"]);
    let of_word = r#"<?xml version="1.0"?><?mso-application progid="Word.Document"?><w:p><w:t>syca</w:t><w:t>more</w:t></w:p>"#;
    assert_finds("b.xml", of_word, &["sycamore", "!progid"]);
}

#[test]
fn folders_are_found_by_the_names_that_a_mail_program_shows() {
    assert_finds(
        ".Vertr&AOQ-ge.R&-D/cur/1709632801.a.host:2,S",
        mail("\n"),
        &["folder:verträge folder:\"R D\"", "!folder:inbox"],
    );
    assert_finds("Q&A-2024/a.eml", mail("\n"), &["folder:2024", "!folder:inbox"]);
    for maildir in ["", "desk/Maildir/"] {
        assert_finds(&format!("{maildir}cur/1709632801.a.host:2,S"), mail("\n"), &["folder:inbox"]);
    }
}

#[test]
fn an_mbox_is_one_in_any_folder_and_with_its_sender_quoted() {
    let entry = |word| format!("From - Tue Mar  5 10:00:00 2024\n>{}\n", mail(&in_base64(word)));
    assert_finds("new/Inbox", entry("oak") + &entry("elm"), &["oak from:desk NOT elm", "elm"]);
}

#[test]
fn what_macos_leaves_in_folders_and_archives_is_no_document() {
    let sandbox = Sandbox::new();
    sandbox.write("in/plan.txt", "oak");
    sandbox.write("in/.DS_Store", b"\0\0\0\x01Bud1\0\0\0\0\0");
    sandbox.write("in/._plan.txt", b"\0\x05\x16\x07\0\x02\0\0\0");
    sandbox.ok("tar -cf plans.tar in");
    sandbox.write(
        "in/a.eml",
        mail(&multipart(&[&format!(
            "Content-Type: application/x-tar\n{}",
            in_base64(sandbox.read("plans.tar"))
        )])),
    );
    sandbox.ok("hushdex sync in");
    assert_eq!([found(&sandbox, "oak"), found(&sandbox, "*")], ["a.eml plan.txt"; 2]);
    assert_eq!(found(&sandbox, "has:unindexed OR filename:store"), "");
}
