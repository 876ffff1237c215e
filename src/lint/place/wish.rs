//! A stack taken apart into what stays where it is and what may be placed.

use std::ops::Range;

use crate::lint::rules::unchecked::MAX_WALKED_DEPTH;
use crate::lint::shape::Word;
use crate::wire::Region;
use crate::wire::mpls::{
    ActionSpec, Encoding, Entry, Label, NasSpec, Opcode, Part, PostStack, Scope, Stack,
    StackBuilder, StackEnd, notation,
};

/// The entropy label of new pairs, if the wish has none. It prints as a bare `EL`.
const DEFAULT_ENTROPY: u32 = Label::FIRST_FORWARDING.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Label(Label),
    Entropy,
    FlowId,
    Extension,
    Nas(Scope),
}

/// Entries that stay together. None has the S bit.
#[derive(Clone, Debug)]
pub struct Piece {
    pub kind: Kind,
    pub words: Vec<Word>,
    /// For a sub-stack, its first action's P bit.
    announces_psmh: bool,
}

/// The entries that leave the stack together: one forwarding label, and all that its pop exposes.
#[derive(Clone, Debug, Default)]
pub struct Slot {
    /// The indices of the pieces that stay here.
    fixed: Vec<usize>,
    /// The HBH sub-stack that a copy here would repeat.
    hbh: Option<usize>,
    /// The places among the fixed pieces where a copy may go.
    pub copy_places: Range<usize>,
    /// Whether there must be one, as where the HBH actions change.
    pub needs_copy: bool,
    /// The place for an entropy pair, if one may be added.
    pub pair_place: Option<usize>,
}

/// What is added to one slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Choice {
    /// The place of an HBH copy.
    pub copy: Option<usize>,
    pub has_pair: bool,
}

#[derive(Clone, Debug)]
pub struct Wish {
    encoding: Encoding,
    pub pieces: Vec<Piece>,
    /// First what lies above the top label, then a slot for each forwarding label, then the rest.
    pub slots: Vec<Slot>,
    /// The piece that new entropy pairs repeat, if they are being placed.
    pub pair: Option<usize>,
    /// The placement that the wish came with, if that is one of ours.
    pub written: Option<Vec<Choice>>,
    /// All from the bottom of the stack to the end of the last post-stack header.
    post_stack: Vec<u8>,
    /// Where each header lies in that, if the order of the sub-stacks decides whose it is.
    headers: Vec<(Scope, Range<usize>)>,
}

/// The stack at the start of `bytes`, with its post-stack headers.
pub fn parse(bytes: &[u8], encoding: Encoding) -> (Stack<'_>, PostStack<'_>) {
    let region = Region::whole(bytes);
    let stack = Stack::parse(region, encoding);
    let mut post_stack = PostStack::default();
    if stack.end() == StackEnd::Bottom {
        post_stack.locate(stack, region.skip(4 * stack.depth()));
    }
    (stack, post_stack)
}

/// That in the notation.
pub fn text(bytes: &[u8], encoding: Encoding) -> String {
    let (stack, post_stack) = parse(bytes, encoding);
    notation::print(&stack, &post_stack)
}

impl Piece {
    fn new(kind: Kind, words: &[Word], announces_psmh: bool) -> Self {
        let words = words.iter().map(|&[a, b, c, d]| [a, b, c & !1, d]).collect();
        Self { kind, words, announces_psmh }
    }

    fn of(part: &Part<'_>, stack: &Stack<'_>) -> Option<Self> {
        let (kind, announces_psmh) = match part {
            Part::Label(_, entry) => (Kind::Label(entry.label()), false),
            Part::Entropy(..) => (Kind::Entropy, false),
            Part::FlowId(..) => (Kind::FlowId, false),
            Part::Extension(..) => (Kind::Extension, false),
            Part::Nas(nas) => (Kind::Nas(nas.scope()?), nas.announces_psmh()),
        };
        Some(Self::new(kind, &stack.words()[part.entries()], announces_psmh))
    }

    /// The TTL and traffic class of the Format A entry say nothing about the actions.
    fn has_actions_of(&self, other: &Self) -> bool {
        self.words[1..] == other.words[1..]
    }
}

