//! PST files that Outlook itself has written, beside what `readpst` finds in them.

use std::collections::BTreeSet;
use std::path::Path;

use hushdex_corpus::Document;

use crate::support::{Sandbox, files, provided};

/// The folder, the subject and the attachments' names of each message below a folder.
fn messages(
    top: &Path,
    is_message: impl Fn(&Path) -> bool,
) -> Vec<(String, String, BTreeSet<String>)> {
    let message = |file: &Path| {
        let content =
            Document::new("a.eml".into(), std::fs::read(file).unwrap()).content().unwrap();
        let folders = file.parent().unwrap().strip_prefix(top).unwrap().iter().skip(1);
        let folders =
            Vec::from_iter(folders.map(|it| it.to_str().unwrap().trim()).filter(|&it| it != "cur"));
        // readpst makes an attachment of a body in RTF.
        let names = content.file_names.into_iter().filter(|name| name != "rtf-body.rtf");
        (folders.join("/"), content.subject, names.collect())
    };
    let mut all =
        Vec::from_iter(files(top).iter().filter(|file| is_message(file)).map(|file| message(file)));
    all.sort();
    all
}

#[test]
#[ignore = "needs HUSHDEX_TEST_DATA and readpst"]
fn outlooks_own_files_give_what_readpst_finds() {
    for (file, query, count, has_mail) in [
        ("testPST_variousBodyTypes", "folder:tmp subject:\"original email\"", "4 4", true),
        ("outlook", "\"Mensagem de Teste\"", "2 3", true),
        ("alpha-beta-gamma-delta", "subject:alpha beta gamma filename:delta.png", "1 1", true),
        ("32-bit", "\"Olympus training\"", "1 1", false),
        ("contacts97-2002", "test@example.com", "1 1", false),
    ] {
        let mut sandbox = Sandbox::new();
        sandbox
            .variables
            .push(("FILE", provided("HUSHDEX_TEST_DATA").join(format!("pst/{file}.pst"))));
        sandbox.ok("hushdex sync $FILE; hushdex restore --format files ours; mkdir theirs; readpst -q -e -8 -t e -o theirs $FILE");
        assert_eq!(
            sandbox
                .ok(&format!("echo $(hushdex search -c '{query}') $(hushdex search -c '*')"))
                .trim(),
            count,
            "{file}"
        );
        let theirs = messages(&sandbox.path("theirs"), |file| {
            file.extension().is_some_and(|it| it == "eml")
        });
        let ours = messages(&sandbox.path("ours"), |file| {
            has_mail && file.parent().unwrap().ends_with("cur")
        });
        assert_eq!(ours, theirs, "{file}");
    }
}
