//! A parsed filter, and what makes it hold.

use std::cmp::Ordering;

use super::literal::Literal;
use crate::fields::{Extractor, Field, Value};

#[derive(Clone, Debug)]
pub(super) enum Expression {
    Present(Field),
    Test(Test),
    Not(Box<Expression>),
    All(Vec<Expression>),
    Any(Vec<Expression>),
    /// An odd number of them hold.
    Xor(Vec<Expression>),
}

/// A comparison of each of a field's repeats.
#[derive(Clone, Debug)]
pub(super) struct Test {
    pub field: Field,
    /// The bits of a number that count.
    pub mask: Option<u64>,
    pub relation: Relation,
    pub operand: Operand,
    /// Whether every repeat must pass, and not just one. An absent field never passes.
    pub is_for_all: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    Equal,
    Unequal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Contains,
}

#[derive(Clone, Debug)]
pub(super) enum Operand {
    /// One literal, or the members of a set.
    Literals(Vec<Literal>),
    Field(Field),
}

impl Expression {
    pub fn holds(&self, frame: &Extractor) -> bool {
        match self {
            Self::Present(field) => !frame.values(*field).is_empty(),
            Self::Test(test) => test.holds(frame),
            Self::Not(inner) => !inner.holds(frame),
            Self::All(each) => each.iter().all(|inner| inner.holds(frame)),
            Self::Any(each) => each.iter().any(|inner| inner.holds(frame)),
            Self::Xor(each) => each.iter().fold(false, |odd, inner| odd != inner.holds(frame)),
        }
    }
}

impl Test {
    #[inline]
    fn holds(&self, frame: &Extractor) -> bool {
        let passes = |value: &Value<'_>| match (value, self.mask) {
            (Value::Number(number), Some(mask)) => {
                self.passes(&Value::Number(number & mask), frame)
            }
            _ => self.passes(value, frame),
        };
        self.quantify(frame.values(self.field), passes)
    }

    #[inline]
    fn quantify(&self, values: &[Value<'_>], passes: impl Fn(&Value<'_>) -> bool) -> bool {
        if self.is_for_all {
            !values.is_empty() && values.iter().all(passes)
        } else {
            values.iter().any(passes)
        }
    }

    #[inline]
    fn passes(&self, value: &Value<'_>, frame: &Extractor) -> bool {
        match &self.operand {
            Operand::Literals(each) if self.relation == Relation::Unequal => {
                each.iter().all(|literal| self.relation.holds(value, &literal.low, &literal.high))
            }
            Operand::Literals(each) => {
                each.iter().any(|literal| self.relation.holds(value, &literal.low, &literal.high))
            }
            Operand::Field(other) => self
                .quantify(frame.values(*other), |other| self.relation.holds(value, other, other)),
        }
    }
}

impl Relation {
    #[inline]
    fn holds(self, value: &Value<'_>, low: &Value<'_>, high: &Value<'_>) -> bool {
        let (is_below, is_above) = (|| order(value, low).is_lt(), || order(value, high).is_gt());
        match (self, value, low) {
            (Self::Equal, ..) => !is_below() && !is_above(),
            (Self::Unequal, ..) => is_below() || is_above(),
            (Self::Less, ..) => is_below(),
            (Self::LessOrEqual, ..) => !is_above(),
            (Self::Greater, ..) => is_above(),
            (Self::GreaterOrEqual, ..) => !is_below(),
            (Self::Contains, Value::Text(text), Value::Text(part)) => text.contains(&**part),
            (Self::Contains, Value::Bytes(bytes), Value::Bytes(part)) => {
                part.is_empty() || bytes.windows(part.len()).any(|at| at == &**part)
            }
            (Self::Contains, ..) => false,
        }
    }
}

/// The parser lets only values of one kind meet.
#[inline]
fn order(a: &Value<'_>, b: &Value<'_>) -> Ordering {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) => a.cmp(b),
        (Value::Address(a), Value::Address(b)) => a.cmp(b),
        (Value::Mac(a), Value::Mac(b)) => a.cmp(b),
        (Value::Time(a), Value::Time(b)) => a.cmp(b),
        (Value::Text(a), Value::Text(b)) => a.cmp(b),
        (Value::Bytes(a), Value::Bytes(b)) => a.cmp(b),
        _ => Ordering::Less,
    }
}