impl Wish {
    /// Takes apart a stack and its post-stack headers. With `places_entropy`, its own pairs may move
    /// too. There is no wish in a malformed stack, or in two different HBH sub-stacks under one label.
    pub fn read(bytes: &[u8], encoding: Encoding, places_entropy: bool) -> Option<Self> {
        let (stack, post_stack) = parse(bytes, encoding);
        if stack.end() != StackEnd::Bottom
            || stack.depth() > MAX_WALKED_DEPTH
            || !stack.has_sound_structure()
            || post_stack.faults().any(|fault| fault.is_certain())
        {
            return None;
        }
        let pieces = stack.parts().map(|part| Piece::of(&part, &stack)).collect::<Option<_>>()?;
        let mut wish = Self {
            encoding,
            pieces,
            slots: vec![Slot::default()],
            pair: None,
            written: None,
            post_stack: bytes[4 * stack.depth()..].to_vec(),
            headers: movable_headers(&stack, &post_stack),
        };
        let (written, copies) = wish.fill_slots(places_entropy);
        wish.find_places(places_entropy);
        wish.assign_copies(&copies)?;
        let hbh_headers = post_stack.headers().filter(|&(_, scope)| scope == Some(Scope::Hbh));
        if hbh_headers.count() > 1 {
            // Each has a header of its own, which another copy would take for its own.
            for (slot, choice) in wish.slots.iter_mut().zip(&written) {
                slot.copy_places = choice.copy.map_or(0..0, |place| place..place + 1);
                slot.needs_copy = choice.copy.is_some();
            }
        }
        let is_ours = |(slot, choice): (&Slot, &Choice)| {
            choice.copy.is_none_or(|place| slot.copy_places.contains(&place))
                && (!choice.has_pair || slot.pair_place.is_some())
        };
        wish.written = wish.slots.iter().zip(&written).all(is_ours).then_some(written);
        Some(wish)
    }

    /// Deals the pieces out to slots, as [`crate::network::Outline`] parts a stack. Returns the
    /// placement as written, and the slot and index of each HBH sub-stack.
    fn fill_slots(&mut self, places_entropy: bool) -> (Vec<Choice>, Vec<(usize, usize)>) {
        let (mut written, mut copies, mut i2e) = (vec![Choice::default()], Vec::new(), Vec::new());
        // Whether the next ordinary entry is exposed by a pop, and so starts a slot.
        let mut is_closed = true;
        for (index, piece) in self.pieces.iter().enumerate() {
            let is_ordinary = match piece.kind {
                Kind::Label(label) => self.slots.len() > 1 || !label.is_explicit_null(),
                Kind::Extension => true,
                Kind::Entropy | Kind::FlowId | Kind::Nas(_) => false,
            };
            if is_ordinary {
                if is_closed {
                    self.slots.push(Slot::default());
                    written.push(Choice::default());
                }
                is_closed = matches!(piece.kind, Kind::Label(label) if label.is_forwarding());
            }
            let at = self.slots.len() - 1;
            match piece.kind {
                Kind::Nas(Scope::Hbh) => {
                    written[at].copy.get_or_insert(self.slots[at].fixed.len());
                    copies.push((at, index));
                }
                Kind::Nas(Scope::I2e) => i2e.push(index),
                Kind::Entropy if places_entropy => {
                    written[at].has_pair = true;
                    self.pair.get_or_insert(index);
                }
                Kind::Label(_) | Kind::Entropy | Kind::FlowId | Kind::Extension | Kind::Nas(_) => {
                    self.slots[at].fixed.push(index)
                }
            }
        }
        if is_closed {
            self.slots.push(Slot::default());
            written.push(Choice::default());
        }
        let last = self.slots.len() - 1;
        let rest = &mut self.slots[last].fixed;
        // The GAL is always the bottom entry (RFC 5586, section 4.2).
        let gal = rest.pop_if(|piece| self.pieces[*piece].kind == Kind::Label(Label::GAL));
        rest.extend(i2e.into_iter().chain(gal));
        (written, copies)
    }

