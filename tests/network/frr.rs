//! Runs FRR on a random topology in network namespaces, and holds its flooding against its tables.
//!
//! The seed is new on every run. A failure names it, and `MNASCOPE_SEED` repeats it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use crate::forwarding::Simulator;
use crate::routes::{Tables, differences};
use crate::scenario::{Dice, chosen_seed, connected};
use crate::support::netns::Namespace;
use crate::synth::topology::{Igp, LastHop, Link, Medium, Node, SRGB_SIZE, Topology, name};
use crate::tools::{Scratch, run};

const ROUTERS: usize = 9;
const ATTEMPTS: usize = 3;
/// How long each wait for the routers may take.
const PATIENCE: Duration = Duration::from_secs(120);

/// A shell script and all that it starts. They end with this value, or else by themselves.
struct Processes(Child);

impl Processes {
    /// The script gets mounts and a hostname of its own, and runs in `folder`.
    fn start(namespace: &Namespace, folder: &str, script: &str) -> Self {
        let log = File::options().create(true).append(true).open(format!("{folder}/log")).unwrap();
        let mut command = Command::new("unshare");
        command.args(["--mount", "--uts", "--pid", "--fork", "--kill-child"]);
        command.args(["timeout", &(3 * PATIENCE.as_secs()).to_string(), "sh", "-ec", script]);
        command.current_dir(folder).stdin(Stdio::null()).stdout(Stdio::null()).stderr(log);
        Self(namespace.enter(|| command.spawn().expect("cannot run unshare")))
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The fields are dropped in this order.
struct Lab<'a> {
    processes: Vec<Processes>,
    namespaces: Vec<Namespace>,
    scratch: Scratch,
    topology: &'a Topology,
}

impl<'a> Lab<'a> {
    /// Captures the last link, which must be one of the first node.
    fn start(topology: &'a Topology) -> Self {
        assert!(fs::exists("/usr/lib/frr/zebra").unwrap(), "the package frr is not installed");
        let mut lab = Self {
            processes: Vec::new(),
            namespaces: wired(topology),
            scratch: Scratch::new(),
            topology,
        };
        // The daemons run as the user frr.
        fs::set_permissions(lab.scratch.path(""), Permissions::from_mode(0o755)).unwrap();
        for node in 0..topology.nodes.len() {
            fs::create_dir(lab.folder(node)).unwrap();
        }
        let capture =
            format!("exec tcpdump -Z root -U -i link{} -w flooding.pcap", topology.links.len() - 1);
        lab.processes.push(Processes::start(&lab.namespaces[0], &lab.folder(0), &capture));
        lab.wait_for(|| if lab.log().contains("listening") { Vec::new() } else { vec![lab.log()] })
            .unwrap();
        for node in 0..topology.nodes.len() {
            lab.start_router(node);
        }
        lab
    }

    fn folder(&self, node: usize) -> String {
        self.scratch.path(&name(node))
    }

    fn log(&self) -> String {
        fs::read_to_string(format!("{}/log", self.folder(0))).unwrap()
    }

    fn start_router(&mut self, node: usize) {
        let folder = self.folder(node);
        let (daemon, config) = match self.topology.igp {
            Igp::Isis => ("isisd", isis_config(self.topology, node)),
            Igp::Ospf2 => ("ospfd", ospf_config(self.topology, node)),
            Igp::Ospf3 => panic!("FRR has no segment routing for OSPFv3"),
        };
        fs::write(format!("{folder}/igp.conf"), config).unwrap();
        let options = format!("-z {folder}/zebra.api --vty_socket {folder} -P 0");
        let script = format!(
            "chown frr .; hostname {name}
            mount -t tmpfs none /run; mkdir -m 777 /run/frr; mount -t tmpfs none /var/tmp
            /usr/lib/frr/zebra -f /dev/null -i {folder}/zebra.pid {options} &
            until [ -S zebra.api ]; do sleep 0.1; done
            /usr/lib/frr/{daemon} -f {folder}/igp.conf -i {folder}/igp.pid {options}",
            name = name(node),
        );
        self.processes.push(Processes::start(&self.namespaces[node], &folder, &script));
    }

    /// Waits until `complaints` has none, or returns the last ones.
    fn wait_for(&self, complaints: impl Fn() -> Vec<String>) -> Result<(), String> {
        let started = Instant::now();
        while let complaints @ [_, ..] = &complaints()[..] {
            if started.elapsed() > PATIENCE {
                return Err(format!("{}\n{}", complaints.join("\n"), self.log()));
            }
            thread::sleep(Duration::from_secs(2));
        }
        Ok(())
    }

