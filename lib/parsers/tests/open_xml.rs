//! The text of docx, xlsx, xlsb and pptx files.

mod builders;
mod found;

use builders::compound::utf16;
use builders::zipped::{docx, package, paragraph, pptx, relationship, xlsx};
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
fn cells_are_given_in_order_and_as_they_are_shown() {
    let rows = r#"<row r="1"><c r="A1" s="3"><v>417</v></c><c r="B1" t="s"><v>0</v></c>
        <c r="C1"><f>SUM(A1)</f><v>0.30000000000000004</v></c></row>
        <row r="2"><c r="A2" s="1"><v>36959</v></c><c r="B2" t="inlineStr"><is><t>in_x000D_line</t></is></c>
        <c r="C2" s="2"><v>0.15</v></c><c r="D2" s="4"><v>1234.5</v></c></row>"#;
    let styles = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[Red]d/m/yy"/>
        <numFmt numFmtId="165" formatCode="00000"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/>
        <xf numFmtId="9"/><xf numFmtId="165"/><xf numFmtId="4"/></cellXfs></styleSheet>"#;
    let strings = "<sst><si><r><t>sha</t></r><r><t>red</t></r></si></sst>";
    let file = xlsx("Trees", rows, &[("xl/styles.xml", styles), ("xl/sharedStrings.xml", strings)]);
    let expected = "Trees 00417 shared 0.3 9/3/01 in line 15% 1,234.50 417 2001-03-09 0.15 1234.5";
    assert_eq!(Found::of(&file), Found::text(expected));
}

#[test]
fn a_damaged_sheet_keeps_its_first_rows() {
    let file = xlsx("Trees", r#"<row><c><v>7</v></c></row><row><c t="s"><v>9</v></c><!--"#, &[]);
    assert_eq!(Found::of(&file), Found::text("Trees 7").and_unread(Unread::Damaged));
}

#[test]
fn binary_workbooks_are_read() {
    let record =
        |kind: &[u8], body: &[&[u8]]| [kind, &[body.concat().len() as u8], &body.concat()].concat();
    let string = |text: &str| [&(text.len() as u32).to_le_bytes()[..], &utf16(text)].concat();
    let workbook = [
        record(&[0x9c, 1], &[&[0; 8], &string("r1"), &string("Trees")]),
        record(&[0x90, 1], &[]),
        record(&[0x84, 1], &[]),
    ];
    let sheet = [
        record(&[0x94, 1], &[&[0; 16]]),
        record(&[0x91, 1], &[]),
        record(&[5], &[&[0; 8], &1.5_f64.to_le_bytes()]),
        record(&[6], &[&[1, 0, 0, 0, 0, 0, 0, 0], &string("oak")]),
        record(&[0x92, 1], &[]),
        record(&[0xdf, 3], &[&[0; 2], &string("&Celm")]),
    ];
    let file = package(&[
        ("xl/workbook.bin", "ms-excel.sheet.binary.macroEnabled.main", workbook.concat()),
        (
            "xl/_rels/workbook.bin.rels",
            "other",
            relationship("worksheet", "worksheets/sheet1.bin").into(),
        ),
        ("xl/worksheets/sheet1.bin", "ms-excel.worksheet", sheet.concat()),
    ]);
    assert_eq!(Found::of(&file), Found::text("Trees 1.5 oak elm"));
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