    /// A pair goes right under its label. A copy goes lower, anywhere above the I2E sub-stacks.
    fn find_places(&mut self, places_entropy: bool) {
        for slot in &mut self.slots {
            let kinds: Vec<_> = slot.fixed.iter().map(|&piece| self.pieces[piece].kind).collect();
            let end = kinds.iter().position(|&kind| kind == Kind::Nas(Scope::I2e));
            let kinds = &kinds[..end.unwrap_or(kinds.len())];
            let is_label = |kind: &Kind| matches!(kind, Kind::Label(label) if *label != Label::GAL);
            let Some(label) = kinds.iter().rposition(is_label) else { continue };
            let count = |from: usize, is_meant: fn(&&Kind) -> bool| {
                from + kinds[from..].iter().take_while(is_meant).count()
            };
            let first = count(label + 1, |kind| matches!(kind, Kind::Entropy | Kind::FlowId));
            let last = count(first, |kind| !matches!(kind, Kind::Label(_) | Kind::Extension));
            slot.copy_places = first..last + 1;
            slot.pair_place = places_entropy.then_some(label + 1);
        }
        if self.slots.iter().all(|slot| slot.copy_places.is_empty()) {
            self.slots[0].copy_places = 0..self.slots[0].fixed.len() + 1;
        }
        if places_entropy && self.pair.is_none() {
            let entries =
                [Entry::new(Label::ENTROPY_INDICATOR, 64), Entry::new(Label(DEFAULT_ENTROPY), 0)];
            self.pair = Some(self.pieces.len());
            self.pieces.push(Piece::new(
                Kind::Entropy,
                &entries.map(|it| it.0.to_be_bytes()),
                false,
            ));
        }
    }

    /// A hop reads the first HBH sub-stack at or below its label, and that must stay the same one.
    fn assign_copies(&mut self, copies: &[(usize, usize)]) -> Option<()> {
        let Some(&(_, mut below)) = copies.last() else {
            self.slots.iter_mut().for_each(|slot| slot.copy_places = 0..0);
            return Some(());
        };
        let mut copies = copies.iter().rev().peekable();
        for (at, slot) in self.slots.iter_mut().enumerate().rev() {
            let mut is_lowest = true;
            while let Some(&(_, piece)) = copies.next_if(|&&(other, _)| other == at) {
                if !self.pieces[piece].has_actions_of(&self.pieces[below]) {
                    is_lowest.then_some(())?;
                    slot.needs_copy = true;
                    below = piece;
                }
                is_lowest = false;
            }
            slot.hbh = Some(below);
            if slot.needs_copy && slot.copy_places.is_empty() {
                slot.copy_places = 0..1;
            }
        }
        // Nor may the lowest one go, if only others would be left.
        if let Some(change) = self.slots.iter().rposition(|slot| slot.needs_copy) {
            self.slots[change + 1..].iter().find(|slot| !slot.copy_places.is_empty())?;
        }
        Some(())
    }

    /// The slot of a piece that stays where it is.
    pub fn slot_of(&self, piece: usize) -> Option<usize> {
        self.slots.iter().position(|slot| slot.fixed.contains(&piece))
    }

    /// The size of the lowest HBH copy, or 0 if there is none.
    pub fn last_copy_size(&self) -> usize {
        let hbh = self.slots.last().and_then(|slot| slot.hbh);
        hbh.map_or(0, |piece| self.pieces[piece].words.len())
    }

    /// The first slot with a Select sub-stack whose header changes places with the HBH header when a
    /// copy goes above it.
    pub fn slot_of_rival_header(&self) -> Option<usize> {
        self.headers.iter().find(|&&(scope, _)| scope == Scope::Hbh)?;
        let is_rival = |&piece: &usize| {
            let piece = &self.pieces[piece];
            piece.announces_psmh && piece.kind != Kind::Nas(Scope::I2e)
        };
        self.slots.iter().position(|slot| slot.fixed.iter().any(is_rival))
    }

    /// The placement with no pair, and with the one copy that every hop meets as low as it can be.
    pub fn lowest(&self) -> Vec<Choice> {
        let last = self.slots.iter().rposition(|slot| !slot.copy_places.is_empty());
        let choice = |(at, slot): (usize, &Slot)| {
            let has_copy = slot.needs_copy || Some(at) == last;
            Choice { copy: slot.copy_places.clone().last().filter(|_| has_copy), has_pair: false }
        };
        self.slots.iter().enumerate().map(choice).collect()
    }

