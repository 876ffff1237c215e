//! Finds how far sub-stacks have to shrink for some placement to fit.

use super::demands::Demands;
use super::search::Search;
use super::wish::{Kind, Wish};
use crate::wire::mpls::Scope;

/// Formats A and B.
const SMALLEST_NAS: usize = 2;

/// A sub-stack that has to shrink.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cut {
    /// Its scope.
    pub scope: Scope,
    /// The label above it, if the stack has other sub-stacks of that scope.
    pub under: Option<u32>,
    /// How many entries it has.
    pub from: usize,
    /// How many it may have.
    pub to: usize,
}

impl std::fmt::Display for Cut {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let under = self.under.map_or(String::new(), |label| format!(" under {label}"));
        write!(f, "the {} sub-stack{under} to {} entries", self.scope, self.to)
    }
}

/// The wish with sub-stacks that are short enough to fit, none of which could be an entry longer.
pub fn shorten(wish: &Wish, demands: &Demands) -> Option<(Wish, Vec<Cut>)> {
    let mut sub_stacks = wish.sub_stacks();
    // Each entry of an HBH sub-stack counts at every hop, so one cut there often spares the others.
    sub_stacks.sort_by_key(|&piece| wish.pieces[piece].kind == Kind::Nas(Scope::Hbh));
    let mut short = wish.clone();
    for &piece in &sub_stacks {
        (demands.sizes[piece] >= SMALLEST_NAS).then_some(())?;
        short.pieces[piece] = wish.shortened(piece, SMALLEST_NAS)?;
    }
    let fits = |wish: &Wish| Search::new(wish, demands).fitting().is_some();
    if !fits(&short) {
        return None;
    }
    let mut cuts = Vec::new();
    for &piece in &sub_stacks {
        let whole = wish.pieces[piece].words.len();
        let mut size = whole.min(demands.sizes[piece]);
        loop {
            short.pieces[piece] = wish.shortened(piece, size)?;
            if size <= SMALLEST_NAS || fits(&short) {
                break;
            }
            size -= 1;
        }
        if let (Kind::Nas(scope), true) = (wish.pieces[piece].kind, size < whole) {
            let is_twin = |&&other: &&usize| wish.pieces[other].kind == Kind::Nas(scope);
            let under =
                label_above(wish, piece).filter(|_| sub_stacks.iter().filter(is_twin).count() > 1);
            cuts.push(Cut { scope, under, from: whole, to: size });
        }
    }
    (!cuts.is_empty()).then_some((short, cuts))
}

fn label_above(wish: &Wish, piece: usize) -> Option<u32> {
    wish.pieces[..piece].iter().rev().find_map(|piece| match piece.kind {
        Kind::Label(label) => Some(label.0),
        Kind::Entropy | Kind::FlowId | Kind::Extension | Kind::Nas(_) => None,
    })
}

/// `shorten the HBH sub-stack to 3 entries and the I2E sub-stack to 2 entries`
pub(crate) fn in_words(cuts: &[Cut]) -> String {
    format!("shorten {}", cuts.iter().map(Cut::to_string).collect::<Vec<_>>().join(" and "))
}
