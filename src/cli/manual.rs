//! Shell completions and the man page.

use clap::CommandFactory;
use clap_mangen::Man;

use super::args::Cli;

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
    for subcommand in command.get_subcommands().filter(|subcommand| subcommand.get_name() != "enumerate") {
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
    let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    Ok(format!(
        "{page}.SH EXAMPLES\n.nf\n{}\n.fi\n",
        examples.trim_start_matches("Examples:\n").replace('-', "\\-").replace('\'', "\\(aq")
    ))
}
