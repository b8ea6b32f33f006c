//! The words of a name.

/// In lower case, cut at marks and where camel case changes.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for character in name.chars() {
        let is_hump = character.is_uppercase() && spaced.ends_with(char::is_lowercase);
        spaced.extend(is_hump.then_some(' '));
        spaced.push(if character.is_alphanumeric() {
            character
        } else {
            ' '
        });
    }
    spaced
        .to_lowercase()
        .split_whitespace()
        .map(str::to_owned)
        .collect()
}

/// A clue is a word of the name, or two words run together. One that starts with `*` may also end a longer word.
pub fn has_clue(words: &[String], clues: &str) -> bool {
    clues.split(' ').any(|clue| match clue.strip_prefix('*') {
        Some(ending) => words
            .iter()
            .any(|word| word.trim_end_matches(char::is_numeric).ends_with(ending)),
        None => {
            words.iter().any(|word| word == clue)
                || words.windows(2).any(|pair| pair.concat() == clue)
        }
    })
}

pub fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|own| own == word)
}

/// As a person would write it, for most nouns.
pub fn spelled_singular(noun: &str) -> String {
    const ENDINGS: [(&str, &str); 10] = [
        ("people", "person"),
        ("ies", "y"),
        ("sses", "ss"),
        ("uses", "us"),
        ("xes", "x"),
        ("ches", "ch"),
        ("shes", "sh"),
        ("ss", "ss"),
        ("us", "us"),
        ("s", ""),
    ];
    let stem = ENDINGS
        .iter()
        .find_map(|(plural, one)| Some(format!("{}{one}", noun.strip_suffix(plural)?)));
    stem.unwrap_or_else(|| noun.to_owned())
}

/// Good enough to match a table's name with a column's.
pub fn singular(noun: &str) -> String {
    // So that "movies" meets "movie", and "houses" meets "house".
    let stem = spelled_singular(noun);
    match stem.strip_suffix("ie") {
        Some(start) => format!("{start}y"),
        None => stem.trim_end_matches('e').to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_cut_at_marks_and_humps() {
        assert_eq!(words("createdBy_userID"), ["created", "by", "user", "id"]);
    }

    #[test]
    fn a_plural_meets_its_singular() {
        for [many, one] in [
            ["users", "user"],
            ["categories", "category"],
            ["addresses", "address"],
            ["statuses", "status"],
            ["movies", "movie"],
            ["warehouses", "warehouse"],
            ["people", "person"],
        ] {
            assert_eq!(singular(many), singular(one));
        }
    }
}
