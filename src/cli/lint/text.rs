//! The report of `lint` for a person, laid out as a compiler's.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::api::{Lint, LintLevel, LintReport, Schema};
use crate::base::secrets::line_without_passwords;
use crate::base::text::{abridged, counted, joined, line, printable};
use crate::model::schema::Dialect;

/// Unless all is asked for, the report is folded until it has no more.
const MOST_LINES: usize = 110;

/// How many findings of a rule are shown whole, and how many more get a line, from the fullest report to the shortest.
const FOLDS: [(usize, usize); 4] = [(3, 5), (1, 5), (1, 2), (1, 0)];

#[derive(Clone, Copy)]
pub struct Style {
    pub shows_all: bool,
    pub shows_hints: bool,
    pub is_coloured: bool,
    pub width: usize,
}

fn lines<T: AsRef<str>>(items: impl IntoIterator<Item = T>) -> String {
    joined(
        items
            .into_iter()
            .map(|own| printable(own.as_ref()).into_owned()),
        "\n",
    )
}

/// The part of its line that a finding is about: its constraint, its column, or else all.
fn span(source: &str, finding: &Lint) -> std::ops::Range<usize> {
    let found = |text: &str| {
        source
            .find(text)
            .filter(|_| !text.is_empty())
            .map(|start| start..start + text.len())
    };
    let own = finding.place.text();
    let without_column = || found(own.split_once(' ')?.1);
    let whole = source.len() - source.trim_start().len()
        ..source.trim_end().trim_end_matches([',', ';']).len();
    found(own)
        .or_else(without_column)
        .unwrap_or(whole.start.min(whole.end)..whole.end)
}

fn notes(finding: &Lint) -> Vec<(&'static str, String)> {
    let mut notes = Vec::new();
    if !finding.shown.is_empty() {
        notes.push(("rows", lines(&finding.shown)));
    }
    if !finding.because.is_empty() {
        notes.push((
            "because",
            lines(finding.because.iter().map(ToString::to_string)),
        ));
    }
    notes.extend(
        finding
            .fails
            .iter()
            .map(|sql| ("fails", lines([abridged(sql, 200)]))),
    );
    notes.extend(
        finding
            .rows
            .map(|rows| ("in the data", counted(rows, "row"))),
    );
    notes.extend(finding.doubt.iter().map(|doubt| ("doubt", lines([doubt]))));
    notes
}

fn group<'a>(schema: &Schema, finding: &'a Lint) -> Group<'a> {
    let level = match finding.level {
        LintLevel::Error => Level::ERROR,
        LintLevel::Warning => Level::WARNING,
        _ => Level::NOTE.with_name("hint"),
    };
    let origin = &finding.place.origin;
    let source = schema
        .source_line(origin)
        .unwrap_or(&origin.text)
        .replace('\t', " ");
    let source = printable(&line_without_passwords(&source)).into_owned();
    let mark = AnnotationKind::Primary.span(span(&source, finding));
    let mut snippet = Snippet::source(source)
        .path(printable(&origin.file).into_owned())
        .annotation(mark);
    snippet = match origin.line {
        Some(line) => snippet.line_start(line),
        None => snippet.line_numbering(false),
    };
    let title = level
        .primary_title(printable(&abridged(&finding.text, 300)).into_owned())
        .id(finding.rule);
    let mut group = title.element(snippet);
    for (name, text) in notes(finding) {
        group = group.element(Level::NOTE.with_name(name).message(text));
    }
    let fix = finding.fix.iter().flat_map(|fix| fix.lines());
    group.element(Level::HELP.message(lines([finding.advice.as_str()].into_iter().chain(fix))))
}

fn brief(finding: &Lint) -> String {
    let rows = finding
        .rows
        .map_or(String::new(), |rows| format!(" ({})", counted(rows, "row")));
    format!(
        "{}: {}{rows}",
        finding.place.origin.place(),
        abridged(&finding.text, 300)
    )
}

/// The findings of one rule and level.
fn entry(
    schema: &Schema,
    findings: &[&Lint],
    (whole, listed): (usize, usize),
    renderer: &Renderer,
) -> String {
    let whole = if findings.len() <= whole {
        findings.len()
    } else {
        1
    };
    let mut groups: Vec<Group> = findings[..whole]
        .iter()
        .map(|own| group(schema, own))
        .collect();
    let rest = &findings[whole..];
    if !rest.is_empty() {
        let mut list: Vec<String> = rest.iter().take(listed).map(|own| brief(own)).collect();
        if rest.len() > listed {
            list.push(format!(
                "{} more; --rule {} shows them",
                rest.len() - listed,
                rest[0].rule
            ));
        }
        groups = groups
            .into_iter()
            .map(|own| own.element(Level::NOTE.with_name("also").message(lines(&list))))
            .collect();
    }
    groups
        .into_iter()
        .map(|own| renderer.render(&[own]) + "\n\n")
        .collect()
}

fn summary(schema: &Schema, report: &LintReport, style: Style) -> String {
    let count = |level| {
        report
            .findings
            .iter()
            .filter(|own| own.level == level)
            .count()
    };
    let mut text = String::new();
    let is_shown = |own: &&Lint| style.shows_hints || own.level != LintLevel::Hint;
    let alters = |own: &Lint| own.fix.as_ref().is_some_and(|fix| fix.starts_with("ALTER"));
    if schema.dialect() == Dialect::Sqlite
        && schema.guess_note().is_none()
        && report.findings.iter().filter(is_shown).any(alters)
    {
        text += "SQLite runs few forms of ALTER TABLE. Make such a change in the CREATE TABLE, and rebuild the table.\n";
    }
    for own in report.undecided.iter().filter(|_| style.shows_all) {
        text += &line(format!("undecided[{}]: {}", own.rule, brief(own)));
        text += &line(format!("  {}", own.doubt.as_deref().unwrap_or_default()));
    }
    let mut counts = joined(
        LintLevel::ALL.map(|level| counted(count(level), level.name())),
        ", ",
    );
    if !report.undecided.is_empty() {
        counts += &format!(", {} undecided", report.undecided.len());
    }
    let is_hidden = !style.shows_hints && count(LintLevel::Hint) > 0
        || !style.shows_all && !report.undecided.is_empty();
    text + &line(
        counts
            + if is_hidden {
                "; --all shows everything"
            } else {
                ""
            },
    )
}

pub fn report(schema: &Schema, report: &LintReport, style: Style) -> String {
    let renderer = if style.is_coloured {
        Renderer::styled()
    } else {
        Renderer::plain()
    }
    .term_width(style.width);
    let mut entries: Vec<Vec<&Lint>> = Vec::new();
    for finding in report
        .findings
        .iter()
        .filter(|own| style.shows_hints || own.level != LintLevel::Hint)
    {
        let is_alike = |entry: &&mut Vec<&Lint>| {
            (entry[0].rule, entry[0].level) == (finding.rule, finding.level)
        };
        match entries
            .iter_mut()
            .find(is_alike)
            .filter(|_| !style.shows_all)
        {
            Some(entry) => entry.push(finding),
            None => entries.push(vec![finding]),
        }
    }
    let mut text = String::new();
    for fold in FOLDS {
        text = entries
            .iter()
            .map(|own| entry(schema, own, fold, &renderer))
            .collect();
        if style.shows_all || text.lines().count() <= MOST_LINES {
            break;
        }
    }
    text + &summary(schema, report, style)
}
