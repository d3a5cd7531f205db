//! An examiner who has every key and every file looks for what an erasure should have removed.

use std::collections::BTreeSet;
use std::fs;

use hushdex_client::{Key, Query};
use hushdex_reader::owner::Owner;
use hushdex_reader::packed::Maker;
use hushdex_scheme::Table;
use hushdex_server::packed::Verifier;
use hushdex_server::{Master, Server};
use hushdex_store::files::FileStore;

use super::{assert_says, mbox, message};
use crate::support::served::Server as Served;
use crate::support::{Sandbox, files, first_found, with_attachment};

/// Every word and name that only the erased mail has begins so.
const MARK: &str = "zq";
/// The keywords that only the erased mail has.
const KEYWORDS: [&str; 8] = [
    "zqbodi",
    "zqlarg",
    "zqdraft",
    "zqfinal",
    "zqmbox",
    "zqlate",
    "folder:zqfolder",
    "filename:zqplan",
];
/// A word whose keyword other mail has too, in another form.
const FORM: &str = "gardening";

struct Examiner {
    sandbox: Sandbox,
    /// The end of each cell that the store has ever had.
    cells: BTreeSet<Vec<u8>>,
}

impl Examiner {
    /// Makes a collection of several segments, in which the mail to be erased has been moved and changed.
    fn new(sandbox: Sandbox, scheme: &str) -> Self {
        let mut this = Self { sandbox, cells: BTreeSet::new() };
        for at in 0..60 {
            let name = format!("mail/{}/{at}.eml", ["east", "west"][at % 2]);
            this.sandbox.write(&name, message(&format!("gardens oak w{at}")));
        }
        this.sandbox.write("mail/west/zqname.eml", message("doomed zqbody gardening oak"));
        this.sandbox.write("mail/west/zqlarge.eml", with_attachment("doomed zqlarge", 200_000, 1));
        this.sandbox.write("mail/west/large.eml", with_attachment("survey", 200_000, 2));
        this.sandbox.write("mail/west/zqplan.txt", "zqdraft oak");
        this.sandbox.write("mail/west/zqfolder/Inbox", mbox(&["doomed zqmbox"]));
        this.run(&format!("hushdex index mail --groups top-folder --scheme {scheme}"));
        this.run("hushdex grant reader --group west --out west.key");
        this.run("printf 'doomed zqfinal' > mail/west/zqplan.txt; hushdex sync mail");
        this.run("mv mail/west/zqfolder/Inbox mail/west/Moved; hushdex sync mail");
        this.run("echo doomed zqlate > zqsingle.txt; hushdex sync zqsingle.txt --group west");
        this
    }

    /// Runs a line, notes the store's cells, and has the reader refresh their cache.
    fn run(&mut self, line: &str) {
        self.sandbox.ok(line);
        self.cells.extend(self.live_cells());
        self.sandbox.ok("[[ ! -f west.key ]] || XDG_CACHE_HOME=$PWD/readers hushdex --key west.key search -c oak");
    }

    fn store(&self) -> FileStore {
        FileStore::in_folder(self.sandbox.path("store"))
    }

    fn live_cells(&self) -> BTreeSet<Vec<u8>> {
        let store = self.store();
        let master = Master::open(&store).unwrap();
        let cells = Table::ALL.into_iter().flat_map(|table| master.snapshot().scan(table).unwrap());
        // Padding would look the same in many cells.
        let is_ciphertext = |end: &Vec<u8>| BTreeSet::from_iter(end).len() > 12;
        cells
            .filter_map(|cell| cell.unwrap().value().last_chunk::<16>().map(Vec::from))
            .filter(is_ciphertext)
            .collect()
    }

    /// The files of the store and of the caches that have a cell which the collection no longer has.
    fn files_with_dead_cells(&self) -> Vec<String> {
        let dead = Vec::from_iter(&self.cells - &self.live_cells());
        let all = ["store", "readers", "cache"]
            .into_iter()
            .flat_map(|folder| files(&self.sandbox.path(folder)));
        all.filter(|file| first_found(&fs::read(file).unwrap(), &dead).is_some())
            .map(|file| file.display().to_string())
            .collect()
    }

