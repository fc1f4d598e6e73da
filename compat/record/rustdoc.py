"""The crates as rustdoc's JSON describes them, and the paths by which a user names their items."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = Any
# Where an item is defined, private modules included. It is the same in every crate's JSON.
Origin = tuple[str, ...]

FORMAT_VERSION = 57


class Inexpressible(Exception):
    """The recorder has no check for this. Teach it one, since leaving it out would guard less."""


def tagged(value: Json) -> tuple[str, Json]:
    """The name and the content of one of rustdoc's enums."""
    if isinstance(value, str):
        return value, None
    [(tag, content)] = value.items()
    return tag, content


class Crate:
    def __init__(self, file: Path) -> None:
        self._json = json.loads(file.read_text())
        self.name = file.stem
        if (found := self._json["format_version"]) != FORMAT_VERSION:
            raise Inexpressible(f"{file} has format {found}, and not {FORMAT_VERSION}")

    def item(self, id: int) -> Json:
        """None if it is private, hidden or another crate's."""
        item = self._json["index"].get(str(id))
        return item if item and item["crate_id"] == 0 else None

    def origin(self, id: int) -> Origin:
        """Empty for an item that is private or hidden."""
        return tuple(self._json["paths"].get(str(id), {"path": ()})["path"])

    def kind(self, id: int) -> str:
        return str(self._json["paths"][str(id)]["kind"])

    def impls(self) -> Iterator[Json]:
        """Those written or derived here, and the auto traits. Others' blanket impls follow."""
        for id in sorted(map(int, self._json["index"])):
            impl = (self.item(id) or {"inner": {}})["inner"].get("impl")
            if impl and not impl["blanket_impl"] and not impl["is_negative"]:
                yield impl

    def exports(self) -> list[tuple[str, int]]:
        """Every public path, the shortest first, with the item that it leads to."""
        found = self._exports(self._json["root"], self.name)
        return sorted(found, key=lambda export: (export[0].count("::"), export[0]))

    def _exports(self, module: int, prefix: str) -> Iterator[tuple[str, int]]:
        for id in self.item(module)["inner"]["module"]["items"]:
            name, (kind, content) = self.item(id)["name"], tagged(self.item(id)["inner"])
            if kind == "use":
                if content["is_glob"] or content["id"] is None:
                    raise Inexpressible(f"the re-export of {content['source']} in {prefix}")
                name, id = content["name"], content["id"]
            yield f"{prefix}::{name}", id
            if self.item(id) and "module" in self.item(id)["inner"]:
                yield from self._exports(id, f"{prefix}::{name}")


def public_paths(crates: list[Crate]) -> dict[Origin, str]:
    """The shortest public path of each item, in the crate that defines it."""
    return {
        crate.origin(id): path
        for crate in crates
        for path, id in reversed(crate.exports())
        if crate.item(id)
    }
