//! GitHub's workflow commands, which put a message on a line of a pull request.

use crate::base::error::Origin;
use crate::base::text::printable;

fn escaped(text: &str) -> String {
    printable(
        &text
            .replace('%', "%25")
            .replace('\r', "%0D")
            .replace('\n', "%0A"),
    )
    .into_owned()
}

/// `level` is `error`, `warning` or `notice`.
pub fn annotation(level: &str, origin: Option<&Origin>, title: &str, message: &str) -> String {
    let place = origin.and_then(|origin| {
        let file = escaped(&origin.file)
            .replace(':', "%3A")
            .replace(',', "%2C");
        Some(format!("file={file},line={},", origin.line?))
    });
    format!(
        "::{level} {}title={title}::{}\n",
        place.unwrap_or_default(),
        escaped(message)
    )
}
