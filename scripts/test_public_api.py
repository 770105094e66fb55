#!/usr/bin/env python3
"""Runs public_api.py on two versions of a small workspace, in which each case is a module."""

import re
import tempfile
import unittest
from pathlib import Path

import public_api

STRUCT = "pub struct S { pub a: u8 }"
OPEN_STRUCT = f"#[non_exhaustive] {STRUCT}"
METHOD = "pub struct S; impl S { pub fn f(&self, a: u8) -> Self { S } }"
TRAIT = "pub trait T { fn f(&self); }"

# Before, after, and words of the report.
BREAKS = {
    "removed": ("pub fn f() {}", "", "f (value): is gone"),
    "made_private": (STRUCT, "pub(crate) struct S { pub a: u8 }", "S: is gone"),
    "moved": (f"pub mod a {{ {STRUCT} }}", f"pub mod a {{}} pub mod b {{ {STRUCT} }}", "a::S: is gone"),
    "argument": ("pub fn f(a: u8) {}", "pub fn f(a: u16) {}", "is `fn(u16)"),
    "result": ("pub fn f() -> Option<u8> { None }", "pub fn f() -> Option<i8> { None }", "Option<i8>"),
    "receiver": (METHOD, METHOD.replace("&self", "&mut self"), "&mut"),
    "method": (METHOD, "pub struct S;", "S::f: is gone"),
    "not_const": ("pub const fn f() {}", "pub fn f() {}", "in constants"),
    "unsafe_now": ("pub fn f() {}", "pub unsafe fn f() {}", "unsafe fn"),
    "bound": ("pub fn f<T>(a: T) {}", "pub fn f<T>(a: T) where T: Send {}", "Send"),
    "sized": ("pub fn f<T: ?Sized>(a: &T) {}", "pub fn f<T>(a: &T) {}", "Sized"),
    "constant": ("pub const C: u8 = 0;", "pub const C: i8 = 0;", "i8"),
    "field_type": (OPEN_STRUCT, OPEN_STRUCT.replace("u8", "u16"), "S.a: was `u8`"),
    "field_added": (STRUCT, "pub struct S { pub a: u8, pub b: u8 }", "built from its fields"),
    "private_field_added": (STRUCT, "pub struct S { pub a: u8, b: u8 }", "built from its fields"),
    "closed": (STRUCT, OPEN_STRUCT, "built from its fields"),
    "lifetime": ("pub struct S(u8);", "pub struct S<'a>(&'a u8);", "its parameters"),
    "variant_added": ("pub enum E { A }", "pub enum E { A, B }", "matched exhaustively"),
    "variants_swapped": ("pub enum E { A, B }", "pub enum E { B, A }", "matched exhaustively"),
    "variant_removed": ("#[non_exhaustive] pub enum E { A, B }", "#[non_exhaustive] pub enum E { A }", "B: is gone"),
    "variant_field": ("pub enum E { A { a: u8 } }", "pub enum E { A { a: u8, b: u8 } }", "built from its fields"),
    "derive": (f"#[derive(Clone)] {STRUCT}", STRUCT, "Clone for"),
    "auto_trait": ("pub struct S(u8);", "pub struct S(std::rc::Rc<u8>);", "Send for"),
    "required": (TRAIT, "pub trait T { fn f(&self); fn g(&self); }", "now also g"),
    "default_removed": ("pub trait T { fn f(&self) {} }", TRAIT, "now also f"),
    "supertrait": (TRAIT, TRAIT.replace("T {", "T: Send {"), "Send"),
    "not_dyn": (TRAIT, "pub trait T { fn f(&self); fn g<A>(&self) {} }", "trait object"),
    "alias_changed": ("pub type A = u8;", "pub type A = u16;", "its meaning"),
    "tuple_alias": ("pub struct S(pub u8);", "pub struct N(pub u8); pub type S = N;", "built from its fields"),
    "split": (f"{STRUCT} pub use S as Same;", f"{STRUCT} pub struct Same {{ pub a: u8 }}", "its identity"),
    "other_crate": ("pub use low::Changed;", "pub use low::Changed;", "Changed.a: was `u8`"),
    "item_type": (
        "pub struct S; impl Iterator for S { type Item = u8; fn next(&mut self) -> Option<u8> { None } }",
        "pub struct S; impl Iterator for S { type Item = i8; fn next(&mut self) -> Option<i8> { None } }",
        "Item: was",
    ),
}

