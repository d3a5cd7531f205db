//! Each mistake has its own message and exit code 2.

use std::fs;

use crate::support::{Sandbox, files};

#[test]
fn keys() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok(
        "export HUSHDEX_STORE=other HUSHDEX_KEY=other.key; hushdex index --scheme paper sample
        hushdex grant stranger --group default --out stranger.key
        sed 's/\"format\":1/\"format\":99/' owner.key > newer.key
        sed 's/\"secret\":\"./\"secret\":\"/' owner.key > edited.key",
    );
    for (key, message) in [
        ("other.key", "wrong key"),
        ("stranger.key", "belongs to another collection"),
        ("newer.key", "newer.key: this owner key has format 99"),
        ("edited.key", "edited.key: malformed owner key: it fails its checksum"),
        ("absent.key", "no key file at absent.key"),
        ("sample/legal/296.eml", "is not a hushdex key file"),
        ("/dev/zero", "is not a hushdex key file"),
    ] {
        sandbox.fails(&format!("hushdex --key {key} search meeting"), message);
    }
    sandbox.fails("hushdex --key legal.key grant u --group legal --out u", "needs the owner's key");
    sandbox.fails("hushdex grant u --group legal --out owner.key", "never overwritten");
    sandbox
        .fails("hushdex --store new --key new/key index --scheme paper sample", "inside the store");
}

#[test]
fn arguments() {
    let sandbox = Sandbox::with_sample();
    for (arguments, message) in [
        ("grant u --group lgeal --out u.key", "there is no group \"lgeal\""),
        ("search meeting -draft", "write NOT before it"),
        ("search ...", "no word to search for"),
        ("index sample", "already holds a collection"),
        ("--store new index empty", "no documents to index"),
        ("--store new index absent", "absent: No such file"),
        ("--store new index sample sample", "two documents would be named"),
        ("--store new index sample --regions 0", "--regions"),
        ("--store new index sample --groups empty/absent.csv", "absent.csv: No such file"),
        ("--store new search meeting", "new holds no collection"),
        ("export sample", "sample is not empty"),
    ] {
        sandbox.fails(&format!("mkdir -p empty; hushdex {arguments}"), message);
    }
}

#[test]
fn an_unreadable_file_is_named_and_the_rest_go_on() {
    let sandbox = Sandbox::new();
    sandbox.write("mail/good", "word");
    sandbox.fails(
        "ln -s nowhere mail/broken; hushdex index --scheme paper mail",
        "skipped mail/broken",
    );
    assert_eq!(sandbox.ok("hushdex search -l word"), "good\n");
}

#[test]
fn trapdoors_and_exports() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("hushdex export whole; hushdex trapdoor meeting > good
        hushdex --store other index --scheme paper sample; hushdex --store other trapdoor meeting > foreign");
    for (file, message) in [
        ("<(cat good; echo meeting)", "line 2: malformed trapdoor"),
        ("<(cut -c -90 good)", "line 1: malformed trapdoor"),
        ("foreign", "made for another collection"),
        ("/dev/null", "the file has none"),
    ] {
        sandbox.fails(&format!("hushdex answer {file} --out results"), message);
    }
    for (damage, message) in [
        ("sed -i '3s/^../zz/' search/region-00001", "region-00001, line 3: malformed export line"),
        (r"sed -i -E '3s/(\t.{20})..../\1AAAA/' search/region-00001", "fails its checksum"),
        ("sed -i 3d documents/region-00002", "region 2 of the documents table"),
        ("rm search/region-00000", "region 0 of the search table"),
        ("rm manifest.json", "not a finished export"),
        ("sed -i 's/\"format\":3/\"format\":99/' manifest.json", "upgrade hushdex"),
    ] {
        sandbox.ok(&format!("rm -rf broken; cp -r whole broken; cd broken; {damage}"));
        sandbox.fails("hushdex --store copy import broken", message);
        sandbox.fails("hushdex --store copy info", "holds no collection");
    }
}

#[test]
fn a_damaged_row() {
    let sandbox = Sandbox::with_sample();
    let trapdoor: serde_json::Value = sandbox.ok("hushdex trapdoor meeting").parse().unwrap();
    let tag = hex::decode(trapdoor["body"]["segments"][0]["tag"].as_str().unwrap()).unwrap();
    for file in files(&sandbox.path("store")) {
        let mut bytes = fs::read(&file).unwrap();
        // A value follows its tag, five bytes of column and four of length.
        if let Some(at) = memchr::memmem::find(&bytes, &tag) {
            bytes[at + tag.len() + 9] ^= 1;
        }
        fs::write(file, bytes).unwrap();
    }
    sandbox.fails("hushdex search meeting", "damaged data");
}

#[test]
fn an_interrupted_index_leaves_no_collection() {
    let sandbox = Sandbox::new();
    // The kernel kills a process whose file outgrows the limit.
    assert_ne!(sandbox.run("ulimit -f 100; hushdex index --scheme paper sample").code, Some(0));
    assert!(!files(&sandbox.path("store")).is_empty());
    sandbox.fails("hushdex search meeting", "holds no collection");
    assert_eq!(
        sandbox.ok("hushdex index --scheme paper sample; hushdex search -c meeting"),
        "160\n"
    );
}
