//! What the rows of a table are, and so what they are called.
//!
//! A name is a word from each of two lists. Numbers below the product of their lengths have different names, so a unique
//! column needs no numeral until then: with `Blue, Slim` and `Mug, Rug`, 0 to 3 are the four pairs.

use crate::generate::rng::CounterRng;
use crate::guess::{singular, spelled_singular};

const BRANDS: &str = "\
    Alder, Apex, Atlas, Beacon, Birch, Bluebell, Bridgeway, Brightside, Cedar, Clearwater, Compass, Copper, \
    Crescent, Evergreen, Fairview, Falcon, Granite, Greenfield, Harbor, Highland, Horizon, Ironwood, \
    Juniper, Keystone, Lakeside, Lantern, Maple, Meridian, Northgate, Oakline, Orchard, Pinecrest, Redwood, \
    Riverbend, Silverline, Stonebridge, Summit, Westbrook, Willow, Windmill";
const TRADES: &str = "\
    Analytics, Books, Consulting, Design, Energy, Engineering, Foods, Group, Health, Labs, Logistics, Media, \
    Outfitters, Partners, Software, Studio, Supply, Systems, Trading, Works";
const QUALITIES: &str = "\
    Bamboo, Classic, Compact, Deluxe, Essential, Everyday, Handmade, Large, Lightweight, Modern, Premium, \
    Recycled, Rustic, Slim, Small, Travel, Vintage, Black, Blue, Green";
const GOODS: &str = "\
    Backpack, Basket, Blanket, Bookshelf, Bowl, Candle, Chair, Cushion, Cutting Board, Desk, Desk Lamp, \
    Frame, Headphones, Jacket, Kettle, Keyboard, Mirror, Mug, Notebook, Pen Set, Planter, Rug, Scarf, \
    Speaker, Teapot, Tote Bag, Umbrella, Wall Clock, Wallet, Water Bottle";
const VERBS: &str = "\
    Approve, Check, Document, Draft, Finish, Fix, Improve, Plan, Prepare, Publish, Review, Share, Simplify, \
    Test, Translate, Update";
const CHORES: &str = "\
    the billing page, the budget, the checkout flow, the contact form, the dashboard, the export, \
    the help pages, the home page, the invoice template, the launch plan, the mobile layout, \
    the monthly report, the newsletter, the onboarding guide, the price list, the release notes, \
    the roadmap, the search results, the signup email, the style guide";
const LEADS: &str = "\
    A guide to, A closer look at, An introduction to, Common mistakes in, Five tips for, \
    Getting started with, Lessons from, Making time for, Notes on, Our first year of, Questions about, \
    Rethinking, The basics of, The future of, What we learned about";
const SUBJECTS: &str = "\
    baking bread, bird watching, budgeting, city cycling, code review, customer support, gardening, hiring, \
    home cooking, language learning, night photography, open source, product design, public speaking, \
    remote work, running, slow travel, team planning, user research, woodworking";
const AREAS: &str = "\
    Billing, Brand, Catalog, Checkout, Data, Design, Finance, Growth, Hiring, Inventory, Legal, Marketing, \
    Mobile, Onboarding, Operations, Payments, Platform, Product, Research, Sales, Search, Security, \
    Shipping, Support, Website";
const EFFORTS: &str = "\
    Audit, Cleanup, Launch, Migration, Pilot, Redesign, Refresh, Review, Rollout, Upgrade";
const BODIES: &str = "\
    Team, Group, Office, Crew, Board, Council";
const GATHERINGS: &str = "\
    Workshop, Meetup, Seminar, Summit, Kickoff, Training, Forum, Briefing";
const MOODS: &str = "\
    Amber, Autumn, Bright, Distant, Electric, Endless, Falling, Golden, Hidden, Last, Midnight, Northern, \
    Paper, Quiet, Restless, Secret, Silver, Summer, Wandering, Winter";
const IMAGES: &str = "\
    Bridges, Garden, Harbor, Highway, Horizon, Island, Journey, Letters, Lights, Meadow, Mirrors, Mountain, \
    Rain, River, Shadows, Signal, Sky, Station, Tide, Voices";
const TOPICS: &str = "\
    Accessories, Adventure, Animals, Architecture, Art, Astronomy, Audio, Baking, Beauty, Biology, Books, \
    Business, Cameras, Camping, Careers, Cars, Chemistry, Chess, Classics, Climate, Climbing, Clothing, \
    Coffee, Comedy, Comics, Community, Computers, Cooking, Crafts, Culture, Cycling, Dance, Decor, Design, \
    Drama, Drawing, Economics, Education, Electronics, Energy, Events, Family, Fantasy, Fashion, Fiction, \
    Film, Finance, Fishing, Fitness, Flowers, Folk, Food, Football, Furniture, Games, Garden, Geography, \
    Gifts, Golf, Guides, Hardware, Health, Hiking, History, Hobbies, Home, Jazz, Jewelry, Kitchen, \
    Languages, Lighting, Maps, Marketing, Mathematics, Museums, Music, Mystery, Nature, News, Office, \
    Outdoors, Painting, Pets, Philosophy, Photography, Physics, Podcasts, Poetry, Puzzles, Recipes, Running, \
    Sailing, Science, Shoes, Software, Sports, Stationery, Tea, Technology, Tennis, Theater, Tools, Toys, \
    Travel, Weather, Writing";
