//! Learns from frames, in order: the encoding of each capture, and the network.

use std::collections::HashMap;

use super::Settings;
use super::checks::signalling;
use super::claim::{Claim, Context, Sink};
use crate::capture::Frame;
use crate::network::{Event, LimitExceeded, Network, Position, Sighting, Survey};
use crate::wire::echo::{Echo, EchoFault, Message, Oddity};
use crate::wire::igp::Update;
use crate::wire::mpls::{Encoding, Stack};
use crate::wire::{Basis, Decoder, Header, Layer, Protocol, Visitor, Vote};

/// How many frames' events are kept for [`super::Judge`]. A [`super::Linter`] keeps none.
const MAX_REMEMBERED_FRAMES: usize = 1 << 20;

/// What has been learned from the frames so far.
///
/// A verdict can depend on later frames, so it is final only after [`Self::finish`].
#[derive(Clone, Debug)]
pub struct Analysis {
    settings: Settings,
    pub(super) network: Network,
    file_names: Vec<String>,
    /// The encodings of the files before the current one.
    encodings: Vec<Encoding>,
    /// The index of the current file, which the decoder and the vote are for.
    file: usize,
    decoder: Decoder,
    vote: Option<Vote>,
    events: HashMap<Position, Vec<Event>>,
    is_finished: bool,
}

/// The signalling in a frame. It is always the innermost layer, so there is at most one.
#[derive(Default)]
struct Scan<'a> {
    /// The stack right above it.
    stack: Option<Stack<'a>>,
    may_hold_nas: bool,
    echo: Option<(Echo<'a>, Basis)>,
    routing: Option<Header<'a>>,
}

impl<'a> Visitor<'a> for Scan<'a> {
    const WANTS_USER_TRAFFIC: bool = false;

    #[inline(always)]
    fn visit(&mut self, layer: Layer<'a, '_>) {
        match layer {
            Layer::Stack(stack, _, basis) if basis != Basis::Quoted => {
                self.may_hold_nas |= stack.may_hold_nas();
                self.stack = Some(stack);
            }
            // A stack outside an Ethernet frame carries a pseudowire or a mirror, not this message.
            Layer::Header(header) if header.protocol == Protocol::Ethernet => self.stack = None,
            Layer::Echo(echo, basis) => self.echo = Some((echo, basis)),
            Layer::Routing(packet) if packet.basis != Basis::Quoted => self.routing = Some(packet),
            _ => {}
        }
    }
}

/// Parsed signalling.
struct Signal<'a> {
    scan: Scan<'a>,
    message: Option<Message>,
    faults: Vec<EchoFault>,
    update: Option<Update>,
}

impl<'a> Signal<'a> {
    fn parse(scan: Scan<'a>) -> Option<Self> {
        if scan.echo.is_none() && scan.routing.is_none() {
            return None;
        }
        let mut faults = Vec::new();
        let message = scan.echo.and_then(|(echo, _)| echo.parse(|fault| faults.push(fault)));
        Some(Self { update: scan.routing.as_ref().map(Update::parse), scan, message, faults })
    }

    fn sighting(&self, position: Position, frame: &Frame<'_>) -> Option<Sighting<'_>> {
        Some(Sighting {
            position,
            is_reported: true,
            time: frame.time,
            message: self.message.as_ref()?,
            addresses: self.scan.echo?.0.addresses(),
            stack: self.scan.stack,
            is_response_broken: self.faults.contains(&EchoFault::Odd(Oddity::Overrun)),
            is_cut: self.faults.contains(&EchoFault::NotCaptured),
            is_malformed: self
                .faults
                .iter()
                .any(|fault| matches!(fault, EchoFault::Overrun(_) | EchoFault::BadValue(..))),
        })
    }

    /// Reports what the frame shows by itself.
    fn check(&self, network: &Network, sink: &mut Sink<'_>) {
        if let Some((echo, basis)) = &self.scan.echo {
            sink.is_guessing = *basis == Basis::WeakGuess;
            signalling::echo(echo, self.message.as_ref(), &self.faults, network, sink);
        }
        if let Some((packet, update)) = self.scan.routing.as_ref().zip(self.update.as_ref()) {
            sink.is_guessing = packet.basis == Basis::WeakGuess;
            signalling::routing(packet, update, sink);
        }
        sink.is_guessing = false;
    }
}

impl Analysis {
    /// An analysis that knows only what `settings` say.
    pub fn new(settings: Settings) -> Self {
        Self {
            network: Network::new(settings.topology.clone(), settings.code_points),
            file_names: Vec::new(),
            encodings: Vec::new(),
            file: 0,
            decoder: settings.decoder(),
            vote: settings.encoding.is_none().then(Vote::default),
            events: HashMap::new(),
            is_finished: false,
            settings,
        }
    }

    /// Starts a capture. Each has its own encoding, and all share the network. With a single
    /// capture this call may be left out.
    pub fn begin_file(&mut self, name: &str) {
        self.encodings.extend(self.file_names.last().map(|_| self.decoder.encoding));
        self.file = self.file_names.len();
        self.file_names.push(name.to_owned());
        self.decoder = self.settings.decoder();
        self.vote = self.settings.encoding.is_none().then(Vote::default);
    }

