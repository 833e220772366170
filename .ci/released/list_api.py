"""Prints Rust source that uses every public item of a release, one item to a line, with its exact types.

    python3 list_api.py RUSTDOC_JSON_FOLDER > api-VERSION.rs

CONTRIBUTING.md says how to make the JSON. The source compiles for as long as programs written for that release do.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = Any

# Crates whose items users name through another.
FACADES = {"serde_core": "serde", "rand_core": "rand"}
# No program can usefully ask for these, or they follow from private fields alone.
UNNAMED_TRAITS = {
    "StructuralPartialEq",
    "Drop",
    "Freeze",
    "UnsafeUnpin",
    "TrivialClone",
    "Unpin",
    "UnwindSafe",
    "RefUnwindSafe",
}


class Crate:
    """One crate's items, and how to write their types."""

    def __init__(self, document: Json, public: dict[tuple[str, ...], str]) -> None:
        self.index = document["index"]
        self.paths = document["paths"]
        self.root = self.index[str(document["root"])]
        # From where an item is defined to where users find it, across all crates.
        self.public = public
        self.own_type = ""
        # What stands for an elided lifetime.
        self.elided = "'_"
        self.exports = sorted(self.walk(self.root, self.root["name"]), key=lambda export: export[0])

    def walk(self, module: Json, prefix: str) -> Iterator[tuple[str, Json]]:
        """Each public path, with its item unless that is another crate's."""
        for item in (self.index[str(member)] for member in module["inner"]["module"]["items"]):
            name = item["name"]
            if "use" in item["inner"]:
                use = item["inner"]["use"]
                name, item = use["name"], self.index.get(str(use["id"]))
                if use["is_glob"]:
                    yield from self.walk(item, prefix)
                    continue
            path = f"{prefix}::{name}"
            if item is None or item["crate_id"] != 0:
                yield path, None
            elif "module" in item["inner"]:
                yield from self.walk(item, path)
            else:
                self.public.setdefault(tuple(self.paths[str(item["id"])]["path"]), path)
                yield path, item

    def items(self, ids: list[Json]) -> list[Json]:
        return [self.index[str(one)] for one in ids if one is not None]

    def path(self, path: Json) -> str:
        parts = self.paths[str(path["id"])]["path"]
        if parts[0].startswith("uwb_"):
            name = self.public[tuple(parts)]
        elif parts[0] in ("core", "alloc", "std"):
            name = f"std::{parts[1]}::{parts[-1]}"
        elif parts[:2] == ["rand", "distr"]:
            name = f"rand::distr::{parts[-1]}"
        else:
            name = f"{FACADES.get(parts[0], parts[0])}::{parts[-1]}"
        return name + self.arguments(path["args"])

    def arguments(self, arguments: Json) -> str:
        if not arguments:
            return ""
        if call := arguments.get("parenthesized"):
            return f"({', '.join(map(self.type, call['inputs']))}){self.output(call['output'])}"
        given = arguments["angle_bracketed"]
        texts = [self.type(one["type"]) if "type" in one else self.lifetime(one["lifetime"]) for one in given["args"]]
        texts += [f"{one['name']} = {self.type(one['binding']['equality']['type'])}" for one in given["constraints"]]
        return f"<{', '.join(texts)}>" if texts else ""

    def lifetime(self, name: str | None) -> str:
        return self.elided if name in (None, "'_") else str(name)

    def output(self, output: Json) -> str:
        return f" -> {self.type(output)}" if output else ""

    def bounds(self, bounds: list[Json]) -> str:
        def one(bound: Json) -> str:
            if "outlives" in bound:
                return self.lifetime(bound["outlives"])
            if "use" in bound:
                return (
                    f"use<{', '.join(part.get('param') or self.lifetime(part['lifetime']) for part in bound['use'])}>"
                )
            trait = bound["trait_bound"]
            return ("?" if trait["modifier"] == "maybe" else "") + self.path(trait["trait"])

        return " + ".join(map(one, bounds))

    def type(self, node: Json) -> str:
        ((kind, value),) = node.items()
        match kind:
            case "resolved_path":
                return self.path(value)
            case "primitive" | "generic":
                return self.own_type if value == "Self" else str(value)
            case "tuple":
                return f"({''.join(self.type(part) + ', ' for part in value).rstrip()})"
            case "slice":
                return f"[{self.type(value)}]"
            case "array":
                return f"[{self.type(value['type'])}; {value['len']}]"
            case "borrowed_ref":
                lifetime = f"{self.lifetime(value['lifetime'])} ".replace("'_ ", "")
                return f"&{lifetime}{'mut ' * value['is_mutable']}{self.type(value['type'])}"
            case "impl_trait":
                return f"impl {self.bounds(value)}"
            case "dyn_trait":
                return f"(dyn {' + '.join(self.path(one['trait']) for one in value['traits'])})"
            case "function_pointer":
                inputs = ", ".join(self.type(one) for _, one in value["sig"]["inputs"])
                return f"fn({inputs}){self.output(value['sig']['output'])}"
        raise NotImplementedError(node)

    def generics(self, *scopes: Json, extra: tuple[str, ...] = ()) -> tuple[str, str]:
        """The parameters in angle brackets, and the where clause."""
        parameters = [one for scope in scopes for one in scope["params"]]
        names = [*extra, *(one["name"] for one in parameters if "lifetime" in one["kind"])]
        for one in parameters:
            if (kind := one["kind"].get("type")) and not kind["is_synthetic"]:
                names.append(f"{one['name']}: {self.bounds(kind['bounds'])}".removesuffix(": "))
        predicates = [one["bound_predicate"] for scope in scopes for one in scope["where_predicates"]]
        clauses = ", ".join(f"{self.type(one['type'])}: {self.bounds(one['bounds'])}" for one in predicates)
        return f"<{', '.join(names)}>" if names else "", f" where {clauses}" if clauses else ""

    def call(self, path: str, function: Json, *scopes: Json) -> str:
        """A function of the same signature that calls it."""
        inputs, output = function["sig"]["inputs"], function["sig"]["output"]
        types = [self.type(one) for _, one in inputs]
        # A free function has no `self` to lend its lifetime to the result, so that lifetime is named.
        lends = bool(inputs) and inputs[0][0] == "self" and types[0].startswith("&") and types[0][1] != "'"
        if lends:
            types[0], self.elided = f"&'s {types[0][1:]}", "'s"
        result, self.elided = self.output(output), "'_"
        parameters, clauses = self.generics(*scopes, function["generics"], extra=("'s",) * lends)
        declared = ", ".join(f"a{place}: {one}" for place, one in enumerate(types))
        passed = ", ".join(f"a{place}" for place in range(len(types)))
        return f"{'const ' * function['header']['is_const']}fn f{parameters}({declared}){result}{clauses} {{ {path}({passed}) }}"

    def fields(self, kind: Json) -> tuple[list[tuple[str, str]], bool]:
        """The names and types of the public fields, and whether those are all."""
        if isinstance(kind, str):
            return [], True
        named = kind.get("plain") or kind.get("struct")
        ids = named["fields"] if named else kind["tuple"]
        is_whole = not named["has_stripped_fields"] if named else None not in ids
        return [(one["name"], self.type(one["inner"]["struct_field"])) for one in self.items(ids)], is_whole

    def structure(self, path: str, item: Json, parameters: str) -> Iterator[str]:
        fields, is_whole = self.fields(item["inner"]["struct"]["kind"])
        for name, kind in fields:
            yield f"fn f{parameters}(x: {self.own_type}) {{ let _: *const {kind} = &raw const x.{name}; }}"
        if is_whole and "non_exhaustive" not in item["attrs"]:
            yield f"fn f{parameters}() -> {self.own_type} {{ {path} {{ {', '.join(f'{name}: any()' for name, _ in fields)} }} }}"

    def enumeration(self, path: str, item: Json, parameters: str) -> Iterator[str]:
        variants = self.items(item["inner"]["enum"]["variants"])
        for variant in variants:
            fields, _ = self.fields(variant["inner"]["variant"]["kind"])
            name = f"{path}::{variant['name']}"
            if "non_exhaustive" in variant["attrs"]:
                pattern = "".join(f"{field}: _, " for field, _ in fields)
                yield f"fn f{parameters}(x: {self.own_type}) {{ if let {name} {{ {pattern}.. }} = x {{}} }}"
            else:
                values = ", ".join(f"{field}: any::<{kind}>()" for field, kind in fields)
                yield f"fn f{parameters}() -> {self.own_type} {{ {name} {{ {values} }} }}"
        if "non_exhaustive" not in item["attrs"]:
            patterns = " | ".join(f"{path}::{variant['name']} {{ .. }}" for variant in variants)
            yield f"fn f{parameters}(x: {self.own_type}) {{ match x {{ {patterns} => {{}} }} }}"

    def trait(self, path: str, trait: Json) -> Iterator[str]:
        """An implementation with all its methods, and one with only those that are required."""
        self.own_type = "Self"

        def method(item: Json) -> str:
            function = item["inner"]["function"]
            parameters, clauses = self.generics(function["generics"])
            inputs = function["sig"]["inputs"]
            declared = ", ".join(f"{'self' if name == 'self' else '_'}: {self.type(one)}" for name, one in inputs)
            return f"fn {item['name']}{parameters}({declared}){self.output(function['sig']['output'])}{clauses} {{ any() }}"

        methods = self.items(trait["items"])
        for chosen in (methods, [one for one in methods if not one["inner"]["function"]["has_body"]]):
            yield f"#[derive(Debug)] struct S; impl {path} for S {{ {' '.join(map(method, chosen))} }}"

    def implementations(self, path: str, ids: list[Json]) -> Iterator[str]:
        traits: dict[str, list[str]] = {}
        for block in (item["inner"]["impl"] for item in self.items(ids)):
            if block["blanket_impl"] or block["is_negative"]:
                continue
            self.own_type = self.type(block["for"])
            if block["trait"] is None:
                for item in self.items(block["items"]):
                    name = f"{path}::{item['name']}"
                    if function := item["inner"].get("function"):
                        yield self.call(name, function, block["generics"])
                    else:
                        yield f"fn f() {{ let _: {self.type(item['inner']['assoc_const']['type'])} = {name}; }}"
            elif block["trait"]["path"].split("::")[-1] not in UNNAMED_TRAITS:
                names = [one["name"] for one in block["generics"]["params"]]
                if all(name.startswith("'") for name in names):
                    texts = [self.own_type, self.path(block["trait"])]
                    for name in [*names, "'_"]:
                        texts = [text.replace(name, "'static") for text in texts]
                    traits.setdefault(texts[0], []).append(
                        texts[1].replace("<&", "<&'static ").replace("'static 'static", "'static")
                    )
        for kind, names in traits.items():
            yield f"fn f() {{ fn has<T: {' + '.join(sorted(names))}>() {{}} has::<{kind}>() }}"

    def uses(self, path: str, item: Json) -> Iterator[str]:
        ((kind, inner),) = item["inner"].items()
        match kind:
            case "function":
                yield self.call(path, inner)
            case "constant" | "static":
                yield f"fn f() {{ let _: &{self.type(inner['type'])} = &{path}; }}"
            case "trait":
                yield from self.trait(path, inner)
            case "struct" | "enum":
                names = ", ".join(one["name"] for one in inner["generics"]["params"])
                self.own_type = f"{path}<{names}>" if names else path
                parameters, _ = self.generics(inner["generics"])
                yield from (self.structure if kind == "struct" else self.enumeration)(path, item, parameters)
                yield from self.implementations(path, inner["impls"])

    def lines(self) -> Iterator[str]:
        for path, item in self.exports:
            yield f"use {path} as _;"
            if item is not None and self.public[tuple(self.paths[str(item["id"])]["path"])] == path:
                yield from (f"const _: () = {{ {use} }};" for use in self.uses(path, item))


def main(folder: Path) -> None:
    public: dict[tuple[str, ...], str] = {}
    crates = [Crate(json.loads(file.read_text()), public) for file in sorted(folder.glob("uwb_*.json"))]
    print("// Made by list_api.py. Never edit it: a line that no longer compiles is a broken promise.")
    for crate in crates:
        print("\n".join(crate.lines()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
