//! Drives the planner through random histories of some mail and files, with no disk and no store.
//!
//! After each plan is carried out, the ledger is held against a plain count of what the files have.

use fastrand::Rng;
use hushdex_corpus::Print;

use super::item::Home;
use super::*;

const GROUPS: [&str; 2] = ["red", "blue"];

#[derive(Clone, Copy)]
struct Message {
    id: u8,
    labels: u64,
    is_expunged: bool,
}

#[derive(Clone)]
enum File {
    Mbox(Vec<Message>),
    Message(Message),
    Plain(u8),
}

/// Each file by its path, whose first folder is its group.
#[derive(Default)]
struct World(BTreeMap<String, File>);

impl World {
    /// There are few names and few contents, so that they often meet.
    fn change(&mut self, rng: &mut Rng) {
        let group = GROUPS[rng.usize(..2)];
        let mut message = Message { id: rng.u8(..12), labels: 0, is_expunged: false };
        match rng.u8(..10) {
            0..3 => self.deliver(rng, group, message),
            3 => {
                _ = self.0.insert(format!("{group}/{}.pdf", rng.u8(..2)), File::Plain(rng.u8(..4)))
            }
            4..7 => {
                let Some(taken) = self.take_message(rng) else { return };
                message.id = taken.id;
                message.labels = rng.u64(..2);
                if rng.u8(..4) > 0 {
                    self.deliver(rng, group, message);
                }
            }
            7 => self.0.values_mut().for_each(|file| {
                if let File::Mbox(messages) = file {
                    messages.retain(|message| !message.is_expunged);
                }
            }),
            _ => {
                let Some(path) = rng.choice(self.0.keys()).cloned() else { return };
                if let Some(file @ File::Plain(_)) = self.0.remove(&path).filter(|_| rng.bool()) {
                    self.0.insert(format!("{group}/{}.pdf", rng.u8(..3)), file);
                }
            }
        }
    }

    fn deliver(&mut self, rng: &mut Rng, group: &str, message: Message) {
        let path = match rng.u8(..4) {
            0 => format!("{group}/box{}/cur/{}:2,{}", rng.u8(..2), message.id, rng.u8(..2)),
            1 => format!("{group}/{}.eml", rng.u8(..2)),
            _ => {
                let mbox = self.0.entry(format!("{group}/mbox{}", rng.u8(..2)));
                if let File::Mbox(messages) = mbox.or_insert(File::Mbox(Vec::new())) {
                    messages.push(message);
                }
                return;
            }
        };
        self.0.insert(path, File::Message(message));
    }

    /// Removes a message from its file, or only marks it as deleted.
    fn take_message(&mut self, rng: &mut Rng) -> Option<Message> {
        let path = rng.choice(self.0.keys())?.clone();
        match self.0.get_mut(&path)? {
            File::Mbox(messages) if !messages.is_empty() => {
                let at = rng.usize(..messages.len());
                messages[at].is_expunged = true;
                Some(if rng.bool() { messages[at] } else { messages.remove(at) })
            }
            &mut File::Message(message) => self.0.remove(&path).and(Some(message)),
            _ => None,
        }
    }

    fn items(&self) -> Vec<(&str, Vec<Item>)> {
        let of_file = |path: &str, file: &File| {
            let item = |name: Name, print| {
                Item::new(name, path.split('/').next().unwrap().to_owned(), print)
            };
            let of_message = |name: Name, message: &Message| {
                let print = Print {
                    content: Some([message.id; 32]),
                    labels: message.labels,
                    header: Some(message.id.into()),
                    // Every second message is an edit of the one before.
                    origin: u64::from(message.id / 2),
                    is_message: true,
                    is_known_by_content: true,
                    is_expunged: message.is_expunged,
                    ..Print::default()
                };
                item(name, print)
            };
            let name = Name::from(path);
            match file {
                File::Mbox(messages) => messages
                    .iter()
                    .zip(1..)
                    .map(|(it, at)| of_message(name.numbered(at), it))
                    .collect(),
                File::Message(message) => vec![of_message(name, message)],
                File::Plain(id) => {
                    vec![item(name, Print { content: Some([100 + id; 32]), ..Print::default() })]
                }
            }
        };
        self.0.iter().map(|(path, file)| (&**path, of_file(path, file))).collect()
    }
}

/// One run of the planner, on the files that could be read.
struct Run<'a> {
    files: Vec<&'a [Item]>,
    unlisted: Vec<Name>,
    policy: Policy,
}

