//! MIME as it occurs.

use hushdex_corpus::{Content, Document, analyzer};
use hushdex_scheme::Fields;

fn content(message: &[u8]) -> Content {
    Document::new("message".into(), [b"Message-ID: <1>\nTo: someone\n", message].concat())
        .content()
        .unwrap()
}

/// Each of `words` is found, but for those after a `-`. That holds with any line ends.
#[track_caller]
fn finds(message: impl AsRef<[u8]>, words: &str) {
    let message = [b"Message-ID: <1>\nTo: someone\n", message.as_ref()].concat();
    for end in [&b"\n"[..], b"\r\n", b"\r"] {
        let bytes = message.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(end);
        let keywords =
            Document::new("message".into(), bytes).content().unwrap().keywords(Fields::All);
        for word in words.split(' ') {
            let mut all = true;
            analyzer::tokens(word, |token| {
                all &= keywords.contains(&*analyzer::base_form(token.text))
            });
            assert_eq!(all, !word.starts_with('-'), "{word} in {keywords:?}");
        }
    }
}

fn encoded(encoding: &str, body: &str) -> String {
    format!("Content-Transfer-Encoding: {encoding}\n\n{body}\n")
}

fn multipart(kind: &str, parts: &[&str]) -> String {
    let parts: String = parts.iter().map(|part| format!("--={kind}\n{part}\n")).collect();
    format!(
        "Content-Type: multipart/{kind};\n boundary=\"={kind}\"\n\nThis is MIME.\n{parts}--={kind}--\n"
    )
}

#[test]
fn transfer_encodings_also_sloppy_ones() {
    finds(
        encoded("Quoted-Printable", "light= \nhouse caf=c3=A9 a=zebra 100%="),
        "lighthouse café zebra -house",
    );
    finds(encoded("\"BASE64\" (x)", "aGVyb24gcGVs\naWNhbg"), "heron pelican");
    finds(
        encoded("base64", "aGVyb24g\nb3R0ZQ==\nciBzZWFs\n\n-- \nList footer, here"),
        "heron otter seal footer",
    );
    finds(encoded("base64", "aGVyb24g\n\nTo unsubscribe write to us"), "heron unsubscribe");
    finds(encoded("base64", "aGVyb24gcGVsa!WNhbg=="), "heron pelican");
    finds(encoded("quoted-printable", "x == caf=C3=A9 light=\nhouse"), "café lighthouse");
    finds(encoded("x-uuencode", "begin 644 x\n+:&5R;VX@;W1T97(\n`\nend"), "heron otter");
    finds(encoded("8-bits", "plain"), "plain");
    finds("Content-Type: text/plain; format=flowed; DelSp=Yes\n\nlight \nhouse", "lighthouse");
}

#[test]
fn headers() {
    for (raw, subject) in [
        (&b"=?ISO-8859-1?q?Z=FCrich_trip?= now"[..], "Zürich trip now"),
        (b"=?utf-8?B?WsO8?=\n =?utf-8?B?cmljaA==?=", "Zürich"),
        (b"(L=?iso-8859-1?Q?=E9?=vy)", "(Lévy)"),
        (b"=?iso-2022-jp?B?GyRCQVIbKEI=?= =?iso-2022-jp?B?GyRCOEsbKEI=?=", "倉庫"),
        (b"Z\xfcrich\n\tby =?train", "Zürich by =?train"),
        (b"\xcd\xc9\xd2\nContent-Type: text/plain; charset=koi8-r", "мир"),
    ] {
        assert_eq!(content(&[b"Subject: ", raw, b"\n\n"].concat()).subject, subject);
    }
    finds(
        "Cc: =?utf-8?Q?M=C3=B6we?= <gull@example.com>\nX-Note: hidden\n\n",
        "möwe gull@example.com -hidden",
    );
    finds("Subject: first\nbroken line\nFrom: sender\n\nbody", "first broken sender body");
    finds("Subject: first\nThe blank line is missing.", "blank missing");
    for date in [
        "Date: Tue, 1 May 2001 10:00:00 -0700 (PDT)",
        "Date: 1 May 01 17:00 GMT",
        "Date: 2001-05-01T19:00:00+02:00",
        "Date: Tue May  1 17:00:00 2001",
        "Date: Tue, 1 May 2001 17:00:00",
        "Date: soon\nReceived: by a; 1 May 2001 17:00:00 +0000",
    ] {
        assert_eq!(content(format!("{date}\n\n").as_bytes()).date, Some(988_736_400), "{date}");
    }
}

