//! Parsers that misbehave in every way cost only the rest of their file.

use std::hint::black_box;
use std::time::Duration;

use hushdex_extraction::mailbox::{self, Event, ReadAt};
use hushdex_extraction::{Header, Limits, Piece, Unread, parse, serve_if_asked};

const LIMITS: Limits =
    Limits { seconds: 1, patience: Duration::from_secs(600), memory: 256 << 20, room: 1 << 20 };

fn every_kind_of_piece() -> Vec<Piece> {
    vec![
        Piece::Text("früh".into()),
        Piece::Header(Header::Subject, "oak".into()),
        Piece::Date(-1),
        Piece::Body(vec![0xff]),
        Piece::Html("<p>".into()),
        Piece::File { name: "a.txt".into(), bytes: vec![7; 500_000] },
        Piece::Unread(Unread::Scanned),
    ]
}

fn recurse(depth: u64) -> u64 {
    if black_box(depth) == u64::MAX { 0 } else { black_box(recurse(depth + 1)) + 1 }
}

/// Does what the file says, after it has handed some pieces over.
fn parser(file: &[u8], sink: &mut dyn FnMut(Piece)) -> Result<(), Unread> {
    every_kind_of_piece().into_iter().for_each(&mut *sink);
    match file {
        b"panic" => panic!("as asked"),
        b"loop" => while black_box(true) {},
        b"wait" => std::thread::sleep(Duration::MAX),
        b"recurse" => _ = recurse(0),
        b"hoard" => drop(black_box(vec![1u8; 512 << 20])),
        b"babble" => loop {
            sink(Piece::Text(String::new()))
        },
        b"refuse" => return Err(Unread::Locked),
        _ => assert_eq!(std::env::vars_os().count(), 0),
    }
    Ok(())
}

/// Each byte of the file is an item, and says what to do.
fn reader(file: &dyn ReadAt, first: u64, send: &mut dyn FnMut(Event)) -> Result<(), Unread> {
    for (id, byte) in (first..).map_while(|id| Some((id, file.read_at(id, 1).ok()?[0]))) {
        send(Event::Begin { id, label: String::new() });
        match byte {
            b'p' => panic!("as asked"),
            b'r' => _ = recurse(0),
            _ => send(Event::PassedOver),
        }
    }
    Ok(())
}

fn a_reader_that_dies_costs_one_item() {
    let mut events = Vec::new();
    let block = |number| Ok(if number == 0 { b"p.rp.".to_vec() } else { Vec::new() });
    mailbox::read(&block, &mut |event| {
        events.extend(Some(event).filter(|event| !matches!(event, Event::Begin { .. })));
        Ok(())
    })
    .unwrap();
    let (damaged, too_large) = (|| Event::Fault(Unread::Damaged), Event::Fault(Unread::TooLarge));
    assert_eq!(events, [damaged(), Event::PassedOver, too_large, damaged(), Event::PassedOver]);
    println!("a reader of a mailbox that dies ... ok");
}

fn main() {
    serve_if_asked(parser, reader);
    a_reader_that_dies_costs_one_item();
    for (file, failure) in [
        ("behave", None),
        ("refuse", Some(Unread::Locked)),
        ("panic", Some(Unread::Damaged)),
        ("loop", Some(Unread::OutOfTime)),
        ("wait", Some(Unread::OutOfTime)),
        ("recurse", Some(Unread::TooLarge)),
        ("hoard", Some(Unread::TooLarge)),
        ("babble", Some(Unread::TooLarge)),
    ] {
        let patience = if file == "wait" { Duration::from_secs(10) } else { LIMITS.patience };
        let mut pieces = parse(file.as_bytes(), &Limits { patience, ..LIMITS }).pieces;
        pieces.retain(|piece| *piece != Piece::Text(String::new()));
        let mut expected = every_kind_of_piece();
        expected.extend(failure.map(Piece::Unread));
        assert!(pieces == expected, "{file} ended with {:.200}", format!("{:?}", pieces.last()));
        println!("a parser that is told to {file} ... ok");
    }
}
