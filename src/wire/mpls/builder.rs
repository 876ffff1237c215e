//! Encodes label stacks.

use super::entry::BOTTOM_BIT;
use super::nas::{DATA_MARKER, POST_STACK_BIT, SCOPE_SHIFT};
use super::{Encoding, Entry, FlowId, Label, Opcode, Scope};
use crate::wire::{EncodeError, fit};

/// An action to encode, in the stack or after it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ActionSpec {
    /// The opcode.
    pub opcode: Opcode,
    /// The data beside the opcode: 13 bits in Format B, 20 in Format C, 16 in a PSMH.
    pub data: u32,
    /// The U bit. A post-stack action has none.
    pub drops_if_unknown: bool,
    /// Further data words: 30 bits each in the stack, 32 in a PSMH.
    pub ancillary: Vec<u32>,
}

impl ActionSpec {
    /// An action with no data, which a node that lacks it skips.
    pub fn new(opcode: u8) -> Self {
        Self { opcode: Opcode(opcode), data: 0, drops_if_unknown: false, ancillary: Vec::new() }
    }

    /// Sets the data beside the opcode.
    pub fn data(self, data: u32) -> Self {
        Self { data, ..self }
    }

    /// Sets the U bit.
    pub fn drop_if_unknown(self) -> Self {
        Self { drops_if_unknown: true, ..self }
    }

    /// Sets the further data words.
    pub fn ancillary(self, words: impl IntoIterator<Item = u32>) -> Self {
        Self { ancillary: words.into_iter().collect(), ..self }
    }

    pub(super) fn opcode_bits(&self) -> Result<u32, EncodeError> {
        Ok(fit("opcode", self.opcode.0.into(), 127)? << 25)
    }
}

/// A NAS to encode.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NasSpec {
    /// The scope.
    pub scope: Scope,
    /// The P bit.
    pub announces_psmh: bool,
    /// The actions. With none, the NAS holds one no-operation.
    pub actions: Vec<ActionSpec>,
}

impl NasSpec {
    /// A NAS with no post-stack header.
    pub fn new(scope: Scope, actions: impl IntoIterator<Item = ActionSpec>) -> Self {
        Self { scope, announces_psmh: false, actions: actions.into_iter().collect() }
    }

    /// Sets the P bit.
    pub fn with_psmh(self) -> Self {
        Self { announces_psmh: true, ..self }
    }

    /// The entries from Format B on.
    pub(super) fn encode(&self, encoding: Encoding) -> Result<Vec<u32>, EncodeError> {
        let layout = encoding.layout();
        let idle = [ActionSpec::new(Opcode::NO_OPERATION.0)];
        let mut words = Vec::new();
        for action in if self.actions.is_empty() { &idle[..] } else { &self.actions } {
            let (data, u, nal) = if words.is_empty() {
                (
                    fit("Format B data", action.data as usize, 0x1fff)? << 12,
                    layout.first_u,
                    layout.first_nal,
                )
            } else {
                let data = fit("Format C data", action.data as usize, 0xf_ffff)?;
                (data >> 4 << 9 | layout.data.place(data), layout.u, layout.nal)
            };
            let length = nal.place(fit("NAL", action.ancillary.len(), nal.max.into())?);
            words.push(
                action.opcode_bits()? | data | u.place(action.drops_if_unknown.into()) | length,
            );
            for &data in &action.ancillary {
                let data = fit("Format D data", data as usize, 0x3fff_ffff)?;
                words.push(DATA_MARKER | data >> 8 << 9 | data & 0xff);
            }
        }
        let nasl = layout.nasl.place(fit("NASL", words.len() - 1, layout.nasl.max.into())?);
        let announcement = if self.announces_psmh { POST_STACK_BIT } else { 0 };
        words[0] |= announcement | (self.scope as u32) << SCOPE_SHIFT | nasl;
        Ok(words)
    }
}

/// Builds a stack from the top down. The first value that does not fit fails [`Self::encode`].
#[derive(Clone, Debug)]
#[must_use]
pub struct StackBuilder {
    encoding: Encoding,
    ttl: u8,
    words: Result<Vec<u32>, EncodeError>,
}

impl StackBuilder {
    /// An empty stack whose labels get TTL 64.
    pub fn new(encoding: Encoding) -> Self {
        Self { encoding, ttl: 64, words: Ok(Vec::new()) }
    }

    /// Sets the TTL of the labels that follow.
    pub fn ttl(self, ttl: u8) -> Self {
        Self { ttl, ..self }
    }

    /// Adds an ordinary entry.
    pub fn label(self, label: u32) -> Self {
        let ttl = self.ttl;
        self.entry(label, ttl)
    }

    /// Adds ordinary entries.
    pub fn labels(self, labels: impl IntoIterator<Item = u32>) -> Self {
        labels.into_iter().fold(self, Self::label)
    }

    /// Adds an entropy label indicator and an entropy label.
    pub fn entropy(self, entropy: u32) -> Self {
        self.label(Label::ENTROPY_INDICATOR.0).entry(entropy, 0)
    }

    /// Adds an extension label, the Flow-ID label indicator and a Flow-ID label.
    pub fn flow_id(self, flow: FlowId) -> Self {
        let marks = u32::from(flow.loss) << 11
            | u32::from(flow.delay) << 10
            | u32::from(flow.is_edge_to_edge) << 9;
        let id = fit("Flow-ID", flow.id as usize, Label::MAX.0 as usize);
        self.labels([Label::EXTENSION.0, Label::FLOW_ID_INDICATOR.0])
            .extend(id.map(|id| vec![id << 12 | marks]))
    }

    /// Adds a NAS.
    pub fn nas(self, nas: &NasSpec) -> Self {
        let words = nas.encode(self.encoding);
        self.label(Label::MNA.0).extend(words)
    }

    /// The stack, with the S bit on its last entry.
    pub fn encode(self) -> Result<Vec<u8>, EncodeError> {
        let mut words = self.words?;
        if let Some(last) = words.last_mut() {
            *last |= BOTTOM_BIT;
        }
        Ok(words.into_iter().flat_map(u32::to_be_bytes).collect())
    }

    pub(super) fn entry(self, label: u32, ttl: u8) -> Self {
        let label = fit("label", label as usize, Label::MAX.0 as usize);
        self.extend(label.map(|label| vec![Entry::new(Label(label), ttl).0]))
    }

    pub(super) fn extend(self, more: Result<Vec<u32>, EncodeError>) -> Self {
        let words = self.words.and_then(|mut words| {
            words.extend(more?);
            Ok(words)
        });
        Self { words, ..self }
    }
}
