//! A real `hushdex web`, asked by a real Chromium and by hand.

mod browser;
mod hostile;
mod reading;
pub mod requests;

use crate::support::Sandbox;
use crate::support::served::Server;

/// Each group has so many messages with "oak", which is more than two pages.
const OAKS: usize = 60;
const MONTHS: [&str; 3] = ["Jan", "Feb", "Mar"];
const GROUPS: [&str; 2] = ["east", "west"];

/// `options` go before the command.
fn start(sandbox: &Sandbox, options: &str) -> Server {
    Server::start(sandbox, &format!("exec hushdex {options} web --no-open"))
}

/// Twenty messages a month in each group, and one with a file. `west.key` opens only its group.
fn with_mail(scheme: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for (hour, group) in GROUPS.into_iter().enumerate() {
        for at in 0..OAKS {
            let date = format!("{} {} 2024 0{hour}:00:00 +0000", at % 20 + 1, MONTHS[at / 20]);
            let words = if at % 2 == 0 { "tall oaks" } else { "oaks, tall" };
            sandbox.write(
                &format!("mail/{group}/{at}.eml"),
                format!("From: {group}@example.com\nDate: {date}\nSubject: {group} {at}\n\nOf {words} in the {group}land.\n"),
            );
        }
        sandbox.write(
            &format!("mail/{group}/survey.eml"),
            multipart(
                &format!("Survey of {group}"),
                &[
                    "Content-Type: text/html\n\n<p>The <b>surveys</b> are attached.",
                    &format!("Content-Disposition: attachment; filename={group}.bin\nContent-Type: application/x-plot\nContent-Transfer-Encoding: base64\n\nAAH+/w=="),
                ],
            ),
        );
    }
    sandbox.ok(&format!("hushdex index mail --groups top-folder --scheme {scheme}"));
    sandbox.ok("hushdex grant reader --group west --out west.key");
    sandbox
}

fn multipart(subject: &str, parts: &[&str]) -> String {
    let parts = String::from_iter(parts.iter().map(|part| format!("--b\n{part}\n")));
    format!(
        "From: x@example.com\nDate: 1 Jan 2023 00:00:00 +0000\nSubject: {subject}\n\
         Content-Type: multipart/mixed; boundary=b\n\n{parts}--b--\n"
    )
}
