//! Exact decimals that remember their scale, since 1.50 and 1.5 are equal but print and divide differently.

use std::cmp::Ordering;
use std::fmt;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};

/// PostgreSQL's limit on the digits before the point, which also keeps `1e999999999` from filling the memory.
const MOST_DIGITS: i64 = 131_072;
const SMALL_SCALE: u32 = 18;

#[derive(Clone, Debug, PartialEq)]
pub struct Decimal(Digits);

/// Whatever fits `Small` is kept so. Nearly all data does, and then needs no allocation.
#[derive(Clone, Debug)]
enum Digits {
    Small { units: i64, scale: u32 },
    Big(Box<BigDecimal>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rounding {
    /// Halves go away from zero.
    Nearest,
    TowardsZero,
    Floor,
    Ceiling,
}

impl PartialEq for Digits {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Digits::Small { units: a, scale: s }, Digits::Small { units: b, scale: t }) => {
                a == b && s == t
            }
            (Digits::Big(a), Digits::Big(b)) => a.as_bigint_and_scale() == b.as_bigint_and_scale(),
            _ => false,
        }
    }
}

impl From<BigDecimal> for Decimal {
    fn from(number: BigDecimal) -> Self {
        let number = if number.fractional_digit_count() < 0 {
            number.with_scale(0)
        } else {
            number
        };
        let (units, scale) = number.as_bigint_and_scale();
        match units.to_i64() {
            Some(units) if scale <= SMALL_SCALE.into() => Decimal(Digits::Small {
                units,
                scale: scale as u32,
            }),
            _ => Decimal(Digits::Big(Box::new(number))),
        }
    }
}

impl Decimal {
    /// `units` times ten to the power of minus `scale`.
    /// As `new`, in place. Building one and moving it here would stall the processor.
    #[inline]
    pub fn set(&mut self, new_units: i64, new_scale: u32) {
        match &mut self.0 {
            Digits::Small { units, scale } if *scale == new_scale => *units = new_units,
            _ => *self = Decimal::new(new_units.into(), new_scale),
        }
    }