USER = "pub fn f(a: &S) -> Vec<S> { Vec::new() }"
LAWFUL = {
    "added": (OPEN_STRUCT, "#[non_exhaustive] #[derive(Clone)] pub struct S { pub a: u8, pub b: u8 } pub fn f() {}"),
    "open_enum": ("#[non_exhaustive] pub enum E { A }", "#[non_exhaustive] pub enum E { B, A }"),
    "reexported": (f"{STRUCT} {USER}", f"mod inner {{ {STRUCT} }} pub use inner::S; {USER}"),
    "globbed": (f"{STRUCT} {USER}", f"pub mod inner {{ {STRUCT} {USER} }} #[doc(hidden)] pub use inner::*;"),
    "module_renamed": (f"pub mod a {{ {METHOD} }}", f"pub mod b {{ {METHOD} }} pub use b as a;"),
    "aliased": (f"{STRUCT} {USER}", f"{STRUCT} {USER}".replace("S", "N") + "#[deprecated] pub type S = N;"),
    "to_other_crate": (f"{METHOD} {USER}", f"pub use low::Moved as S; {USER}"),
    "merged": ("pub struct A(u8); pub struct B(u8);", "pub struct A(u8); pub type B = A;"),
    "spelling": ("pub fn f<A: Send>(a: A, b: u8) {}", "type Byte = u8; pub fn f<B>(x: B, y: Byte) where B: Send {}"),
    "self_spelled_out": (METHOD, METHOD.replace("Self", "S")),
    "bound_lifted": ("pub fn f<T: Send>(a: T) {}", "pub const fn f<T>(a: T) {}"),
    "provided": (TRAIT, "pub trait T { fn f(&self) {} fn g(&self) {} }"),
    "hidden": ("#[doc(hidden)] pub fn f() {} #[doc(hidden)] #[derive(Clone)] pub struct S;", ""),
}

LOW = (
    "pub struct Changed { pub a: u8 }",
    "pub struct Changed { pub a: i8 } mod inner { " + re.sub(r"\bS\b", "Moved", METHOD) + " } pub use inner::Moved;",
)


def describe(folder: Path, version: int) -> Path:
    modules = "\n".join(f"pub mod {name} {{ {case[version]} }}" for name, case in (BREAKS | LAWFUL).items())
    for name, source, dependencies in (("low", LOW[version], ""), ("high", modules, 'low.path = "../low"')):
        (folder / name / "src").mkdir(parents=True)
        (folder / name / "src/lib.rs").write_text(f"#![allow(warnings)]\n{source}")
        manifest = f'[package]\nname = "{name}"\nversion = "0.1.0"\nedition = "2024"\n[dependencies]\n{dependencies}'
        (folder / name / "Cargo.toml").write_text(manifest)
    (folder / "Cargo.toml").write_text('[workspace]\nmembers = ["low", "high"]\nresolver = "3"')
    public_api.describe(folder, folder / "json", folder / "target")
    return folder / "json"


class Comparison(unittest.TestCase):
    lines: list[str]

    @classmethod
    def setUpClass(cls) -> None:
        with tempfile.TemporaryDirectory() as folder:
            cls.lines, _ = public_api.breaks(describe(Path(folder, "old"), 0), describe(Path(folder, "new"), 1))

    def report(self, case: str) -> str:
        return "\n".join(line for line in self.lines if f"high::{case}::" in line)

    def test_breaks_are_reported(self) -> None:
        for case, (_, _, words) in BREAKS.items():
            with self.subTest(case):
                self.assertIn(words, self.report(case))

    def test_lawful_changes_pass(self) -> None:
        for case in LAWFUL:
            with self.subTest(case):
                self.assertEqual(self.report(case), "")
        self.assertEqual([line for line in self.lines if "Moved" in line], [])


if __name__ == "__main__":
    unittest.main()