impl Run<'_> {
    /// Answers each question as a source that stands still would. `None` if the planner refuses.
    fn plan(&self, ledger: &Ledger) -> Option<Plan> {
        let is_add = matches!(self.policy, Policy::Add { .. });
        let mut is_opened = vec![is_add; self.files.len()];
        let (mut answers, former) = (Answers::default(), Former::default());
        loop {
            let mut offers = Vec::new();
            for (file, items) in self.files.iter().enumerate() {
                offers.extend(items.iter().enumerate().map(|(at, item)| Offer {
                    position: (file, at),
                    item,
                    is_opened: is_opened[file],
                    root: 0,
                    is_last: at + 1 == items.len(),
                }));
            }
            let (roots, unlisted) = (Vec::new(), self.unlisted.clone());
            let listing = Listing { offers, roots, unlisted, former: &former, answers: &answers };
            match plan(ledger, &listing, self.policy) {
                Ok(plan) => {
                    assert!(
                        plan.steps.iter().filter_map(|it| it.offered).all(|it| is_opened[it.0])
                    );
                    return Some(plan);
                }
                Err(Stop::Refuse(Error::Changed(_) | Error::DoubtfulDeletion(_))) => return None,
                Err(Stop::Ask(Question::Open(files))) => {
                    files.into_iter().for_each(|file| is_opened[file] = true);
                }
                Err(Stop::Ask(Question::Tears(_))) => answers.tears = Some(Vec::new()),
                Err(Stop::Ask(Question::LookAgain)) => {
                    answers.second_look =
                        Some(SecondLook { is_settled: true, ..Default::default() });
                }
                Err(other) => panic!("{other:?}"),
            }
        }
    }

    fn offered(&self) -> impl Iterator<Item = &Item> + Clone {
        self.files.iter().copied().flatten()
    }

    /// Each step stores the bytes that its print promises, and no stored document goes twice.
    fn assert_is_sound(&self, plan: &Plan, before: &[Item]) {
        for step in &plan.steps {
            let bytes = match step.offered {
                Some((file, at)) => &self.files[file][at],
                None => &before[step.replaces.unwrap()],
            };
            assert_eq!(bytes.print.content, step.item.print.content);
        }
        let going = plan.steps.iter().filter_map(|step| step.replaces).chain(plan.deleted.clone());
        assert_eq!(BTreeSet::from_iter(going.clone()).len(), going.count());
    }

    fn assert_has_the_files(&self, after: &[Item]) {
        assert_eq!(BTreeSet::from_iter(after.iter().map(|item| &item.name)).len(), after.len());
        let live = self.offered().filter(|item| !item.print.is_expunged);
        for item in self.offered() {
            assert!(copies(after, item) >= copies(live.clone(), item).max(1), "{item:?}");
            if !item.print.is_message {
                let namesake = after.iter().find(|stored| stored.name == item.name);
                let is_an_earlier_version = || after.iter().all(|it| it.name != item.name);
                let has_newest = namesake.is_some_and(|it| it.print.content == item.print.content);
                assert!(has_newest || is_an_earlier_version(), "{item:?}");
            }
        }
    }

    fn assert_loses_only_what_it_may(&self, before: &[Item], after: &[Item]) {
        let (replace, delete) = match self.policy {
            Policy::Sync { replace, delete, .. } => (replace, delete),
            Policy::Add { replace, .. } => (replace, false),
        };
        for old in before {
            let is_unlisted = |start: &Name| old.name.as_bytes().starts_with(start.as_bytes());
            let file = old.name.file_and_number().0;
            let is_file_there = self.offered().any(|new| new.name.as_bytes() == file);
            let is_replaced_by = |new: &Item| {
                let is_edit =
                    new.print.is_message && new.print.is_same_message(&old.print, &old.name);
                let is_add = matches!(self.policy, Policy::Add { .. });
                new.name == old.name && (!old.print.is_message || (is_add && is_edit))
            };
            let may_be_replaced = replace && self.offered().any(is_replaced_by);
            let may_be_deleted = delete
                && !self.unlisted.iter().any(is_unlisted)
                && (old.print.is_message || replace || !is_file_there);
            if !may_be_replaced && !may_be_deleted {
                assert!(copies(after, old) > 0, "{old:?} is lost");
            }
            if !replace && !delete {
                assert!(copies(after, old) >= copies(before, old), "a copy of {old:?} is lost");
            }
            if matches!(self.policy, Policy::Add { .. }) {
                assert!(after.iter().any(|it| it.name == old.name && it.group == old.group));
            }
        }
    }

    /// A mirror holds nothing that the files do not.
    fn assert_mirrors(&self, after: &[Item]) {
        if matches!(self.policy, Policy::Sync { replace: true, delete: true, .. })
            && self.unlisted.is_empty()
        {
            after
                .iter()
                .for_each(|it| assert!(copies(after, it) <= copies(self.offered(), it), "{it:?}"));
        }
    }
}