#[test]
fn parts() {
    let alternatives = multipart(
        "alternative",
        &[
            "\nstub",
            "Content-Type: text/html\n\n<p>kayak",
            "Content-Type: text/calendar\n\nSUMMARY:regatta",
        ],
    );
    let forwarded = "Content-Type: message/rfc822\n\nFrom: skipper\nSubject: =?utf-8?Q?Fl=C3=B6te?=\n\n> quoted telescope";
    let attached = "Content-Type: application/octet-stream\nContent-Disposition: attachment;\n filename*=utf-8''M%C3%B6we.txt\nContent-Transfer-Encoding: base64\n\nc2FmZnJvbg==";
    let opaque =
        "Content-Type: application/pdf; name=\"=?utf-8?Q?annual_report.pdf?=\"\n\n%PDF-1.4 stream";
    let message = multipart(
        "mixed",
        &[&alternatives, forwarded, attached, opaque, "no header, and --=mixed in mid-line"],
    );
    finds(
        &message,
        "stub kayak regatta skipper flöte telescope möwe saffron annual header line -stream -mime -octet",
    );
    let content = content(message.as_bytes());
    assert!(content.has_opaque_attachment && !content.keywords(Fields::None).contains("saffron"));

    finds(message.replace("--=mixed--\n", ""), "stub line");
    finds(message + "list footer", "footer");
    finds("Content-Type: multipart/mixed; boundary=absent\n\nstill here", "still here");
    finds(
        multipart(
            "digest",
            &["\nSubject: inner\nContent-Transfer-Encoding: base64\n\nc2FmZnJvbg=="],
        ),
        "inner saffron",
    );
}

#[test]
fn html_without_its_markup() {
    let html = "<head><title>Notice</title><style>p{color:teal}</style></head><!-- remark -->\
        <div>M&ouml;we</div>ferry<br>oak<td>elm<li><b>Tick</b>et&nbsp;&#x73;tub <a href=\"link\">here</a>\
        <img alt=\"logo\"><script>if (a<b) code()</script>1 < 2 last";
    finds(
        format!("Content-Type: text/html\n\n{html}"),
        "notice möwe ferry oak elm ticket stub logo last -teal -remark -div -link -code -nbsp",
    );
}

#[test]
fn a_message_in_any_wrapping_is_mail_but_a_memo_is_text() {
    let message = "From: skipper\nSubject: =?utf-8?Q?Fl=C3=B6te?=\n\nbody";
    let utf16: Vec<_> =
        format!("\u{feff}{message}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (name, bytes) in [
        ("a", utf16),
        ("a", format!("\u{feff}\n{message}").into()),
        ("a.emlx", format!("52\n{message}").into()),
        ("a.eml", format!("From skipper Mon Mar  3 09:00:00 2025\n{message}").into()),
    ] {
        assert_eq!(Document::new(name.into(), bytes).content().unwrap().subject, "Flöte");
    }
    let memo =
        Document::new("memo.txt".into(), "To: staff\nFrom: office\nRe: parking\n\nNone.".into());
    assert!(memo.content().unwrap().keywords(Fields::All).contains("park"));
}

#[test]
fn invitations_and_cards() {
    finds(
        "Content-Type: text/calendar\n\nBEGIN:VCALENDAR\nPRODID:maker\nATTENDEE;CN=\"Quay: Office\";RSVP=TRUE:mailto:quay@exam\n ple.com\n\
         DESCRIPTION:obser\n\tvatory\\nboots\\, C:\\\\new\nX-ALT-DESC;FMTTYPE=text/html:<b>Tick</b>et\n\
         ATTACH;ENCODING=BASE64;X-FILENAME=plan.txt:c2FmZnJv\n bg==\nEND:VCALENDAR",
        "observatory boots new quay@example.com office ticket plan saffron -nboots -rsvp -maker -description",
    );
    finds(
        "\nBEGIN:VCARD\nFN;CHARSET=ISO-8859-1;QUOTED-PRINTABLE:B=E4ck=\nerei\nPHOTO;ENCODING=b:abcd\n efgh\nEND:VCARD",
        "bäckerei -abcdefgh",
    );
}

