"""For each public item, lines of Rust that compile only while every use of that item does."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from .rustdoc import Inexpressible, Json, tagged
from .syntax import Syntax, Unnameable, listed, named, tuple_of

# Stable Rust cannot name these, or gains nothing from them as a bound.
_UNUSABLE_TRAITS = {"Drop", "Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
# Lifetimes that a method leaves out, and a free function must name.
_OF_IMPL, _OF_SELF = "'i", "'s"


@dataclass(frozen=True)
class Check:
    """One line. `fn _` stands for a function that is yet to get a name."""

    code: str
    # Rustdoc does not say whether it holds, so it is kept only if it compiles.
    is_guess: bool = False


def checks(syntax: Syntax) -> Iterator[Check]:
    for path, id in syntax.crate.exports():
        try:
            yield from _export(syntax, path, id)
        except Inexpressible as error:
            raise Inexpressible(f"{path}: {error}") from error
    yield from _trait_impls(syntax)


def _export(syntax: Syntax, path: str, id: int) -> Iterator[Check]:
    item = syntax.crate.item(id)
    if item is None:
        if syntax.crate.kind(id) not in ("enum", "struct", "type_alias"):
            raise Inexpressible("a re-export of another crate's item that is not a type")
        yield _same_type(syntax, [], path, syntax.name(id))
        return
    kind, content = tagged(item["inner"])
    match kind:
        case "module":
            yield Check(f"use {path} as _;")
        case "constant":
            yield Check(f"const _: {syntax.type(content['type'])} = {path};")
        case "function":
            yield from _function(syntax, path, content, [])
        case "trait":
            yield from _trait(syntax, path, content)
        case "type_alias":
            alias = path + _arguments(content["generics"])
            yield _same_type(syntax, [content["generics"]], alias, syntax.type(content["type"]))
        case "struct" | "enum" if path != syntax.name(id):
            both = (name + _arguments(content["generics"]) for name in (path, syntax.name(id)))
            yield _same_type(syntax, [content["generics"]], *both)
        case "struct" | "enum":
            yield from _data(syntax, path, item)
        case _:
            raise Inexpressible(f"an item of the kind {kind}")


def _arguments(generics: Json) -> str:
    return listed(parameter["name"] for parameter in named(generics))


def _head(
    syntax: Syntax,
    generics: Sequence[Json],
    signature: str,
    predicates: Iterable[str] = (),
    name: str = "_",
) -> str:
    """A function up to its body, with the parameters and the bounds of all of `generics`."""
    declared = [each for part in generics for each in syntax.parameters(part)]
    bounds = [*(each for part in generics for each in syntax.predicates(part)), *predicates]
    text = " ".join([signature, *declared, *bounds])
    declared += [each for each in (_OF_IMPL, _OF_SELF) if re.search(rf"{each}\b", text)]
    declared.sort(key=lambda parameter: not parameter.startswith("'"))
    return f"fn {name}{listed(declared)}{signature}" + " where " * bool(bounds) + ", ".join(bounds)


def _same_type(syntax: Syntax, generics: Sequence[Json], one: str, other: str) -> Check:
    # Nothing is coerced inside an option.
    return Check(_head(syntax, generics, f"(x: Option<{one}>) -> Option<{other}>") + " { x }")


def _function(syntax: Syntax, path: str, function: Json, outer: list[Json]) -> Iterator[Check]:
    header, inputs, output = function["header"], *map(function["sig"].get, ("inputs", "output"))
    if header["is_unsafe"] or header["abi"] != "Rust":
        raise Inexpressible(f"the unsafe or foreign function {path}")
    types, of_output = [syntax.type(type) for _, type in inputs], syntax
    if inputs and inputs[0][0] == "self" and "borrowed_ref" in inputs[0][1] and output:
        lent = replace(syntax, elided=_OF_SELF)
        if lent.type(output) != syntax.type(output):
            types[0], of_output = lent.type(inputs[0][1]), lent
    result = of_output.type(output) if output else "()"
    arrow = f" -> {result}" * bool(output)

    generics = [*outer, function["generics"]]
    is_opaque = header["is_async"] or '"impl_trait"' in json.dumps(output)
    is_generic = any(part["params"] for part in generics) or _OF_IMPL in syntax.self_type
    if not is_opaque and not is_generic:
        # Unlike a call, a pointer coerces no argument.
        binder = f"for<{_OF_SELF}> " * (of_output is not syntax)
        yield Check(f"const _: {binder}fn({', '.join(types)}){arrow} = {path};")
        if not header["is_const"]:
            return

    explicit = [each["name"] for each in named(function["generics"]) if each["name"][0] != "'"]
    names = [f"a{index}" for index in range(len(types))]
    call = f"{path}{'::' * bool(explicit)}{listed(explicit)}({', '.join(names)})"
    taken = ", ".join(f"{name}: {type}" for name, type in zip(names, types, strict=True))
    head = _head(syntax, generics, f"({taken}){arrow}")
    if header["is_async"]:
        yield Check(f"async {head} {{ {call}.await }}")
    else:
        yield Check(f"{'const ' * header['is_const']}{head} {{ {call} }}")
    if is_opaque:
        # An opaque type shows its auto traits, and a future that is spawned must be `Send`.
        parameters = [each for part in generics for each in named(part) if "type" in each["kind"]]
        shared = [f"{parameter['name']}: Send + Sync" for parameter in parameters]
        taken = taken.replace(": impl ", ": impl Send + Sync + ")
        head = _head(syntax, generics, f"({taken})", shared)
        for auto in ("Send", "Sync", "Unpin"):
            yield Check(f"{head} {{ let _: &dyn {auto} = &{call}; }}", is_guess=True)


def _data(syntax: Syntax, path: str, item: Json) -> Iterator[Check]:
    kind, content = tagged(item["inner"])
    generics = content["generics"]
    syntax = replace(syntax, self_type=path + _arguments(generics))
    impls = [syntax.crate.item(id)["inner"]["impl"] for id in content["impls"]]
    # Fields can be moved out only of a type without a destructor, so gaining one is a break.
    lend = "&" * any(_trait_name(syntax, impl) == "Drop" for impl in impls)
    if kind == "struct":
        arms = [_arm(syntax, path, item, lend)]
    else:
        variants = [syntax.crate.item(id) for id in content["variants"]]
        arms = [_arm(syntax, f"{path}::{each['name']}", each, lend) for each in variants]
        arms += ["_ => {}"] * (_is_open(item) or content["has_stripped_variants"])
        # These cannot be imported through a type alias.
        yield Check(f"use {path}::{{{', '.join(each['name'] + ' as _' for each in variants)}}};")
        yield from _discriminants(path, variants)
    head = _head(syntax, [generics], f"(x: {syntax.self_type})")
    yield Check(f"{head} {{ match {lend}x {{ {' '.join(arms)} }} }}")
    yield from _defaults(syntax, path, generics)
    for impl in impls:
        if impl["trait"] is None:
            yield from _inherent(syntax, impl)


def _is_open(item: Json) -> bool:
    return "non_exhaustive" in item["attrs"]


def _arm(syntax: Syntax, path: str, item: Json, lend: str) -> str:
    """Takes a struct or a variant apart. Where that needs no `..`, a literal can also build it."""
    shape, content = tagged(tagged(item["inner"])[1]["kind"])
    is_open = _is_open(item)
    if content is None:
        return f"{path}{' { .. }' * is_open} => {{}}"
    ids = content if shape == "tuple" else content["fields"]
    is_open |= None in ids if shape == "tuple" else content["has_stripped_fields"]
    fields = [syntax.crate.item(id) for id in ids if id is not None]
    names = [f"a{field['name']}" if shape == "tuple" else field["name"] for field in fields]
    if shape == "tuple" and not is_open:
        pattern = f"({', '.join(names)})"
    else:
        parts = [f"{name[1:]}: {name}" for name in names] if shape == "tuple" else names
        pattern = f" {{ {', '.join(parts + ['..'] * is_open)} }}"
    types = tuple_of(lend + _field_type(syntax, field) for field in fields)
    return f"{path}{pattern} => {{{f' let _: {types} = {tuple_of(names)}; ' * bool(fields)}}}"


def _field_type(syntax: Syntax, field: Json) -> str:
    try:
        return syntax.type(field["inner"]["struct_field"])
    except Unnameable:
        return "_"


def _discriminants(path: str, variants: list[Json]) -> Iterator[Check]:
    if any(each["inner"]["variant"]["kind"] != "plain" or _is_open(each) for each in variants):
        return
    value, claims = -1, []
    for variant in variants:
        given = variant["inner"]["variant"]["discriminant"]
        value = int(given["value"]) if given else value + 1
        claims.append(f"{path}::{variant['name']} as i128 == {value}")
    if claims:
        yield Check(f"const _: () = assert!({' && '.join(claims)});")


def _defaults(syntax: Syntax, path: str, generics: Json) -> Iterator[Check]:
    defaults = [tagged(each["kind"])[1].get("default") for each in generics["params"]]
    if any(defaults):
        if not all(defaults):
            raise Inexpressible("defaults for only some of the parameters")
        yield _same_type(syntax, [], path, path + listed(map(syntax.type, defaults)))


def _within(syntax: Syntax, impl: Json) -> Syntax:
    return replace(syntax, self_type=replace(syntax, elided=_OF_IMPL).type(impl["for"]))


def _inherent(syntax: Syntax, impl: Json) -> Iterator[Check]:
    syntax = _within(syntax, impl)
    for item in map(syntax.crate.item, impl["items"]):
        path, (kind, content) = f"<{syntax.self_type}>::{item['name']}", tagged(item["inner"])
        if kind == "function":
            yield from _function(syntax, path, content, [impl["generics"]])
        elif kind == "assoc_const" and not impl["generics"]["params"]:
            yield Check(f"const _: {syntax.type(content['type'])} = {path};")
        else:
            raise Inexpressible(f"{path}, of the kind {kind}")


def _trait(syntax: Syntax, path: str, content: Json) -> Iterator[Check]:
    if content["generics"]["params"] or content["is_unsafe"]:
        raise Inexpressible("a generic or unsafe trait")
    members = [_member(syntax, syntax.crate.item(id)) for id in content["items"]]
    supertraits = syntax.bounds(content["bounds"])
    bounds = [f"Self: {supertraits}"] * bool(supertraits) + syntax.predicates(content["generics"])
    head = f"impl<X> {path} for Own<X>" + " where " * bool(bounds) + ", ".join(bounds)
    # One implementation has only what is required, and the other overrides everything.
    required = " ".join(code for code, is_provided in members if not is_provided)
    for body in dict.fromkeys([required, " ".join(code for code, _ in members)]):
        yield Check(f"const _: () = {{ struct Own<X>(X); {head} {{ {body} }} }};")
    if supertraits:
        supertraits = replace(syntax, self_type="X").bounds(content["bounds"])
        yield Check(f"fn _<X: {path}>(x: X) -> impl Sized + {supertraits} {{ x }}")
    if content["is_dyn_compatible"]:
        yield Check(f"fn _(_: &dyn {path}) {{}}")


def _member(syntax: Syntax, item: Json) -> tuple[str, bool]:
    """A trait's item as an implementation has it, and whether the trait provides it."""
    name, (kind, content) = item["name"], tagged(item["inner"])
    if kind == "assoc_const":
        return f"const {name}: {syntax.type(content['type'])} = panic!();", bool(content["value"])
    if kind != "function" or content["header"]["is_async"] or content["header"]["is_unsafe"]:
        raise Inexpressible(f"the trait's item {name}")
    inputs, output = content["sig"]["inputs"], content["sig"]["output"]
    taken = (f"{'self' if name == 'self' else '_'}: {syntax.type(type)}" for name, type in inputs)
    signature = f"({', '.join(taken)})" + (f" -> {syntax.type(output)}" if output else "")
    head = _head(syntax, [content["generics"]], signature, name=name)
    return f"{head} {{ panic!() }}", content["has_body"]


