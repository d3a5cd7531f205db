//! `--rows`, and the groups file.

use super::found;
use crate::support::Sandbox;

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// One table of two columns, as different programs save it.
fn dialects(csv: &str) -> Vec<Vec<u8>> {
    let text = [
        csv.to_owned(),
        csv.replace('~', ";").replace('\n', "\r\n"),
        csv.replace('~', "\t").replace('\n', "\r"),
        csv.replace('~', "|"),
        format!("\u{feff}sep=;\n{}", csv.replace('~', ";")),
        format!("Bird report\n\n{csv}"),
        format!("Bird report~\n~\n{}", csv.replace('\n', "\n\n")),
    ];
    let text = text.map(|text| text.replace('~', ","));
    let latin = text[0].chars().map(|c| c as u8).collect();
    let wide = [utf16(&format!("\u{feff}{}", text[2])), latin];
    text.into_iter().map(Vec::from).chain(wide).collect()
}

#[test]
fn every_dialect_gives_the_same_rows() {
    let large = "pelican ".repeat(200_000);
    for (at, table) in
        dialects(&format!("bird~note\nMöwe~\"grey; white, \"\"loud\"\"\"\nheron~{large}\n"))
            .into_iter()
            .enumerate()
    {
        let sandbox = Sandbox::new();
        sandbox.write("t.csv", table);
        sandbox.ok("hushdex index t.csv --rows");
        let answers = ["möwe loud", "heron pelican", "bird OR report", "*"]
            .map(|query| found(&sandbox, query));
        assert_eq!(answers, ["t.csv#1", "t.csv#2", "", "t.csv#1 t.csv#2"], "dialect {at}");
        assert_eq!(
            sandbox.ok("hushdex get t.csv#1"),
            r#"{"bird":"Möwe","note":"grey; white, \"loud\""}"#
        );
    }
}

#[test]
fn every_dialect_gives_the_same_groups() {
    let tables = [
        dialects("name~group\ncafé~red\nbox~blue\n"),
        dialects("Group~File\nred~./café/\nblue~box\n"),
        dialects("café~red\nbox~blue\n"),
    ];
    let decomposed = Vec::from("cafe\u{301},red\nbox,blue");
    for (at, table) in tables.concat().into_iter().chain([decomposed]).enumerate() {
        let sandbox = Sandbox::new();
        sandbox.write("mail/café/1", "word");
        sandbox.write("mail/box", "From a@b Mon Mar  3 09:00:00 2025\nTo: x\n\nword");
        sandbox.write("groups.csv", table);
        let found = sandbox
            .ok("hushdex index mail --groups groups.csv; hushdex grant u --group red --out u
            hushdex --key u search -l word; hushdex info | tail -n 2");
        assert_eq!(found, "café/1\n  blue\n  red\n", "dialect {at}");
    }
}

#[test]
fn columns_give_names_groups_text_and_fields() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.tsv",
        "Id\tTeam\tBody\tPrivate\nx/1\tred\t\"a heron, it said\tnever\nx/2\tblue\tpuffin\tnever\n",
    );
    sandbox.write("b.jsonl", "{\"id\":7,\"team\":\"red\",\"body\":\"her\\u006fn\"}\n\nnot json\n{\"id\":8,\"team\":\"red\"}\n");
    let run = sandbox.run("hushdex index a.tsv b.jsonl --rows --name-column id --group-column team --text-column body");
    assert!(
        run.err.contains("b.jsonl#2: it is not JSON")
            && run.err.contains("b.jsonl#3: it has no field \"body\""),
        "{run:?}"
    );
    assert_eq!(
        (found(&sandbox, "heron"), found(&sandbox, "never OR red")),
        ("7 x/1".into(), String::new())
    );
    assert_eq!(
        sandbox.ok("hushdex grant u --group blue --out u; hushdex --key u get x/2"),
        "puffin"
    );

    sandbox.write("c.jsonl", r#"{"From":"skipper","date":"2001-05-01","x":{"subject":["tern",123456789012345678901234]}}"#);
    sandbox.write("d.csv", "1,first row\n2,second row\n");
    sandbox.write("e.csv", "alpha,beta\ngamma,delta\n");
    sandbox.ok("hushdex add c.jsonl d.csv --rows --group red; hushdex add e.csv --rows --no-header --group red");
    assert_eq!(
        found(&sandbox, "from:skipper date:2001-05 tern 123456789012345678901234 NOT subject:tern"),
        "c.jsonl#1"
    );
    assert_eq!(found(&sandbox, "first OR alpha"), "d.csv#1 e.csv#1");
    sandbox.fails(
        "hushdex add a.tsv --rows --group red --text-column txt",
        "it has no column \"txt\"; its header has [\"Id\"",
    );
}

