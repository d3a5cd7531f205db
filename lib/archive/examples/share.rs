// Archives a folder, lets an auditor read one of its top folders, and takes that access away again:
// cargo run --example share STORE KEY_FILE FOLDER GROUP

use std::error::Error;
use std::fmt::Display;

use hushdex_client::{Collection, Frontend, Grant, Groups, Inputs, OnDamage, Query, SyncOptions};

/// Shows the library's warnings.
struct Stderr;

impl Frontend for Stderr {
    fn tell(&self, sentence: &dyn Display) {
        // `{:?}` keeps the control characters of a file's name from the terminal.
        eprintln!("{:?}", sentence.to_string());
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    // PDF and office files are parsed in child processes of this program.
    hushdex_client::serve_if_asked();
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [store, key_file, folder, group] = &arguments[..] else {
        return Err("give STORE KEY_FILE FOLDER GROUP".into());
    };
    // A process may have one folder's store open only once at a time, so each step opens it anew.
    let open = |key_file: &str| {
        Collection::of_this_machine()
            .with_store(store)
            .with_key_file(key_file)
            .with_frontend(Stderr)
    };
    let everything = Query::parse("*")?;
    let count = |key_file| open(key_file).read(|reader| reader.count(&everything));

    let inputs = Inputs::new([folder]).with_groups(Groups::TopFolder);
    if !open(key_file).sync(&inputs, &SyncOptions::default())?.is_complete() {
        return Err("some files could not be archived".into());
    }
    println!("the owner reads {} documents", count(key_file)?);

    open(key_file).grant(&Grant::new("auditor", [group], "auditor.key"))?;
    println!("the auditor reads {} documents", count("auditor.key")?);

    open(key_file).revoke(&["auditor".into()], OnDamage::Fail)?;
    match count("auditor.key") {
        Ok(_) => return Err("the auditor can still read".into()),
        Err(refusal) => println!("the auditor is refused: {refusal}"),
    }
    Ok(())
}