    /// Learns from the next frame.
    #[inline]
    pub fn learn(&mut self, frame: &Frame<'_>) -> Result<(), LimitExceeded> {
        let Some(signal) = self.scan(frame) else { return Ok(()) };
        for (position, event) in self.absorb(&signal, frame, true)? {
            if self.events.len() < MAX_REMEMBERED_FRAMES {
                self.events.entry(position).or_default().push(event);
            }
        }
        Ok(())
    }

    /// Learns from the next frame, and hands over its signalling findings instead of keeping them.
    pub(super) fn learn_and_report(
        &mut self,
        frame: &Frame<'_>,
        is_reported: bool,
        receive: &mut dyn FnMut(Position, &Claim<'_>),
    ) -> Result<(), LimitExceeded> {
        let Some(signal) = self.scan(frame) else { return Ok(()) };
        let events = self.absorb(&signal, frame, is_reported)?;
        if !is_reported {
            return Ok(());
        }
        let own = self.position_of(frame);
        signal.check(
            &self.network,
            &mut Sink::new(self.context(own.file), &mut |claim| receive(own, claim)),
        );
        for (position, event) in events {
            signalling::event(
                &event,
                &mut Sink::new(self.context(position.file), &mut |claim| receive(position, claim)),
            );
        }
        Ok(())
    }

    /// Says that no frame follows, so that a query with no reply counts as unanswered.
    pub fn finish(&mut self) {
        self.is_finished = true;
        self.close_vote();
    }

    /// The settings that it was made with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The names of the captures so far.
    pub fn file_names(&self) -> &[String] {
        &self.file_names
    }

    /// The decoder for the current capture, in the encoding that fits its frames so far.
    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    /// Whether later frames can no longer change the encoding.
    pub fn is_encoding_settled(&self) -> bool {
        self.vote.is_none()
    }

    /// The draft encoding that the current capture was found to use, unless the user named one.
    pub fn detected_draft(&self) -> Option<Encoding> {
        Some(self.decoder.encoding)
            .filter(|&encoding| self.settings.encoding.is_none() && encoding != Encoding::Rfc9994)
    }

    /// Changes whenever a frame that was judged before might now be judged otherwise.
    pub fn revision(&self) -> u64 {
        self.network.revision() << 3
            | (self.decoder.encoding as u64) << 1
            | u64::from(self.is_finished)
    }

    /// The nodes and paths, with the newest advertisements.
    pub fn survey(&self) -> Survey {
        self.network.survey()
    }

    /// A copy that judges the frames of the file with this index.
    pub(crate) fn turned_to(&self, file: usize) -> Self {
        let mut turned = Self { file, ..self.clone() };
        turned.decoder.encoding =
            self.encodings.get(file).copied().unwrap_or(self.decoder.encoding);
        turned
    }

    pub(super) fn close_vote(&mut self) {
        self.vote = None;
    }

    pub(super) fn file(&self) -> usize {
        self.file
    }

    pub(super) fn position_of(&self, frame: &Frame<'_>) -> Position {
        Position { file: self.file(), frame: frame.number }
    }

    pub(super) fn context(&self, file: usize) -> Context<'_> {
        Context { settings: &self.settings, file_names: &self.file_names, file }
    }

    /// Reports the signalling findings of a frame that was learned before.
    pub(super) fn recall(&self, frame: &Frame<'_>, sink: &mut Sink<'_>) {
        let mut scan = Scan::default();
        self.decoder.walk(frame, &mut scan);
        let Some(signal) = Signal::parse(scan) else { return };
        let position = self.position_of(frame);
        signal.check(&self.network, sink);
        self.events
            .get(&position)
            .into_iter()
            .flatten()
            .for_each(|event| signalling::event(event, sink));
        let sighting = signal.sighting(position, frame).filter(|_| self.is_finished);
        if let Some(labels) =
            sighting.and_then(|sighting| self.network.unanswered_labels(&sighting))
        {
            signalling::unanswered(&labels, sink);
        }
    }

    /// Counts the frame's vote, and parses its signalling.
    #[inline]
    fn scan<'a>(&mut self, frame: &Frame<'a>) -> Option<Signal<'a>> {
        let mut scan = Scan::default();
        self.decoder.walk(frame, &mut scan);
        if let Some(vote) = self.vote.as_mut().filter(|_| scan.may_hold_nas) {
            vote.cast(&self.decoder, frame);
            self.decoder.encoding = vote.winner();
            self.vote.take_if(|vote| !vote.is_open());
            scan.stack = scan.stack.map(|stack| stack.in_encoding(self.decoder.encoding));
        }
        Signal::parse(scan)
    }

    fn absorb(
        &mut self,
        signal: &Signal<'_>,
        frame: &Frame<'_>,
        is_reported: bool,
    ) -> Result<Vec<(Position, Event)>, LimitExceeded> {
        let (position, mut events) = (self.position_of(frame), Vec::new());
        if let Some(sighting) = signal.sighting(position, frame) {
            self.network.learn_echo(
                &Sighting { is_reported, ..sighting },
                self.decoder.encoding,
                &mut events,
            )?;
        }
        for record in signal
            .update
            .iter()
            .filter(|update| update.flaw.is_none())
            .flat_map(|update| &update.records)
        {
            self.network.learn_record(record, position, frame.time, &mut events)?;
        }
        Ok(events)
    }
}
