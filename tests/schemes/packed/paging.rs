//! Pages of results join up, whatever their sizes, and whatever happens between them.

use hushdex_client::{Bookmark, Month, Months, Query, Reader};
use hushdex_scheme::Scheme;

use super::{message, names};
use crate::support::{self, Collection, Model};

fn mail(random: &mut fastrand::Rng, count: usize) -> Model {
    let numbers = random.choose_multiple(0..2000, count);
    let document = |at: usize| {
        let body = *random.choice(&["oak elm", "elm oak", "fir"]).unwrap();
        (["a", "b", "c"][at % 3], message(&format!("m{at}"), random.usize(..5), body))
    };
    numbers.into_iter().map(document).collect()
}

#[test]
fn a_bookmark_leads_to_what_follows_it_now() {
    for (seed, scheme) in
        (0..24).zip([Scheme::Packed, Scheme::Packed, Scheme::Paper].into_iter().cycle())
    {
        let random = &mut fastrand::Rng::with_seed(seed);
        let options = super::with_capacity(scheme, 150);
        let collection = Collection::build(&mail(random, 400), &options);
        let key = if random.bool() {
            collection.owner.clone()
        } else {
            collection.grant("user", &["a", "c"])
        };
        let text = *random.choice(&["oak", "\"oak elm\" OR fir", "*"]).unwrap();
        let (query, mut saved, mut last) = (Query::parse(text).unwrap(), None::<String>, None);
        loop {
            let master = collection.master();
            let reader = Reader::unlock(&master, &key).unwrap();
            let mut due = reader.summaries(&reader.search(&query).unwrap()).unwrap();
            assert_eq!(
                names(&reader, text).unwrap(),
                Vec::from_iter(due.iter().map(|it| it.name.to_string()))
            );
            due.retain(|summary| {
                last.as_ref()
                    .is_none_or(|last: &hushdex_client::Summary| last.order() < summary.order())
            });

            let bookmark: Option<Bookmark> =
                saved.map(|saved| serde_json::from_str(&saved).unwrap());
            let mut results = reader.results(&query, bookmark.as_ref()).unwrap();
            let sizes = [random.usize(..30), random.usize(1..30)];
            let page = sizes.map(|size| results.next_page(size).unwrap()).concat();
            let rest = due.split_off(due.len().min(sizes.iter().sum()));
            assert!(page.iter().map(|it| it.hit).eq(due.iter().map(|it| it.hit)), "seed {seed}");
            assert!((results.more()..=results.more() + results.unopened()).contains(&rest.len()));
            if rest.is_empty() {
                break;
            }
            (saved, last) =
                (Some(serde_json::to_string(&results.bookmark()).unwrap()), page.last().cloned());
            match random.u8(..6) {
                0 | 1 => collection.add(&mail(random, 12)),
                2 => collection.rebuild(&options, |_| {}),
                _ => {}
            }
        }
    }
}

#[test]
fn the_months_of_what_is_left_are_those_of_its_dates() {
    let random = &mut fastrand::Rng::with_seed(1);
    let mut document = |at: usize| {
        let day =
            random.choice(["31 Dec 1969", "31 Jan 2024", "1 Feb 2024", "9 Feb 2024", "never"]);
        let date =
            format!("{} 23:30:00 {}", day.unwrap(), random.choice(["+0000", "-0100"]).unwrap());
        let mail =
            format!("From: x@example.com\nDate: {date}\n\n{}", ["oak", "elm"][random.usize(..2)]);
        (["a", "b", "c"][at % 3], support::text(&format!("m{at}"), &mail))
    };
    for scheme in [Scheme::Packed, Scheme::Paper] {
        let options = super::with_capacity(scheme, 70);
        let mut model = Model::from_iter((0..200).map(&mut document));
        let collection = Collection::build(&model, &options);
        let gone = Model::from_iter(model.documents.values().step_by(7).cloned());
        collection.delete(&gone);
        gone.documents.keys().for_each(|name| model.remove(name));
        let readers = [
            (collection.owner.clone(), &["a", "b", "c"][..]),
            (collection.grant("user", &["a", "c"]), &["a", "c"]),
        ];
        let (master, query) = (collection.master(), Query::parse("oak").unwrap());
        for (key, groups) in &readers {
            let reader = Reader::unlock(&master, key).unwrap();
            let (mut left, mut results) =
                (model.answer("oak", groups), reader.results(&query, None).unwrap());
            while !left.is_empty() {
                let (mut due, date) =
                    (Months::new(), |name| model.documents[name].1.content().unwrap().date);
                left.iter()
                    .filter_map(|&name| Month::of(date(name), &query.zone()))
                    .for_each(|month| *due.entry(month).or_default() += 1);
                assert_eq!(results.by_month().unwrap(), due);
                let page = results.next_page(13).unwrap();
                left.retain(|&name| page.iter().all(|shown| shown.name != *name));
            }
        }
    }
}
