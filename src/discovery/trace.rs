//! Finds the hops of a path: label by label (RFC 8287, section 7.5), and branch by branch
//! (RFC 8029, sections 4.1 and 4.6).
//!
//! The TTL of one label rises, and the labels below it have 0. Where pops copy the TTL, that
//! reaches every hop. Where one does not, the router that gets the next label answers again, and the
//! trace moves on to that label. So it need not know the TTL model, which may differ by router.

use std::collections::HashSet;
use std::net::{IpAddr, Ipv4Addr};

use super::outcome::{HopResult, Reply, Statement, forwarding_labels};
use super::querier::{Ending, Expiry, Querier, Request};
use crate::network::MAX_PATH_LABELS;
use crate::wire::echo::{DownstreamMapping, Fec, FecChange, Interface, ReturnCode};

/// The MTU in a mapping that only asks. Routers do not check it.
const USUAL_MTU: u16 = 1500;

/// One way through the network, as far as it is known, and the next request along it.
#[derive(Clone, Debug)]
struct Way {
    hop: u8,
    expiry: Expiry,
    /// The destinations that take this way. There is at least one.
    addresses: Vec<Ipv4Addr>,
    fecs: Vec<Fec>,
    /// How many of those, from the top, are of tunnels that routers added.
    tunnels: usize,
    /// The reply of the hop before, if it gave one.
    previous: Option<Reply>,
    /// What that hop said of this one.
    mapping: Option<DownstreamMapping>,
    fork: Option<IpAddr>,
    doubt: Option<&'static str>,
    silent: u8,
    /// The label that the first of the silent hops receives, if the hop before them told.
    silent_segment: Option<usize>,
}

/// A next hop: the router that names it, the depth at which it does, and its place in the reply.
type Branch = (IpAddr, u8, usize);

struct Tracer<'a, R> {
    querier: &'a mut Querier,
    report: R,
    /// The ways that have yet to be followed, the next one last.
    open: Vec<Way>,
    named: HashSet<Branch>,
    followed: HashSet<Branch>,
}

/// Asks each hop in turn. If ways end differently, the first that falls short gives the ending.
pub(crate) fn trace(
    querier: &mut Querier,
    report: impl FnMut(&HopResult),
) -> anyhow::Result<Ending> {
    let plan = querier.plan();
    let last_host = if plan.is_multipath { u8::MAX } else { 1 };
    let first = Way {
        hop: 1,
        expiry: Expiry { segment: 0, ttl: 1 },
        addresses: (1..=last_host).map(|host| Ipv4Addr::new(127, 0, 0, host)).collect(),
        fecs: plan.fecs.clone(),
        tunnels: 0,
        previous: None,
        mapping: None,
        fork: None,
        doubt: None,
        silent: 0,
        silent_segment: None,
    };
    let (named, followed) = Default::default();
    let mut tracer = Tracer { querier, report, open: vec![first], named, followed };
    let mut shortfall = None;
    while let Some(way) = tracer.open.pop() {
        match tracer.advance(way)? {
            Some(Ending::Interrupted) => return Ok(Ending::Interrupted),
            Some(Ending::Egress) | None => {}
            Some(other) => shortfall = shortfall.or(Some(other)),
        }
    }
    let missed = tracer.named.difference(&tracer.followed).count();
    Ok(shortfall.unwrap_or(if missed > 0 { Ending::Branches(missed) } else { Ending::Egress }))
}

