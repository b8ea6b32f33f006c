//! The person behind a row.

use std::sync::LazyLock;

use crate::generate::rng::CounterRng;

const WOMEN: &str = "\
    Ada, Aisha, Alice, Amara, Amelia, Ana, Anika, Aria, Astrid, Ava, Beatriz, Bianca, Camila, Carmen, \
    Charlotte, Chloe, Clara, Dana, Daria, Diana, Elena, Elif, Eliza, Emily, Emma, Erin, Esther, Eva, Farah, \
    Fatima, Fiona, Freya, Grace, Hana, Hannah, Helen, Ines, Irene, Iris, Isabel, Jasmine, Julia, Kavya, \
    Keiko, Laura, Layla, Leah, Lena, Lily, Lucia, Maria, Maya, Mei, Mia, Nadia, Naomi, Nina, Nora, Olivia, \
    Paula, Priya, Rachel, Rosa, Ruth, Sara, Sofia, Tessa, Vera, Yara, Zoe";
const MEN: &str = "\
    Aaron, Adam, Ahmed, Alex, Amir, Andre, Anton, Arjun, Arthur, Ben, Bruno, Caleb, Carlos, Chen, Daniel, \
    David, Diego, Dmitri, Eli, Emil, Eric, Ethan, Felix, Finn, Gabriel, George, Hassan, Henry, Hiro, Hugo, \
    Ian, Isaac, Ivan, Jack, Jamal, James, Javier, Jonas, Jose, Julian, Kenji, Kofi, Lars, Leo, Liam, Louis, \
    Luca, Marco, Marcus, Martin, Mateo, Max, Miguel, Nathan, Noah, Oliver, Omar, Oscar, Pablo, Paul, Rafael, \
    Ravi, Robert, Samuel, Simon, Theo, Thomas, Victor, William, Yusuf";
const FAMILIES: &str = "\
    Abbott, Adams, Adeyemi, Ahmed, Ali, Allen, Alvarez, Andersen, Bailey, Baker, Banerjee, Bauer, Becker, \
    Bell, Bennett, Berg, Brooks, Brown, Campbell, Carter, Castillo, Chen, Clark, Cohen, Collins, Cooper, \
    Costa, Cruz, Davis, Diaz, Dubois, Duncan, Edwards, Ellis, Evans, Fernandez, Fischer, Fisher, Flores, \
    Foster, Fraser, Garcia, Gibson, Gomez, Gordon, Graham, Grant, Gray, Green, Gupta, Hall, Hansen, Harris, \
    Hayes, Hoffman, Holm, Howard, Hughes, Ibrahim, Ito, Jackson, James, Jensen, Johnson, Jones, Kaplan, \
    Kaur, Keller, Kelly, Khan, Kim, King, Klein, Kowalski, Kumar, Lambert, Larsen, Laurent, Lee, Lewis, Lin, \
    Lopez, Martin, Martinez, Mason, Mendez, Mensah, Meyer, Miller, Mitchell, Moore, Morales, Moreau, Morgan, \
    Murphy, Nakamura, Nelson, Nguyen, Novak, Okafor, Olsen, Ortiz, Owens, Palmer, Park, Patel, Pereira, \
    Perez, Peterson, Porter, Quinn, Ramos, Reed, Reyes, Rivera, Roberts, Romano, Rossi, Russell, Sanchez, \
    Santos, Sato, Schmidt, Scott, Shah, Sharma, Silva, Singh, Smith, Stanton, Stewart, Sullivan, Suzuki, \
    Tanaka, Taylor, Thompson, Torres, Tran, Turner, Vargas, Wagner, Walker, Walsh, Wang, Ward, Watson, \
    Weber, Wilson, Wong, Wright, Yang, Young, Zhang";

static NAMES: LazyLock<[Vec<&str>; 3]> =
    LazyLock::new(|| [WOMEN, MEN, FAMILIES].map(|list| list.split(", ").collect()));

pub struct Person {
    pub first_name: &'static str,
    pub last_name: &'static str,
    pub is_woman: bool,
}

impl Person {
    /// How many have names of their own.
    pub fn count() -> u64 {
        let [women, men, families] = &*NAMES;
        ((women.len() + men.len()) * families.len()) as u64
    }

    /// `order` is the same for all rows of a table.
    pub fn nth(number: u64, order: CounterRng) -> Person {
        let [women, men, families] = &*NAMES;
        let count = Person::count();
        let position = order.of(number / count).permuted(number % count, count) as usize;
        let first = position / families.len();
        let is_woman = first < women.len();
        Person {
            first_name: if is_woman {
                women[first]
            } else {
                men[first - women.len()]
            },
            last_name: families[position % families.len()],
            is_woman,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_people_have_one_name_whatever_its_case_and_spaces() {
        let mut names = std::collections::HashSet::new();
        for number in 0..Person::count() {
            let person = Person::nth(number, CounterRng::new(1));
            let name = format!("{}{}", person.first_name, person.last_name);
            assert!(names.insert(name.to_lowercase()), "{name}");
        }
    }
}
