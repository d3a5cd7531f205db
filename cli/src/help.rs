//! `hushdex --help`, whose commands are in groups. clap alone has one heading for them all.

use std::fmt::Write;

use clap::{Command, CommandFactory};

use crate::arguments::Arguments;

const GROUPS: [(&str, &str); 5] = [
    ("Everyday", "sync search web get add delete index"),
    ("An archive's duties", "sources restore hold erase"),
    ("Sharing", "grant revoke users serve public-key passphrase"),
    ("Upkeep", "info check compact upgrade copy export import accept drop extras"),
    ("The protocol's single steps", "pack trapdoor answer open reserve commit"),
];

pub fn command_line() -> Command {
    let all = Arguments::command();
    let mut template = "{about}\n\n{usage-heading} {usage}\n".to_owned();
    let (heading, literal) = (*all.get_styles().get_header(), *all.get_styles().get_literal());
    for (group, names) in GROUPS {
        let _ = writeln!(template, "\n{heading}{group}:{heading:#}");
        for command in names.split(' ').filter_map(|name| all.find_subcommand(name)) {
            let (name, about) = (command.get_name(), command.get_about().unwrap_or_default());
            let _ = writeln!(template, "  {literal}{name:10}{literal:#}  {about}");
        }
    }
    all.help_template(format!(
        "{template}\n{heading}Options:{heading:#}\n{{options}}{{after-help}}"
    ))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_command_is_in_a_group() {
        let all = Arguments::command();
        let shown =
            all.get_subcommands().filter(|command| !command.is_hide_set()).map(Command::get_name);
        assert_eq!(
            BTreeSet::from_iter(shown),
            GROUPS.iter().flat_map(|(_, names)| names.split(' ')).collect()
        );
    }
}