impl<R: FnMut(&HopResult)> Tracer<'_, R> {
    /// Asks the next hop of a way. Returns how the way ends, or else opens what follows.
    fn advance(&mut self, mut way: Way) -> anyhow::Result<Option<Ending>> {
        if way.hop > self.querier.plan().max_ttl {
            return Ok(Some(Ending::MaxTtl));
        }
        let request = self.request(&way);
        let Some(mut hop) = self.querier.ask(&request)? else {
            return Ok(Some(Ending::Interrupted));
        };
        let from = hop.reply.as_ref().map(|reply| reply.from);
        if from.is_some() && from == way.previous.as_ref().map(|reply| reply.from) {
            return self.pass_same_router(way);
        }
        let last = match &mut hop.reply {
            Some(shown) => Some(self.ask_until_placed(&mut way, request, shown)?),
            None => None,
        };
        (hop.number, hop.fork, hop.doubt) = (Some(way.hop), way.fork.take(), way.doubt.take());
        (self.report)(&hop);
        way.hop += 1;
        way.expiry.ttl += 1;
        Ok(match last {
            None => self.pass_silent_hop(way),
            Some(reply) if self.is_egress(&way, &reply) => Some(Ending::Egress),
            Some(reply) => {
                self.open_branches(way, reply);
                None
            }
        })
    }

    fn request(&self, way: &Way) -> Request {
        let known = way.mapping.as_ref().filter(|it| !it.downstream.is_unknown_neighbour());
        Request {
            expiry: Some(way.expiry),
            destination: way.addresses[0],
            fecs: way.fecs.clone(),
            mapping: Some(self.mapping(known, way)),
            has_query: true,
        }
    }

    /// What the hop before said, for this hop to verify, or else a mapping that only asks.
    fn mapping(&self, known: Option<&DownstreamMapping>, way: &Way) -> DownstreamMapping {
        let is_ipv6 = self.querier.is_ipv6();
        let mut mapping = match known {
            Some(known) => {
                DownstreamMapping::new(known.mtu, known.downstream, known.labels.clone())
            }
            None => DownstreamMapping::new(USUAL_MTU, Interface::all_routers(is_ipv6), Vec::new()),
        };
        mapping.flags = DownstreamMapping::QUOTE_STACK;
        if self.querier.plan().is_multipath {
            mapping.add_multipath(&way.addresses, is_ipv6);
        }
        mapping
    }

    /// A router that objects to part of a request tells nothing of its labels, so it is asked again
    /// without that part. Returns its last reply, and adds what it learns to the one in `shown`.
    fn ask_until_placed(
        &mut self,
        way: &mut Way,
        mut request: Request,
        shown: &mut Reply,
    ) -> anyhow::Result<Reply> {
        let mut last = shown.clone();
        loop {
            let is_copy =
                request.mapping.as_ref().is_some_and(|it| !it.downstream.is_all_routers());
            let expected = way.mapping.as_ref().map(|it| forwarding_labels(&it.labels));
            // Some routers list only the top of the stack, so more labels than expected are no sign.
            if is_copy && last.code == ReturnCode::MAPPING_MISMATCH
                || last.received_labels.is_some_and(|received| Some(received) < expected)
            {
                way.doubt = Some("the request did not arrive as the hop before said");
            }
            let objects = matches!(
                last.code,
                ReturnCode::MALFORMED
                    | ReturnCode::TLV_NOT_UNDERSTOOD
                    | ReturnCode::MAPPING_MISMATCH
            );
            if request.has_query && last.statement.is_refusal() && last.mappings.is_empty() {
                request.has_query = false;
            } else if objects && request.mapping.is_some() {
                request.mapping = is_copy.then(|| self.mapping(None, way));
            } else if last.code == ReturnCode::EGRESS && way.tunnels > 0 {
                way.tunnels -= 1;
                way.fecs.remove(0);
                request.fecs.remove(0);
            } else {
                return Ok(last);
            }
            match self.querier.ask(&request)?.and_then(|hop| hop.reply) {
                Some(reply) if reply.from == last.from => last = reply,
                Some(_) | None => return Ok(last),
            }
            if request.has_query && last.statement != Statement::Nothing {
                *shown = last.clone();
            }
            shown.mappings = last.mappings.clone();
        }
    }

    /// The end of a segment may also answer code 3, and a path may cross its egress on the way. So
    /// where labels may be left, the trace goes on until it finds that no request goes further.
    fn is_egress(&self, way: &Way, reply: &Reply) -> bool {
        let plan = self.querier.plan();
        let is_owner = plan.egress() == Some(reply.from);
        let mapped = way.mapping.as_ref().filter(|it| !it.labels.is_empty());
        let received = reply.received_labels.or(mapped.map(|it| forwarding_labels(&it.labels)));
        let has_last_label = received.map_or(is_owner || plan.segments() == 1, |count| count <= 1);
        has_last_label && !reply.is_transit() && (is_owner || reply.code == ReturnCode::EGRESS)
    }

    /// The router before has answered again: a lower label expires there, or the path ends there.
    fn pass_same_router(&mut self, mut way: Way) -> anyhow::Result<Option<Ending>> {
        // Labels are tried in order, since a TTL of 255 that is copied down would skip routers.
        if way.expiry.segment + 1 < self.querier.plan().segments() {
            way.expiry = Expiry { segment: way.expiry.segment + 1, ttl: 2 };
            self.open.push(way);
            return Ok(None);
        }
        let ping = self.querier.ping_request(way.addresses[0]);
        let Some(HopResult { reply, .. }) = self.querier.ask(&ping)? else {
            return Ok(Some(Ending::Interrupted));
        };
        let stuck_at = way.previous.map(|previous| previous.from);
        Ok(Some(match reply {
            Some(reply) if Some(reply.from) != stuck_at => Ending::DeadEnd,
            reply => self.querier.ending_of_ping(reply.as_ref()),
        }))
    }

    fn pass_silent_hop(&mut self, mut way: Way) -> Option<Ending> {
        let plan = self.querier.plan();
        if let Some(mapping) = way.mapping.take() {
            way.silent_segment = plan.segments().checked_sub(forwarding_labels(&mapping.labels));
        }
        way.previous = None;
        way.silent += 1;
        if way.silent == plan.max_silent {
            // They may all have been one router, at which a lower label expires.
            let lower = way.expiry.segment + 1..plan.segments();
            let Some(segment) = way.silent_segment.take().filter(|it| lower.contains(it)) else {
                return Some(Ending::Silence);
            };
            way.expiry = Expiry { segment, ttl: 2 };
            way.doubt = Some("the number of silent hops before it is not known");
            way.silent = 0;
        }
        self.open.push(way);
        None
    }

    /// Goes on along each next hop that is new, or else along any one, to finish the way.
    fn open_branches(&mut self, mut way: Way, reply: Reply) {
        (way.silent, way.silent_segment, way.mapping) = (0, None, None);
        way.previous = Some(reply.clone());
        let branch = |at: usize| (reply.from, reply.subcode, at);
        let mut reachable = Vec::new();
        for (at, mapping) in reply.mappings.iter().enumerate() {
            self.named.insert(branch(at));
            let mut next = way.along(mapping);
            if reply.mappings.len() > 1 {
                let leading = mapping.multipath().unwrap_or_default();
                next.addresses.retain(|address| leading.contains(address));
            }
            if !next.addresses.is_empty() {
                reachable.push((branch(at), next));
            }
        }
        let (new, old): (Vec<_>, Vec<_>) =
            reachable.into_iter().partition(|(branch, _)| self.followed.insert(*branch));
        if new.is_empty() {
            let widest = old.into_iter().map(|(_, it)| it).max_by_key(|it| it.addresses.len());
            self.open.push(widest.unwrap_or(way));
        }
        for (at, (_, mut next)) in new.into_iter().enumerate().rev() {
            next.fork = (at > 0).then_some(reply.from);
            self.open.push(next);
        }
    }
}

impl Way {
    /// The way to the next hop in `mapping`. FEC changes that make no sense are left undone.
    fn along(&self, mapping: &DownstreamMapping) -> Self {
        let unchanged = Self { mapping: Some(mapping.clone()), ..self.clone() };
        let (mut next, mut has_pushed) = (unchanged.clone(), false);
        for change in mapping.fec_changes().unwrap_or_default() {
            match change {
                FecChange::Pop if has_pushed || next.fecs.is_empty() => return unchanged,
                FecChange::Pop => {
                    next.fecs.remove(0);
                    next.tunnels = next.tunnels.saturating_sub(1);
                }
                FecChange::Push(fec) => {
                    // A FEC that takes the place of a popped one continues the path.
                    next.tunnels += usize::from(next.fecs.len() >= self.fecs.len());
                    next.fecs.insert(0, fec);
                    has_pushed = true;
                }
            }
        }
        if (1..=MAX_PATH_LABELS).contains(&next.fecs.len()) { next } else { unchanged }
    }
}
