//! The IPFIX templates of the captures so far.
//!
//! Each definition keeps the place where it was made. So a frame is read by the templates that came
//! before it, whichever thread reads it and however much has been learned since.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::panic::UnwindSafe;
use std::sync::{Arc, LazyLock};

/// How many definitions are kept. One that repeats the last for its id is not counted.
const MAX_DEFINITIONS: usize = 16_384;
/// The most fields in a template with a packet section.
const MAX_FIELDS: usize = 256;

/// The information elements that say something about a sampled packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    FrameSize,
    IpHeaderSection,
    FrameSection,
    LabelStackSection,
    FrameType,
    SectionOffset,
    ExportedOctets,
    Other,
}

impl Element {
    pub fn with_id(id: u16) -> Self {
        match id {
            312 => Self::FrameSize,
            313 => Self::IpHeaderSection,
            // 104 and 102 are the older names of 315 and 409.
            315 | 104 => Self::FrameSection,
            316 => Self::LabelStackSection,
            408 => Self::FrameType,
            409 | 102 => Self::SectionOffset,
            410 => Self::ExportedOctets,
            _ => Self::Other,
        }
    }
}

/// An element and its length.
pub type Field = (Element, u16);

/// As much of a template as it takes to find the packets in its records.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Template {
    WithSection(Arc<[Field]>),
    WithoutSection,
    /// It is past a limit.
    NotKept,
}

impl Template {
    pub fn new(fields: &[Field]) -> Self {
        use Element::{FrameSection, IpHeaderSection, LabelStackSection};
        let is_section = |&(element, length): &Field| {
            matches!(element, FrameSection | LabelStackSection | IpHeaderSection) && length > 0
        };
        if !fields.iter().any(is_section) {
            Self::WithoutSection
        } else if fields.len() > MAX_FIELDS {
            Self::NotKept
        } else {
            Self::WithSection(fields.into())
        }
    }
}

/// A template's id means something only within its session and observation domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TemplateKey {
    /// The exporter and the collector.
    pub session: Option<(SocketAddr, SocketAddr)>,
    pub domain: u32,
    pub id: u16,
}

/// The index of a capture, and the number of a frame in it.
type Place = (usize, u64);
type Deferred = LazyLock<Templates, Box<dyn FnOnce() -> Templates + Send + UnwindSafe>>;

/// It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Templates {
    /// The index of the capture whose frames are being read.
    pub file: usize,
    definitions: Arc<BTreeMap<TemplateKey, Vec<(Place, Template)>>>,
    count: usize,
    deferred: Option<Arc<Deferred>>,
}

impl Templates {
    /// Has `learn` supply all templates when one is first needed, which in most captures is never.
    pub fn defer(&mut self, learn: impl FnOnce() -> Self + Send + UnwindSafe + 'static) {
        self.deferred = Some(Arc::new(LazyLock::new(Box::new(learn))));
    }

    /// The template that held when frame `number` began.
    pub(super) fn before(&self, number: u64, key: &TemplateKey) -> Option<&Template> {
        let known = self.deferred.as_deref().map_or(self, |deferred| &**deferred);
        let history = known.definitions.get(key)?;
        let later = history.partition_point(|&(place, _)| place < (self.file, number));
        history.get(later.checked_sub(1)?).map(|(_, template)| template)
    }

    /// Frames must come in order.
    pub(super) fn define(&mut self, number: u64, key: TemplateKey, template: Template) {
        let last = self.definitions.get(&key).and_then(|history| history.last());
        let template = match last {
            Some((_, last)) if *last == template => return,
            _ if self.count < MAX_DEFINITIONS => template,
            None | Some((_, Template::NotKept)) => return,
            // The old definition must not be used on the new records.
            Some(_) => Template::NotKept,
        };
        let history = Arc::make_mut(&mut self.definitions).entry(key).or_default();
        history.push(((self.file, number), template));
        self.count += 1;
    }
}
