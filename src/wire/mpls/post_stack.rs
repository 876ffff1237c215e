//! Finds the post-stack headers of a stack, and ties each to the NAS that announces it.
//!
//! How offsets count and in which order headers follow are assumptions (docs/wire-formats.md), so
//! a header is reported missing only when no reading of them would find it.

use arrayvec::ArrayVec;

use super::{Action, Encoding, Nas, Opcode, Psmh, Scope, Stack};
use crate::wire::{Protocol, Region};

/// How many post-stack headers of one stack are read. One for each scope makes three.
pub(crate) const MAX_PSMHS: usize = 8;

/// What lies between the bottom of a stack and the payload.
#[derive(Clone, Debug, Default)]
pub struct PostStack<'a> {
    headers: ArrayVec<(Psmh<'a>, Placement), MAX_PSMHS>,
    /// The first fault that is certain, and the first that is not.
    faults: [Option<PostFault>; 2],
    /// The words from the bottom of the stack to the end of the last header.
    words: usize,
    is_cut: bool,
    is_overfull: bool,
    /// Whether headers could go with other sub-stacks than the ones they are tied to.
    is_ambiguous: bool,
}

/// Whose a header is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Placement {
    /// The scope and the index of the first entry of the NAS that announces it, if one does.
    pub owner: Option<(Scope, usize)>,
    /// Its offset in words from the bottom of the stack.
    pub start: usize,
}

/// What can be wrong with post-stack headers. Each holds the index of the announcing NAS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PostFault {
    Missing(usize),
    /// The header's length runs past the end of the packet.
    BeyondPacket(usize),
    /// An action runs past the end of the header.
    Overrun(usize),
    WrongStart(usize),
    WrongEnd(usize),
}

impl PostFault {
    pub fn nas(self) -> usize {
        let (Self::Missing(nas)
        | Self::BeyondPacket(nas)
        | Self::Overrun(nas)
        | Self::WrongStart(nas)
        | Self::WrongEnd(nas)) = self;
        nas
    }

    pub fn is_certain(self) -> bool {
        !matches!(self, Self::WrongStart(_) | Self::WrongEnd(_))
    }
}

/// The values that an offset action may mean: in Format C, all 20 bits or the high 16.
fn readings(action: Action<'_>) -> [usize; 2] {
    let data = action.data() as usize;
    [data, if action.is_first() { data } else { data >> 4 }]
}

impl<'a> PostStack<'a> {
    /// The headers, in the order of their sub-stacks, each with the scope that its NAS lends it.
    /// A header that no NAS announces has none.
    pub fn headers(&self) -> impl Iterator<Item = (Psmh<'a>, Option<Scope>)> {
        self.headers.iter().map(|(header, place)| (*header, place.owner.map(|(scope, _)| scope)))
    }

    /// The number of words from the bottom of the stack to the payload.
    #[inline]
    pub fn words(&self) -> usize {
        self.words
    }

    /// The number of headers that some NAS announces.
    #[inline]
    pub(crate) fn announced(&self) -> usize {
        self.headers.iter().filter(|(_, place)| place.owner.is_some()).count()
    }