    /// All that the owner's key reads of the present cells, with each of [`KEYWORDS`] that still has a list.
    fn readable(&self) -> String {
        let (store, key) = (self.store(), Key::load(&self.sandbox.path("owner.key")).unwrap());
        let master = Master::open(&store).unwrap();
        let owner = Owner::unlock(&master, key.owner().unwrap()).unwrap();
        let mut all = format!("{:?} {:?}", owner.roots(), owner.groups());
        let reader = owner.reader(&master).unwrap();
        for summary in reader.newest(&Query::parse("*").unwrap(), usize::MAX).unwrap().summaries {
            let text = reader.document(&summary).unwrap().original().into_owned();
            // An attachment's base64 has every pair of letters.
            let text = String::from_utf8_lossy(&text[..text.len().min(300)]);
            all += &format!("{} {:?} {text}\n", summary.name, summary.filing);
        }
        let verifier = Verifier::new(&master);
        for segment in master.manifest().segments.iter().filter(|it| it.packed().is_ok()) {
            let (maker, segment) =
                (Maker::new(&owner.keys_of(segment).unwrap()), segment.packed().unwrap());
            for masker in segment.audiences().map(|audience| maker.masker(segment, audience)) {
                let words = masker
                    .read_words(&verifier)
                    .unwrap()
                    .into_iter()
                    .map(|word| word.term.into_string());
                let listed =
                    KEYWORDS.into_iter().filter(|it| masker.read_lists(&verifier, &[it]).is_ok());
                all.extend(
                    words.chain(listed.map(|it| format!("list:{it}"))).map(|word| word + " "),
                );
            }
        }
        all.replace(self.sandbox.path("").to_str().unwrap(), "")
    }

    fn assert_finds_nothing(&self) {
        let readable = self.readable();
        let traces = Vec::from_iter(
            readable.split_whitespace().filter(|it| it.contains(MARK) || it.contains(FORM)),
        );
        assert_eq!((traces, self.files_with_dead_cells()), (vec![], vec![]));
        assert!(readable.contains("gardens") && readable.contains("survey"));
    }
}

fn served(mut sandbox: Sandbox) -> (Served, Sandbox) {
    let line = "exec hushdex serve --listen 127.0.0.1:0 --owner $(hushdex public-key --new)";
    let server = Served::start(&sandbox, line);
    sandbox.variables.push(("HUSHDEX_STORE", server.url.clone().into()));
    (server, sandbox)
}

#[test]
fn no_word_or_name_of_erased_mail_is_left_in_the_store_or_in_a_readers_cache() {
    for scheme in ["packed", "paper"] {
        let (_server, sandbox) = served(Sandbox::new());
        let mut examiner = Examiner::new(sandbox, scheme);
        assert_eq!(files(&examiner.sandbox.path("readers")).is_empty(), scheme == "paper");
        let owners_ledger = files(&examiner.sandbox.path("cache/hushdex/sync"));
        examiner.run("hushdex erase doomed --yes");
        examiner.assert_finds_nothing();
        assert!(
            !owners_ledger.is_empty()
                && !owners_ledger.iter().any(|file| fs::read(file).is_ok_and(|it| !it.is_empty()))
        );
        assert!(examiner.sandbox.ok("hushdex check; hushdex search -c '*'") == "61\n");
        assert!(
            scheme == "paper"
                || examiner.sandbox.ok("hushdex info").contains("of 1 large document")
        );
    }
}

#[test]
fn a_deletion_leaves_traces_that_the_examiner_finds_and_that_any_erasure_removes() {
    let mut examiner = Examiner::new(Sandbox::new(), "packed");
    let before = examiner.readable();
    assert!(
        KEYWORDS.iter().all(|keyword| before.contains(&format!("list:{keyword} "))),
        "{before}"
    );
    examiner.run("hushdex search -l doomed OR zqdraft | hushdex delete -; hushdex sources --forget zqsingle.txt");
    let readable = examiner.readable();
    assert!(
        readable.contains("list:zqbodi")
            && readable.contains(FORM)
            && !examiner.files_with_dead_cells().is_empty()
    );
    assert_says(&examiner.sandbox, "hushdex erase doomed --yes", 1, &["erased no document"]);
    examiner.assert_finds_nothing();
}

#[test]
#[ignore = "needs strace"]
fn an_erasure_that_was_cut_off_is_finished_by_the_next() {
    let mut examiner = Examiner::new(Sandbox::new(), "packed");
    examiner.sandbox.ok("mkdir start; cp -r store state cache start");
    let mut left_after_commit = 0;
    for (calls, turn) in ["fsync", "unlink,unlinkat"]
        .into_iter()
        .flat_map(|calls| (1..12).map(move |turn| (calls, turn)))
    {
        examiner.sandbox.ok("rm -r store state cache; cp -r start/* .");
        examiner.sandbox.run(&format!("strace -f -o /dev/null -e inject={calls}:signal=KILL:when={turn} hushdex erase doomed --yes"));
        let is_committed = examiner.sandbox.run("hushdex search doomed").code == Some(1);
        left_after_commit +=
            u32::from(is_committed && !examiner.files_with_dead_cells().is_empty());
        examiner.run("hushdex erase doomed --yes || (($? == 1))");
        examiner.assert_finds_nothing();
    }
    assert!(left_after_commit > 0);
}
