//! Joins each router's identities, and gives it an index.

use std::collections::BTreeSet;
use std::mem::discriminant;
use std::net::IpAddr;

use hashbrown::hash_map::Entry;
use hashbrown::{HashMap, HashSet};

use crate::network::learn::{Identity, Network, Sender};
use crate::network::{NextHop, PathOrigin};
use crate::text::suggestion;
use crate::wire::igp::RouterId;

/// A name that the user gave for a router, and that no router has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{name}` is no router of the captures or the configuration{hint}")]
pub struct UnknownNode {
    name: String,
    hint: String,
}

/// What a router is called.
#[derive(Clone, Debug, Default)]
pub struct Names {
    pub name: String,
    pub addresses: Vec<IpAddr>,
    pub ids: Vec<RouterId>,
    /// The next hops that the configuration or its hellos give it.
    pub macs: Vec<NextHop>,
}

/// Every router: the configured ones in their order, those of the IGPs, then bare addresses.
#[derive(Debug, Default)]
pub struct Directory {
    pub routers: Vec<Names>,
    /// The routers that the user has named as the receiver and the ingress.
    pub at: Option<usize>,
    pub ingress: Option<usize>,
    by_name: HashMap<String, usize>,
    by_address: HashMap<IpAddr, usize>,
    by_id: HashMap<RouterId, usize>,
    /// `None` if several routers claim the next hop.
    receivers: HashMap<NextHop, Option<usize>>,
}

impl Directory {
    pub fn new(network: &Network) -> Self {
        let mut directory = Self::default();
        for node in &network.topology.nodes {
            let at = directory.add(node.name.clone());
            node.addresses.iter().for_each(|&address| directory.claim(address, at));
        }
        let (shared, first_hops) = (shared_addresses(network), addresses_behind_hellos(network));
        for (&id, identity) in &network.identities {
            directory.join(id, identity, first_hops.get(&id).copied(), &shared);
        }
        directory.find_receivers(network);
        directory.add_addresses(network);
        directory.find_traced_receivers(network);
        let look_up = |name: &Option<String>| directory.look_up(name.as_ref()?).ok();
        (directory.at, directory.ingress) =
            (look_up(&network.topology.at), look_up(&network.topology.ingress));
        directory
    }

