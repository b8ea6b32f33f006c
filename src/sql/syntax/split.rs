//! Cuts a script into statements and comments, as the database's own client would.
//!
//! It works on bytes and keeps nothing of a statement but its range, so a dump's data costs one quick pass.

use std::ops::Range;

use memchr::memchr;

use crate::model::schema::Dialect;

#[derive(Debug, Default, PartialEq)]
pub struct Piece {
    /// Empty if only comments are left. A client command is a statement that starts with `\` or `.`.
    pub statement: Range<usize>,
    /// Before and inside the statement, with their markers.
    pub comments: Vec<Range<usize>>,
    /// The two ends of MySQL's versioned comments, whose contents count as code.
    pub markers: Vec<Range<usize>>,
}

#[derive(Debug, PartialEq)]
pub struct Unreadable {
    pub at: usize,
    pub cause: &'static str,
}

/// What the first words say about where a statement ends.
#[derive(Clone, Copy, PartialEq)]
enum StatementForm {
    Undecided,
    /// `CREATE`, until the word that says what.
    Creating,
    Plain,
    /// A trigger or routine, whose body holds semicolons.
    Routine,
    /// A PostgreSQL rule, which holds them in parentheses.
    Rule,
    /// Statements that may hold a CREATE TABLE of their own.
    Container,
    /// MariaDB's block outside a routine, or a routine whose body is an IF or a loop. Only a DELIMITER ends it.
    Compound,
}

pub struct Splitter<'a> {
    pub(super) text: &'a str,
    pub(super) at: usize,
    pub(super) dialect: Dialect,
    pub(super) delimiter: &'a str,
    pub(super) in_versioned_comment: bool,
}

/// What is known of the statement being scanned.
struct StatementScan<'a> {
    start: Option<usize>,
    form: StatementForm,
    parentheses: usize,
    blocks: usize,
    /// Whether a compound statement runs at once, and is not the body of a routine.
    is_block: bool,
    /// The last word or mark, and the one before it.
    recent: [&'a str; 2],
}

pub(super) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80
}

pub(super) fn is_one_of(word: &str, words: &[&str]) -> bool {
    words
        .iter()
        .any(|candidate| word.eq_ignore_ascii_case(candidate))
}

/// What follows the word DELIMITER on its line.
pub(super) fn delimiter_in(line: &str) -> Option<&str> {
    let word = line.split_whitespace().next()?;
    let inside = |quote| {
        word.strip_prefix(quote)?
            .strip_suffix(quote)
            .filter(|inside: &&str| !inside.is_empty())
    };
    Some(
        ['\'', '"', '`']
            .into_iter()
            .find_map(inside)
            .unwrap_or(word),
    )
}