/// How many of some items have this one's content, in its group.
fn copies<'a>(items: impl IntoIterator<Item = &'a Item>, of: &Item) -> usize {
    items
        .into_iter()
        .filter(|it| it.print.content == of.print.content && it.group == of.group)
        .count()
}

/// The items that the collection has once a plan is carried out.
fn outcome(plan: &Plan, stored: &[Item]) -> Vec<Item> {
    let gone = BTreeSet::from_iter(plan.going());
    let kept = (0..stored.len()).filter(|at| !gone.contains(at)).map(|at| &stored[at]);
    kept.chain(plan.steps.iter().map(|step| &step.item)).cloned().collect()
}

fn carry_out(plan: &Plan, ledger: &mut Ledger) {
    for Item { name, print, .. } in plan.going().map(|at| &ledger.items[at]) {
        ledger.tombstones.retire_name(name, print);
    }
    ledger.items = outcome(plan, &ledger.items);
}

/// Returns how many documents were added, stored anew and deleted, and how many runs were refused.
fn play(seed: u64) -> [usize; 4] {
    let mut rng = Rng::with_seed(seed);
    let mut world = World::default();
    let mut ledger = Ledger::default();
    let (mut counts, mut holders) = ([0; 4], HashMap::default());
    for _ in 0..5 {
        (0..rng.usize(1..5)).for_each(|_| world.change(&mut rng));
        let mut files = world.items();
        let unreadable = files.extract_if(.., |_| rng.u8(..16) == 0);
        let unlisted = unreadable.map(|(path, _)| path.into()).collect();
        let policy = match rng.u8(..4) {
            0 => Policy::Add { replace: rng.bool(), regroup: rng.bool() },
            _ => Policy::Sync { replace: rng.bool(), delete: rng.bool(), force: rng.bool() },
        };
        let run =
            Run { files: files.iter().map(|(_, items)| &items[..]).collect(), unlisted, policy };
        let Some(plan) = run.plan(&ledger) else {
            counts[3] += 1;
            continue;
        };
        let before = ledger.items.clone();
        carry_out(&plan, &mut ledger);
        for item in ledger.items.iter().filter(|item| item.print.is_message) {
            let first = holders.entry(item.name.clone()).or_insert(item.print);
            assert!(item.print.is_same_message(first, &item.name), "{item:?} has another's name");
        }
        run.assert_is_sound(&plan, &before);
        run.assert_has_the_files(&ledger.items);
        run.assert_loses_only_what_it_may(&before, &ledger.items);
        run.assert_mirrors(&ledger.items);
        let again = run.plan(&ledger).expect("a second run is not refused");
        assert!(again.steps.is_empty() && again.deleted.is_empty(), "a second run has work");

        let anew = plan.steps.iter().filter(|step| step.replaces.is_some()).count();
        counts[0] += plan.steps.len() - anew;
        counts[1] += anew;
        counts[2] += plan.deleted.len();
    }
    assert_all_can_be_regrouped(&world, &ledger);
    counts
}

/// `add --replace --group` takes each message that it is given out of its old group.
fn assert_all_can_be_regrouped(world: &World, ledger: &Ledger) {
    let mut files = world.items();
    files.iter_mut().flat_map(|(_, items)| items).for_each(|item| item.group = "green".to_owned());
    let run = Run {
        files: files.iter().map(|(_, items)| &items[..]).collect(),
        unlisted: Vec::new(),
        policy: Policy::Add { replace: true, regroup: true },
    };
    let after = outcome(&run.plan(ledger).expect("it may replace"), &ledger.items);
    for new in run.offered().filter(|new| new.print.is_message) {
        let is_alike = |it: &&Item| {
            it.print.content == new.print.content && Home::of(&it.name) == Home::of(&new.name)
        };
        let given = run.offered().filter(is_alike).count();
        let not_given = ledger.items.iter().filter(is_alike).count().saturating_sub(given);
        let left = after.iter().filter(is_alike).filter(|it| it.group != new.group).count();
        assert!(left <= not_given, "{new:?} stays in its old group");
    }
}

#[test]
fn no_history_loses_doubles_or_regroups_a_document() {
    let mut totals = [0; 4];
    for seed in 0..100_000 {
        let counts = std::panic::catch_unwind(|| play(seed));
        let counts = counts.unwrap_or_else(|_| panic!("the history of seed {seed} has failed"));
        totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
    }
    assert!(totals.iter().all(|&total| total > 5000), "some cases are rare: {totals:?}");
}
