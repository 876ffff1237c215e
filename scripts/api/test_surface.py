"""The comparison finds each kind of break, and lets compatible changes pass."""

import json
import subprocess
import tempfile
import unittest
from pathlib import Path

from surface import Item, breaks

SOURCE = """
mod inner { pub struct Moved; }
pub use inner::Moved;
pub const MOST: u8 = 1;
#[derive(Clone)] pub struct Open { pub size: u8 }
pub struct Closed { pub shown: u8, hidden: u8 }
pub struct Pair(pub u8, pub u8);
pub enum Fixed { One, Two(u8) }
#[non_exhaustive] pub enum Growing { First, Second }
pub trait Source { fn fill(&mut self); }
impl Closed { pub const fn new(count: u8) -> Option<Moved> { None } }
impl Iterator for Closed { type Item = u8; fn next(&mut self) -> Option<Self::Item> { None } }
pub fn run<T: Clone>(text: &str, each: T) {}
"""

# What is replaced, by what, and how the report starts.
BREAKS = [
    ("pub use inner::Moved", "use inner::Moved", "lost: struct sample::Moved"),
    ("MOST: u8", "MOST: u16", "changed: constant sample::MOST"),
    ("#[derive(Clone)]", "", "lost: impl core::Clone"),
    ("size: u8", "size: u16", "changed: field sample::Open.size"),
    ("size: u8", "size: u8, pub more: u8", "changed: sample::Open can be built"),
    ("size: u8", "size: u8, more: u8", "lost: sample::Open can be built"),
    ("pub shown", "shown", "lost: field sample::Closed.shown"),
    ("hidden: u8", "hidden: std::rc::Rc<u8>", "lost: impl core::Send"),
    ("pub u8, pub u8", "pub u8, u8", "lost: field sample::Pair.1"),
    ("One,", "One, Three,", "changed: sample::Fixed can be matched"),
    ("pub enum Fixed", "#[non_exhaustive] pub enum Fixed", "lost: sample::Fixed can be matched"),
    ("Two(u8)", "Two(u8, u8)", "changed: sample::Fixed::Two can be built"),
    ("First, Second", "First", "lost: variant sample::Growing::Second"),
    ("fn fill", "fn more(&self); fn fill", "changed: sample::Source can be implemented"),
    ("fn fill", "fn more<T>(&self) {} fn fill", "lost: sample::Source can be dyn"),
    ("trait Source", "trait Source: Send", "changed: trait sample::Source"),
    ("pub const fn", "pub fn", "lost: sample::Closed::new is const"),
    ("pub const fn", "const fn", "lost: function sample::Closed::new"),
    ("count: u8", "count: u8, more: u8", "changed: function sample::Closed::new"),
    ("Option<Moved>", "Option<Open>", "changed: function sample::Closed::new"),
    ("Item = u8", "Item = u16", "changed: impl core::Iterator"),
    ("T: Clone", "T: Copy", "changed: function sample::run"),
    ("text: &str", "text: &mut str", "changed: function sample::run"),
    ("text: &str", "text: &'static str", "changed: function sample::run"),
    ("pub fn run", "pub unsafe fn run", "changed: function sample::run"),
]

COMPATIBLE = [
    ("inner", "elsewhere"),
    ("mod inner", "pub mod inner"),
    ("pub struct Pair", "pub type Pair = Renamed; pub struct Renamed"),
    ("hidden: u8", "other: u16, pub more: u8"),
    ("First, Second", "First, Second, Third"),
    ("fn fill", "fn more(&self) {} fn fill"),
    ("pub use", "#[doc(hidden)] pub use"),
    ("count: u8", "number: u8"),
    ("pub fn run", "#[doc(hidden)] #[deprecated] pub const fn run"),
]


def document(sources: list[str]) -> list[Item]:
    """Each source as a crate named `sample`. They are modules of one, since rustdoc starts slowly."""
    rustdoc = Path(__file__).resolve().with_name("rustdoc-json")
    modules = "".join(f"pub mod m{at} {{ {source} }}" for at, source in enumerate(sources))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "all.rs").write_text(modules)
        subprocess.run([rustdoc, "--edition=2024", "-o.", "all.rs"], cwd=folder, check=True)
        crate = json.loads(Path(folder, "all.json").read_text())
    roots = {item["name"]: item for item in crate["index"].values() if "module" in item["inner"]}
    for root in roots.values():
        root["name"] = "sample" if root["name"][1:].isdigit() else root["name"]
    return [{**crate, "root": roots[f"m{at}"]["id"]} for at in range(len(sources))]


class Comparison(unittest.TestCase):
    def breaks_after(self, edits: list[tuple[str, str]]) -> list[list[str]]:
        for old, _ in edits:
            self.assertIn(old, SOURCE)
        original, *edited = document([SOURCE, *(SOURCE.replace(*edit) for edit in edits)])
        return [breaks(original, crate) for crate in edited]

    def test_each_break_is_found(self) -> None:
        results = self.breaks_after([(old, new) for old, new, _ in BREAKS])
        for (_, new, report), found in zip(BREAKS, results):
            with self.subTest(new):
                self.assertTrue(any(each.startswith(report) for each in found), found)

    def test_compatible_changes_pass(self) -> None:
        self.assertEqual(self.breaks_after(COMPATIBLE), [[] for _ in COMPATIBLE])