impl<'a> Splitter<'a> {
    pub fn new(text: &'a str, dialect: Dialect) -> Self {
        Splitter {
            text,
            at: 0,
            dialect,
            delimiter: ";",
            in_versioned_comment: false,
        }
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    pub(super) fn line_end(&self) -> usize {
        memchr(b'\n', self.rest()).map_or(self.text.len(), |offset| self.at + offset)
    }

    pub fn next_piece(&mut self) -> Result<Option<Piece>, Unreadable> {
        let mut piece = Piece::default();
        let mut scan = StatementScan {
            start: None,
            form: StatementForm::Undecided,
            parentheses: 0,
            blocks: 0,
            is_block: false,
            recent: [""; 2],
        };
        while let Some(&byte) = self.rest().first() {
            let here = self.at;
            if self.skip_blank(&mut piece)? {
                continue;
            }
            if let Some(length) = self.terminator(&scan) {
                self.at += length;
                let Some(start) = scan.start else { continue };
                piece.statement = start..here;
                self.skip_copy_data(start..here)?;
                return Ok(Some(piece));
            }
            let is_command = byte == b'\\' || byte == b'.' && self.dialect == Dialect::Sqlite;
            if is_command && (scan.start.is_none() || self.rest().starts_with(b"\\g")) {
                self.at = self.line_end();
                piece.statement = scan.start.map_or(here..self.at, |start| start..here);
                self.skip_copy_data(here + 1..self.at)?;
                return Ok(Some(piece));
            }
            self.skip_token(scan.recent[0])?;
            let token = self.text.get(here..self.at).unwrap_or("");
            if scan.start.is_none()
                && token.eq_ignore_ascii_case("delimiter")
                && self.dialect == Dialect::Mysql
            {
                let line = &self.text[self.at..self.line_end()];
                self.delimiter = delimiter_in(line).ok_or(Unreadable {
                    at: here,
                    cause: "DELIMITER names no delimiter",
                })?;
                self.at += line.len();
                continue;
            }
            self.note(token, here, &mut scan)?;
        }
        if let Some(start) = scan.start {
            let is_closed = self.dialect == Dialect::Sqlite && is_one_of(scan.recent[0], &["end"]);
            if self.is_inside_body(&scan) && !is_closed {
                return Err(Unreadable {
                    at: start,
                    cause: "the body of this statement never ends",
                });
            }
            piece.statement = start..self.at;
        }
        Ok((piece != Piece::default()).then_some(piece))
    }

    /// The length of what ends the statement here, if anything does.
    #[inline]
    fn terminator(&self, scan: &StatementScan) -> Option<usize> {
        let byte = self.rest()[0];
        if byte == self.delimiter.as_bytes()[0]
            && self.rest().starts_with(self.delimiter.as_bytes())
        {
            return (!self.is_inside_body(scan)).then_some(self.delimiter.len());
        }
        if byte != b';' {
            return None;
        }
        // Under another DELIMITER the client sends several statements at once, and the server parts them.
        let ends = match scan.form {
            StatementForm::Compound => false,
            StatementForm::Routine => {
                let is_closed = scan.blocks == 0
                    || scan.blocks == 1
                        && is_one_of(scan.recent[0], &["end"])
                        && scan.recent[1] == ";";
                is_closed && self.is_before_definition()
            }
            _ => true,
        };
        ends.then_some(1)
    }

    fn is_before_definition(&self) -> bool {
        let mut ahead = Splitter {
            at: self.at + 1,
            ..*self
        };
        while ahead.skip_blank(&mut Piece::default()) == Ok(true) {}
        let word = ahead
            .rest()
            .split(|&byte| !is_word_byte(byte))
            .next()
            .unwrap_or_default();
        [&b"create"[..], b"alter", b"drop", b"rename"]
            .iter()
            .any(|verb| word.eq_ignore_ascii_case(verb))
    }

    /// Whether the word shows that semicolons follow which no BEGIN has announced.
    fn opens_compound(&self, token: &str, scan: &StatementScan) -> bool {
        match scan.form {
            _ if self.delimiter == ";" => false,
            StatementForm::Undecided => {
                is_one_of(token, &["if", "case", "loop", "while", "repeat", "for"])
            }
            StatementForm::Plain => {
                is_one_of(token, &["atomic"]) && is_one_of(scan.recent[1], &["begin"])
            }
            StatementForm::Routine => {
                scan.blocks == 0 && is_one_of(token, &["then", "loop", "while", "repeat"])
            }
            _ => false,
        }
    }

    fn is_inside_body(&self, scan: &StatementScan) -> bool {
        match scan.form {
            StatementForm::Rule => scan.parentheses > 0,
            // SQLite's own rule, which a column named `end` cannot mislead.
            StatementForm::Routine if self.dialect == Dialect::Sqlite => {
                scan.blocks > 0 && !(is_one_of(scan.recent[0], &["end"]) && scan.recent[1] == ";")
            }
            StatementForm::Routine => {
                self.delimiter == ";"
                    && scan.blocks > usize::from(is_one_of(scan.recent[0], &["end"]))
            }
            _ => false,
        }
    }

    fn note(
        &self,
        token: &'a str,
        at: usize,
        scan: &mut StatementScan<'a>,
    ) -> Result<(), Unreadable> {
        let start = *scan.start.get_or_insert(at);
        match token {
            "(" => scan.parentheses += 1,
            ")" => scan.parentheses = scan.parentheses.saturating_sub(1),
            _ => {}
        }
        match scan.form {
            _ if self.opens_compound(token, scan) => {
                scan.is_block = scan.form != StatementForm::Routine;
                scan.form = StatementForm::Compound;
            }
            StatementForm::Compound
                if scan.is_block && is_one_of(scan.recent[0], &["create", "alter", "drop"]) =>
            {
                return Err(Unreadable {
                    at: start,
                    cause: "definitions in a block outside a routine are not read",
                });
            }
            StatementForm::Undecided if is_one_of(token, &["create"]) => {
                scan.form = StatementForm::Creating
            }
            StatementForm::Undecided
                if is_one_of(token, &["explain", "grant", "revoke", "show"]) =>
            {
                scan.form = StatementForm::Container
            }
            StatementForm::Undecided => scan.form = StatementForm::Plain,
            StatementForm::Creating
                if is_one_of(token, &["trigger", "function", "procedure", "event"]) =>
            {
                scan.form = StatementForm::Routine
            }
            StatementForm::Creating if is_one_of(token, &["rule"]) => {
                scan.form = StatementForm::Rule
            }
            StatementForm::Creating
                if is_one_of(token, &["schema"]) && self.dialect == Dialect::Postgres =>
            {
                scan.form = StatementForm::Container
            }
            StatementForm::Creating
                if token == "("
                    || is_one_of(
                        token,
                        &[
                            "table",
                            "view",
                            "index",
                            "as",
                            "sequence",
                            "type",
                            "extension",
                            "database",
                        ],
                    ) =>
            {
                scan.form = StatementForm::Plain;
            }
            StatementForm::Routine => self.count_blocks(token, scan),
            StatementForm::Plain
                if token.len() >= 5 && is_one_of(scan.recent[0], &["create", "alter"]) =>
            {
                let verb = self.text[..at]
                    .trim_end()
                    .len()
                    .saturating_sub(scan.recent[0].len());
                if is_one_of(token, &["table", "unique"]) && verb > start {
                    return Err(Unreadable {
                        at: verb,
                        cause: "the statement before this one does not end with a semicolon",
                    });
                }
            }
            _ => {}
        }
        scan.recent = [token, scan.recent[0]];
        Ok(())
    }

    fn count_blocks(&self, token: &str, scan: &mut StatementScan) {
        let after_end = is_one_of(scan.recent[0], &["end"])
            && scan.recent[1] != "."
            && self.dialect != Dialect::Sqlite;
        if after_end && !is_one_of(token, &["if", "loop", "while", "repeat"]) {
            scan.blocks = scan.blocks.saturating_sub(1);
        }
        let opens = match self.dialect {
            Dialect::Postgres => is_one_of(token, &["atomic"]),
            _ => is_one_of(token, &["begin"]) && scan.recent[0] != ".",
        };
        scan.blocks +=
            usize::from(opens || scan.blocks > 0 && !after_end && is_one_of(token, &["case"]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn statements(text: &str, dialect: Dialect) -> Result<Vec<&str>, Unreadable> {
        let mut splitter = Splitter::new(text, dialect);
        let pieces = std::iter::from_fn(|| splitter.next_piece().transpose());
        pieces
            .map(|piece| Ok(text[piece?.statement].trim()))
            .filter(|text| text != &Ok(""))
            .collect()
    }

    #[test]
    fn semicolons_in_quotes_bodies_and_data_end_nothing() {
        let postgres = "DO $x$ a; $$ $x$; COPY t FROM stdin;\n1;'\n\\.\n\\connect x\nSELECT E'\\';' /* /* ; */ ; */";
        assert_eq!(statements(postgres, Dialect::Postgres).unwrap().len(), 4);
        let sqlite = "CREATE TRIGGER g AFTER INSERT ON t BEGIN SELECT CASE 1 WHEN 1 THEN 2 END; SELECT new.end; END; SELECT ';'";
        assert_eq!(statements(sqlite, Dialect::Sqlite).unwrap().len(), 2);
        let mysql = "DELIMITER $$\nCREATE PROCEDURE p() BEGIN a; END$$\nDELIMITER ;\nCREATE TRIGGER g BEGIN IF a THEN b; END IF; END; # ;\nx";
        assert_eq!(statements(mysql, Dialect::Mysql).unwrap().len(), 3);
    }

    #[test]
    fn under_another_delimiter_a_semicolon_ends_all_but_a_body() {
        for (text, count) in [
            ("CREATE TABLE a (x int); CREATE TABLE b (x int);", 2),
            (
                "CREATE TRIGGER g BEFORE INSERT ON a FOR EACH ROW SET new.x = 1; CREATE TABLE b (x int)//",
                2,
            ),
            (
                "CREATE PROCEDURE p() BEGIN DO 1; CREATE TABLE c (x int); END; CREATE TABLE b (x int)//",
                2,
            ),
            (
                "CREATE PROCEDURE p() IF 1 THEN DO 1; CREATE TABLE c (x int); END IF//",
                1,
            ),
        ] {
            assert_eq!(
                statements(&format!("DELIMITER '//'\n{text}"), Dialect::Mysql)
                    .unwrap()
                    .len(),
                count,
                "{text}"
            );
        }
        assert!(
            statements(
                "DELIMITER //\nBEGIN NOT ATOMIC DO 1; DROP TABLE a; END//",
                Dialect::Mysql
            )
            .is_err()
        );
    }

    #[test]
    fn a_definition_is_never_swallowed() {
        assert_eq!(
            statements("SET x = 1\nCREATE TABLE t (a);", Dialect::Sqlite)
                .unwrap_err()
                .at,
            10
        );
        assert_eq!(
            statements("SELECT 'a; CREATE TABLE t (a);", Dialect::Sqlite)
                .unwrap_err()
                .at,
            7
        );
    }
}
