//! `--help`, with the commands grouped by who uses them.

use std::fmt::Write;

const GROUPS: [(&str, &str); 5] = [
    ("To try it", "diagnose demo hil simulate"),
    (
        "For the operator",
        "status faults acknowledge pause occupy close warmer cooler shed resume overrides calendar history",
    ),
    ("For the owner", "report bill fleet"),
    (
        "For the integrator",
        "discover import check read identify gateway test-alarm release backup restore",
    ),
    (
        "For the provider and the researcher",
        "cloud load safety train audit bench experiments manual",
    ),
];

pub(super) fn grouped(command: clap::Command) -> clap::Command {
    let (mut groups, style) = (String::new(), *command.get_styles().get_header());
    for (heading, names) in GROUPS {
        let _ = writeln!(groups, "{style}{heading}:{style:#}");
        for name in names.split(' ') {
            let about = command
                .find_subcommand(name)
                .and_then(clap::Command::get_about)
                .map(ToString::to_string);
            let _ = writeln!(groups, "  {name:12} {}", about.unwrap_or_default());
        }
        groups.push('\n');
    }
    command.help_template(format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{groups}{style}Options:{style:#}\n{{options}}"
    ))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn every_command_is_in_one_group() {
        let mut grouped: Vec<&str> = super::GROUPS
            .iter()
            .flat_map(|(_, names)| names.split(' '))
            .collect();
        let command = crate::cli::Cli::command();
        let mut all: Vec<&str> = command
            .get_subcommands()
            .map(clap::Command::get_name)
            .collect();
        grouped.sort_unstable();
        all.sort_unstable();
        assert_eq!(grouped, all);
    }
}
