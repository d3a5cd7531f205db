//! The text of OpenDocument files.

mod builders;
mod found;

use builders::zipped::odt;
use found::Found;
use hushdex_extraction::Unread;

#[test]
fn spans_are_joined_and_notes_set_aside() {
    let body = "<text:p>sy<text:span>ca</text:span><text:note><text:note-citation>1\
        </text:note-citation><text:p>note</text:p></text:note>more<text:s/>oak</text:p>";
    assert_eq!(Found::of(&odt(body, &[])), Found::text("note sycamore oak"));
}

#[test]
fn footers_and_objects_are_read_but_not_pictures() {
    let others = [
        ("styles.xml", "<style:footer><text:p>footer</text:p></style:footer>"),
        ("Object 1/content.xml", "<text:p>chart</text:p>"),
        ("Object 2", "embedded"),
        ("Pictures/a.png", "picture"),
    ];
    let expected = Found::text("body footer chart").and_file("Object 2", "embedded");
    assert_eq!(Found::of(&odt("<text:h>body</text:h>", &others)), expected);
}

#[test]
fn an_encrypted_file_is_locked() {
    let file = odt("", &[("META-INF/manifest.xml", "<manifest:encryption-data/>")]);
    assert_eq!(Found::of(&file), Found::default().and_unread(Unread::Locked));
}
