//! One HTML file that holds a report, with the script and the styles that show it.
//!
//! The report is JSON in which no `<` is left, and the script puts text only into text nodes. Should either fail, the
//! content security policy runs nothing but that script, and allows no request.

mod map;

use std::io::Write;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sha2::{Digest, Sha256};

use super::files::unnamed_file;
use crate::base::error::{Error, Result};
pub use map::map;

const STYLES: &str = include_str!("page.css");
/// They share one scope.
const SCRIPTS: [&str; 9] = [
    include_str!("elements.js"),
    include_str!("rows.js"),
    include_str!("map.js"),
    include_str!("constraints.js"),
    include_str!("dependencies.js"),
    include_str!("instances.js"),
    include_str!("findings.js"),
    include_str!("overview.js"),
    include_str!("main.js"),
];

/// A browser takes the hash after it has made all line ends alike.
fn with_hash(text: &str) -> (String, String) {
    let text = text.replace('\r', "");
    let hash = STANDARD.encode(Sha256::digest(&text));
    (text, format!("'sha256-{hash}'"))
}

pub fn page(report: &serde_json::Value) -> String {
    let (styles, style_hash) = with_hash(STYLES);
    let (script, script_hash) = with_hash(&SCRIPTS.join("\n"));
    let report = report.to_string().replace('<', "\\u003c");
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src {script_hash}; style-src {style_hash}; img-src data:; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>fdenum</title>
<style>{styles}</style>
<body>
<noscript>This page needs JavaScript.</noscript>
<script type="application/json" id="report">{report}</script>
<script type="module">{script}</script>
"#
    )
}

/// A file that is ready to take a page. It gets its name once it is whole.
pub struct PageFile<'a> {
    path: &'a Path,
    replaces: bool,
}

impl<'a> PageFile<'a> {
    /// `replace` is `Err` with the name of the setting that would allow a file to be replaced.
    pub fn new(path: &'a Path, replace: Result<(), &str>) -> Result<Self> {
        match (path.symlink_metadata(), replace) {
            (Ok(found), _) if !found.is_file() => {
                return Err(Error::file(path, "this exists, and is no plain file"));
            }
            (Ok(_), Err(setting)) => {
                return Err(Error::file(
                    path,
                    format!("this file exists; {setting} replaces it"),
                ));
            }
            _ => {}
        }
        let file = PageFile {
            path,
            replaces: replace.is_ok(),
        };
        // A folder that takes no file is better found before the work than after it.
        file.draft().map(|_| file)
    }

    fn draft(&self) -> Result<tempfile::NamedTempFile> {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        unnamed_file(folder)
            .map_err(|error| Error::file(self.path, std::io::Error::from(error.kind())))
    }

    pub fn write(self, page: &str) -> Result<()> {
        let failed = |error| Error::file(self.path, error);
        let mut file = self.draft()?;
        file.write_all(page.as_bytes()).map_err(failed)?;
        let named = if self.replaces {
            file.persist(self.path)
        } else {
            file.persist_noclobber(self.path)
        };
        named.map(drop).map_err(|failure| failed(failure.error))
    }
}
