//! Collations by the Unicode Collation Algorithm.

use std::cmp::Ordering;
use std::sync::{Mutex, PoisonError};

use icu_collator::options::{AlternateHandling, CaseLevel, CollatorOptions, Strength};
use icu_collator::{Collator, CollatorBorrowed};
use icu_locale_core::Locale;

/// A schema names a handful, and each is kept for good so that a collation can be copied freely.
const MOST_KEPT: usize = 1000;

static KEPT: Mutex<Vec<&'static Icu>> = Mutex::new(Vec::new());

pub struct Icu {
    /// In BCP 47, such as `und-u-ks-level2`.
    tag: String,
    /// Whether texts that tie are then ordered by their bytes, so that only the same text is equal.
    pub is_deterministic: bool,
    pub ignores_case: bool,
    collator: CollatorBorrowed<'static>,
}

/// ICU's older spelling, `und@colStrength=secondary`, as a tag.
fn as_tag(locale: &str) -> Option<String> {
    let locale = locale.to_lowercase().replace('_', "-");
    let (language, options) = locale.split_once('@').unwrap_or((&locale, ""));
    let mut tag = if language.is_empty() { "und" } else { language }.to_owned();
    for (index, option) in options
        .split(';')
        .filter(|option| !option.is_empty())
        .enumerate()
    {
        tag += if index == 0 { "-u-" } else { "-" };
        tag += match option {
            "colstrength=primary" => "ks-level1",
            "colstrength=secondary" => "ks-level2",
            "colstrength=tertiary" => "ks-level3",
            "colcaselevel=yes" => "kc-true",
            "colnumeric=yes" => "kn-true",
            "colalternate=shifted" => "ka-shifted",
            _ => return None,
        };
    }
    Some(tag)
}

impl Icu {
    /// `None` for a locale with options that the library does not follow.
    pub fn get(locale: &str, is_deterministic: bool) -> Option<&'static Icu> {
        let tag = as_tag(locale)?;
        let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = kept
            .iter()
            .find(|known| known.tag == tag && known.is_deterministic == is_deterministic)
        {
            return Some(known);
        }
        if kept.len() == MOST_KEPT
            || ["-kr-", "-kb", "-kv-"]
                .iter()
                .any(|option| tag.contains(option))
        {
            return None;
        }
        let levels = [
            ("-ks-level1", Strength::Primary),
            ("-ks-level2", Strength::Secondary),
        ];
        let more = [
            ("-ks-level4", Strength::Quaternary),
            ("-ks-identic", Strength::Identical),
        ];
        let named = |(name, _): &&(&str, Strength)| tag.contains(name);
        let mut options = CollatorOptions::default();
        options.strength = levels
            .iter()
            .chain(&more)
            .find(named)
            .map(|(_, strength)| *strength);
        options.case_level =
            (tag.contains("-kc") && !tag.contains("-kc-false")).then_some(CaseLevel::On);
        options.alternate_handling = tag
            .contains("-ka-shifted")
            .then_some(AlternateHandling::Shifted);
        let collator = Collator::try_new(tag.parse::<Locale>().ok()?.into(), options).ok()?;
        let ignores_case = !is_deterministic && collator.compare("a", "A").is_eq();
        kept.push(Box::leak(Box::new(Icu {
            tag,
            is_deterministic,
            ignores_case,
            collator,
        })));
        kept.last().copied()
    }

    pub fn compare(&self, a: &str, b: &str) -> Ordering {
        let order = self.collator.compare(a, b);
        if self.is_deterministic {
            order.then_with(|| a.cmp(b))
        } else {
            order
        }
    }

    pub fn key(&self, text: &str) -> Vec<u8> {
        let mut key = Vec::new();
        let Ok(()) = self.collator.write_sort_key_to(text, &mut key);
        key
    }

    /// Whether digits and the letters a to z are ordered as in ASCII. Some languages have their own ideas.
    pub fn keeps_plain_order(&self) -> bool {
        matches!(self.tag.split('-').next(), Some("und" | "en")) && !self.tag.contains("-kn")
    }
}

impl PartialEq for Icu {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl std::fmt::Debug for Icu {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.tag)
    }
}
