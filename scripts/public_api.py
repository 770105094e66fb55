#!/usr/bin/env python3
"""Fails if a program written against a release's library crates could stop compiling against the working tree.

Usage: scripts/public_api.py [--release COMMIT] [--cache FOLDER]

Both trees are described by rustdoc's JSON. Every public path of the release is looked up in the working tree, through
re-exports and type aliases and across crates, so an item may move or be renamed while its old path stays. Compared are
the types of fields, constants and signatures, variants, exhaustiveness, trait impls with the auto traits, and what a
trait requires. Signatures must be equal, so making one more general is reported too. Items that the release hid with
#[doc(hidden)] are free to change.

Not seen: values of constants, and the auto traits of a returned `impl Trait`.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

RELEASE = "92e013c"
ROOT = Path(__file__).resolve().parent.parent
UNSTABLE_TRAITS = {"Freeze", "UnsafeUnpin", "StructuralPartialEq", "TrivialClone"}
TYPES = {"struct", "enum", "union", "type_alias"}

Json = Any
# What a caller relies on, and its value. Text must stay the same; a set may shrink.
Fact = tuple[str, str | frozenset[str]]


@dataclass(frozen=True)
class Item:
    crate: Json
    json: Json

    @property
    def kind(self) -> str:
        return str(next(iter(self.json["inner"])))

    @property
    def inner(self) -> Json:
        return self.json["inner"][self.kind]

    @property
    def name(self) -> str:
        return str(self.json["name"])

    @property
    def definition(self) -> str:
        return definition(self.crate, self.json["id"])

    @property
    def is_hidden(self) -> bool:
        return "doc(hidden)" in str(self.json["attrs"])

    @property
    def is_exhaustive(self) -> bool:
        return "non_exhaustive" not in str(self.json["attrs"])

    def children(self, ids: list[int | None]) -> list["Item"]:
        return [Item(self.crate, self.crate["index"][str(id)]) for id in ids if str(id) in self.crate["index"]]


def definition(crate: Json, id: int) -> str:
    """Where an item is defined, which is the same in the JSON of every crate that mentions it."""
    return "::".join(crate["paths"].get(str(id), {"path": ["?"]})["path"])


def namespace(kind: str) -> str:
    return "value" if kind in ("function", "constant", "static") else "macro" if "macro" in kind else "type"


class Tree:
    """The library crates of one workspace."""

    def __init__(self, folder: Path, with_hidden: bool) -> None:
        crates = [json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))]
        self.with_hidden = with_hidden
        self.items = [Item(crate, item) for crate in crates for item in crate["index"].values()]
        self.defined = {
            (item.definition, namespace(item.kind)): item
            for item in self.items
            if item.json["crate_id"] == 0 and item.definition != "?"
        }
        # A re-export of another project's item is only its definition.
        self.paths: dict[tuple[str, str], Item | str] = {}
        for crate in crates:
            root = Item(crate, crate["index"][str(crate["root"])])
            self.add(root.name, root, ())

    def shown(self, items: list[Item]) -> list[Item]:
        return [item for item in items if self.with_hidden or not item.is_hidden]

    def find(self, crate: Json, id: int) -> Item | None:
        if crate["index"].get(str(id), {}).get("crate_id") == 0:
            return Item(crate, crate["index"][str(id)])
        kind = crate["paths"].get(str(id), {"kind": ""})["kind"]
        return self.defined.get((definition(crate, id), namespace(kind)))

    def add(self, path: str, item: Item, parents: tuple[str, ...]) -> None:
        self.paths[path, namespace(item.kind)] = item
        if item.kind == "module" and item.definition not in parents:
            for (name, space), member in self.members(item, ()).items():
                if isinstance(member, str):
                    self.paths[f"{path}::{name}", space] = member
                else:
                    self.add(f"{path}::{name}", member, (*parents, item.definition))

    def members(self, module: Item, globbing: tuple[Item, ...]) -> dict[tuple[str, str], Item | str]:
        named: dict[tuple[str, str], Item | str] = {}
        globbed: dict[tuple[str, str], Item | str] = {}
        for child in self.shown(module.children(module.inner.get("items") or module.inner.get("variants", []))):
            if child.kind != "use":
                named[child.name, namespace(child.kind)] = child
            elif not (target := self.find(child.crate, child.inner["id"])):
                named[child.inner["name"], "type"] = definition(child.crate, child.inner["id"])
            elif not child.inner["is_glob"]:
                named |= {(child.inner["name"], namespace(one.kind)): one for one in self.shown([target])}
            elif not any(target.json is other.json for other in globbing):
                globbed |= self.members(target, (*globbing, module))
        return globbed | named

    def unaliased(self, item: Item) -> Item:
        """The type of ours that an alias stands for, or else the item."""
        path = item.inner["type"].get("resolved_path") if item.kind == "type_alias" else None
        target = path and self.find(item.crate, path["id"])
        return self.unaliased(target) if target else item


@dataclass(frozen=True)
class Printer:
    """Writes types so that equal ones read the same in both trees."""

    tree: Tree
    crate: Json
    # The name that both trees use for a type or trait of ours.
    rename: Callable[[Item], str]
    # What Self and each generic parameter stand for.
    names: dict[str, str] = field(default_factory=dict)

    def within(self, generics: Json) -> "Printer":
        """Numbers the parameters, since their names are no part of the interface."""
        start = len(self.names.keys() - {"Self"})
        numbered = {param["name"]: f"${start + index}" for index, param in enumerate(generics["params"])}
        return replace(self, names=self.names | numbered)

    def type(self, type: Json) -> str:
        if not isinstance(type, dict):
            return "_" if type else "()"
        kind, inner = next(iter(type.items()))
        match kind:
            case "resolved_path":
                return self.path(inner)
            case "generic" | "lifetime" | "outlives":
                return self.names.get(inner, str(inner))
            case "primitive":
                return str(inner)
            case "type":
                return self.type(inner)
            case "tuple":
                return f"({', '.join(map(self.type, inner))})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref" | "raw_pointer":
                static = "'static " * (inner.get("lifetime") == "'static")
                sigil = "&" if kind == "borrowed_ref" else "*"
                return f"{sigil}{static}{'mut ' * inner['is_mutable']}{self.type(inner['type'])}"
            case "impl_trait":
                return f"impl {self.bounds(inner)}"
            case "dyn_trait":
                return "dyn " + " + ".join(sorted(self.path(one["trait"]) for one in inner["traits"]))
            case "trait_bound":
                return ("?" if inner["modifier"] == "maybe" else "") + self.path(inner["trait"])
            case "function_pointer":
                return "fn" + self.signature(inner["sig"])
            case "qualified_path":
                return f"{self.type(inner['self_type'])}::{inner['name']}"
        return json.dumps(inner)

    def bounds(self, bounds: list[Json]) -> str:
        return " + ".join(sorted(self.type(bound) for bound in bounds if "use" not in bound))

    def path(self, path: Json) -> str:
        item, args = self.tree.find(self.crate, path["id"]), path["args"] or {}
        name = self.rename(item) if item else definition(self.crate, path["id"])
        if call := args.get("parenthesized"):
            return f"{name}({', '.join(map(self.type, call['inputs']))}) -> {self.type(call['output'])}"
        angled = args.get("angle_bracketed", {"args": [], "constraints": []})
        given = [self.type(arg) for arg in angled["args"] if "lifetime" not in arg]
        if item and item.kind in TYPES:
            params = [param for param in item.inner["generics"]["params"] if "lifetime" not in param["kind"]]
            there = replace(self, crate=item.crate, names={})
            given += [there.type(param["kind"].get("type", {}).get("default")) for param in params[len(given) :]]
            if item.kind == "type_alias":
                names = {param["name"]: arg for param, arg in zip(params, given, strict=True)}
                return replace(there, names=names).type(item.inner["type"])
        for constraint in angled["constraints"]:
            binding = constraint["binding"]
            value = self.type(binding["equality"]) if "equality" in binding else self.bounds(binding["constraint"])
            given.append(f"{constraint['name']} = {value}")
        return f"{name}<{', '.join(given)}>" if given else name

    def signature(self, signature: Json) -> str:
        inputs = ", ".join("self: " * (name == "self") + self.type(type) for name, type in signature["inputs"])
        return f"({inputs}) -> {self.type(signature['output'])}"

    def demands(self, generics: Json) -> frozenset[str]:
        """Each bound, whether it stands by its parameter or after `where`."""
        params = [(param["name"], param["kind"].get("type")) for param in generics["params"]]
        pairs = [({"generic": name}, type["bounds"]) for name, type in params if type]
        predicates = [one["bound_predicate"] for one in generics["where_predicates"] if "bound_predicate" in one]
        pairs += [(predicate["type"], predicate["bounds"]) for predicate in predicates]
        bounds = {f"{self.type(type)}: {self.type(bound)}" for type, bounds in pairs for bound in bounds}
        # ?Sized lifts a bound that is otherwise implied.
        sized = {f"{self.names[name]}: core::marker::Sized" for name, type in params if type}
        lifted = {bound.replace("?", "") for bound in bounds if ": ?" in bound}
        return frozenset({bound for bound in bounds if ": ?" not in bound} | sized - lifted)


def item_facts(path: str, named: Item, outer: Printer) -> Iterator[Fact]:
    item = outer.tree.unaliased(named)
    inner, shown = item.inner, outer.tree.shown
    out = replace(outer, crate=item.crate)
    if isinstance(inner, dict) and "generics" in inner:
        out = out.within(inner["generics"])
        yield f"{path}, its bounds", out.demands(inner["generics"])
    if named.kind in TYPES:
        yield path, "a type"
        params = named.inner["generics"]["params"]
        needed = [param for param in params if not param["kind"].get("type", {}).get("default")]
        yield f"{path}, its parameters", str(len(needed))
    match item.kind:
        case "function":
            qualifiers = "".join(f"{word} " for word in ("async", "unsafe") if inner["header"][f"is_{word}"])
            yield path, f"{qualifiers}fn{out.signature(inner['sig'])}"
            if inner["header"]["is_const"]:
                yield f"{path}, in constants", "const"
        case "constant" | "static" | "assoc_const" | "assoc_type":
            yield path, f"{item.kind} {out.type(inner['type'])}"
        case "type_alias":
            yield f"{path}, its meaning", out.type(inner["type"])
        case "struct" | "variant":
            yield from field_facts(path, item, out, is_alias=named.kind == "type_alias")
        case "enum":
            variants = item.children(inner["variants"])
            for variant in shown(variants):
                yield from item_facts(f"{path}::{variant.name}", variant, out)
            if item.is_exhaustive and len(shown(variants)) == len(variants):
                # Without fields, their order shows in a cast.
                order = list if all(variant.inner["kind"] == "plain" for variant in variants) else sorted
                yield f"{path}, matched exhaustively", ", ".join(order(variant.name for variant in variants))
        case "trait":
            members = item.children(inner["items"])
            yield path, "unsafe " * inner["is_unsafe"] + f"trait: {out.bounds(inner['bounds'])}"
            required = [one for one in members if not one.inner.get("has_body", one.inner.get("value"))]
            yield f"{path}, its required items", frozenset(member.name for member in required)
            if inner["is_dyn_compatible"]:
                yield f"{path}, as a trait object", "dyn"
            for member in shown(members):
                yield from item_facts(f"{path}::{member.name}", member, out)
        case kind:
            yield path, kind


def field_facts(path: str, item: Item, out: Printer, is_alias: bool) -> Iterator[Fact]:
    kind = item.inner["kind"]
    form, body = next(iter(kind.items())) if isinstance(kind, dict) else ("unit", [])
    ids = body if isinstance(body, list) else body["fields"]
    fields = out.tree.shown(item.children(ids))
    if item.kind == "variant":
        yield path, f"{form} variant {(item.inner['discriminant'] or {}).get('value', '')}".strip()
    for one in fields:
        yield f"{path}.{one.name}", out.type(one.inner)
    has_private = len(fields) < len(ids) or isinstance(body, dict) and body["has_stripped_fields"]
    # An alias cannot stand for the constructor of a unit or tuple struct.
    if item.is_exhaustive and not has_private and not (is_alias and isinstance(body, list)):
        yield f"{path}, built from its fields", f"{form} {{{', '.join(sorted(one.name for one in fields))}}}"


def impl_facts(item: Item, outer: Printer) -> Iterator[Fact]:
    inner = item.inner
    out = outer.within(inner["generics"])
    subject = out.type(inner["for"])
    out = replace(out, names=out.names | {"Self": subject})
    members = out.tree.shown(item.children(inner["items"]))
    if inner["trait"] is None:
        for member in members:
            yield from item_facts(f"{subject}::{member.name}", member, out)
            yield f"{subject}::{member.name}, the bounds of its impl", out.demands(inner["generics"])
    elif not (inner["is_negative"] or inner["blanket_impl"] or inner["trait"]["path"] in UNSTABLE_TRAITS):
        path = f"impl {out.path(inner['trait'])} for {subject}"
        yield path, out.demands(inner["generics"])
        for member in members:
            if member.kind == "assoc_type":
                yield from item_facts(f"{path}, {member.name}", member, out)


def facts(tree: Tree, rename: Callable[[Item], str]) -> dict[str, str | frozenset[str]]:
    found: dict[str, str | frozenset[str]] = {}
    for (path, space), item in tree.paths.items():
        label = path + {"type": "", "value": " (value)", "macro": "!"}[space]
        if isinstance(item, str):
            found[label] = item
            continue
        found.update(item_facts(label, item, Printer(tree, item.crate, rename)))
        if tree.unaliased(item).kind in ("struct", "enum", "union", "trait"):
            found[f"{path}, its identity"] = rename(tree.unaliased(item))
    for item in tree.shown([item for item in tree.items if item.kind == "impl"]):
        found.update(impl_facts(item, Printer(tree, item.crate, rename)))
    return found


def breaks(old_json: Path, new_json: Path) -> tuple[list[str], int]:
    """What no longer holds, and how many facts were compared."""
    old, new = Tree(old_json, with_hidden=False), Tree(new_json, with_hidden=True)
    # Each type is named by its present definition. One that has lost all its paths is reported once, by those paths.
    moved: dict[str, str] = {}
    for key, item in old.paths.items():
        if isinstance(item, Item) and item.kind != "type_alias" and isinstance(now := new.paths.get(key), Item):
            moved.setdefault(item.definition, new.unaliased(now).definition)
    before = facts(old, lambda item: moved.get(item.definition, f"<unnamed {item.definition}>"))
    after = facts(new, lambda item: item.definition)
    lines: list[str] = []
    gone: list[str] = []
    for what, was in sorted(before.items()):
        if "<unnamed " in what or what.startswith(tuple(gone)):
            continue
        if isinstance(was, str) and "<unnamed " in was:
            was = was.replace("<unnamed ", "").replace(">", "", was.count("<unnamed "))
        is_now = after.get(what)
        if is_now is None:
            lines.append(f"{what}: is gone")
            gone += [what + separator for separator in ("::", ",", ".")]
        elif isinstance(is_now, frozenset) and isinstance(was, frozenset):
            lines += [f"{what}: now also {added}" for added in sorted(is_now - was)]
        elif is_now != was:
            lines.append(f"{what}: was `{was}`, is `{is_now}`")
    return lines, len(before)


def describe(workspace: Path, into: Path, target: Path | None = None) -> None:
    """Writes rustdoc's JSON for each published library of `workspace`."""
    # The JSON is unstable, which does no harm while one toolchain describes both trees.
    flags = "-Z unstable-options --output-format json --document-hidden-items --cap-lints allow"
    environment = os.environ | {"RUSTC_BOOTSTRAP": "1", "RUSTDOCFLAGS": flags}
    environment |= {"CARGO_TARGET_DIR": str(target)} if target else {}

    def cargo(*arguments: str) -> bytes:
        command = [os.environ.get("CARGO", "cargo"), *arguments, "--quiet", "--no-deps"]
        return subprocess.run(command, cwd=workspace, env=environment, check=True, stdout=subprocess.PIPE).stdout

    metadata = json.loads(cargo("metadata", "--format-version", "1"))
    names = [package["name"] for package in metadata["packages"] if package["publish"] != []]
    cargo("doc", "--lib", *(f"--package={name}" for name in names))
    into.mkdir(parents=True, exist_ok=True)
    for file in (f"{name.replace('-', '_')}.json" for name in names):
        (into / file).write_bytes(Path(metadata["target_directory"], "doc", file).read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--release", default=RELEASE, help="the commit to compare with")
    parser.add_argument("--cache", type=Path, default=ROOT / "target/public-api", help="keeps the release's JSON")
    options = parser.parse_args()

    def output(*command: str) -> bytes:
        return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout

    commit = output("git", "rev-parse", "--short=12", f"{options.release}^{{commit}}").decode().strip()
    released = options.cache.resolve() / f"{commit}-{output('rustc', '--version').decode().split()[1]}"
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if not released.exists():
            subprocess.run(["tar", "-x", "-C", scratch], input=output("git", "archive", commit), check=True)
            # In a shared target folder, cargo would take one tree's build for the other's.
            describe(scratch, released.with_name("unfinished"), scratch / "target")
            released.with_name("unfinished").rename(released)
        describe(ROOT, scratch / "now")
        lines, count = breaks(released, scratch / "now")
    print(*lines, f"public interface: {len(lines)} breaks in {count} facts of {options.release}", sep="\n")
    sys.exit(bool(lines))


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as error:
        sys.exit(f"public_api: `{' '.join(map(str, error.cmd[:2]))}` failed")