#[test]
fn flowed_text_in_quotations() {
    let flowed = "Content-Type: text/plain; format=flowed; delsp=yes\n\n";
    finds(
        format!(
            "{flowed}> light \n> house\n> > wind \n> > mill \n> race\n>>図書 \n>>館\n-- \nfoot"
        ),
        "lighthouse windmill race 図書館 foot -millrace",
    );
}

#[test]
fn an_attachments_name_in_pieces() {
    for name in [
        "filename*0*=utf-8''M%C3%B6; filename*1*=we%20; filename*2=\"plan.txt\"",
        "filename*1*=we%20plan.txt;\n filename*0*=iso-8859-1'de'M%F6",
        "filename=\"=?utf-8?Q?M=C3=B6we_plan.txt?=\"",
        "FILENAME*=\"utf-8''M%C3%B6we%20plan.txt\"",
        "size=\"3\" filename=Möwe plan.txt",
    ] {
        let message = format!("Content-Disposition: attachment; {name}\n\nx");
        assert_eq!(content(message.as_bytes()).file_names, ["Möwe plan.txt"], "{name}");
    }
}

#[test]
fn a_header_is_found_among_banners_and_gaps() {
    let (top, rest) = (
        "Received: by a\nFrom: skipper\n",
        "Subject: Gate\nContent-Transfer-Encoding: base64\n\nc2FmZnJvbg==",
    );
    for message in [
        format!("Exported by hand\n----\n\n{top}{rest}"),
        format!(">From a@b Tue Mar  5 10:00:00 2024\n\n{top}{rest}"),
        format!("{top}\n\n{rest}"),
        format!("{top}{rest}").replace('\n', "\r\r\n"),
        format!("{top}{rest}").replace("From:", ">From:"),
    ] {
        let content = Document::new("a.eml".into(), message.clone().into()).content().unwrap();
        assert_eq!((&*content.from, &*content.subject), ("skipper", "Gate"), "{message}");
        assert!(content.keywords(Fields::All).contains("saffron"), "{message}");
    }
    // What only looks like more of the header loses no word.
    finds("\nSubject: lunch\nPlace: quay\n\nAt noon.", "lunch place quay noon");
    finds(
        "From: a\nSubject: b\nDate: 5 Mar 2024\n\n X-Note: quoted\n Reply-To: quay\n\nAt noon.",
        "quoted quay",
    );
    assert_eq!(content(b"From: a\nSubject: own\n\nFrom: b\nSubject: quoted\n\nx").subject, "own");
}

#[test]
fn apple_mails_trailer_is_not_text() {
    let file = "31   \nSubject: a\nFrom: b\n\nsaffron\n<?xml version=\"1.0\"?>\n<plist><key>flags</key></plist>\n";
    assert_eq!(Document::new("1.emlx".into(), file.into()).content().unwrap().body, ["saffron\n"]);
}

#[test]
fn the_hosts_of_links() {
    let html = "<a href='HTTPS://user@Parcel.example:8/zx44?id=7'>x</a><a href=mailto:quay@example.com?subject=no>y</a><a href=/local//page>z</a>";
    finds(
        format!("Content-Type: text/html\n\n{html}"),
        "parcel.example quay@example.com -zx44 -user -page",
    );
}

#[test]
fn escapes_of_json_and_of_terminals() {
    finds(
        "\n{\"note\": \"caf\\u00e9\\nboots \\ud840\\udc0b \\u001b[1mbold\"}",
        "café boots 𠀋 bold -nboots",
    );
    finds("\n12:00 event {\"text\":\"oak\\nelm\"}\nC:\\new", "elm new");
    finds(
        "\n\x1b[1;31mfail\x1b[0m\x1b[Ked\x1b[2Goak\x1b(B\x1b[m \x1b]8;;x\x1b\\link",
        "failed oak link -31mfail",
    );
}
