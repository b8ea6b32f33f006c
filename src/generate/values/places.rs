//! The place behind a row: a real city, with its state, country, postcodes, time zone and position.

use std::sync::LazyLock;

use super::generator::Generator;

pub struct Country {
    pub name: &'static str,
    pub code: &'static str,
    pub long_code: &'static str,
    pub currency: &'static str,
}

pub struct Place {
    pub city: &'static str,
    pub state: &'static str,
    pub state_code: &'static str,
    pub country: &'static Country,
    /// With `#` for a digit.
    pub zip: &'static str,
    pub time_zone: &'static str,
    /// The latitude and the longitude.
    pub position: [f64; 2],
}

fn fields<const N: usize>(line: &str) -> [&str; N] {
    let mut parts = line.split('|');
    std::array::from_fn(|_| parts.next().unwrap_or_default())
}

pub static COUNTRIES: LazyLock<Vec<Country>> = LazyLock::new(|| {
    let mut countries = Vec::new();
    for [name, code, long_code, currency] in include_str!("countries.txt").lines().map(fields) {
        countries.push(Country {
            name,
            code,
            long_code,
            currency,
        });
    }
    countries
});

pub static PLACES: LazyLock<Vec<Place>> = LazyLock::new(|| {
    let mut places = Vec::new();
    for [
        city,
        state,
        state_code,
        code,
        zip,
        time_zone,
        latitude,
        longitude,
    ] in include_str!("places.txt").lines().map(fields)
    {
        let country = COUNTRIES
            .iter()
            .find(|own| own.code == code)
            .unwrap_or(&COUNTRIES[0]);
        let position = [latitude, longitude].map(|degrees| degrees.parse().unwrap_or(0.0));
        places.push(Place {
            city,
            state,
            state_code,
            country,
            zip,
            time_zone,
            position,
        });
    }
    places
});

impl Place {
    fn has_zip(&self, text: &str) -> bool {
        text.len() == self.zip.len()
            && self
                .zip
                .bytes()
                .zip(text.bytes())
                .all(|(own, other)| own == b'#' || own == other)
    }

    /// The position in `PLACES` of the first place that has this text, as the generator writes it.
    pub fn find(generator: Generator, text: &str) -> Option<usize> {
        PLACES.iter().position(|place| match generator {
            Generator::Zip => place.has_zip(text),
            Generator::City => place.city == text,
            Generator::State => place.state == text || place.state_code == text,
            _ => [
                place.country.name,
                place.country.code,
                place.country.long_code,
            ]
            .contains(&text),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_postcode_a_city_and_a_state_each_lead_to_one_country() {
        for (position, place) in PLACES.iter().enumerate() {
            assert_eq!(
                Place::find(Generator::Zip, &place.zip.replace('#', "7")),
                Some(position)
            );
            assert_eq!(Place::find(Generator::City, place.city), Some(position));
            for state in [place.state, place.state_code] {
                let first = &PLACES[Place::find(Generator::State, state).unwrap()];
                assert_eq!(first.country.code, place.country.code, "{state}");
            }
        }
    }
}
