//! Rich Text Format.

mod found;

use found::{file, pieces, read, words};
use hushdex_extraction::{Piece, Unread};

fn document(content: &str) -> Vec<u8> {
    format!(r"{{\rtf1\ansi {content}}}").into()
}

fn assert_words(cases: &[(&str, &str)]) {
    for (content, expected) in cases {
        assert_eq!(words(&pieces(&document(content))), *expected, "{content}");
    }
}

#[test]
fn words_end_where_a_reader_sees_them_end() {
    assert_words(&[
        ("{\\b light}ho\r\nuse op\\-tional", "lighthouse optional"),
        (r"a\cell b\nestcell c\row d\par e\line f\tab g\~h", "a b c d e f g h"),
        (r"\{a\\b\} c\emdash d", r"{a\b} c—d"),
        (r"{\deleted old}new", "new old"),
        (r"{\fonttbl{\f1\fcharset2 Wingdings;}}thanks{\f1 J}", "thanks J"),
    ]);
}

#[test]
fn markup_is_left_out() {
    assert_words(&[
        (r"{\fonttbl{\f0 Calibri;}}{\stylesheet{\s1 Heading;}}oak", "oak"),
        (r"{\*\unknown no {\footnote nor}}oak", "oak"),
        (r"{\pict\bin3 }}\ab}oak", "oak"),
        (r"{\shp{\*\shpinst{\sp{\sn fillColor}{\sv 255}}}}oak", "oak"),
    ]);
}

#[test]
fn asides_are_read_and_break_no_word() {
    assert_words(&[
        (r"{\header top}{\footerf foot}oak", "oak top foot"),
        (r"lan{\*\annotation why}tern{\footnote see}", "lantern why see"),
        (r"oak{\shp{\*\shpinst{\shptxt box}}}", "oak box"),
        (r"{\shp{\*\shpinst{\sp{\sn gtextUNICODE}{\sv art}}}}", "art"),
    ]);
}

#[test]
fn a_link_gives_its_text_and_its_host() {
    let link =
        |target| format!(r#"{{\field{{\*\fldinst HYPERLINK "{target}"}}{{\fldrslt go}}}} on"#);
    assert_words(&[
        (&link("https://me@example.com:8/path?q"), "go on example.com"),
        (&link("mailto:desk@example.com?subject=x"), "go on desk@example.com"),
        (r"{\field{\*\fldinst PAGE}{\fldrslt 7}}", "7"),
    ]);
}

#[test]
fn bytes_are_decoded_by_font_and_by_document() {
    let fonts = r"{\fonttbl{\f1\fcharset128 A;}{\f2\fcharset204 B;}{\f3\fcharset0 C;}}";
    assert_words(&[
        (r"Z\'fcrich", "Zürich"),
        (r"\ansicpg1250 \'c8l\'e1nek", "Článek"),
        (&format!(r"{fonts}{{\f1 \'83e\'83\'58}} \f2\'e4\'e0 \plain\'e9"), "テス да é"),
        (r"\ansicpg1251 \'e4\'f3\'e1", "дуб"),
    ]);
}

#[test]
fn unicode_replaces_its_fallback() {
    assert_words(&[
        (r"caf\u233?s", "cafés"),
        (r"{\uc2\u24180\'94\'4e}\u233 ea", "年éa"),
        (r"\uc0\u233 t\u233", "été"),
        (r"\u-10240?\u-8398?", "𐌲"),
        (r"{\upr{??}{\*\ud{\u1076?\u1072?}}}", "да"),
    ]);
}

#[test]
fn wrapped_html_is_recovered() {
    let wrapped = r"\fromhtml1{\*\htmltag <p>}\htmlrtf {\b no\htmlrtf0 a<\'e9\htmlrtf }\htmlrtf0{\*\htmltag </p>}";
    assert_eq!(pieces(&document(wrapped)), [Piece::Html("<p>a&lt;é</p>".into())]);
}

#[test]
fn an_embedded_file_is_handed_over() {
    let counted = |bytes: &[u8]| [&(bytes.len() as u32).to_le_bytes()[..], bytes].concat();
    let package = [b"\x02\0a.txt\0\0\0\0\x03\0".to_vec(), counted(b"\0"), counted(b"oak")].concat();
    let fields = [&b"Package\0"[..], b"", b"", &package].map(counted).concat();
    let digits: String = fields.iter().map(|byte| format!("{byte:02x}")).collect();
    let object = format!(r"{{\object{{\*\objdata 01050000 02000000 {digits}}}}}");
    assert_eq!(pieces(&document(&object)), [file("a.txt", b"oak")]);
}

#[test]
fn unbalanced_braces_lose_no_text() {
    assert_words(&[("oak} elm", "oak elm")]);
    let (found, outcome) = read(br"{\rtf1 oak{\footnote elm");
    assert_eq!((words(&found), outcome), ("oak elm".into(), Err(Unread::Damaged)));
}

#[test]
fn depth_costs_no_stack_and_bounded_memory() {
    let nested = |depth| document(&format!("oak {}elm{}", "{".repeat(depth), "}".repeat(depth)));
    assert_eq!(words(&pieces(&nested(200_000))), "oak elm");
    let (found, outcome) = read(&nested(1 << 20));
    assert_eq!((words(&found), outcome), ("oak".into(), Err(Unread::TooLarge)));
}