def _trait_name(syntax: Syntax, impl: Json) -> str | None:
    origin = syntax.crate.origin(impl["trait"]["id"]) if impl["trait"] else ()
    return origin[-1] if origin else None


def _trait_impls(syntax: Syntax) -> Iterator[Check]:
    """One line for all the traits that a type has under the same conditions."""
    traits: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for impl in syntax.crate.impls():
        if _trait_name(syntax, impl) in (None, *_UNUSABLE_TRAITS):
            continue
        try:
            inner = replace(_within(syntax, impl), elided=_OF_IMPL)
            types = [
                f"{item['name']} = {inner.type(item['inner']['assoc_type']['type'])}"
                for item in map(syntax.crate.item, impl["items"])
                if item and "assoc_type" in item["inner"]
            ]
            bound = inner.path(impl["trait"], types)
        except Unnameable:
            continue
        traits[inner.self_type, json.dumps(_conditions(syntax, impl))].append(bound)
    for (type, generics), bounds in sorted(traits.items()):
        inner = replace(syntax, self_type=type, elided=_OF_IMPL)
        signature = f"(x: {type}) -> impl {' + '.join(sorted(bounds))}"
        yield Check(_head(inner, [json.loads(generics)], signature) + " { x }")


def _conditions(syntax: Syntax, impl: Json) -> Json:
    """An impl's generics. Those of an auto trait lack the bounds that the type itself has."""
    if not impl["is_synthetic"]:
        return impl["generics"]
    own = tagged(syntax.crate.item(impl["for"]["resolved_path"]["id"])["inner"])[1]["generics"]
    predicates = own["where_predicates"] + impl["generics"]["where_predicates"]
    return {"params": own["params"], "where_predicates": predicates}