#[test]
fn day_and_month_are_told_apart_by_the_whole_column() {
    let sandbox = Sandbox::new();
    let table = |dates: [&str; 2]| format!("id;Sent at\n1;{}\n2;{}\n", dates[0], dates[1]);
    sandbox.write("in/day.csv", table(["05/03/2024", "14/03/24 9:30 PM"]));
    sandbox.write("in/month.csv", table(["3-5-24", "3/14/2024"]));
    sandbox.write("in/serial.csv", table(["45356,5", "14-Mar-24"]));
    sandbox.write("in/unclear.csv", table(["05/03/2024", "04/04/2024"]));
    let said = sandbox.run("hushdex index in --rows").err;
    assert!(
        said.contains("dates of unclear.csv are ambiguous")
            && said.contains("1 message with no date"),
        "{said}"
    );
    assert_eq!(said.matches("ambiguous").count(), 1);
    let fifth = "day.csv#1 month.csv#1 serial.csv#1";
    assert_eq!(found(&sandbox, "date:2024-03-05"), fifth);
    assert_eq!(found(&sandbox, "date:2024-03-14"), fifth.replace('1', "2"));

    let told = "hushdex add in/unclear.csv --rows --date-order day-first --replace";
    assert!(sandbox.run(told).err.contains("1 replacement; 1 already there"));
    assert!(sandbox.run(told).err.contains("2 already there"));
    sandbox.ok("hushdex compact; hushdex check");
    assert_eq!(found(&sandbox, "date:2024-03-05"), format!("{fifth} unclear.csv#1"));
}

#[test]
fn arrays_non_numbers_and_headers_of_two_rows() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in/a.json",
        "[\n {\"from\": \"oak\", \"x\": [\"],{\\\"\", NaN]},\n {\"from\":\n\"elm\"}\n]\n",
    );
    sandbox.write("in/b.jsonl", "{\"from\": \"oak NaN\", \"x\": -Infinity}\n{\"from\": \"elm\"}");
    sandbox.write("in/c.csv", "Mail,Mail,Sum\nfrom,note,net\noak,x,1\nelm,y,2\n");
    sandbox.write("in/d.csv", "id,Mail,,sum\n,from,note,\n1,oak,x,1\n2,elm,y,2\n");
    sandbox.write("in/e.csv", "from,,sum\noak,x,\nelm,y,2\n");
    sandbox.ok("hushdex index in --rows");
    let firsts = "a.json#1 b.jsonl#1 c.csv#1 d.csv#1 e.csv#1";
    assert_eq!(
        [found(&sandbox, "from:oak"), found(&sandbox, "NOT from:oak")],
        [firsts, &firsts.replace('1', "2")]
    );
    assert_eq!(found(&sandbox, "from:nan"), "b.jsonl#1");
    sandbox.write("cut.json", "[{\"x\": \"fir\"}, {\"x\": \"ye");
    sandbox.fails("hushdex add cut.json --rows", "was the file cut short?");
    assert_eq!(found(&sandbox, "fir"), "cut.json#1");
}

#[test]
fn the_fences_of_a_table_that_was_copied_from_markdown_are_no_rows() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "```csv\nsubject,body\noak,elm\nfir,ash\n```\n");
    sandbox.ok("hushdex index --rows a.csv");
    assert_eq!(sandbox.ok("hushdex search -l '*'"), "a.csv#1\na.csv#2\n");
}
