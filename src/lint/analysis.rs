//! Learns from frames, in order: the encoding of each capture, and the network.

use std::collections::HashMap;
use std::panic::UnwindSafe;

use super::findings::{Context, LazyFinding, Reporter};
use super::rules::history;
use super::rules::mutable_data::{self, FlowEvent, Flows};
use super::shape::ShapeOptions;
use super::signalling::{Scan, Signalling};
use super::{Rule, Settings};
use crate::capture::Frame;
use crate::network::{
    Event, LimitExceeded, Network, Position, Resolver, Sighting, Survey, UnknownNode,
};
use crate::wire::mpls::Encoding;
use crate::wire::{Decoder, EncodingDetector};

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
    /// The index of the current file, which the decoder and the detector are for.
    file: usize,
    decoder: Decoder,
    detector: Option<EncodingDetector>,
    events: HashMap<Position, Vec<Event>>,
    /// There are none unless `mutable-data` is turned on.
    flows: Option<Flows>,
    flow_events: HashMap<Position, FlowEvent>,
    has_ingress: bool,
    is_finished: bool,
}

impl Analysis {
    /// An analysis that knows only what `settings` say.
    pub fn new(settings: Settings) -> Self {
        let network = Network::new(settings.whole_topology(), settings.code_points);
        Self {
            flows: settings.levels.is_on(Rule::MutableData).then(Flows::default),
            flow_events: HashMap::new(),
            has_ingress: settings.ingress.is_some() || network.declares_ingress(),
            network,
            file_names: Vec::new(),
            encodings: Vec::new(),
            file: 0,
            decoder: settings.decoder(),
            detector: settings.encoding.is_none().then(EncodingDetector::default),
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
        self.decoder.encoding = self.settings.encoding.unwrap_or_default();
        self.decoder.turn_to(self.file);
        self.detector = self.settings.encoding.is_none().then(EncodingDetector::default);
    }

    /// Learns from the next frame.
    #[inline]
    pub fn learn(&mut self, frame: &Frame<'_>) -> Result<(), LimitExceeded> {
        if let Some(event) =
            self.follow_flow(frame).filter(|_| self.flow_events.len() < MAX_REMEMBERED_FRAMES)
        {
            self.flow_events.insert(self.position_of(frame), event);
        }
        for scan in self.scan(frame).into_packets() {
            for (position, event) in self.absorb(&self.parse(scan), frame, true)? {
                if self.events.len() < MAX_REMEMBERED_FRAMES {
                    self.events.entry(position).or_default().push(event);
                }
            }
        }
        Ok(())
    }

    /// Learns from the next frame, and hands over its signalling findings instead of keeping them.
    pub(super) fn learn_and_report(
        &mut self,
        frame: &Frame<'_>,
        is_reported: bool,
        receive: &mut dyn FnMut(Position, &LazyFinding<'_>),
    ) -> Result<(), LimitExceeded> {
        let own = self.position_of(frame);
        if let Some(event) = self.follow_flow(frame).filter(|_| is_reported) {
            mutable_data::report(
                event,
                &mut Reporter::new(self.context(own.file), &mut |finding| receive(own, finding)),
            );
        }
        for scan in self.scan(frame).into_packets() {
            let signalling = self.parse(scan);
            let events = self.absorb(&signalling, frame, is_reported)?;
            if !is_reported {
                continue;
            }
            signalling.check(
                &self.network,
                &mut Reporter::new(self.context(own.file), &mut |finding| receive(own, finding)),
            );
            for (position, event) in events {
                history::event(
                    &event,
                    &mut Reporter::new(self.context(position.file), &mut |finding| {
                        receive(position, finding)
                    }),
                );
            }
        }
        Ok(())
    }

    /// Says that no frame follows, so that a query with no reply counts as unanswered.
    pub fn finish(&mut self) {
        self.is_finished = true;
        self.settle_encoding();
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
        self.detector.is_none()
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
        Survey::of(&self.network)
    }

    /// Whether the routers that [`Settings::at`] and [`Settings::ingress`] name are known by now.
    /// Until one is, packets are judged as if it had not been named.
    pub fn check_names(&self) -> Result<(), UnknownNode> {
        Resolver::check_names(&self.network)
    }

    #[inline]
    pub(super) fn shape_options(&self) -> ShapeOptions {
        ShapeOptions {
            mtu_floor: self.network.mtu_floor(self.network.epoch()),
            keeps_plain_stacks: self.has_ingress,
            follows_flows: self.flows.is_some(),
        }
    }

    #[inline]
    fn follow_flow(&mut self, frame: &Frame<'_>) -> Option<FlowEvent> {
        self.flows.as_mut()?.follow(&self.decoder, frame)
    }

    /// A copy that judges the frames of the file with this index.
    pub(crate) fn turned_to(&self, file: usize) -> Self {
        let mut turned = Self { file, ..self.clone() };
        turned.decoder.encoding =
            self.encodings.get(file).copied().unwrap_or(self.decoder.encoding);
        turned.decoder.turn_to(file);
        turned
    }

    /// See [`Decoder::defer_templates`].
    pub(crate) fn defer_templates(
        &mut self,
        learn: impl FnOnce() -> Decoder + Send + UnwindSafe + 'static,
    ) {
        self.decoder.defer_templates(learn);
    }

    pub(super) fn is_finished(&self) -> bool {
        self.is_finished
    }

    pub(super) fn settle_encoding(&mut self) {
        self.detector = None;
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
    pub(super) fn recall(&self, frame: &Frame<'_>, reporter: &mut Reporter<'_>) {
        let position = self.position_of(frame);
        if let Some(&event) = self.flow_events.get(&position) {
            mutable_data::report(event, reporter);
        }
        for scan in Scan::of(&self.decoder, frame).into_packets() {
            let signalling = self.parse(scan);
            signalling.check(&self.network, reporter);
            let sighting = signalling.sighting(position, frame).filter(|_| self.is_finished);
            if let Some(labels) =
                sighting.and_then(|sighting| self.network.unanswered_labels(&sighting))
            {
                history::unanswered(labels, reporter);
            }
        }
        self.events
            .get(&position)
            .into_iter()
            .flatten()
            .for_each(|event| history::event(event, reporter));
    }

    /// Weighs the frame's encoding, keeps its templates, and finds its signalling.
    #[inline]
    fn scan<'a>(&mut self, frame: &Frame<'a>) -> Scan<'a> {
        let scan = Scan::of(&self.decoder, frame);
        if let Some(detector) = self.detector.as_mut().filter(|_| scan.may_hold_nas) {
            detector.observe(&self.decoder, frame);
            self.decoder.encoding = detector.likeliest();
            self.detector.take_if(|detector| !detector.needs_more());
        }
        if scan.has_ipfix {
            self.decoder.learn_templates(frame);
        }
        scan
    }

    fn parse<'a>(&self, scan: Scan<'a>) -> Signalling<'a> {
        Signalling::parse(scan, self.decoder.encoding, &self.network)
    }

    fn absorb(
        &mut self,
        signalling: &Signalling<'_>,
        frame: &Frame<'_>,
        is_reported: bool,
    ) -> Result<Vec<(Position, Event)>, LimitExceeded> {
        let (position, mut events) = (self.position_of(frame), Vec::new());
        if let Some(sighting) = signalling.sighting(position, frame) {
            self.network.learn_echo(
                &Sighting { is_reported, ..sighting },
                self.decoder.encoding,
                &mut events,
            )?;
        }
        if let Some(update) = &signalling.update {
            self.network.learn_update(
                update,
                signalling.sender(frame),
                (position, frame.time),
                &mut events,
            )?;
        }
        Ok(events)
    }
}
