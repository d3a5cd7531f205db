//! S/MIME's signed, compressed and encrypted data.

mod found;
mod mail_files;

use found::{pieces, read};
use hushdex_extraction::{Piece, Unread};
use mail_files::signed::*;

#[test]
fn signed_content_is_found_in_every_encoding() {
    let long = b"oak elm ".repeat(50);
    assert_eq!(pieces(&smime_signed(&long)), [Piece::Body(long)]);
    for outer in [definite, indefinite] {
        for inner in [definite, indefinite] {
            let parts = [inner(0x24, &definite(4, b"lan")), definite(4, b"tern")].concat();
            let signed = cms(SIGNED, Some(&outer(0x24, &parts)), outer);
            assert_eq!(pieces(&signed), [Piece::Body(b"lantern".into())]);
        }
    }
}

#[test]
fn compressed_content_is_expanded() {
    let message = cms(COMPRESSED, Some(&definite(4, &zlib(b"oak"))), indefinite);
    assert_eq!(pieces(&message), [Piece::Body(b"oak".into())]);
}

#[test]
fn a_detached_signature_gives_nothing() {
    for element in [definite, indefinite] {
        assert_eq!(pieces(&cms(SIGNED, None, element)), []);
    }
}

#[test]
fn enveloped_data_is_named_as_encrypted() {
    assert_eq!(read(&cms(ENVELOPED, None, definite)), (vec![], Err(Unread::Encrypted)));
}

#[test]
fn a_cut_before_the_end_of_the_content_is_noticed() {
    let signed = smime_signed(b"oak elm");
    let start = signed.windows(3).position(|here| here == b"oak").unwrap();
    assert_eq!(read(&signed[..start + 3]).0, [Piece::Body(b"oak".into())]);
    for length in 13..start + 7 {
        assert_eq!(read(&signed[..length]).1, Err(Unread::Damaged), "{length}");
    }
}
