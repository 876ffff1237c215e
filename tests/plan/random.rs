//! Seeded networks and wishes, as the text that a user would write.

use std::cell::RefCell;

use mnascope::capture::{Frame, LinkType};
use mnascope::config;
use mnascope::lint::{Analysis, Finding, Judge, Severity};
use mnascope::plan::packet_for;
use mnascope::wire::mpls::Encoding;
use mnascope::wire::mpls::notation::StackSpec;

pub use crate::synth::traffic::Random;

/// The first `count` seeds, or as many times that as `MNASCOPE_ROUNDS` says.
pub fn seeds(count: u64) -> std::ops::RangeInclusive<u64> {
    1..=count * std::env::var("MNASCOPE_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

pub fn pick<T: Copy>(random: &mut Random, among: &[T]) -> T {
    among[random.below(among.len() as u32) as usize]
}

pub fn one_in(random: &mut Random, count: u32) -> bool {
    random.below(count) == 0
}

/// The limits of one router. About one in `rarity` of each kind is tight.
pub fn limits(random: &mut Random, rarity: u32) -> String {
    if one_in(random, 20 * rarity) {
        return "mna = false\nerld = 9\n".to_owned();
    }
    let mut draw = |weight: u32, tight: &[u32], ample: u32| {
        if one_in(random, weight * rarity) { pick(random, tight) } else { ample }
    };
    format!(
        "rld = {}\nerld = {}\nmld_nas = {{ select = {}, hbh = {}, i2e = {} }}\nrld_psmh = {}\n\
         mld_psmh = {}\nopcodes = [3, 115, 116, {}]\nps_opcodes = [120, 121]\n",
        draw(1, &[4, 5, 6, 6, 7, 7, 8, 9, 11], 30),
        draw(1, &[2, 3, 4, 5, 6, 8], 10),
        draw(6, &[2, 3], 9),
        draw(8, &[2, 3], 9),
        draw(6, &[0, 2], 9),
        draw(2, &[9, 11, 13, 15, 17, 19], 60),
        draw(8, &[1, 2, 3], 30),
        draw(20, &[1], 117),
    )
}

/// A network, and the labels of one way through it.
pub struct Case {
    pub config: String,
    pub labels: Vec<u32>,
    pub at: Option<String>,
}

/// A listed path with forks, swaps, hops that pop several labels, and sometimes unknown pops.
pub fn listed_path(random: &mut Random, may_omit_pops: bool) -> Case {
    let labels: Vec<_> = (0..1 + random.below(5)).map(|at| 100 + at).collect();
    let (mut pops, mut left) = (Vec::new(), labels.len() as u32);
    while left > 0 {
        pops.push(pick(random, &[0, 1, 1, 1, 2]).min(left));
        left -= pops[pops.len() - 1];
    }
    if one_in(random, 2) {
        pops.push(0);
    }
    let (mut nodes, mut hops) = (String::new(), Vec::new());
    for hop in 0..pops.len() {
        let members = 1 + usize::from(hop > 0 && one_in(random, 3));
        let names: Vec<_> = ["A", "B"][..members].iter().map(|it| format!("{it}{hop}")).collect();
        names.iter().for_each(|name| nodes += &format!("[nodes.{name}]\n{}", limits(random, 2)));
        hops.push(names);
    }
    let mut path = format!("[[paths]]\nlabels = {labels:?}\nhops = {hops:?}\ningress = 'In'\n");
    if !(may_omit_pops && one_in(random, 5)) {
        path += &format!("pops = {pops:?}\n");
    }
    if one_in(random, 6) {
        let mtus: Vec<_> = pops.iter().map(|_| pick(random, &[0, 0, 88, 100, 112])).collect();
        path += &format!("mtu = {mtus:?}\n");
    }
    let msd = pick(random, &[9, 12, 15, 40, 40]);
    Case { config: format!("[nodes.In]\nmsd = {msd}\n{nodes}{path}"), labels, at: None }
}

/// Router N is `RN`, and has the label 16000 + N.
pub struct Mesh {
    pub config: String,
    /// Both ends of each link, and its metric.
    pub links: Vec<(usize, usize, u32)>,
    pub php: Vec<bool>,
    pub msds: Vec<usize>,
}

pub fn mac(router: usize) -> [u8; 6] {
    [2, 0, 0, 0, 0, router as u8 + 1]
}

/// A connected network with many equal costs, and some links with limits of their own.
pub fn mesh(random: &mut Random, routers: usize, rarity: u32) -> Mesh {
    let mut links = Vec::new();
    for at in 1..routers {
        for _ in 0..2 {
            let other = random.below(at as u32) as usize;
            if links.iter().all(|&(a, b, _)| (a, b) != (other, at)) {
                links.push((other, at, pick(random, &[10, 10, 20])));
            }
        }
    }
    let php: Vec<_> = (0..routers).map(|_| one_in(random, 2)).collect();
    let msds: Vec<_> = (0..routers).map(|_| pick(random, &[6, 12, 16, 40, 40, 40])).collect();
    let mut config = "service_labels = [[900000, 999999]]\n".to_owned();
    for at in 0..routers {
        config += &format!(
            "[nodes.R{at}]\n{}msd = {}\nsrgb = [[16000, 23999]]\nmacs = '02:00:00:00:00:{:02x}'\n\
             sids = [{{ index = {at}, php = {} }}]\n",
            limits(random, rarity),
            msds[at],
            at + 1,
            php[at]
        );
        for &(a, b, metric) in links.iter().filter(|link| link.0 == at || link.1 == at) {
            let peer = a + b - at;
            config += &format!(
                "[nodes.R{at}.interfaces.to{peer}]\nneighbour = 'R{peer}'\nmetric = {metric}\n"
            );
            if one_in(random, 8 * rarity) {
                config += &format!("rld = {}\n", pick(random, &[4, 6, 8, 20]));
            }
        }
    }
    Mesh { config, links, php, msds }
}

/// A few node, anycast and adjacency SIDs through a mesh, from its first router. Some routers ask
/// for explicit null, and some leave their depths to `[default]`.
pub fn segments(random: &mut Random) -> Case {
    const ANYCAST: u32 = 16_100;
    let routers = 4 + random.below(6);
    let mesh = mesh(random, routers as usize, 3);
    let mut config = format!("default = {{ rld = {}, erld = 6 }}\n", 5 + random.below(6));
    let (mut router, mut has_depths) = (0, true);
    for line in mesh.config.lines() {
        let mut line = line.to_owned();
        if let Some(number) = line.strip_prefix("[nodes.R").and_then(|it| it.strip_suffix(']')) {
            match number.split_once(".interfaces.to") {
                Some((_, peer)) => line += &format!("\nadjacency_sids = [1500{peer}]"),
                None => (router, has_depths) = (number.parse().unwrap(), !one_in(random, 8)),
            }
        } else if line.starts_with("sids") {
            if one_in(random, 3) {
                line = line.replace("php = false", "php = false, explicit_null = true");
            }
            if router + 2 >= routers {
                let php = one_in(random, 2);
                line = line
                    .replace(']', &format!(", {{ index = 100, anycast = true, php = {php} }}]"));
            }
        }
        if has_depths || !line.starts_with("rld =") && !line.starts_with("erld =") {
            config += &(line + "\n");
        }
    }
    let mut labels = Vec::new();
    for _ in 0..1 + random.below(4) {
        let end = random.below(routers) as usize;
        labels.push(if one_in(random, 6) { ANYCAST } else { 16_000 + end as u32 });
        if let Some(&(a, b, _)) = mesh.links.iter().find(|link| link.0 == end || link.1 == end)
            && labels.len() < 4
            && !labels.ends_with(&[ANYCAST])
            && one_in(random, 5)
        {
            labels.push(15_000 + (a + b - end) as u32);
        }
    }
    labels.dedup();
    labels.truncate(4);
    labels.extend(one_in(random, 4).then_some(900_000));
    Case { config, labels, at: Some("R0".to_owned()) }
}

pub fn any_case(random: &mut Random) -> Case {
    if one_in(random, 2) { listed_path(random, true) } else { segments(random) }
}

impl Case {
    pub fn analysis(&self) -> Analysis {
        let mut settings = config::parse("case.toml", &self.config).unwrap();
        settings.ingress = self.at.as_ref().map(|_| "R1".to_owned());
        settings.at.clone_from(&self.at);
        Analysis::new(settings)
    }
}

/// The words of a wish. Each post-stack header is kept with the sub-stack that announces it.
#[derive(Clone, Debug)]
pub struct Wish {
    /// Each label, with the Select sub-stack under it or nothing.
    pub labels: Vec<(u32, String)>,
    pub hbh: String,
    pub i2e: String,
    /// For the scopes that have one.
    pub headers: Vec<(&'static str, String)>,
}

/// What a placement adds under one label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    None,
    AboveSelect,
    BelowSelect,
}

impl Wish {
    pub fn random(random: &mut Random, labels: &[u32]) -> Self {
        let mut headers = Vec::new();
        let mut mark = |random: &mut Random, scope: &'static str| {
            let has_header = one_in(random, 4) && headers.iter().all(|(it, _)| *it != scope);
            if has_header {
                headers.push((
                    scope,
                    format!("PSMH({}+{})", 120 + headers.len() % 2, random.below(4)),
                ));
            }
            format!("{scope}{}", if has_header { "[P]" } else { "" })
        };
        let hbh =
            mark(random, "HBH") + pick(random, &["(115)", "(3,115)", "(3,115+1!)", "(117+1)"]);
        let select = |&label: &u32| match one_in(random, 4) {
            true => (label, mark(random, "Select") + pick(random, &["(116)", "(116+1)"])),
            false => (label, String::new()),
        };
        let labels = labels.iter().map(select).collect();
        let i2e = match one_in(random, 3) {
            true => mark(random, "I2E") + pick(random, &["(116)", "(116+1)"]),
            false => String::new(),
        };
        Self { labels, hbh, i2e, headers }
    }

    /// With a copy as `copies` says, and a pair under each label whose bit is set in `pairs`.
    pub fn text(&self, copies: &[Place], pairs: u32) -> String {
        let mut words = Vec::new();
        for (at, ((label, select), &copy)) in self.labels.iter().zip(copies).enumerate() {
            words.push(label.to_string());
            words.extend((pairs >> at & 1 == 1).then(|| "EL".to_owned()));
            words.extend((copy == Place::AboveSelect).then(|| self.hbh.clone()));
            words.push(select.clone());
            words.extend((copy == Place::BelowSelect).then(|| self.hbh.clone()));
        }
        words.push(self.i2e.clone());
        let stack = words.join(" ");
        let mut headers = self.headers.clone();
        headers.sort_by_key(|(scope, _)| stack.find(&format!("{scope}[P]")));
        headers.into_iter().fold(stack, |text, (_, header)| format!("{text} {header}"))
    }

    /// Every placement of at least one copy.
    pub fn placements(&self) -> Vec<Vec<Place>> {
        let mut all = vec![Vec::new()];
        for (_, select) in &self.labels {
            let places = [Place::None, Place::BelowSelect, Place::AboveSelect];
            let places = &places[..2 + usize::from(!select.is_empty())];
            let longer = |start: &Vec<Place>| {
                Vec::from_iter(places.iter().map(|&place| [&start[..], &[place]].concat()))
            };
            all = all.iter().flat_map(longer).collect();
        }
        all.split_off(1)
    }
}

pub fn parse(text: &str) -> StackSpec {
    StackSpec::parse(text, Encoding::Rfc9994, &Default::default())
        .unwrap_or_else(|error| panic!("{text}: {error}"))
}

pub fn packet(text: &str) -> Vec<u8> {
    packet_for(&parse(text)).unwrap()
}

pub fn frame(packet: &[u8]) -> Frame<'_> {
    Frame::new(1, LinkType::ETHERNET, packet)
}

/// The errors and warnings.
pub fn faults(analysis: &Analysis, packet: &[u8]) -> Vec<Finding> {
    // A new judge would work out the graph and its shortest paths again.
    thread_local!(static JUDGE: RefCell<Judge> = RefCell::default());
    let mut findings = JUDGE.with_borrow_mut(|judge| judge.findings(analysis, &frame(packet)));
    findings.retain(|finding| finding.severity != Severity::Note);
    findings
}