    /// The pieces of one slot, from the top.
    pub fn pieces_in(&self, slot: usize, choice: Choice) -> Vec<usize> {
        let slot = &self.slots[slot];
        let mut pieces = slot.fixed.clone();
        if let Some((place, hbh)) = choice.copy.zip(slot.hbh) {
            pieces.insert(place, hbh);
        }
        if let Some((place, pair)) = slot.pair_place.zip(self.pair).filter(|_| choice.has_pair) {
            pieces.insert(place, pair);
        }
        pieces
    }

    /// The pieces of the whole stack, from the top.
    pub fn order(&self, choices: &[Choice]) -> Vec<usize> {
        let slots = choices.iter().enumerate();
        slots.flat_map(|(slot, &choice)| self.pieces_in(slot, choice)).collect()
    }

    /// The stack and its post-stack headers.
    pub fn encode(&self, choices: &[Choice]) -> Vec<u8> {
        let pieces: Vec<_> = self.order(choices).iter().map(|&piece| &self.pieces[piece]).collect();
        let mut words: Vec<Word> = pieces.iter().flat_map(|piece| piece.words.clone()).collect();
        if let Some(bottom) = words.last_mut() {
            bottom[2] |= 1;
        }
        let mut headers = self.headers.clone();
        headers.sort_by_key(|&(scope, _)| {
            pieces.iter().position(|piece| piece.announces_psmh && piece.kind == Kind::Nas(scope))
        });
        let mut bytes = words.into_flattened();
        let bottom = bytes.len();
        for (_, range) in headers {
            bytes.extend(&self.post_stack[range]);
        }
        bytes.extend(&self.post_stack[bytes.len() - bottom..]);
        bytes
    }

    /// The indices of the pieces that are sub-stacks in use, each once.
    pub fn sub_stacks(&self) -> Vec<usize> {
        let used = self.slots.iter().flat_map(|slot| slot.fixed.iter().copied().chain(slot.hbh));
        let mut found: Vec<_> =
            used.filter(|&piece| matches!(self.pieces[piece].kind, Kind::Nas(_))).collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The sub-stack with this index, without the entries after its first `size`.
    pub fn shortened(&self, piece: usize, size: usize) -> Option<Piece> {
        let whole = &self.pieces[piece];
        if size >= whole.words.len() {
            return Some(whole.clone());
        }
        let mut words = whole.words.clone();
        words.last_mut()?[2] |= 1;
        let nas = parse(words.as_flattened(), self.encoding).0.sub_stacks().next()?;
        let mut spec = NasSpec::new(nas.scope()?, []);
        spec.announces_psmh = nas.announces_psmh();
        for action in nas.actions().take_while(|action| action.entries().start < size) {
            let kept = action.ancillary().take(size - action.entries().start - 1);
            let mut short = ActionSpec::new(action.opcode().0)
                .data(action.data())
                .ancillary(kept.map(|word| word.data()));
            short.drops_if_unknown = action.drops_if_unknown();
            spec.actions.push(short);
        }
        let bytes = StackBuilder::new(self.encoding).nas(&spec).encode().ok()?;
        Some(Piece::new(whole.kind, bytes.as_chunks().0, whole.announces_psmh))
    }
}

/// Headers follow one another in the order of their sub-stacks, unless offsets say where they are.
fn movable_headers(stack: &Stack<'_>, post_stack: &PostStack<'_>) -> Vec<(Scope, Range<usize>)> {
    let announcing = stack.sub_stacks().filter(|nas| nas.announces_psmh());
    let has_offsets = announcing
        .flat_map(|nas| nas.actions())
        .any(|action| matches!(action.opcode(), Opcode::PSMH_START | Opcode::PSMH_END));
    if has_offsets && stack.encoding() != Encoding::Draft01 {
        return Vec::new();
    }
    let mut headers: Vec<(Scope, Range<usize>)> = Vec::new();
    for (header, place) in post_stack.placed() {
        let start = headers.last().map_or(0, |(_, before)| before.end);
        match place.owner {
            Some((scope, _)) if 4 * place.start == start => {
                // A second header of one scope comes after the first of every scope, and stays.
                if headers.iter().any(|&(other, _)| other == scope) {
                    break;
                }
                headers.push((scope, start..start + header.range().len()));
            }
            _ => return Vec::new(),
        }
    }
    headers
}
