//! `hushdex web`: from Enter to the whole first page, with its count and its chart.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use anyhow::{Context, Result, ensure};

use crate::collection::Collection;
use crate::measure::{in_turns, task};
use crate::report::Table;

const REQUESTS: usize = 20;

struct Site {
    process: Child,
    url: String,
    agent: ureq::Agent,
}

/// The stores take turns.
pub fn first_page(stores: &[Collection], word: &str, table: &mut Table) -> Result<()> {
    let sites = stores.iter().map(Site::start).collect::<Result<Vec<_>>>()?;
    for site in &sites {
        let page = site.search(word)?;
        ensure!(page.matches("class=\"hit\"").count() == 25 && page.contains("id=\"chart\""));
    }
    let tasks = Vec::from_iter(sites.iter().map(|site| task(|word| site.search(word))));
    for time in in_turns(&vec![word.to_owned(); REQUESTS], &Vec::from_iter(&tasks))? {
        table.push(&format!("`web`, the first page for {word}, µs"), time);
    }
    Ok(())
}

impl Site {
    fn start(built: &Collection) -> Result<Self> {
        let mut process =
            built.command().args(["web", "--no-open"]).stdout(Stdio::piped()).spawn()?;
        let first = process.stdout.take().and_then(|out| BufReader::new(out).lines().next());
        let agent = ureq::Agent::config_builder().proxy(None).build().into();
        Ok(Self { process, url: first.context("the page is not served")??, agent })
    }

    fn search(&self, query: &str) -> Result<String> {
        let mut response =
            self.agent.post(format!("{}search", self.url)).send_form([("query", query)])?;
        Ok(response.body_mut().read_to_string()?)
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
