//! What a PDF has beside its pages, and PDFs that are locked, scanned or broken.

mod builders;
mod found;

use builders::pdf::{Pdf, pdf, program, stream};
use found::Found;
use hushdex_extraction::Unread;
use lopdf::{Document, EncryptionState, EncryptionVersion, Permissions};

fn replaced(file: Vec<u8>, old: &str, new: &str) -> Vec<u8> {
    let file = String::from_utf8(file).unwrap();
    assert!(file.contains(old));
    file.replacen(old, new, 1).into()
}

fn encrypted(user_password: &str, is_direct: bool) -> Vec<u8> {
    let file = Pdf { programs: vec![program("oak")], trailer: "/ID [(a) (b)]", ..Pdf::default() };
    let mut document = Document::load_mem(&file.bytes()).unwrap();
    let version = EncryptionVersion::V2 {
        document: &document,
        owner_password: "owner",
        user_password,
        key_length: 128,
        permissions: Permissions::empty(),
    };
    let state = EncryptionState::try_from(version).unwrap();
    document.encrypt(&state).unwrap();
    if is_direct {
        document.trailer.set("Encrypt", document.get_encrypted().unwrap().clone());
    }
    let mut bytes = Vec::new();
    document.save_to(&mut bytes).unwrap();
    bytes
}

#[test]
fn annotations_fields_bookmarks_properties_and_attachments_are_found() {
    let file = Pdf {
        programs: vec![program("page")],
        objects: vec![stream("", "attached"), "<< /Title <feff00e9> /Producer (maker) >>".into()],
        page: "/Annots [<< /Rect [] /Contents (note) /RC (<body><p>ri<b>ch</b></p></body>) >> \
               << /Rect [] /A << /URI (https://example.org/path) >> >>]",
        catalog: "/AcroForm << /Fields [<< /T (name) /V (value) >>] >> \
                  /Outlines << /First << /Title (bookmark) >> >> \
                  /Names << /EmbeddedFiles << /Names [(a) \
                  << /F (a.txt) /EF << /F 1 0 R >> >>] >> >>",
        trailer: "/Info 2 0 R",
        ..Pdf::default()
    };
    let text = "page é note rich example.org value bookmark";
    assert_eq!(Found::of(&file.bytes()), Found::text(text).and_file("a.txt", "attached"));
}

#[test]
fn only_an_empty_password_opens_a_file() {
    for is_direct in [false, true] {
        assert_eq!(Found::of(&encrypted("", is_direct)), Found::text("oak"));
        assert_eq!(
            Found::of(&encrypted("secret", is_direct)),
            Found::default().and_unread(Unread::Locked)
        );
    }
}

#[test]
fn a_picture_is_a_scan_only_on_a_page_without_text() {
    let read = |programs| Found::of(&Pdf { programs, ..Pdf::default() }.bytes());
    assert_eq!(read(vec![program("oak") + " /Picture Do", String::new()]), Found::text("oak"));
    let scanned = Found::text("oak").and_unread(Unread::Scanned);
    assert_eq!(read(vec!["/Picture Do".into(), program("oak")]), scanned);
}

#[test]
fn a_lost_page_is_reported_and_the_rest_are_read() {
    let file = replaced(pdf(&["oak", "elm"]), "/Contents 4 0 R", "/Contents 9 0 R");
    assert_eq!(Found::of(&file), Found::text("elm").and_unread(Unread::Damaged));
}

#[test]
fn a_wrong_table_of_objects_is_rebuilt() {
    let shifted = replaced(pdf(&["oak", "elm"]), "\n", "\n% a comment that moves every object\n");
    assert_eq!(Found::of(&shifted), Found::text("oak elm"));
}

#[test]
fn a_stream_without_a_length_is_read() {
    let file = Pdf {
        programs: vec!["/X Do".into()],
        forms: "/X 1 0 R",
        objects: vec![stream("", &program("oak"))],
        ..Pdf::default()
    };
    assert_eq!(Found::of(&replaced(file.bytes(), "/Length", "/Absent")), Found::text("oak"));
}

#[test]
fn a_file_without_its_end_is_read() {
    let file = String::from_utf8(pdf(&["oak", "elm"])).unwrap();
    assert_eq!(Found::of(file.split_once("xref").unwrap().0.as_bytes()).text, "oak elm");
}

#[test]
fn a_page_that_breaks_off_is_reported() {
    let text: String = (0..2000).map(|number| format!("w{number}\n")).collect();
    let mut document = Document::load_mem(&pdf(&[text])).unwrap();
    document.compress();
    let stream = document.get_object_mut((4, 0)).unwrap().as_stream_mut().unwrap();
    stream.set_content(stream.content[..stream.content.len() / 2].into());
    let mut file = Vec::new();
    document.save_to(&mut file).unwrap();
    let found = Found::of(&file);
    assert!(found.text.starts_with("w0 w1 "));
    assert_eq!(found.unread, [Unread::Damaged]);
}
