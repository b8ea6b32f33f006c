//! The help's list of commands, shell completions and the man page.

use clap::CommandFactory;
use clap_mangen::Man;

use super::args::Cli;

const GROUPS: [(&str, &[&str]); 5] = [
    (
        "Explore a schema",
        &[
            "enumerate",
            "explore",
            "count",
            "sample",
            "check",
            "lint",
            "implies",
            "keys",
            "formula",
        ],
    ),
    ("Make test data", &["seed", "cover", "violate"]),
    ("Review a change", &["diff", "find"]),
    ("Check data", &["validate", "discover"]),
    ("Set up", &["completions", "man"]),
];

/// The command line, with a help that groups the commands. clap knows only one list of them.
pub fn command() -> clap::Command {
    let command = Cli::command();
    let heading = *command.get_styles().get_header();
    let literal = *command.get_styles().get_literal();
    let mut template = "{about-with-newline}\n{usage-heading} {usage}\n".to_owned();
    for (title, names) in GROUPS {
        template += &format!("\n{heading}{title}:{heading:#}\n");
        for name in names {
            let about = command
                .find_subcommand(name)
                .and_then(clap::Command::get_about)
                .cloned()
                .unwrap_or_default();
            template += &format!("  {literal}{name:<13}{literal:#}{about}\n");
        }
    }
    // Hidden commands stay out of `{all-args}`.
    command
        .help_template(template + "\n{all-args}{after-help}")
        .mut_subcommands(|own| own.hide(true))
        .override_usage("fdenum [OPTIONS] <SCHEMA>...\n       fdenum <COMMAND> [--help]")
}

pub fn completions(shell: clap_complete::Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "fdenum", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// One page, with a part for each command.
pub fn man_page() -> std::io::Result<String> {
    let mut command = Cli::command().disable_help_subcommand(true);
    let mut page = Vec::new();
    command.build();
    let main = Man::new(command.clone());
    main.render_title(&mut page)?;
    main.render_name_section(&mut page)?;
    main.render_synopsis_section(&mut page)?;
    main.render_description_section(&mut page)?;
    main.render_options_section(&mut page)?;
    let mut page = String::from_utf8_lossy(&page).into_owned();
    for subcommand in command
        .get_subcommands()
        .filter(|subcommand| subcommand.get_name() != "enumerate")
    {
        let part = Man::new(subcommand.clone());
        let mut text = Vec::new();
        part.render_synopsis_section(&mut text)?;
        part.render_description_section(&mut text)?;
        part.render_options_section(&mut text)?;
        page += &format!(
            ".SH \"FDENUM {}\"\n{}",
            subcommand.get_name().to_uppercase(),
            String::from_utf8_lossy(&text).replace(".SH ", ".SS ")
        );
    }
    let examples = command
        .get_after_help()
        .map(ToString::to_string)
        .unwrap_or_default();
    Ok(format!(
        "{page}.SH EXAMPLES\n.nf\n{}\n.fi\n",
        examples
            .trim_start_matches("Examples:\n")
            .replace('-', "\\-")
            .replace('\'', "\\(aq")
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_help_names_each_command_on_a_line_that_fits_80_columns() {
        let help = command().render_help().to_string();
        for own in Cli::command().get_subcommands() {
            let lines: Vec<_> = help
                .lines()
                .filter(|line| line.starts_with(&format!("  {} ", own.get_name())))
                .collect();
            assert!(
                matches!(lines[..], [line] if line.len() <= 80),
                "{}: {lines:?}",
                own.get_name()
            );
        }
    }
}
