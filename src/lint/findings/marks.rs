//! The rules that a frame breaks, without the words.

use crate::lint::{Rule, Severity};

const WORDS: usize = Rule::ALL.len().div_ceil(64);

/// A bit for each rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct RuleSet([u64; WORDS]);

impl RuleSet {
    fn insert(&mut self, rule: Rule) {
        self.0[rule as usize / 64] |= 1 << (rule as usize % 64);
    }

    fn contains(&self, rule: Rule) -> bool {
        self.0[rule as usize / 64] >> (rule as usize % 64) & 1 == 1
    }

    fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] | other.0[at]))
    }

    fn pop_first(&mut self) -> Option<Rule> {
        let (at, word) = self.0.iter_mut().enumerate().find(|(_, word)| **word != 0)?;
        let index = 64 * at + word.trailing_zeros() as usize;
        *word &= *word - 1;
        Rule::ALL.get(index).copied()
    }
}

/// The rules that a frame breaks, without the words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Marks([RuleSet; 3]);

impl Marks {
    #[inline]
    pub(in crate::lint) fn add(&mut self, rule: Rule, severity: Severity) {
        self.0[severity as usize].insert(rule);
    }

    /// The severity of the heaviest finding.
    pub fn worst(&self) -> Option<Severity> {
        [Severity::Error, Severity::Warning, Severity::Note]
            .into_iter()
            .find(|&severity| self.0[severity as usize] != RuleSet::default())
    }

    /// The rules of the errors and warnings, each once, with its heaviest severity.
    pub fn iter(&self) -> impl Iterator<Item = (Rule, Severity)> + use<> {
        let [errors, warnings, _] = self.0;
        let mut rest = errors.union(warnings);
        std::iter::from_fn(move || {
            let rule = rest.pop_first()?;
            Some((rule, if errors.contains(rule) { Severity::Error } else { Severity::Warning }))
        })
    }
}
