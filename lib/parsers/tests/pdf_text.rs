//! The words that a PDF's pages draw.

mod builders;
mod found;

use builders::pdf::{Pdf, pdf, program, stream};
use found::Found;
use hushdex_extraction::{Piece, Unread};

fn drawn(operators: &str, fonts: &str, objects: &[String]) -> Found {
    let programs = vec![format!("BT /F 10 Tf {operators} ET")];
    Found::of(&Pdf { programs, fonts, objects: objects.into(), ..Pdf::default() }.bytes())
}

fn plain(operators: &str) -> Found {
    drawn(operators, "", &[])
}

/// Draws in a font that has a dieresis and a soft hyphen, and no widths.
fn with_marks(operators: &str) -> Found {
    let font = "/G << /Subtype /Type1 /BaseFont /Helvetica /Encoding << /Differences [168 /dieresis 173 /uni00AD] >> >>";
    drawn(&format!("/G 10 Tf {operators}"), font, &[])
}

fn id_font(encoding: &str, ordering: &str, more: &str) -> String {
    format!(
        "/G << /Subtype /Type0 /Encoding /{encoding} {more} /DescendantFonts \
         [<< /CIDSystemInfo << /Registry (Adobe) /Ordering ({ordering}) >> >>] >>"
    )
}

#[test]
fn each_page_is_a_piece() {
    let mut pieces = Vec::new();
    hushdex_parsers::read(&pdf(&["oak (elm)\nash", "fir"]), &mut |piece| pieces.push(piece))
        .unwrap();
    assert_eq!(pieces, ["oak (elm)\nash\n", "fir\n"].map(|text| Piece::Text(text.into())));
}

#[test]
fn gaps_part_words_and_kerning_does_not() {
    assert_eq!(plain("[(W) 80 (illow) -250 (o) -20 (ak)] TJ"), Found::text("Willow oak"));
    assert_eq!(plain("(oa) Tj 11.12 0 Td (k) Tj 9 0 Td (elm) Tj"), Found::text("oak elm"));
    assert_eq!(plain("[(oak) 0 Tc -250 (elm)] TJ"), Found::text("oak elm"));
    assert_eq!(plain("3 Tc (spaced out) Tj"), Found::text("spaced out"));
    assert_eq!(plain("0 1 -1 0 0 0 Tm [(tur) (ned) -300 (up)] TJ"), Found::text("turned up"));
}

#[test]
fn a_footnote_mark_is_apart_from_its_word_but_ordinals_and_formulas_are_whole() {
    assert_eq!(plain("(CO) Tj /F 6 Tf -3 Ts (2) Tj"), Found::text("CO2"));
    assert_eq!(plain("(oak) Tj /F 6 Tf 4 Ts (1) Tj"), Found::text("oak 1"));
    assert_eq!(plain("(19) Tj /F 6 Tf 4 Ts (th) Tj"), Found::text("19th"));
}

#[test]
fn hyphenated_words_are_given_both_ways() {
    let found = Found::of(&pdf(&["a well-\nknown oak"]));
    assert_eq!(found, Found::text("a wellknown oak a well-known oak"));
    let found = Found::of(&pdf(&["syca-\n1", "Trees\nmore"]));
    assert_eq!(found, Found::text("syca- 1 Trees more sycamore"));
}

#[test]
fn glyphs_are_known_by_their_names() {
    let font = "/G << /Encoding << /Differences [1 /fi /uni0159 /f_l /a.sc /acute] >> >>";
    assert_eq!(drawn(r"/G 10 Tf (\1\2 \3\4x) Tj", font, &[]), Found::text("fiř flax"));
    assert_eq!(drawn(r"/G 10 Tf [(caf\5) 530 (e)] TJ", font, &[]), Found::text("café"));
}

#[test]
fn a_table_to_unicode_is_used_and_hebrew_is_read_from_the_right() {
    let table = [stream("", "1 beginbfrange <0001> <0003> <05d0> endbfrange")];
    let font = id_font("Identity-H", "Identity", "/ToUnicode 1 0 R");
    assert_eq!(drawn("/G 10 Tf <000300020001> Tj", &font, &table), Found::text("אבג"));
}

#[test]
fn a_table_to_unicode_may_list_ligatures_and_break_the_rules() {
    let table = "} 9 beginbfchar <01> <00660069> <02> /bad endbfchar \
                 beginbfrange <03> <04> [<72> <0073>] endbfrange";
    let found = drawn("/G 10 Tf <010304> Tj", "/G << /ToUnicode 1 0 R >>", &[stream("", table)]);
    assert_eq!(found, Found::text("firs"));
}

#[test]
fn standard_encodings_need_no_table() {
    for (encoding, ordering, codes, text) in [
        ("90ms-RKSJ-H", "Japan1", "93fa967b41", "日本A"),
        ("UniGB-UCS2-V", "GB1", "4e2d6587", "中文"),
    ] {
        let found = drawn(&format!("/G 10 Tf <{codes}> Tj"), &id_font(encoding, ordering, ""), &[]);
        assert_eq!(found, Found::text(text));
    }
    let font = id_font("Identity-H", "Identity", "/ToUnicode /Identity-H");
    assert_eq!(drawn("/G 10 Tf <0434043e> Tj", &font, &[]), Found::text("до"));
}

#[test]
fn glyphs_without_letters_are_reported() {
    let found = drawn("/G 10 Tf <00010002> Tj", &id_font("Identity-H", "Identity", ""), &[]);
    assert_eq!(found, Found::default().and_unread(Unread::Scanned));
}

#[test]
fn actual_text_stands_for_its_glyphs() {
    assert_eq!(plain("(o) Tj /Span <</ActualText (ak)>> BDC (xy) Tj EMC"), Found::text("oak"));
}

#[test]
fn text_goes_on_after_an_inline_image() {
    assert_eq!(plain("BI /W 1 ID (( EI\x01 \nEI (oak) Tj"), Found::text("oak"));
}

#[test]
fn a_form_that_calls_itself_is_read_once() {
    let objects = vec![stream("/Subtype /Form", &(program("oak") + " /X Do"))];
    let file = Pdf { programs: vec!["/X Do".into()], objects, forms: "/X 1 0 R", ..Pdf::default() };
    assert_eq!(Found::of(&file.bytes()), Found::text("oak").and_unread(Unread::Damaged));
}

#[test]
fn an_accent_whose_width_is_unknown_parts_no_word() {
    assert_eq!(with_marks(r"[(Pr) -83.5 (\250) 416.5 (ufung)] TJ"), Found::text("Prüfung"));
}

#[test]
fn a_soft_hyphen_before_a_drawn_one_ends_no_word() {
    let found = with_marks(r"(syca\255-) Tj 0 -20 Td (more) Tj");
    assert_eq!(found, Found::text("sycamore syca-more"));
}

#[test]
fn a_scan_is_one_although_it_has_a_stamp_and_a_logo_is_none() {
    let with_image = |size| {
        plain(&format!(
            "(ACME12) Tj ET {size} 0 0 {size} 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G ID x EI BT"
        ))
    };
    assert_eq!(with_image(600), Found::text("ACME12").and_unread(Unread::Scanned));
    assert_eq!(with_image(90), Found::text("ACME12"));
}