    /// Each router's next hops to the others' loopbacks, as far as it has any.
    fn tables(&self) -> Tables {
        let mut owners = BTreeMap::new();
        for (at, link) in self.topology.links.iter().enumerate() {
            for &(node, _) in &link.ends {
                owners
                    .insert(self.topology.interface_address(at, node).to_string(), node as u32 + 1);
            }
        }
        let mut tables = Tables::new();
        for from in 0..self.topology.nodes.len() {
            let arguments =
                ["--vty_socket", &self.folder(from), "-d", "zebra", "-c", "show ip route json"];
            let ran = run(Command::new("vtysh").args(arguments), &[]);
            let routes: serde_json::Value = serde_json::from_str(&ran.stdout).unwrap_or_default();
            for to in (0..self.topology.nodes.len()).filter(|&to| to != from) {
                let route = &routes[format!("{}/32", self.topology.loopback(to))][0];
                let next_hops = route["nexthops"].as_array().into_iter().flatten();
                let routers =
                    next_hops.filter_map(|next| owners.get(next["ip"].as_str()?).copied());
                tables.insert((from as u32 + 1, to as u32 + 1), routers.collect());
            }
        }
        tables
    }
}

/// A namespace for each node, then one that holds a bridge for each LAN.
fn wired(topology: &Topology) -> Vec<Namespace> {
    let count = topology.nodes.len();
    let namespaces: Vec<_> =
        (0..=count).map(|at| Namespace::new(&format!("{:?}-{at}", topology.igp))).collect();
    for (node, namespace) in namespaces[..count].iter().enumerate() {
        namespace.ip("link set lo up");
        namespace.ip(&format!("address add {}/32 dev lo", topology.loopback(node)));
    }
    let switch = &namespaces[count];
    for (at, link) in topology.links.iter().enumerate() {
        let device = format!("link{at}");
        if link.medium == Medium::Lan {
            switch.ip(&format!("link add {device} up type bridge mcast_snooping 0"));
            for &(node, _) in &link.ends {
                let port = format!("port{at}-{node}");
                namespaces[node].join(&device, switch, &port);
                switch.ip(&format!("link set {port} master {device}"));
            }
        } else {
            namespaces[link.ends[0].0].join(&device, &namespaces[link.ends[1].0], &device);
        }
        for &(node, _) in &link.ends {
            let address = topology.interface_address(at, node);
            namespaces[node].ip(&format!("address add {address}/24 dev {device}"));
        }
    }
    namespaces
}

fn segment_routing(topology: &Topology, at: usize) -> String {
    let node = &topology.nodes[at];
    let flag = match node.last_hop {
        LastHop::Pop => "",
        LastHop::Keep => "no-php-flag",
        LastHop::ExplicitNull => "explicit-null",
    };
    format!(
        " segment-routing on
          segment-routing global-block {} {}
          segment-routing node-msd 8
          segment-routing prefix {}/32 index {} {flag}\n",
        node.srgb,
        node.srgb + SRGB_SIZE - 1,
        node.id,
        at + 1
    )
}

fn isis_config(topology: &Topology, node: usize) -> String {
    let mut config = "interface lo\n ip router isis 1\n isis passive\n".to_owned();
    for port in topology.ports(node) {
        config += &format!("interface link{}\n ip router isis 1\n", port.link);
        config += &format!(
            " isis metric {}\n isis hello-interval 1\n isis csnp-interval 2\n",
            port.metric
        );
        config += if port.medium == Medium::Lan { "" } else { " isis network point-to-point\n" };
    }
    config += &format!("router isis 1\n net 49.0001.0000.0000.{:04x}.00\n", node + 1);
    config += " is-type level-2-only\n lsp-gen-interval 1\n spf-interval 1\n";
    config += if topology.nodes[node].is_overloaded { " set-overload-bit\n" } else { "" };
    config + &segment_routing(topology, node)
}

fn ospf_config(topology: &Topology, node: usize) -> String {
    let mut config = "interface lo\n ip ospf area 0\n".to_owned();
    for port in topology.ports(node) {
        config += &format!("interface link{}\n ip ospf area 0\n", port.link);
        config += &format!(" ip ospf cost {}\n", port.metric);
        config += " ip ospf hello-interval 1\n ip ospf dead-interval 10\n";
        config += if port.medium == Medium::Lan { "" } else { " ip ospf network point-to-point\n" };
    }
    config += &format!("router ospf\n ospf router-id {}\n", topology.nodes[node].id);
    config += " capability opaque\n router-info area\n";
    config + &segment_routing(topology, node)
}

/// The tables that the routers have once they have settled.
fn simulated_tables(topology: &Topology) -> Tables {
    let simulator = Simulator::new(topology);
    let numbers = 1..=topology.nodes.len() as u32;
    let pairs = numbers.clone().flat_map(|from| numbers.clone().map(move |to| (from, to)));
    let route = |(from, to): (u32, u32)| {
        let next_hops = simulator.route(from as usize - 1, to);
        ((from, to), next_hops.iter().map(|next| next.node as u32 + 1).collect())
    };
    pairs.filter(|(from, to)| from != to).map(route).collect()
}

/// Whether some router reaches a LAN of its own at the same cost through another router. FRR then
/// keeps only the direct way, though the two are equal (RFC 2328, section 16.1.1).
fn has_second_way_to_lan(topology: &Topology) -> bool {
    let simulator = Simulator::new(topology);
    let mut lans = topology.links.iter().filter(|link| link.medium == Medium::Lan);
    lans.any(|Link { ends, .. }| {
        ends.iter().any(|&(node, direct)| {
            let cost = |&(other, metric): &(usize, u16)| {
                Some(simulator.cost(node, other)? + u32::from(metric))
            };
            ends.iter().filter(|end| end.0 != node).any(|end| cost(end) == Some(direct.into()))
        })
    })
}

fn random_topology(igp: Igp, seed: u64) -> Topology {
    let mut dice = Dice::new(seed);
    let mut topology = connected(igp, ROUTERS - 1, &mut dice);
    // A record is sure to cross a link only if that is some router's only one.
    topology.nodes.push(Node::roomy([10, 0, 0, ROUTERS as u8].into()));
    topology.links.push(Link::between(0, ROUTERS - 1, 10));
    // FRR has no H-bit, and every pair of routers needs a route.
    let overloaded = dice.below(ROUTERS);
    topology.nodes[overloaded].is_overloaded = igp == Igp::Isis;
    if simulated_tables(&topology).values().any(BTreeSet::is_empty) {
        topology.nodes[overloaded].is_overloaded = false;
    }
    topology
}

/// Fails if FRR does not settle on the simulator's tables, and panics if mnascope finds others.
fn compare_with_frr(topology: &Topology) -> Result<(), String> {
    let settled = simulated_tables(topology);
    let lab = Lab::start(topology);
    lab.wait_for(|| {
        let tables = lab.tables();
        let unsettled = tables.iter().filter(|&(pair, next_hops)| *next_hops != settled[pair]);
        unsettled
            .map(|(pair, found)| format!("{pair:?}: FRR has {found:?}, not {:?}", settled[pair]))
            .collect()
    })?;
    // The SIDs may be flooded later than the links.
    let compared = lab.wait_for(|| {
        let flooding = fs::read(format!("{}/flooding.pcap", lab.folder(0))).unwrap();
        differences(&flooding, &settled, |number| topology.nodes[number as usize - 1].srgb)
    });
    compared.unwrap_or_else(|differences| panic!("{differences}"));
    Ok(())
}

/// A topology on which FRR does not settle says nothing about mnascope, so another is drawn.
fn compare_on_a_new_topology(igp: Igp) {
    let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let drawn =
        (chosen_seed().unwrap_or_else(now)..).map(|seed| (seed, random_topology(igp, seed)));
    for (seed, topology) in drawn.filter(|it| !has_second_way_to_lan(&it.1)).take(ATTEMPTS) {
        let ends: Vec<_> = topology.links.iter().map(|link| &link.ends).collect();
        println!("MNASCOPE_SEED={seed}, {igp:?}: nodes from 0 and their metrics are {ends:?}");
        match compare_with_frr(&topology) {
            Ok(()) => return,
            Err(unsettled) => println!("{igp:?}: {unsettled}"),
        }
    }
    panic!("FRR settled on none of {ATTEMPTS} topologies");
}

#[test]
#[ignore = "needs root and frr"]
fn the_ways_are_those_of_running_routers() {
    thread::scope(|scope| {
        for igp in [Igp::Isis, Igp::Ospf2] {
            scope.spawn(move || compare_on_a_new_topology(igp));
        }
    });
}