    /// The router with this exact name, or this address.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name
            .get(name)
            .or_else(|| self.by_address.get(&name.parse::<IpAddr>().ok()?))
            .copied()
    }

    /// The router that a person means: also by its IGP identifier, and in any letter case.
    pub fn look_up(&self, name: &str) -> Result<usize, UnknownNode> {
        let is_meant = |router: &Names| {
            router.name.eq_ignore_ascii_case(name.trim())
                || router.ids.iter().any(|id| id.to_string().eq_ignore_ascii_case(name.trim()))
        };
        let similar = || {
            let mut similar = (0..self.routers.len()).filter(|&at| is_meant(&self.routers[at]));
            similar.next().filter(|_| similar.next().is_none())
        };
        self.find(name).or_else(similar).ok_or_else(|| {
            let hint = suggestion(name, self.routers.iter().map(|router| router.name.as_str()));
            let hint =
                if hint.is_empty() { "; `mnascope caps` lists them".to_owned() } else { hint };
            UnknownNode { name: name.to_owned(), hint }
        })
    }

    pub fn of_id(&self, id: RouterId) -> Option<usize> {
        self.by_id.get(&id).copied()
    }

    pub fn receiver(&self, next_hop: NextHop) -> Option<usize> {
        *self.receivers.get(&next_hop).or_else(|| self.receivers.get(&next_hop.anywhere()))?
    }

    fn add(&mut self, name: String) -> usize {
        self.by_name.insert(name.clone(), self.routers.len());
        self.routers.push(Names { name, ..Names::default() });
        self.routers.len() - 1
    }

    fn claim(&mut self, address: IpAddr, router: usize) {
        if let Entry::Vacant(free) = self.by_address.entry(address) {
            free.insert(router);
            self.routers[router].addresses.push(address);
        }
    }

    /// Finds or adds the router with this identity. One router may run both IS-IS and OSPF, but has
    /// one identifier in each. `first_hop` is the address from which it answered a trace.
    fn join(
        &mut self,
        id: RouterId,
        identity: &Identity,
        first_hop: Option<IpAddr>,
        shared: &HashSet<IpAddr>,
    ) {
        let is_own = |address: &IpAddr| {
            !shared.contains(address) || matches!(id, RouterId::Ospf(own) if *address == own)
        };
        let mut name = identity.name(id);
        let is_free = |at: &&usize| {
            self.routers[**at].ids.iter().all(|other| discriminant(other) != discriminant(&id))
        };
        let by_address = identity
            .all_addresses()
            .filter(is_own)
            .filter_map(|address| self.by_address.get(&address));
        let by_trace = first_hop.and_then(|address| self.by_address.get(&address));
        let known =
            by_address.chain(self.by_name.get(&name)).chain(by_trace).find(is_free).copied();
        let at = known.unwrap_or_else(|| {
            let is_anothers_address = name
                .parse()
                .is_ok_and(|address| !identity.addresses.contains(&address) || !is_own(&address));
            if matches!(name.as_str(), "?" | "...")
                || is_anothers_address
                || self.by_name.contains_key(&name)
            {
                name = format!("{name} ({id})");
            }
            self.add(name)
        });
        self.routers[at].ids.push(id);
        self.by_id.insert(id, at);
        identity.all_addresses().filter(is_own).for_each(|address| self.claim(address, at));
    }

    /// Gives a router to each address that is listed or has replied. One that no router claims may
    /// still be a known router's, by a downstream mapping or by the next hop that it answered for.
    fn add_addresses(&mut self, network: &Network) {
        for (next_hop, address) in first_hops(network) {
            if let Some(router) = self.receiver(next_hop) {
                self.claim(address, router);
            }
        }
        let members =
            network.topology.paths.iter().flat_map(|path| &path.hops).flat_map(|hop| hop.members());
        let listed = members
            .filter(|member| !self.by_name.contains_key(&member.node))
            .filter_map(|member| member.node.parse().ok());
        let addresses: BTreeSet<IpAddr> = listed.chain(network.replies.keys().copied()).collect();
        let (aliases, others): (Vec<_>, Vec<_>) =
            addresses.into_iter().partition(|address| network.router_ids.contains_key(address));
        for address in others.into_iter().chain(aliases) {
            if !self.by_address.contains_key(&address) {
                let known = network.router_ids.get(&address).and_then(|id| self.by_address.get(id));
                let router = known.copied().unwrap_or_else(|| self.add(address.to_string()));
                self.claim(address, router);
            }
        }
    }

    /// The configuration's `macs` count first, then hellos.
    fn find_receivers(&mut self, network: &Network) {
        let nodes = network.topology.nodes.iter().enumerate();
        let configured: Vec<_> =
            nodes.flat_map(|(at, node)| node.macs.iter().map(move |&mac| (mac, at))).collect();
        let greeter = |&(next_hop, sender): &(NextHop, Sender)| match sender {
            Sender::Hello(id) => Some((next_hop, self.of_id(id)?)),
            Sender::FirstHop(_) => None,
        };
        let greeted: Vec<_> = network.senders.iter().filter_map(greeter).collect();
        self.add_receivers(&configured);
        self.add_receivers(&greeted);
        for (next_hop, at) in configured.into_iter().chain(greeted).collect::<BTreeSet<_>>() {
            let is_implied =
                next_hop != next_hop.anywhere() && self.receiver(next_hop.anywhere()) == Some(at);
            if self.receiver(next_hop) == Some(at) {
                let mac = if is_implied { next_hop.anywhere() } else { next_hop };
                if self.routers[at].macs.last() != Some(&mac) {
                    self.routers[at].macs.push(mac);
                }
            }
        }
    }

    /// The first hops of traces settle the next hops that are left.
    fn find_traced_receivers(&mut self, network: &Network) {
        let mut traced: Vec<_> = first_hops(network)
            .filter_map(|(next_hop, address)| Some((next_hop, *self.by_address.get(&address)?)))
            .collect();
        let paths = network.topology.paths.iter();
        for path in
            paths.filter(|path| path.via != NextHop::UNKNOWN && path.origin != PathOrigin::Ping)
        {
            let first = path.hops[0].members().iter().filter_map(|member| self.find(&member.node));
            traced.extend(first.map(|at| (path.via, at)));
        }
        self.add_receivers(&traced);
    }

    /// Takes claims to next hops that no earlier call has settled.
    fn add_receivers(&mut self, claims: &[(NextHop, usize)]) {
        let mut found: HashMap<NextHop, Option<usize>> = HashMap::new();
        for &(next_hop, router) in
            claims.iter().filter(|(next_hop, _)| self.receiver(*next_hop).is_none())
        {
            for key in [next_hop, next_hop.anywhere()] {
                found.entry(key).or_insert(Some(router)).take_if(|other| *other != router);
            }
        }
        self.receivers.extend(found);
    }
}

/// The next hops of traces, each with the address that answered for TTL 1.
fn first_hops(network: &Network) -> impl Iterator<Item = (NextHop, IpAddr)> {
    network.senders.iter().filter_map(|&(next_hop, sender)| match sender {
        Sender::FirstHop(address) => Some((next_hop, address)),
        Sender::Hello(_) => None,
    })
}

/// For routers that sent hellos, an address that answered for TTL 1 behind the same next hop.
fn addresses_behind_hellos(network: &Network) -> HashMap<RouterId, IpAddr> {
    let addresses: HashMap<_, _> = first_hops(network).collect();
    let address = |(next_hop, sender): &(NextHop, Sender)| match *sender {
        Sender::Hello(id) => Some((id, *addresses.get(next_hop)?)),
        Sender::FirstHop(_) => None,
    };
    network.senders.iter().filter_map(address).collect()
}

/// The addresses that several routers of one IGP have, such as anycast ones. They name none.
fn shared_addresses(network: &Network) -> HashSet<IpAddr> {
    let (mut seen, mut shared) = (HashSet::new(), HashSet::new());
    for (id, identity) in &network.identities {
        shared.extend(
            identity.all_addresses().filter(|&address| !seen.insert((discriminant(id), address))),
        );
    }
    shared
}
