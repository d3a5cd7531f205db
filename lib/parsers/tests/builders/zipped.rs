//! Builds zips, and the office files that are made of one.

use std::io::{Cursor, Write};

use zip::{ZipWriter, write::SimpleFileOptions};

/// A zip of these names and contents.
pub fn zip(members: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes.as_ref()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// An office file of these parts: a name, a content type less its `application/vnd.`, and bytes.
pub fn package(parts: &[(&str, &str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let types: String = (parts.iter())
        .map(|(name, kind, _)| {
            format!(r#"<Override PartName="/{name}" ContentType="application/vnd.{kind}"/>"#)
        })
        .collect();
    let types = format!("<Types>{types}</Types>");
    let mut members = vec![("[Content_Types].xml", types.as_bytes())];
    members.extend(parts.iter().map(|(name, _, bytes)| (*name, bytes.as_ref())));
    zip(&members)
}

/// An office file whose first part is the main one, of this kind, and whose others are plain XML.
fn open_xml(kind: &str, main: (&str, &str), others: &[(&str, &str)]) -> Vec<u8> {
    let kind = format!("openxmlformats-officedocument.{kind}.main+xml");
    let mut parts = vec![(main.0, kind.as_str(), main.1)];
    parts.extend(others.iter().map(|&(name, content)| (name, "other", content)));
    package(&parts)
}

/// A paragraph of a docx file.
pub fn paragraph(text: &str) -> String {
    format!("<w:p><w:r><w:t>{text}</w:t></w:r></w:p>")
}

/// A docx file with this XML in its body, and these other parts.
pub fn docx(body: &str, others: &[(&str, &str)]) -> Vec<u8> {
    let document = format!("<w:document><w:body>{body}</w:body></w:document>");
    open_xml("wordprocessingml.document", ("word/document.xml", &document), others)
}

/// The part that names another part as `r1`, with this kind of relationship.
pub fn relationship(kind: &str, target: &str) -> String {
    let kind =
        format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
    format!(
        r#"<Relationships><Relationship Id="r1" Type="{kind}" Target="{target}"/></Relationships>"#
    )
}

/// An xlsx file with one sheet of this name and these rows, and these other parts.
pub fn xlsx(name: &str, rows: &str, others: &[(&str, &str)]) -> Vec<u8> {
    let workbook =
        format!(r#"<workbook><sheets><sheet name="{name}" r:id="r1"/></sheets></workbook>"#);
    let own = [
        (
            "xl/worksheets/sheet1.xml",
            &*format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ),
        ("xl/_rels/workbook.xml.rels", &relationship("worksheet", "worksheets/sheet1.xml")),
        ("_rels/.rels", &relationship("officeDocument", "xl/workbook.xml")),
    ];
    open_xml("spreadsheetml.sheet", ("xl/workbook.xml", &workbook), &[&own, others].concat())
}

/// A pptx file with one slide of this text, and these other parts.
pub fn pptx(text: &str, others: &[(&str, &str)]) -> Vec<u8> {
    let slide = format!("<p:sld><p:sp><a:p><a:r><a:t>{text}</a:t></a:r></a:p></p:sp></p:sld>");
    let others = [&[("ppt/slides/slide1.xml", slide.as_str())], others].concat();
    open_xml("presentationml.presentation", ("ppt/presentation.xml", "<p:presentation/>"), &others)
}

/// An odt file with this XML in its body, and these other members.
pub fn odt(body: &str, others: &[(&str, &str)]) -> Vec<u8> {
    let content = format!("<office:document-content>{body}</office:document-content>");
    let own = [("mimetype", "application/vnd.oasis.opendocument.text"), ("content.xml", &content)];
    zip(&[&own, others].concat())
}
