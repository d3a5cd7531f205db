//! Any shape of collection answers as the plain model does.

use hushdex_indexer::{Options, PackedOptions, PaperOptions, SchemeOptions};
use hushdex_scheme::paper::Padding;
use hushdex_scheme::{Oracle, Scheme, Updates};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{Collection, Model, seeded, text};

pub fn options() -> impl Strategy<Value = Options> {
    let threshold = prop_oneof![1..40u32, select(&[7, 8, 9, 16, 17, 256, 2_000][..])];
    let oracle = select(&[Oracle::Aes, Oracle::Hmac][..]);
    let padding = select(&[Padding::TwoClass, Padding::Tiered][..]);
    let updates = select(&[Updates::InPlace, Updates::ForwardPrivate][..]);
    let sizes = (1..14u16, proptest::option::of(threshold), select(&[1, 2, 3, 255][..]), 1..40u32);
    // The least makes a build spill, and invert in many passes.
    let memory = select(vec![4 << 10, 64 << 10, Options::default().memory]);
    (sizes, oracle, padding, updates, memory).prop_map(
        |((regions, threshold, cell_blocks, unit), oracle, padding, updates, memory)| {
            let paper = PaperOptions { threshold, oracle, cell_blocks, unit, padding, updates };
            Options { regions, memory, ..paper.into() }
        },
    )
}

/// With segments so small that a build makes several, and merges stop.
pub fn packed_options() -> impl Strategy<Value = Options> {
    let capacities = select(vec![70, 300, PackedOptions::default().segment_documents]);
    (options(), capacities, any::<bool>()).prop_map(|(options, segment_documents, compress)| {
        let scheme = SchemeOptions::Packed(PackedOptions { segment_documents, compress });
        Options { scheme, ..options }
    })
}

/// Sizes that put group edges on, before and after the edges of words and blocks.
fn group_sizes() -> impl Strategy<Value = Vec<usize>> {
    let edges = select(&[1, 63, 64, 65, 255, 256, 257, 511, 512, 513][..]);
    vec(prop_oneof![edges, 1..10usize, 1..700usize], 1..6)
}

/// Keywords of every frequency that matters: around the threshold, rare, common and everywhere.
fn model(sizes: &[usize], threshold: usize, seed: u64) -> Model {
    let mut random = fastrand::Rng::with_seed(seed);
    let n: usize = sizes.iter().sum();
    let mut bodies = vec![String::new(); n];
    let frequencies = [1, 2, 8, 9, threshold - 1, threshold, threshold + 1, n / 2, n - 1, n];
    for (word, frequency) in frequencies.into_iter().enumerate() {
        for at in random.choose_multiple(0..n, frequency) {
            bodies[at] += &format!("w{word} ");
        }
    }
    let groups = sizes.iter().enumerate().flat_map(|(group, &size)| vec![group; size]);
    let document = |(at, (group, body)): (usize, (usize, String))| {
        (format!("g{group}"), text(&format!("d{at}"), &format!("{body} only{group}")))
    };
    groups.zip(bodies).enumerate().map(document).collect()
}

proptest! {
    #![proptest_config(seeded(180))]

    #[test]
    fn every_reader_gets_the_plain_answer(sizes in group_sizes(), options in prop_oneof![2 => options(), 1 => packed_options()], seed: u64) {
        let threshold = match options.scheme { SchemeOptions::Paper(paper) => paper.threshold, SchemeOptions::Packed(_) => None };
        let model = model(&sizes, threshold.unwrap_or(5) as usize, seed);
        let collection = Collection::build(&model, &options);
        let all = model.groups();
        collection.assert_answers(&model, &collection.owner, &all);

        let mut random = fastrand::Rng::with_seed(seed);
        for (user, count) in [1, random.usize(1..=all.len()), all.len()].into_iter().enumerate() {
            let groups = random.choose_multiple(all.iter().copied(), count);
            collection.assert_answers(&model, &collection.grant(&user.to_string(), &groups), &groups);
        }
    }
}

#[test]
fn documents_of_any_size_come_back_whole() {
    let mut random = fastrand::Rng::with_seed(1);
    let document = |len: usize| {
        let body: String =
            (0..len).map(|_| random.choice([' ', '\0', '.', '\n']).unwrap()).collect();
        ("all", text(&len.to_string(), &body))
    };
    let sizes = [0, 1, (1 << 20) - 17, (1 << 20) - 16, 1 << 20, 9 << 20];
    let model: Model = sizes.into_iter().map(document).collect();
    let packed = |compress| Options::from(PackedOptions { compress, ..PackedOptions::default() });
    for options in [Scheme::Paper.into(), packed(false), packed(true)] {
        let collection = Collection::build(&model, &options);
        collection.assert_answers(&model, &collection.owner, &["all"]);
        assert_eq!(collection.faults(), [""; 0]);
    }
}