    #[inline]
    pub(crate) fn placed(&self) -> &[(Psmh<'a>, Placement)] {
        &self.headers
    }

    #[inline]
    pub(crate) fn faults(&self) -> impl Iterator<Item = PostFault> {
        self.faults.into_iter().flatten()
    }

    /// Whether the capture ends before an announced header does.
    #[inline]
    pub(crate) fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// Whether more than [`MAX_PSMHS`] headers are announced.
    #[inline]
    pub(crate) fn is_overfull(&self) -> bool {
        self.is_overfull
    }

    #[inline]
    pub(crate) fn is_ambiguous(&self) -> bool {
        self.is_ambiguous
    }

    /// Whether the stack has nothing after it that concerns MNA.
    #[inline(always)]
    pub(crate) fn is_absent(&self) -> bool {
        self.headers.is_empty() && self.faults[0].is_none() && !self.is_cut
    }

    /// The control word or ACH that comes before the headers, if an offset left room for one.
    #[inline(always)]
    pub(crate) fn prefix(&self, after: Region<'a>) -> Option<(Protocol, Region<'a>)> {
        self.headers.iter().map(|(_, place)| place.start).min().filter(|&start| start > 0)?;
        match after.word().ok()? >> 28 {
            0 => Some((Protocol::ControlWord, after.take(4))),
            1 => Some((Protocol::Ach, after.take(4))),
            _ => None,
        }
    }

    /// `after` starts right after the bottom of `stack`.
    #[inline(always)]
    pub(crate) fn locate(&mut self, stack: Stack<'a>, after: Region<'a>) {
        if stack.may_announce_psmh() {
            self.locate_announced(stack, after);
        }
        if self.is_absent()
            && let Some(header) = Psmh::parse(after)
            && header.is_filled_exactly()
            && stack.holds_nas()
        {
            self.push(header, Placement { owner: None, start: 0 });
        }
    }

    #[inline(never)]
    fn locate_announced(&mut self, stack: Stack<'a>, after: Region<'a>) {
        let mut sharers = ArrayVec::<(Scope, usize), MAX_PSMHS>::new();
        let mut is_any_place_assumed = false;
        for nas in stack.sub_stacks().filter(Nas::announces_psmh) {
            let Some(scope) = nas.scope() else { continue };
            let owner = (scope, nas.entries().start);
            let [mut start, mut end] = [None; 2];
            for action in nas.actions().filter(|_| stack.encoding() != Encoding::Draft01) {
                match action.opcode() {
                    Opcode::PSMH_START => start = start.or(Some(readings(action))),
                    Opcode::PSMH_END => end = end.or(Some(readings(action))),
                    _ => {}
                }
            }
            let shared = self.headers.iter().position(|(_, place)| match start {
                Some(starts) => self.stated_start(after, starts) == Some(place.start),
                None => place.owner.is_some_and(|(other, _)| other == scope),
            });
            let index = match shared {
                Some(index) => {
                    let _ = sharers.try_push(owner);
                    index
                }
                None if self.headers.is_full() => return self.is_overfull = true,
                None if self.place(after, owner, start) => self.headers.len() - 1,
                None => return,
            };
            let (header, place) = self.headers[index];
            is_any_place_assumed |= start.is_none_or(|starts| !starts.contains(&place.start));
            let actual_end = place.start + 1 + usize::from(header.length());
            if end.is_some_and(|ends| !ends.contains(&actual_end)) {
                self.note(PostFault::WrongEnd(owner.1));
            }
            if self.is_cut || self.faults[0].is_some() {
                return;
            }
        }
        // A sender may give each NAS its own header, though one for each scope is expected.
        for owner in sharers {
            let next = Psmh::parse(after.skip(4 * self.words)).filter(Psmh::is_filled_exactly);
            let Some(header) = next.filter(|_| !self.headers.is_full()) else { break };
            self.push(header, Placement { owner: Some(owner), start: self.words });
            is_any_place_assumed = true;
        }
        self.is_ambiguous = is_any_place_assumed && self.headers.len() > 1;
    }

    /// The first reading of a start offset that has a base header at it.
    fn stated_start(&self, after: Region<'a>, starts: [usize; 2]) -> Option<usize> {
        if starts[0] == starts[1] {
            return Psmh::parse(after.skip(4 * starts[0])).map(|_| starts[0]);
        }
        // While the first reading was not captured, a header at the second proves nothing.
        let first = after.skip(4 * starts[0]);
        let is_cut_off = after.is_cut()
            && Psmh::parse(first).map_or(first.word().is_err(), |header| !header.is_whole());
        let starts = if is_cut_off { [starts[0]; 2] } else { starts };
        let has_header = |&start: &usize| Psmh::parse(after.skip(4 * start));
        let filled = starts
            .into_iter()
            .find(|start| has_header(start).is_some_and(|h| h.is_filled_exactly()));
        filled.or_else(|| starts.into_iter().find(|start| has_header(start).is_some()))
    }

    /// Adds the header of `owner`, or notes why there is none. Returns whether it added one.
    fn place(
        &mut self,
        after: Region<'a>,
        owner: (Scope, usize),
        starts: Option<[usize; 2]>,
    ) -> bool {
        let at = |start: usize| Psmh::parse(after.skip(4 * start));
        let expected = starts.unwrap_or([self.words; 2]);
        // With a single header and no offset, its place is no assumption.
        let may_be_elsewhere = starts.is_some() || !self.headers.is_empty();
        let start = self.stated_start(after, expected).or_else(|| {
            let is_free = |start: usize| {
                self.headers.iter().all(|(header, place)| {
                    !(place.start..=place.start + usize::from(header.length())).contains(&start)
                })
            };
            let searched =
                if may_be_elsewhere && !after.is_cut() { after.words().len() } else { 0 };
            (0..searched).find(|&start| {
                is_free(start)
                    && at(start).is_some_and(|header| start == 0 || header.is_filled_exactly())
            })
        });
        let Some((start, header)) = start.and_then(|start| Some((start, at(start)?))) else {
            let is_captured = !may_be_elsewhere && after.word().is_ok();
            if after.is_cut() && !is_captured {
                self.is_cut = true;
            } else {
                self.note(PostFault::Missing(owner.1));
            }
            return false;
        };
        if !expected.contains(&start) {
            self.note(PostFault::WrongStart(owner.1));
        }
        let end = 4 * (start + 1 + usize::from(header.length()));
        if end > after.wire_length() {
            self.note(PostFault::BeyondPacket(owner.1));
        } else if header.is_overrun() {
            self.note(PostFault::Overrun(owner.1));
        } else {
            self.is_cut = !header.is_whole();
        }
        self.push(header, Placement { owner: Some(owner), start });
        true
    }

    fn push(&mut self, header: Psmh<'a>, place: Placement) {
        self.words = self.words.max(place.start + 1 + usize::from(header.length()));
        self.headers.push((header, place));
    }

    fn note(&mut self, fault: PostFault) {
        self.faults[usize::from(!fault.is_certain())].get_or_insert(fault);
    }
}
