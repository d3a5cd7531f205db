// Prints the ten newest matches: cargo run --example search STORE KEY_FILE QUERY

use std::error::Error;
use std::io::{Write, stdout};

use hushdex_client::{Collection, Key, Query};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [store, key, query] = &arguments[..] else {
        return Err("give STORE KEY_FILE QUERY".into());
    };
    let collection = Collection::open(store.as_ref(), Key::load(key.as_ref())?)?;
    let query = Query::parse(query)?;

    let records = collection.read(|reader| {
        let newest = reader.newest(&query, 10)?;
        reader.records(&newest.summaries).collect::<Result<Vec<_>, _>>()
    })?;
    for record in records {
        // `{:?}` keeps a sender's control characters from the terminal.
        writeln!(stdout(), "{}  {:?}", record.document.name, record.content()?.subject)?;
    }
    Ok(())
}
