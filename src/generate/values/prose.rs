//! Plain sentences that suit a comment, a note or a description. None has a comma or a quote.

use std::sync::LazyLock;

use crate::generate::rng::CounterRng;

const SENTENCES: &str = "\
    We should review this next week, The first draft is ready to share, Thanks for the quick reply, \
    Please check the latest numbers, This looks good to me, The details are in the attachment, \
    Delivery is expected on Friday, A few small changes are still open, Everything arrived in good order, \
    The team agreed on the next steps, Let us know if anything is unclear, It works well in daily use, \
    The schedule has been updated, More examples will follow soon, We tried both options last month, \
    The result was better than expected, Please call ahead before the visit, \
    The old version is still available, Feedback so far has been positive, This needs one more approval, \
    The setup took only a few minutes, A short summary is included below, \
    The plan covers the coming quarter, Two questions came up in the call, Support was friendly and fast, \
    The quality is easy to notice, We will follow up on Monday, The estimate is within the budget, \
    It is a good place to start, The new layout is easier to read, Some parts may take a little longer, \
    All checks passed this morning, The notes explain each change, We are waiting for a confirmation, \
    It fits well with what we have, The price includes a year of updates, \
    Please keep a copy for your records, The guide walks through every step, \
    This came up again in the survey, Most of the work is already done, The address has been confirmed, \
    A second look would be helpful, We would happily order again, The timing works for everyone, \
    Nothing else is needed for now, The numbers match the last report, It saves us an hour every day, \
    The next release will include it";
const LONGEST: usize = 160;
/// Long enough that texts seldom repeat, and short enough to stay in the processor's cache.
const BOOK_BYTES: usize = 1 << 15;

/// Sentences in a random order, from which a text is cut by one copy.
struct Book {
    text: String,
    /// Where the sentences start that have `LONGEST` bytes after them.
    starts: Vec<usize>,
    /// For each place, how far back the last sentence ends and the last word ends.
    ends: Vec<[u8; 2]>,
}

static BOOK: LazyLock<Book> = LazyLock::new(|| {
    let sentences: Vec<&str> = SENTENCES.split(", ").collect();
    let (mut text, mut starts) = (String::new(), Vec::new());
    let count = sentences.len() as u64;
    let mut number = 0;
    while text.len() < BOOK_BYTES + LONGEST {
        starts.push(text.len());
        text += sentences[CounterRng::new(number / count).permuted(number % count, count) as usize];
        text += ". ";
        number += 1;
    }
    starts.retain(|&start| start < BOOK_BYTES);
    let mut ends = Vec::new();
    let [mut sentence, mut word] = [0u8; 2];
    for byte in text.bytes() {
        sentence = if byte == b'.' { 0 } else { sentence + 1 };
        word = if byte == b'.' || byte == b' ' {
            0
        } else {
            word + 1
        };
        ends.push([sentence, word]);
    }
    Book { text, starts, ends }
});

/// Whole sentences, or the first words of one that does not fit.
#[inline]
pub fn push_prose(out: &mut String, longest: usize, rng: &mut CounterRng) {
    let book = &*BOOK;
    let longest = longest.min(LONGEST);
    let length = if longest < LONGEST {
        longest
    } else {
        longest - rng.below(longest as u64 / 2) as usize
    };
    let start = *rng.pick(&book.starts);
    let room = length.saturating_sub(1);
    let mut fitting = book.ends[start + room]
        .into_iter()
        .map(usize::from)
        .filter(|&back| back < room);
    *out += &book.text[start..start + room - fitting.next().unwrap_or(0)];
    out.push('.');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_fits_and_ends_with_a_sentence_where_one_fits() {
        for longest in 8..200 {
            let mut text = String::new();
            push_prose(&mut text, longest, &mut CounterRng::new(longest as u64));
            assert!(text.len() <= longest && !text.ends_with(" ."), "{text}");
            let last = text.trim_end_matches('.').rsplit(". ").next().unwrap();
            assert!(
                longest < 40 || SENTENCES.split(", ").any(|own| own == last),
                "{text}"
            );
        }
    }
}
