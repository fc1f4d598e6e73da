"""Rustdoc's types, bounds and generics as Rust source."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from .rustdoc import Crate, Inexpressible, Json, Origin, tagged

_STANDARD = ("alloc", "core", "std")
_PRELUDE = set(
    "AsMut AsRef Box Clone Copy Default DoubleEndedIterator Drop Eq ExactSizeIterator Extend Fn "
    "FnMut FnOnce From FromIterator Future Into IntoIterator Iterator Option Ord PartialEq "
    "PartialOrd Result Send Sized String Sync TryFrom Unpin Vec".split()
)
# Other crates' items are taken to be at the crate's root, or in a top module of `std`. These
# are not.
_ELSEWHERE = {
    "serde::DeserializeOwned": "serde::de::DeserializeOwned",
    "std::sync::AtomicBool": "std::sync::atomic::AtomicBool",
}
_FACADES = {"clap_builder": "clap", "quinn_proto": "quinn", "serde_core": "serde"}


class Unnameable(Inexpressible):
    """No public path leads to the item, so no user can have written it."""


def listed(parts: Iterable[str], around: str = "<>") -> str:
    text = ", ".join(parts)
    return f"{around[0]}{text}{around[1]}" if text else ""


@dataclass(frozen=True)
class Syntax:
    crate: Crate
    paths: dict[Origin, str]
    self_type: str = "Self"
    # What to write for a lifetime that the source leaves out.
    elided: str = "'_"

    def name(self, id: int) -> str:
        origin = self.crate.origin(id)
        if origin in self.paths:
            return self.paths[origin]
        if not origin or origin[0].startswith("ringfed"):
            raise Unnameable("::".join(origin) or f"item {id} of {self.crate.name}")
        if origin[0] not in _STANDARD:
            path = f"{_FACADES.get(origin[0], origin[0])}::{origin[-1]}"
        elif origin[-1] in _PRELUDE and self.crate.kind(id) != "type_alias":
            path = origin[-1]
        else:
            path = f"std::{origin[1]}::{origin[-1]}"
        return _ELSEWHERE.get(path, path)

    def path(self, path: Json, constraints: Iterable[str] = ()) -> str:
        kind, content = tagged(path["args"] or {"angle_bracketed": {"args": [], "constraints": []}})
        if kind == "parenthesized":
            return self.name(path["id"]) + self._call(content["inputs"], content["output"])
        if kind != "angle_bracketed":
            raise Inexpressible(f"the arguments {kind}")
        own = [*map(self._argument, content["args"]), *map(self._bind, content["constraints"])]
        return self.name(path["id"]) + listed([*own, *constraints])

    def type(self, type: Json) -> str:
        kind, content = tagged(type)
        match kind:
            case "resolved_path":
                return self.path(content)
            case "generic":
                return self.self_type if content == "Self" else str(content)
            case "primitive":
                return "!" if content == "never" else str(content)
            case "tuple":
                return tuple_of(map(self.type, content))
            case "slice":
                return f"[{self.type(content)}]"
            case "array":
                return f"[{self.type(content['type'])}; {content['len']}]"
            case "borrowed_ref":
                lifetime, target = self._lifetime(content["lifetime"]), self.type(content["type"])
                if tagged(content["type"])[0] in ("dyn_trait", "impl_trait"):
                    target = f"({target})"
                lifetime = "" if lifetime == "'_" else f"{lifetime} "
                return f"&{lifetime}{'mut ' * content['is_mutable']}{target}"
            case "impl_trait":
                return f"impl {self.bounds(content)}"
            case "dyn_trait":
                outlives = [self._lifetime(content["lifetime"])] if content["lifetime"] else []
                return "dyn " + " + ".join([*map(self._trait, content["traits"]), *outlives])
            case "function_pointer" if content["header"]["abi"] == "Rust":
                inputs = [type for _, type in content["sig"]["inputs"]]
                start = self._binder(content) + "unsafe " * content["header"]["is_unsafe"]
                return f"{start}fn{self._call(inputs, content['sig']['output'])}"
            case "qualified_path" if content["trait"] and not content["args"]:
                owner = self.type(content["self_type"])
                if not content["trait"]["path"]:
                    return f"{owner}::{content['name']}"
                return f"<{owner} as {self.path(content['trait'])}>::{content['name']}"
        raise Inexpressible(f"the type {type}")

    def bounds(self, bounds: Json) -> str:
        return " + ".join(map(self._bound, bounds))

    def parameters(self, generics: Json) -> list[str]:
        """As a function declares them: with their bounds, and without defaults."""
        declared = []
        for parameter in named(generics):
            name, (kind, content) = parameter["name"], tagged(parameter["kind"])
            if kind == "const":
                declared.append(f"const {name}: {self.type(content['type'])}")
                continue
            is_type = kind == "type"
            bounds = self.bounds(content["bounds"]) if is_type else " + ".join(content["outlives"])
            declared.append(f"{name}: {bounds}" if bounds else name)
        return declared

    def predicates(self, generics: Json) -> list[str]:
        found = []
        for kind, content in map(tagged, generics["where_predicates"]):
            if kind != "bound_predicate":
                raise Inexpressible(f"the predicate {content}")
            subject = self._binder(content) + self.type(content["type"])
            found.append(f"{subject}: {self.bounds(content['bounds'])}")
        return found

    def _lifetime(self, lifetime: str | None) -> str:
        return self.elided if lifetime in (None, "'_") else str(lifetime)

    def _call(self, inputs: Json, output: Json) -> str:
        """The signature of a closure or a pointer, which elides lifetimes of its own."""
        inner = replace(self, elided="'_")
        result = f" -> {inner.type(output)}" if output else ""
        return f"({', '.join(map(inner.type, inputs))}){result}"

    def _argument(self, argument: Json) -> str:
        kind, content = tagged(argument)
        if kind == "const":
            return str(content["expr"])
        return self._lifetime(content) if kind == "lifetime" else self.type(content)

    def _bind(self, constraint: Json) -> str:
        kind, content = tagged(constraint["binding"])
        if kind == "equality":
            return f"{constraint['name']} = {self.type(content['type'])}"
        return f"{constraint['name']}: {self.bounds(content)}"

    def _binder(self, content: Json) -> str:
        names = listed(parameter["name"] for parameter in content["generic_params"])
        return f"for{names} " if names else ""

    def _trait(self, content: Json) -> str:
        return self._binder(content) + self.path(content["trait"])

    def _bound(self, bound: Json) -> str:
        kind, content = tagged(bound)
        if kind == "outlives":
            return self._lifetime(content)
        if kind == "use":
            captured = [self._lifetime(tagged(each)[1]) for each in content]
            return f"use<{', '.join(captured)}>"
        return ("?" if content["modifier"] == "maybe" else "") + self._trait(content)


def named(generics: Json) -> list[Json]:
    """The parameters that have a name, unlike `'_` and an `impl Trait` among the arguments."""
    return [
        parameter
        for parameter in generics["params"]
        if parameter["name"] != "'_" and not parameter["kind"].get("type", {}).get("is_synthetic")
    ]


def tuple_of(parts: Iterable[str]) -> str:
    items = list(parts)
    return f"({', '.join(items)}{',' * (len(items) == 1)})"
