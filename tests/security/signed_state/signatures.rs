//! What can be refused with no key.

use hushdex_client::OwnerKey;
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::update::Update;
use hushdex_scheme::{ChangeSet, RowKey, SignedManifest, StoredManifest};
use hushdex_server::update;
use hushdex_store::read_envelope;

use super::forgery::Forger;
use super::scene::Scene;

/// An envelope with one text in place of another, and a checksum that fits.
fn edited(line: &[u8], from: &str, to: &str) -> String {
    let line = str::from_utf8(line).unwrap();
    let (start, end) = (line.find("\"body\":").unwrap() + 7, line.rfind(",\"checksum\"").unwrap());
    assert!(line[start..end].contains(from));
    let body = line[start..end].replacen(from, to, 1);
    format!(
        "{}{body},\"checksum\":\"{:016x}\"}}\n",
        &line[..start],
        twox_hash::XxHash3_64::oneshot(body.as_bytes())
    )
}

/// The same manifest, as a stranger signs it with a key of their own.
fn signed_by_stranger(signed: &SignedManifest) -> SignedManifest {
    use ed25519_dalek::Signer;
    let (key, mut manifest) = (ed25519_dalek::SigningKey::from_bytes(&[9; 32]), (**signed).clone());
    manifest.authority.public_key.0 = key.verifying_key().to_bytes();
    let macs = SignedManifest::new(manifest, |_| (*signed.owner_mac(), *signed.reader_mac()));
    macs.with_signature(|hash| hushdex_scheme::Signature(key.sign(&hash.0).to_bytes()))
}

#[test]
fn commit_takes_only_what_the_owner_made_from_the_store_as_it_is() {
    for scene in Scene::newest() {
        let sandbox = scene.sandbox();
        sandbox.ok(
            "hushdex delete legal/002.eml --token t; hushdex delete legal/015.eml --token other",
        );
        let token: Update = read_envelope(&sandbox.path("t")).unwrap();
        let with = |manifest| Update { manifest, ..token.clone() }.to_line();
        let census = scene.store.state().manifest.census;
        let unsigned = StoredManifest { signed: token.manifest.clone(), census };
        let unsigned = Forger::of(&unsigned).restate(&unsigned, 2).signed;
        let other: Update = read_envelope(&sandbox.path("other")).unwrap();
        let mut change = update::change_set(&scene.master(), token.clone()).unwrap().unwrap();
        change.cells.insert(RowKey::CATALOG.cell(hushdex_scheme::Kind::Meta.at(0)), None);
        for (forged, said) in [
            (
                edited(&token.to_line(), "\"documents\":5", "\"documents\":4").into(),
                "its signature does not fit",
            ),
            (with(signed_by_stranger(&token.manifest)), "signed by another owner"),
            (with(unsigned), "has no signature"),
            (with(other.manifest), "deletes a document that its manifest keeps"),
            (ChangeSet::to_line(&change), "the catalog"),
        ] {
            sandbox.write("forged", forged);
            sandbox.fails("hushdex --key none commit forged", said);
        }
        sandbox.ok("hushdex --key none commit t");
    }
}

#[test]
fn import_and_a_keyless_check_verify_the_signature_and_the_signer() {
    let [scene, _] = Scene::newest();
    let user = scene.grant("user", &["legal"]).unwrap();
    let (sandbox, state) = (scene.sandbox(), scene.store.state());
    user.save(&sandbox.path("user.key"), None).unwrap();
    let public = sandbox.ok("hushdex --store none public-key");
    assert_eq!(sandbox.ok("hushdex --key user.key public-key"), public);
    assert_ne!(format!("{}\n", OwnerKey::from_bytes([1; 32]).public_key()), public);
    let keyless = "unset HUSHDEX_KEY; XDG_CONFIG_HOME=$PWD/none hushdex";
    assert!(sandbox.run(&format!("{keyless} check")).err.contains(public.trim()));
    sandbox.ok(&format!("{keyless} check --owner {public}"));

    let mut strangers = state.clone();
    strangers.manifest.signed = signed_by_stranger(&state.manifest.signed);
    strangers.export(&sandbox.path("strangers"));
    sandbox
        .fails(&format!("hushdex --store copy import strangers --owner {public}"), "another owner");
    sandbox.fails(
        &format!(
            "hushdex --store copy import strangers; {keyless} --store copy check --owner {public}"
        ),
        "another owner",
    );
    sandbox.fails("hushdex --store copy --key user.key search meeting", "fails authentication");

    let mut lacking = state.clone();
    lacking.cells.retain(|key, _| key.row != RowKey::CATALOG);
    lacking.export(&sandbox.path("lacking"));
    sandbox.fails("hushdex --store empty import lacking", "the catalog");
    sandbox.write(
        "shown/manifest.json",
        edited(&state.manifest.to_line(), "\"documents\":6", "\"documents\":5"),
    );
    sandbox.fails("hushdex --store empty import shown", "its signature does not fit");

    // The next generation must be the owner's too.
    scene.compact(scene.owner().unwrap()).unwrap();
    let mut next = scene.store.state();
    next.clone().export(&sandbox.path("next"));
    next.manifest.signed = signed_by_stranger(&next.manifest.signed);
    next.export(&sandbox.path("usurped"));
    sandbox.fails("hushdex import usurped", "another owner");
    sandbox.ok("hushdex import next; hushdex check");
}
