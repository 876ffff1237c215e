//! The packets that carry wishes and plans.

use std::net::{Ipv4Addr, SocketAddr};
use std::ops::Range;

use super::Error;
use crate::capture::{Frame, LinkType};
use crate::wire::mpls::StackEnd;
use crate::wire::mpls::notation::StackSpec;
use crate::wire::packet::{Datagram, ETHER_TYPE_MPLS, ethernet};
use crate::wire::{Basis, Decoder, EncodeError, Layer, Protocol};

/// The discard port, so that nothing takes the payload for a message.
const PORT: u16 = 9;

/// An Ethernet frame with this stack over a small UDP datagram. Its addresses are zeros, which name
/// no router.
pub fn packet_for(stack: &StackSpec) -> Result<Vec<u8>, EncodeError> {
    let mut bytes = stack.encode()?;
    // Without an S bit, a payload would read as more labels.
    if stack.has_bottom {
        let ends = [Ipv4Addr::new(198, 51, 100, 1), Ipv4Addr::new(203, 0, 113, 1)];
        let [from, to] = ends.map(|address| SocketAddr::from((address, PORT)));
        bytes.extend(Datagram::new(from, to).encode(&[0; 18])?);
    }
    Ok(ethernet([0; 6], [0; 6], ETHER_TYPE_MPLS, &bytes))
}

/// A frame whose stack can be replaced by one of another length.
#[derive(Clone, Debug)]
pub(super) struct Carrier {
    link: LinkType,
    data: Vec<u8>,
    /// Where the stack and its post-stack headers lie.
    pub stack: Range<usize>,
    /// The octets that the capture left out.
    missing: usize,
}

impl Carrier {
    /// For the frame's first stack with a sub-stack, or else its first. One in a tunnel is taken out,
    /// since the headers before it state its length.
    pub fn of(frame: &Frame<'_>, decoder: &Decoder) -> Result<Self, Error> {
        let (mut stacks, mut has_lengths) = (Vec::new(), false);
        decoder.decode(frame, |layer| match layer {
            Layer::Stack(stack, post_stack, basis) if basis != Basis::Quoted => {
                let range = stack.range_of(0..stack.depth() + post_stack.words());
                let is_cut = stack.end() == StackEnd::NotCaptured || post_stack.is_cut();
                stacks.push((!stack.holds_nas(), range, is_cut, has_lengths));
            }
            Layer::Header(header) => {
                use Protocol::{Ipv4, Ipv6, Llc, Pppoe};
                has_lengths |= matches!(header.protocol, Ipv4 | Ipv6 | Llc | Pppoe);
            }
            _ => {}
        });
        let first = stacks.into_iter().min_by_key(|&(is_plain, ..)| is_plain);
        let (_, stack, is_cut, is_tunnelled) = first.ok_or(Error::NoStack)?;
        if is_cut {
            return Err(Error::NotCaptured);
        }
        let length = (frame.length as usize).saturating_sub(frame.fcs_length.into());
        let data = &frame.data[..length.max(stack.start).min(frame.data.len())];
        let stack = stack.start..stack.end.min(data.len());
        let missing = length.saturating_sub(data.len());
        if !is_tunnelled {
            return Ok(Self { link: frame.link, data: data.to_vec(), stack, missing });
        }
        let bare = ethernet([0; 6], [0; 6], ETHER_TYPE_MPLS, &data[stack.start..]);
        let start = bare.len() - (data.len() - stack.start);
        Ok(Self {
            link: LinkType::ETHERNET,
            data: bare,
            stack: start..start + stack.len(),
            missing,
        })
    }

    pub fn with_stack(&self, stack: &[u8]) -> Self {
        let Range { start, end } = self.stack;
        let data = [&self.data[..start], stack, &self.data[end..]].concat();
        Self { data, stack: start..start + stack.len(), ..*self }
    }

    /// As a frame that was captured when and where `original` was.
    pub fn frame<'a>(&'a self, original: &Frame<'a>) -> Frame<'a> {
        Frame {
            time: original.time,
            length: u32::try_from(self.data.len() + self.missing).unwrap_or(u32::MAX),
            interface: original.interface,
            direction: original.direction,
            ..Frame::new(original.number, self.link, &self.data)
        }
    }
}
