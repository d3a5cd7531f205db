//! The job scripts on YARN, beside an empty job and the embedded path.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use hushdex_client::Reader;
use hushdex_scheme::envelope::Enveloped;
use hushdex_server::job::SavedResults;

use crate::collection::Collection;
use crate::in_project;
use crate::mail::{Copies, Mail};
use crate::measure::{run as output_of, seconds, settle};
use crate::report::{Table, megabytes};

const LAYOUT: &str = "--groups top-folder --regions 12";
const QUERY: &str = "--limit 20 pipeline capacity";
const STREAMING: &str = "hadoop jar $HADOOP_HOME/share/hadoop/tools/lib/hadoop-streaming-*.jar";

pub fn run(mail: &Mail, sizes: &[u32], scheme: &str) -> Result<()> {
    let mut table = Table::new("seconds; copies", sizes);
    for &size in sizes {
        let (copies, layout) = (mail.replicate(size)?, format!("{LAYOUT} --scheme {scheme}"));
        let embedded = Collection::by_command(&copies, &Vec::from_iter(layout.split(' ')))?;
        let name = format!("{scheme}{size}");
        let mut shell =
            Shell { embedded: &embedded, copies: &copies, name: &name, table: &mut table };
        shell.table.push("`hushdex index`", embedded.build_seconds);
        if size == 1 {
            shell.checks()?;
        }
        // The store makes room for the export.
        shell.run(&format!("hushdex search {QUERY} > expected; hushdex search -l --limit 1 pipeline > gone; rm -r store"))?;
        shell.empty_job()?;
        shell
            .time("`index.sh`", &format!("index.sh $MAIL --follow-links {layout} --out $DIR/1"))?;
        shell.searches()?;
        shell.updates()?;
        shell.run("hadoop fs -rm -r -skipTrash $DIR")?;
    }
    table.print();
    Ok(())
}

/// Runs lines in the embedded collection's folder.
struct Shell<'a> {
    embedded: &'a Collection,
    copies: &'a Copies<'a>,
    name: &'a str,
    table: &'a mut Table,
}

impl Shell<'_> {
    fn run(&self, line: &str) -> Result<Vec<u8>> {
        let mut command = Command::new("bash");
        command.args([
            "-e",
            "-o",
            "pipefail",
            "-c",
            &format!("PATH=$PROJECT/scripts:$PATH; {line}"),
        ]);
        command
            .envs([("HUSHDEX_STORE", "store"), ("HUSHDEX_KEY", "key")])
            .env("PROJECT", in_project(""));
        command.env("MAIL", &self.copies.folder).env("DIR", format!("hdfs:///bench/{}", self.name));
        output_of(command.current_dir(self.embedded.path("")))
    }

    fn time(&mut self, row: &str, line: &str) -> Result<Vec<u8>> {
        settle()?;
        let (time, output) = seconds(|| self.run(line))?;
        self.table.push(row, time);
        Ok(output)
    }

    /// With Hadoop's own settings, after one that warms the daemons.
    fn empty_job(&mut self) -> Result<()> {
        let job = |out| {
            format!("{STREAMING} -input $DIR/line -output $DIR/{out} -mapper cat -reducer cat")
        };
        self.run(&format!(
            "hadoop fs -mkdir -p $DIR; echo line | hadoop fs -put - $DIR/line; {}",
            job("warm")
        ))?;
        self.time("an empty job", &job("empty")).map(drop)
    }

    fn searches(&mut self) -> Result<()> {
        for script in ["search.sh", "search.sh --unmask"] {
            let row = format!("`{script} --limit 20`");
            let found = self.time(&row, &format!("{script} --export $DIR/1 {QUERY}"))?;
            ensure!(found == self.run("cat expected")?, "the job's answer differs");
        }

        self.run("mkdir head; hadoop fs -get $DIR/1/{meta,manifest.json} head")?;
        let head = SavedResults::open(&self.embedded.path("head"))?;
        let reader = Reader::unlock(&head, &self.embedded.key)?;
        let lines =
            self.copies.mail.even.iter().flat_map(|keyword| reader.trapdoor(keyword).to_line());
        fs::write(self.embedded.path("trapdoors"), Vec::from_iter(lines))?;
        self.time(
            "`search.sh`, 1,000 trapdoors",
            "search.sh --export $DIR/1 --trapdoors trapdoors --out results",
        )?;
        let reading = format!(
            "{STREAMING} -conf $PROJECT/hadoop-conf/jobs/streaming.xml -input $DIR/1/search -output $DIR/read \
            -inputformat org.apache.hadoop.mapred.lib.CombineTextInputFormat -mapper 'wc -l' -reducer cat"
        );
        self.time("a job that only reads the search table", &reading).map(drop)
    }

    fn checks(&mut self) -> Result<()> {
        let store = format!("--store hbase://localhost:16000/{}", self.name);
        self.run(&format!(
            "hushdex export export; hushdex {store} import export; hushdex {store} check"
        ))?;
        self.time("`check`, embedded", "hushdex check")?;
        self.time("`check`, on HBase", &format!("hushdex {store} check")).map(drop)
    }

    fn updates(&mut self) -> Result<()> {
        self.run("mkdir -p more/new; cp $PROJECT/datasets/sample/legal/296.eml more/new")?;
        let whole = self.bytes_of(1)?;
        self.table.push("the export, MB", megabytes(whole));
        for (old, verb, what) in [(1, "add", "more"), (2, "delete", "--from gone")] {
            let line = format!(
                "update.sh {verb} {what} --export $DIR/{old} --out $DIR/{} --shared",
                old + 1
            );
            self.time(&format!("`update.sh {verb} --shared`"), &line)?;
            let share = 100.0 * self.bytes_of(old + 1)? as f64 / whole as f64;
            self.table.push(&format!("what `{verb}` wrote, % of the export"), share);
        }
        Ok(())
    }

    fn bytes_of(&self, generation: u32) -> Result<u64> {
        let said = String::from_utf8(self.run(&format!("hadoop fs -du -s $DIR/{generation}"))?)?;
        Ok(said.split_whitespace().next().context("no size")?.parse()?)
    }
}