    #[inline]
    pub fn new(units: i128, scale: u32) -> Self {
        match i64::try_from(units) {
            Ok(units) if scale <= SMALL_SCALE => Decimal(Digits::Small { units, scale }),
            _ => BigDecimal::new(units.into(), scale.into()).into(),
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        let count = whole.len() + fraction.len();
        let exponent: i64 = exponent.parse::<i32>().ok()?.into();
        if count == 0
            || !digits().all(|digit| digit.is_ascii_digit())
            || count as i64 + exponent.abs() > MOST_DIGITS
        {
            return None;
        }
        let sign = if text.starts_with('-') { -1 } else { 1 };
        if count <= SMALL_SCALE as usize && exponent == 0 {
            let units = digits().fold(0, |units, digit| units * 10 + i64::from(digit - b'0'));
            return Some(Decimal(Digits::Small {
                units: sign * units,
                scale: fraction.len() as u32,
            }));
        }
        let units = BigInt::parse_bytes(&digits().collect::<Vec<u8>>(), 10)? * sign;
        Some(BigDecimal::new(units, fraction.len() as i64 - exponent).into())
    }

    fn big(&self) -> BigDecimal {
        match &self.0 {
            Digits::Small { units, scale } => BigDecimal::new((*units).into(), (*scale).into()),
            Digits::Big(number) => (**number).clone(),
        }
    }

    pub fn scale(&self) -> u32 {
        match &self.0 {
            Digits::Small { scale, .. } => *scale,
            Digits::Big(number) => number.fractional_digit_count() as u32,
        }
    }

    /// The units at a scale that is no less than its own, if they are few.
    fn units_at(&self, wanted: u32) -> Option<i128> {
        let Digits::Small { units, scale } = self.0 else {
            return None;
        };
        (wanted <= SMALL_SCALE).then(|| i128::from(units) * 10i128.pow(wanted - scale))
    }

    pub fn compare(&self, other: &Decimal) -> Ordering {
        let scale = self.scale().max(other.scale());
        match (self.units_at(scale), other.units_at(scale)) {
            (Some(a), Some(b)) => a.cmp(&b),
            _ => self.big().cmp(&other.big()),
        }
    }

    pub fn sign(&self) -> Ordering {
        self.compare(&Decimal::new(0, 0))
    }

    /// With exactly this many digits after the point. A negative number rounds to tens, hundreds and so on.
    pub fn rounded(&self, scale: i64, rounding: Rounding) -> Decimal {
        if let Ok(scale) = u32::try_from(scale)
            && scale >= self.scale()
            && let Some(units) = self.units_at(scale)
        {
            return Decimal::new(units, scale);
        }
        let mode = match rounding {
            Rounding::Nearest => RoundingMode::HalfUp,
            Rounding::TowardsZero => RoundingMode::Down,
            Rounding::Floor => RoundingMode::Floor,
            Rounding::Ceiling => RoundingMode::Ceiling,
        };
        self.big()
            .with_scale_round(scale.clamp(-MOST_DIGITS, MOST_DIGITS), mode)
            .into()
    }

    /// Without zeros at the end of the fraction.
    pub fn trimmed(&self) -> Decimal {
        let Digits::Small {
            mut units,
            mut scale,
        } = self.0
        else {
            return self.big().normalized().into();
        };
        while scale > 0 && units % 10 == 0 {
            units /= 10;
            scale -= 1;
        }
        Decimal(Digits::Small { units, scale })
    }

    pub fn as_integer(&self) -> Option<i128> {
        match self.trimmed().0 {
            Digits::Small { units, scale } => (scale == 0).then_some(units.into()),
            Digits::Big(number) => number
                .to_i128()
                .filter(|_| number.fractional_digit_count() == 0),
        }
    }

    /// The nearest double.
    pub fn as_real(&self) -> f64 {
        match self.0 {
            // Both are exact as doubles, so their quotient is rounded correctly.
            Digits::Small { units, scale } if units.unsigned_abs() < 1 << 53 => {
                units as f64 / 10u64.pow(scale) as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// The power of ten of its leading digit; `None` for zero.
    pub fn magnitude(&self) -> Option<i64> {
        match &self.0 {
            Digits::Small { units, scale } => {
                Some(i64::from(units.unsigned_abs().checked_ilog10()?) - i64::from(*scale))
            }
            Digits::Big(number) => {
                (!number.is_zero()).then(|| number.digits() as i64 - 1 - i64::from(self.scale()))
            }
        }
    }

    pub fn negated(&self) -> Decimal {
        (-self.big()).into()
    }

    pub fn plus(&self, other: &Decimal) -> Decimal {
        let scale = self.scale().max(other.scale());
        match (self.units_at(scale), other.units_at(scale)) {
            (Some(a), Some(b)) => Decimal::new(a + b, scale),
            _ => (self.big() + other.big()).with_scale(scale.into()).into(),
        }
    }

    pub fn times(&self, other: &Decimal) -> Decimal {
        let scale = self.scale() + other.scale();
        match (self.units_at(self.scale()), other.units_at(other.scale())) {
            (Some(a), Some(b)) => Decimal::new(a * b, scale),
            _ => (self.big() * other.big()).with_scale(scale.into()).into(),
        }
    }

    /// Cut off after this many digits of the fraction. The divisor is not zero.
    pub fn over(&self, divisor: &Decimal, scale: u32) -> Decimal {
        let shifted = |number: &Decimal, digits: u32| {
            number.big().into_bigint_and_scale().0 * BigInt::from(10).pow(digits)
        };
        let units = shifted(self, scale + divisor.scale()) / shifted(divisor, self.scale());
        BigDecimal::new(units, scale.into()).into()
    }

    /// Has the sign of the dividend. The divisor is not zero.
    pub fn remainder(&self, divisor: &Decimal) -> Decimal {
        self.plus(&self.over(divisor, 0).times(divisor).negated())
    }

    /// PostgreSQL gives a quotient at least 16 significant digits, which it counts in groups of four.
    pub fn postgres_quotient(&self, divisor: &Decimal) -> Decimal {
        let leading_group = |number: &Decimal| {
            let weight = number.magnitude().map_or(0, |power| power.div_euclid(4));
            let (units, scale) = number.big().abs().into_bigint_and_scale();
            (
                weight,
                BigDecimal::new(units, scale + 4 * weight).with_scale(0),
            )
        };
        let (own_weight, own_group) = leading_group(self);
        let (other_weight, other_group) = leading_group(divisor);
        let weight = own_weight - other_weight - i64::from(own_group <= other_group);
        let scale = (16 - 4 * weight)
            .max(self.scale().max(divisor.scale()).into())
            .min(1000);
        self.over(divisor, scale as u32 + 1)
            .rounded(scale, Rounding::Nearest)
    }

    /// MySQL adds four digits to a quotient, but computes in groups of nine and keeps them until it compares or stores.
    pub fn mysql_quotient(&self, divisor: &Decimal) -> Decimal {
        let groups = self.scale().next_multiple_of(9) + divisor.scale().next_multiple_of(9);
        self.over(
            divisor,
            groups
                .max(self.scale() + divisor.scale() + 4)
                .next_multiple_of(9),
        )
    }
}

impl Decimal {
    #[inline]
    pub fn write(&self, out: &mut impl fmt::Write) -> fmt::Result {
        let (units, scale) = match self.0 {
            Digits::Small { units, scale } => (units, scale as usize),
            Digits::Big(ref number) => return number.write_plain_string(out),
        };
        if units < 0 {
            out.write_char('-')?;
        }
        let size = units.unsigned_abs();
        let mut digits = itoa::Buffer::new();
        match scale {
            0 => out.write_str(digits.format(size)),

            _ => {
                let one = 10u64.pow(scale as u32);
                write!(out, "{}.{:0scale$}", size / one, size % one)
            }
        }
    }

    /// Its hundredths, if it has two digits after the point and no sign, as most decimals do.
    #[inline]
    pub fn as_cents(&self) -> Option<u64> {
        if let Digits::Small { units, scale: 2 } = self.0 {
            u64::try_from(units).ok()
        } else {
            None
        }
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimal(text: &str) -> Decimal {
        Decimal::parse(text).unwrap()
    }

    #[test]
    fn a_quotient_has_the_scale_that_its_engine_gives_it() {
        assert_eq!(
            decimal("1").postgres_quotient(&decimal("3")).to_string(),
            "0.33333333333333333333"
        );
        assert_eq!(
            decimal("100000")
                .postgres_quotient(&decimal("3.0"))
                .to_string(),
            "33333.333333333333"
        );
        assert_eq!(
            decimal("2").mysql_quotient(&decimal("3")).to_string(),
            "0.666666666"
        );
        assert_eq!(
            decimal("0.1").mysql_quotient(&decimal("0.07")).to_string(),
            "1.428571428571428571"
        );
    }

    #[test]
    fn no_digit_is_lost_past_the_small_form() {
        let sum = decimal("12345678901234567890.12").plus(&decimal("-0.000000000000000000001"));
        assert_eq!(
            sum.to_string(),
            "12345678901234567890.119999999999999999999"
        );
        assert_eq!(
            sum.rounded(2, Rounding::Nearest),
            decimal("1234567890123456789012e-2")
        );
        assert_eq!(Decimal::parse("1e999999999"), None);
    }
}