const KINDS: &str = "\
    Annual, Autumn, Backup, Basic, Central, Classic, Coastal, Community, Core, Custom, Daily, Default, \
    Eastern, Evening, Express, Extended, External, Featured, General, Global, Holiday, Internal, Local, \
    Main, Monthly, Morning, National, Northern, Online, Partner, Personal, Pilot, Popular, Premium, Primary, \
    Priority, Private, Public, Quarterly, Regional, Regular, Remote, Seasonal, Secondary, Shared, Southern, \
    Special, Spring, Standard, Starter, Summer, Trial, Weekend, Weekly, Western, Winter";
const LEVELS: &str = "\
    Junior, Senior, Lead, Associate, Principal, Staff";
const JOBS: &str = "\
    Accountant, Analyst, Architect, Buyer, Consultant, Designer, Developer, Editor, Engineer, Planner, \
    Product Manager, Recruiter, Researcher, Sales Manager, Support Agent, Technician, Trainer, Writer";

const COLOURS: &str = "Amber, Blue, Gold, Green, Orange, Red, Silver";

/// Nouns, and the lists from which such things are named.
const NAMING: [(&str, [&str; 2]); 8] = [
    (
        "product item variant part good sku listing asset",
        [QUALITIES, GOODS],
    ),
    (
        "task issue ticket todo card job story bug request reminder",
        [VERBS, CHORES],
    ),
    (
        "post article page topic thread document note entry message lesson course question blog newsletter subject",
        [LEADS, SUBJECTS],
    ),
    (
        "project campaign board milestone sprint repository experiment",
        [AREAS, EFFORTS],
    ),
    ("team department group division", [AREAS, BODIES]),
    (
        "event meeting appointment conference session",
        [AREAS, GATHERINGS],
    ),
    (
        "film movie album track song book episode show playlist video game release recording work image photo",
        [MOODS, IMAGES],
    ),
    (
        "tag category label genre keyword interest skill channel forum collection section",
        ["", TOPICS],
    ),
];
const PEOPLE: &str = "user person customer employee author member contact staff student actor patient profile subscriber \
    client artist teacher doctor driver guest owner recipient sender player candidate admin manager buyer lead visitor";
const FIRMS: &str = "company organization organisation org supplier vendor publisher tenant manufacturer brand store shop \
    workspace partner merchant business carrier shipper account agency";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sort {
    Person,
    Firm,
    Country,
    City,
    Thing,
}

#[derive(Debug)]
pub struct Theme {
    pub sort: Sort,
    lists: [Vec<String>; 2],
}

fn is_one_of(noun: &str, nouns: &str) -> bool {
    let noun = singular(noun);
    nouns.split(' ').any(|own| singular(own) == noun)
}

impl Theme {
    fn of_lists(sort: Sort, lists: [&str; 2]) -> Theme {
        Theme {
            sort,
            lists: lists.map(|list| list.split(", ").map(str::to_owned).collect()),
        }
    }

    pub fn of_firms() -> Theme {
        Theme::of_lists(Sort::Firm, [BRANDS, TRADES])
    }

    pub fn of_people() -> Theme {
        Theme::of_lists(Sort::Person, [MOODS, IMAGES])
    }

    pub fn of_jobs() -> Theme {
        Theme::of_lists(Sort::Thing, [LEVELS, JOBS])
    }

    /// `None` for a noun that is not known. It is in lower case.
    pub fn of_noun(noun: &str) -> Option<Theme> {
        if is_one_of(noun, PEOPLE) {
            return Some(Theme::of_people());
        }
        if is_one_of(noun, FIRMS) {
            return Some(Theme::of_firms());
        }
        for (nouns, sort) in [("country nation", Sort::Country), ("city town", Sort::City)] {
            if is_one_of(noun, nouns) {
                return Some(Theme::of_lists(sort, [MOODS, IMAGES]));
            }
        }
        let (_, lists) = NAMING.iter().find(|(nouns, _)| is_one_of(noun, nouns))?;
        Some(Theme::of_lists(Sort::Thing, *lists))
    }

    /// Such as "Weekly report" for the noun `reports`.
    pub fn of_any(noun: &str) -> Theme {
        let is_word = noun.len() > 2 && noun.bytes().all(|byte| byte.is_ascii_lowercase());
        let one = if is_word {
            spelled_singular(noun)
        } else {
            "item".to_owned()
        };
        let mut theme = Theme::of_lists(Sort::Thing, [KINDS, &one]);
        theme.lists[0].extend(
            BRANDS
                .split(", ")
                .chain(COLOURS.split(", "))
                .map(str::to_owned),
        );
        theme
    }

    /// How many names it has.
    pub fn len(&self) -> u64 {
        (self.lists[0].len() * self.lists[1].len()) as u64
    }

    /// `order` is the same for all rows of a table.
    pub fn push_name(&self, number: u64, order: CounterRng, out: &mut String) {
        let [first, second] = &self.lists;
        let position = order.permuted(number % self.len(), self.len()) as usize;
        *out += &first[position % first.len()];
        if !first[0].is_empty() {
            out.push(' ');
        }
        *out += &second[position / first.len()];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_numbers_have_one_name_whatever_its_case_and_spaces() {
        let known = NAMING.map(|(_, lists)| Theme::of_lists(Sort::Thing, lists));
        for theme in known.into_iter().chain([
            Theme::of_firms(),
            Theme::of_jobs(),
            Theme::of_any("reports"),
        ]) {
            let mut names = std::collections::BTreeSet::new();
            for number in 0..theme.len() {
                let mut name = String::new();
                theme.push_name(number, CounterRng::new(1), &mut name);
                assert!(
                    name.bytes()
                        .all(|byte| byte.is_ascii_alphabetic() || byte == b' '),
                    "{name}"
                );
                assert!(names.insert(name.to_lowercase().replace(' ', "")), "{name}");
            }
            assert!(names.len() >= 100);
        }
    }
}
