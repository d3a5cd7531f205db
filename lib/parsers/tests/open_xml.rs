//! The text of docx, xlsx, xlsb and pptx files.

mod builders;
mod found;

use builders::compound::utf16;
use builders::zipped::{docx, package, paragraph, pptx, xlsx};
use found::Found;
use hushdex_extraction::Unread;

#[test]
fn runs_are_joined_across_what_lies_between_them() {
    let body = format!(
        "<w:p><w:r><w:t>sy</w:t></w:r><w:del><w:r><w:delText>struck</w:delText></w:r></w:del>\
         <w:r><w:t>ca</w:t><w:softHyphen/><mc:AlternateContent><mc:Choice>{0}</mc:Choice>\
         <mc:Fallback>{0}</mc:Fallback></mc:AlternateContent><w:t>more</w:t><w:tab/>\
         <w:t>&amp;&#233;</w:t></w:r></w:p>",
        paragraph("boxed")
    );
    assert_eq!(Found::of(&docx(&body, &[])), Found::text("struck boxed sycamore &é"));
}

#[test]
fn of_a_field_only_its_result_and_its_host_are_text() {
    let body = r#"<w:p><w:r><w:instrText>HYPERLINK "http://example.org/a" \* MERGEFORMAT
        </w:instrText><w:t>shown</w:t></w:r></w:p>"#;
    assert_eq!(Found::of(&docx(body, &[])), Found::text("example.org shown"));
}

#[test]
fn other_parts_are_read_or_handed_over_or_left_out() {
    let link = r#"<Relationships>
        <Relationship Type="a/hyperlink" Target="mailto:a@b.c"/></Relationships>"#;
    let others = [
        ("word/media/image1.png", "picture"),
        ("word/embeddings/sheet.xlsx", "embedded"),
        ("word/chunk.html", "<p>chunk"),
        ("word/_rels/document.xml.rels", link),
        ("word/footer1.xml", &paragraph("footer")),
    ];
    let expected = Found::text("body footer a@b.c")
        .and_file("chunk.html", "<p>chunk")
        .and_file("sheet.xlsx", "embedded");
    assert_eq!(Found::of(&docx(&paragraph("body"), &others)), expected);
}

#[test]
fn a_broken_part_keeps_its_start_and_spares_the_others() {
    let file = docx("<w:p><w:t>oak</w:t><!--", &[("word/header1.xml", &paragraph("elm"))]);
    assert_eq!(Found::of(&file), Found::text("oak elm").and_unread(Unread::Damaged));
}

#[test]
fn cells_are_given_as_they_are_shown() {
    let cells = r#"<c t="s"><v>7</v></c><c t="inlineStr"><is><t>in_x000D_line</t></is></c>
        <c><f>SUM(A1)</f><v>0.30000000000000004</v></c><c s="1"><v>36959</v></c>
        <c s="2"><v>0.15</v></c>"#;
    let styles = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[Red]d/m/yy"/></numFmts>
        <cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="9"/></cellXfs></styleSheet>"#;
    let strings = "<sst><si><r><t>sha</t></r><r><t>red</t></r></si></sst>";
    let file =
        xlsx("Trees", cells, &[("xl/styles.xml", styles), ("xl/sharedStrings.xml", strings)]);
    assert_eq!(Found::of(&file), Found::text("Trees shared in line 0.3 2001-03-09 15% 0.15"));
}

#[test]
fn binary_workbooks_are_read() {
    let string = [&[19, 11, 0, 3, 0, 0, 0][..], &utf16("oak")].concat();
    let number = [&[5, 16][..], &[0; 8], &1.5_f64.to_le_bytes()].concat();
    let file = package(&[
        ("xl/workbook.bin", "ms-excel.sheet.binary.macroEnabled.main", vec![]),
        ("xl/sharedStrings.bin", "ms-excel.sharedStrings", string),
        ("xl/worksheets/sheet1.bin", "ms-excel.worksheet", number),
    ]);
    assert_eq!(Found::of(&file), Found::text("oak 1.5"));
}

#[test]
fn a_master_slide_gives_its_footer_but_not_its_prompts() {
    let shape = |kind, text| {
        format!(
            r#"<p:sp><p:ph type="{kind}"/><p:txBody><a:p><a:t>{text}</a:t></a:p></p:txBody></p:sp>"#
        )
    };
    let shapes = shape("title", "Click") + &shape("ftr", "footer");
    let master = format!("<p:sldMaster>{shapes}</p:sldMaster>");
    let file = pptx("slide", &[("ppt/slideMasters/slideMaster1.xml", &master)]);
    assert_eq!(Found::of(&file), Found::text("slide footer"));
}
