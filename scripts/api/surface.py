"""Lists what a crate promises to its users, from rustdoc's JSON."""

import json
from collections.abc import Collection, Iterator
from typing import Any

Item = dict[str, Any]
# A promise in words, and the detail that must stay the same.
Promises = dict[str, str]

# Traits that the compiler implements and stable Rust cannot name.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
# Keys that only say what their content shows anyway.
WRAPPERS = {"angle_bracketed", "generic", "lifetime", "primitive", "resolved_path"}


def kind_of(item: Item) -> tuple[str, Any]:
    [(kind, inner)] = item["inner"].items()
    return kind, inner


def is_exhaustive(item: Item) -> bool:
    return "non_exhaustive" not in item["attrs"]


class Surface:
    """The public items of a crate, each under every path that reaches it."""

    def __init__(self, crate: Item, earlier_names: Collection[str] = ()) -> None:
        """An item with several paths goes by the one in `earlier_names`, if it has such a path."""
        self.crate = crate
        root = self.item(crate["root"])
        self.paths = dict(self.reach(root["name"], root))
        self.names: dict[int, str] = {}
        for path in sorted(self.paths, key=lambda path: (path not in earlier_names, path)):
            self.names.setdefault(self.paths[path]["id"], path)

    def item(self, number: int) -> Item:
        item: Item = self.crate["index"].get(str(number), {})
        return item

    def behind_aliases(self, item: Item) -> Item:
        """A renamed type may live on as an alias."""
        alias = item.get("inner", {}).get("type_alias", {})
        target = self.item(alias.get("type", {}).get("resolved_path", {}).get("id", -1))
        return self.behind_aliases(target) if target else item

    def reach(self, path: str, item: Item) -> Iterator[tuple[str, Item]]:
        yield path, self.behind_aliases(item)
        if "module" in item["inner"]:
            yield from self.reach_members(path, item)

    def reach_members(self, path: str, module: Item) -> Iterator[tuple[str, Item]]:
        for member in map(self.item, module["inner"].get("module", {}).get("items", [])):
            use = member["inner"].get("use")
            if use is None:
                yield from self.reach(f"{path}::{member['name']}", member)
            elif use["is_glob"]:
                yield from self.reach_members(path, self.item(use["id"]))
            else:
                # An item of another crate is not in the index, so the `use` stands for it.
                yield from self.reach(f"{path}::{use['name']}", self.item(use["id"]) or member)

    def name_of(self, number: int) -> str:
        number = self.behind_aliases(self.item(number)).get("id", number)
        if number in self.names:
            return self.names[number]
        known = self.crate["paths"].get(str(number))
        if known is None:
            return str(self.item(number).get("name"))
        # The modules in between are private, and may change.
        return f"{known['path'][0]}::{known['path'][-1]}"

    def spell(self, value: Any) -> str:
        """A part of a signature, in a form that depends on neither ids nor imports."""
        if isinstance(value, list):
            return ", ".join(map(self.spell, value))
        if not isinstance(value, dict):
            return value if isinstance(value, str) else json.dumps(value)
        if "id" in value and "path" in value:
            arguments = self.spell(value["args"] or [])
            return self.name_of(value["id"]) + (f"<{arguments}>" if arguments else "")
        if len(value) == 1 and value.keys() <= WRAPPERS:
            return self.spell([*value.values()])
        parts = ((key, self.spell(part)) for key, part in value.items() if part)
        return " ".join(f"{key}({text})" for key, text in parts if text)

    def promises(self) -> Promises:
        found: Promises = {}
        for path, item in self.paths.items():
            found.update(self.of_item(path, item))
        return found

    def of_item(self, path: str, item: Item) -> Iterator[tuple[str, str]]:
        kind, inner = kind_of(item)
        detail = {key: inner.get(key) for key in ("generics", "type", "bounds", "source")}
        if kind == "function":
            signature, header = inner["sig"], inner["header"]
            detail["inputs"] = [parameter for _, parameter in signature["inputs"]]
            detail["output"] = signature["output"]
            detail.update({key: header[key] for key in ("is_unsafe", "is_async")})
            if header["is_const"]:
                yield f"{path} is const", ""
        yield f"{kind} {path}", self.spell(detail)
        if kind == "struct":
            yield from self.of_fields(path, item, inner["kind"])
        elif kind == "enum":
            yield from self.of_variants(path, item, inner)
        elif kind == "trait":
            yield from self.of_trait(path, inner)
        for number in inner.get("impls", []):
            yield from self.of_impl(path, self.item(number)["inner"]["impl"])

    def of_fields(self, path: str, owner: Item, shape: Any) -> Iterator[tuple[str, str]]:
        form, numbers, has_private = "unit", [], False
        if isinstance(shape, dict) and "tuple" in shape:
            form, numbers, has_private = "tuple", shape["tuple"], None in shape["tuple"]
        elif isinstance(shape, dict):
            [named] = shape.values()
            form, numbers, has_private = "named", named["fields"], named["has_stripped_fields"]
        fields = [self.item(number) for number in numbers if number is not None]
        for field in fields:
            yield f"field {path}.{field['name']}", self.spell(field["inner"]["struct_field"])
        if is_exhaustive(owner) and not has_private:
            names = sorted(field["name"] for field in fields)
            yield f"{path} can be built from its fields", self.spell([form, *names])

    def of_variants(self, path: str, owner: Item, enum: Item) -> Iterator[tuple[str, str]]:
        variants = [self.item(number) for number in enum["variants"]]
        for variant in variants:
            name, inner = f"{path}::{variant['name']}", variant["inner"]["variant"]
            yield f"variant {name}", self.spell((inner["discriminant"] or {}).get("value"))
            yield from self.of_fields(name, variant, inner["kind"])
        if is_exhaustive(owner):
            yield f"{path} can be matched in full", self.spell([each["name"] for each in variants])

    def of_trait(self, path: str, trait: Item) -> Iterator[tuple[str, str]]:
        required = []
        for member in map(self.item, trait["items"]):
            yield from self.of_item(f"{path}::{member['name']}", member)
            kind, inner = kind_of(member)
            default = {"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[kind]
            if not inner[default]:
                required.append(member["name"])
        yield f"{path} can be implemented", self.spell([trait["is_unsafe"], *sorted(required)])
        if trait["is_dyn_compatible"]:
            yield f"{path} can be dyn", ""

    def of_impl(self, path: str, impl: Item) -> Iterator[tuple[str, str]]:
        members = [self.item(number) for number in impl["items"]]
        trait = impl["trait"]
        if trait is None:
            for member in members:
                yield from self.of_item(f"{path}::{member['name']}", member)
        # rustdoc lists no automatic traits for a hidden type, so hide a type's `pub use` instead.
        elif not (impl["blanket_impl"] or impl["is_negative"] or trait["path"] in UNSTABLE_TRAITS):
            types = [each["inner"]["assoc_type"] for each in members if "assoc_type" in each["inner"]]
            # The compiler words the conditions of an automatic trait after private fields.
            bounds = [] if impl["is_synthetic"] else impl["generics"]
            yield f"impl {self.spell(trait)} for {self.spell(impl['for'])}", self.spell([bounds, types])


def breaks(old_crate: Item, new_crate: Item) -> list[str]:
    """Each promise of the old crate that the new one does not keep."""
    old = Surface(old_crate)
    new = Surface(new_crate, set(old.names.values())).promises()
    found = []
    for promise, detail in old.promises().items():
        if promise not in new:
            found.append(f"lost: {promise}")
        elif new[promise] != detail:
            found.append(f"changed: {promise}\n  was {detail}\n  is  {new[promise]}")
    return found
