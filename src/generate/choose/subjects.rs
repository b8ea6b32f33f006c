//! Which person, firm, thing or place a column describes.

use crate::generate::values::{Sort, Theme};
use crate::guess::{is_among, singular, words};
use crate::model::schema::{Column, Table};

/// The words for what a subject has. The other words of a name say whose that is, as `billing` does in `billing_city`.
const ATTRIBUTES: &str = "name first last middle given family full display short printable official email mail address user username login \
    handle nickname gender sex city town state province region district country code iso alpha zip postal post postcode \
    zipcode time zone timezone currency lat lon lng latitude longitude title slug url website domain avatar image logo \
    photo path file firstname lastname surname fullname normalized lower canonical";

fn noun(table: &Table) -> String {
    words(table.bare_name()).pop().unwrap_or_default()
}

/// Empty for the subject of the row itself.
pub fn owner_of(column: &Column, table: &Table) -> Vec<String> {
    let own = singular(&noun(table));
    let mut words = words(&column.name);
    words.retain(|word| {
        word.len() > 2
            && !word.contains(char::is_numeric)
            && !is_among(word, ATTRIBUTES)
            && singular(word) != own
    });
    words
}

pub fn theme_of(column: &Column, table: &Table) -> Theme {
    let noun = noun(table);
    if let Some(theme) = owner_of(column, table)
        .last()
        .and_then(|owner| Theme::of_noun(owner))
    {
        return theme;
    }
    let has = |names: &str| {
        table
            .columns
            .iter()
            .any(|own| is_among(&words(&own.name).concat(), names))
    };
    let is_person = has("firstname lastname username password encryptedpassword passwordhash");
    match Theme::of_noun(&noun) {
        Some(theme)
            if theme.sort == Sort::Firm
                && (is_person || singular(&noun) == "account" && has("email")) =>
        {
            Theme::of_people()
        }
        Some(theme) => theme,
        None if has("email firstname lastname") => Theme::of_people(),
        None => Theme::of_any(&noun),
    }
}
