//! `fdenum explore`.

mod examples;
mod report;
mod wording;

use std::path::{Path, PathBuf};

use super::Exit;
use super::args::Explore;
use super::console::Console;
use crate::base::error::{Error, Result};
use crate::base::text::readable;
use crate::output::{PageFile, page};
use report::{DETAILS, cuts, report};

/// A page gives up detail to stay below this, as far as it can.
const MOST_BYTES: usize = 2_900_000;

/// Even `--force` does not replace what the page is made from.
fn check_is_no_input<'a>(output: &Path, inputs: impl Iterator<Item = &'a Path>) -> Result<()> {
    let Ok(target) = output.canonicalize() else {
        return Ok(());
    };
    for input in inputs {
        let is_page = output.extension().is_some_and(|own| own == "html");
        if input
            .canonicalize()
            .is_ok_and(|own| own == target || !is_page && target.starts_with(own))
        {
            return Err(Error::file(
                output,
                "this is what the page is made from; name another file",
            ));
        }
    }
    Ok(())
}

pub fn run(args: &Explore, console: &mut Console) -> Result<Exit> {
    let inputs = args
        .schema
        .paths
        .iter()
        .chain(&args.data)
        .map(PathBuf::as_path);
    check_is_no_input(&args.output, inputs)?;
    let file = PageFile::new(
        &args.output,
        if args.force { Ok(()) } else { Err("--force") },
    )?;
    let (input, data) = args.schema.read_with_data(&args.data, &args.csv, console)?;
    let scoped = input.schema.scoped(&args.scope.scope(&input))?;
    let found =
        console.while_answering(&input.cancellation, || input.schema.explore(&scoped, data))?;
    // What the time limit has left undecided is not to pass for a whole page.
    input.cancellation.poll()?;
    let (mut text, mut left_out) = (String::new(), Vec::new());
    for detail in DETAILS {
        text = page(&report(&input.schema, &scoped, &found, detail));
        left_out = cuts(&found, detail);
        if text.len() <= MOST_BYTES {
            break;
        }
    }
    file.write(&text)?;
    console.note(&format!(
        "wrote {} ({} kB)",
        args.output.display(),
        readable(text.len().div_ceil(1000))
    ));
    if !left_out.is_empty() {
        console.note(&format!("the page leaves out: {}", left_out.join("; ")));
    }
    Ok(Exit::Yes)
}
