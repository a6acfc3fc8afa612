"""Reading the mesh of an Abaqus or CalculiX input deck: nodes, elements, sets, parts and instances."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.quadratic import in_true_order
from meshdepth.cells.raw import RawMesh
from meshdepth.errors import warn
from meshdepth.io.formats.abaqus.cards import Card, cards_until, number_rows, read_cards
from meshdepth.io.formats.abaqus.elements import element_kind, element_nodes, face_nodes, is_shell
from meshdepth.io.formats.scan import Numbering, check_not_cut, parse_numbers, whole
from meshdepth.runtime.limits import enforce
from meshdepth.text import decoded

# These make nodes or elements by rule. To skip them would leave holes.
_UNSUPPORTED = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"}
_ORDER = {"NODE": 0, "ELEMENT": 1, "NSET": 2, "ELSET": 2, "SURFACE": 3}
_NONE = np.empty(0, np.int64)


@dataclass
class _Scope:
    """The numbers and set names of the model, or of one instance. Each maps to places in the whole mesh."""

    prefix: str = ""
    tags: dict[str, list[Indices]] = field(default_factory=lambda: {"node": [_NONE], "element": [_NONE]})
    places: dict[str, list[Indices]] = field(default_factory=lambda: {"node": [_NONE], "element": [_NONE]})
    _numberings: dict[str, tuple[Numbering, Indices]] = field(default_factory=dict)

    def add(self, kind: str, tags: Indices, places: Indices) -> None:
        self.tags[kind].append(tags)
        self.places[kind].append(places)
        self._numberings.pop(kind, None)

    def numbering(self, kind: str) -> tuple[Numbering, Indices]:
        if kind not in self._numberings:
            self._numberings[kind] = (
                Numbering(np.concatenate(self.tags[kind]), kind),
                np.concatenate(self.places[kind]),
            )
        return self._numberings[kind]


def read(data: bytes, path: Path) -> RawMesh:
    cards = read_cards(data, path)
    if not any(card.keyword == "NODE" for card in cards):
        raise ValueError("it has no *NODE")
    return check_not_cut(data, _Deck().read(cards))


def _placed(points: Floats, placement: Floats) -> Floats:
    """An instance is shifted, and then turned by an angle in degrees about the axis between two points."""
    if len(placement) > 0:
        points = points + placement[0, :3]
    if len(placement) > 1 and placement[1, 6]:
        from scipy.spatial.transform import Rotation

        start, axis = placement[1, :3], placement[1, 3:6] - placement[1, :3]
        turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * placement[1, 6], degrees=True)
        points = turn.apply(points - start) + start
    return points


class _Deck:
    def __init__(self) -> None:
        self.raw = RawMesh(np.empty((0, 3)))
        self.points: list[Floats] = []
        self.point_count = 0
        self.scopes = {"": _Scope()}
        # Names are keyed in upper case, as Abaqus compares them, and shown as first written.
        self.sets: dict[str, dict[str, Indices]] = {"node": {}, "element": {}, "surface": {}}
        self.spellings: dict[str, str] = {}
        self.unknown_sets: dict[str, None] = {}
        self.are_shells: list[bool] = []  # per block

    def read(self, cards: list[Card]) -> RawMesh:
        parts, instances, own, remaining = {}, [], [], iter(cards)
        for card in remaining:
            if card.keyword == "PART":
                parts[card.parameters.get("NAME", "").upper()] = cards_until(remaining, "ENDPART")
            elif card.keyword == "INSTANCE":
                instances.append((card, cards_until(remaining, "ENDINSTANCE")))
            else:
                own.append(card)
        instances = instances or [(Card("", {"NAME": name, "PART": name}, b""), []) for name in parts]
        for card, inner in instances:
            name, part = card.parameters.get("NAME", ""), card.parameters.get("PART", "").upper()
            if part not in parts:
                raise ValueError(f"its instance {name!r} is of the part {part!r}, which it does not define")
            scope = self.scopes[name.upper()] = _Scope(f"{name}.")
            self._read_scope(parts[part] + inner, scope, number_rows(card.body, 7))
        self._read_scope(own, self.scopes[""], np.empty((0, 7)))

        self.raw.points = np.concatenate(self.points)
        if self.unknown_sets:
            warn(
                f"The deck uses sets that it has not defined: {', '.join(list(self.unknown_sets)[:10])}. "
                "The groups that name them lack those members. Check their spelling and their order."
            )
        # With one instance, its sets go without its name, unless the assembly has taken theirs.
        prefix = f"{instances[0][0].parameters.get('NAME', '')}." if len(instances) == 1 else ""
        for key, name in self.spellings.items():
            short = name.removeprefix(prefix)
            points = np.union1d(self.sets["node"].get(key, _NONE), self.sets["surface"].get(key, _NONE))
            cells = self.sets["element"].get(key, _NONE)
            self.raw.add_set(name if short.upper() in self.spellings else short, cells, points)
        return self.raw

    def _read_scope(self, cards: list[Card], scope: _Scope, placement: Floats) -> None:
        # A card may come before those that it refers to.
        for card in sorted(cards, key=lambda card: _ORDER.get(card.keyword, 0)):
            is_transformed = card.keyword == "SYSTEM" and card.body.strip()
            if card.keyword in _UNSUPPORTED or is_transformed:
                raise ValueError(f"it uses *{card.keyword}, which is not supported; write out every node")
            if card.keyword == "NODE":
                self._read_nodes(card, scope, placement)
            elif card.keyword == "ELEMENT":
                self._read_elements(card, scope)
            elif card.keyword in ("NSET", "ELSET"):
                self._read_set(card, scope)
            elif card.keyword == "SURFACE":
                self._read_surface(card, scope)

    def _read_nodes(self, card: Card, scope: _Scope, placement: Floats) -> None:
        if card.parameters.get("SYSTEM", "R").upper() != "R":
            raise ValueError("its nodes are not in rectangular coordinates")
        rows = number_rows(card.body, 4)
        places = self.point_count + np.arange(len(rows))
        self.point_count += len(rows)
        enforce(
            "MESHDEPTH_MAX_VERTICES",
            self.point_count,
            f"The deck has {self.point_count:,} nodes or more",
            "Use fewer instances",
        )
        self.points.append(_placed(rows[:, 1:], placement))
        scope.add("node", whole(rows[:, 0]), places)
        self._add_to_set("node", scope, card.parameters.get("NSET"), places)

    def _read_elements(self, card: Card, scope: _Scope) -> None:
        name = card.parameters.get("TYPE", "").upper()
        if (kind := element_kind(name)) is None:
            self.raw.repairs.append(f"Left out the elements of type {name}, which have no extent.")
            # Their set is known, but makes no group.
            self.sets["element"].setdefault((scope.prefix + card.parameters.get("ELSET", "")).upper(), _NONE)
            return
        tags, nodes = element_nodes(name, *kind, card.body)
        numbering, places = scope.numbering("node")
        nodes = places[numbering.positions(nodes)]
        if kind[1] in (14, 18, 27):  # Programs differ on the order of the nodes on faces.
            nodes = in_true_order(np.concatenate(self.points), kind[0], nodes)
        numbers = self.raw.add_cells(kind[0], nodes)
        if len(nodes):
            self.are_shells.append(is_shell(name))
        scope.add("element", tags, numbers)
        self._add_to_set("element", scope, card.parameters.get("ELSET"), numbers)

    def _read_set(self, card: Card, scope: _Scope) -> None:
        kind = "node" if card.keyword == "NSET" else "element"
        source = self.scopes.get(card.parameters.get("INSTANCE", "?").upper(), scope)
        numbering, places = source.numbering(kind)
        if "GENERATE" in card.parameters:
            # Choosing among the numbers that exist costs nothing, however long the range.
            members = [_NONE]
            for first, last, step in whole(number_rows(card.body, 3)).tolist():
                span = slice(*np.searchsorted(numbering.tags, [first, last + 1]))
                members.append(
                    places[numbering.order[span][(numbering.tags[span] - first) % max(step, 1) == 0]]
                )
        elif kind == "node" and "ELSET" in card.parameters:
            members = [self.raw.nodes_of(self._members("element", source, card.parameters["ELSET"]))]
        elif re.search(rb"[^\d\s,]", card.body):
            words = [word.strip() for word in re.split(r"[,\n]", decoded(card.body))]
            members = [self._members(kind, source, word) for word in words if word]
        else:
            positions, found = numbering.find(parse_numbers(card.body.replace(b",", b" "), np.int64))
            members = [places[positions[found]]]
        self._add_to_set(kind, scope, card.parameters.get(card.keyword), np.concatenate(members))

    def _read_surface(self, card: Card, scope: _Scope) -> None:
        """A surface of element faces or of nodes, as the set of its nodes."""
        kind = card.parameters.get("TYPE", "element").lower()
        if kind not in ("element", "node"):
            return
        faces: dict[str, list[Indices]] = {}
        for line in decoded(card.body).split("\n"):
            owner, _, face = (word.strip() for word in line.partition(","))
            if owner:
                faces.setdefault(face.strip(", ").upper(), []).append(self._members(kind, scope, owner))
        members = [_NONE]
        for face, parts in faces.items():
            chosen = np.concatenate(parts)
            blocks = zip(self.raw.blocks, self.are_shells, strict=True)
            nodes: list[Any] = [chosen]
            if kind == "element":
                nodes = [face_nodes(block, chosen, face, of_shells) for block, of_shells in blocks]
            if any(part is None for part in nodes):
                self.raw.repairs.append(
                    f"Left out the surface {card.parameters.get('NAME')!r}, whose faces are not numbered."
                )
                return
            members += nodes
        self._add_to_set("surface", scope, card.parameters.get("NAME"), np.concatenate(members))

    def _members(self, kind: str, scope: _Scope, word: str) -> Indices:
        """What a number or a set's name stands for, perhaps after the name of an instance and a dot."""
        word = word.replace('"', "").upper()
        instance, dot, rest = word.partition(".")
        if dot and instance in self.scopes:
            scope, word = self.scopes[instance], rest
        if word.isdecimal():
            numbering, places = scope.numbering(kind)
            positions, found = numbering.find(np.array([int(word)]))
            return places[positions[found]]
        if (key := scope.prefix.upper() + word) not in self.sets[kind]:
            self.unknown_sets[repr(word[:80])] = None
        return self.sets[kind].get(key, _NONE)

    def _add_to_set(self, kind: str, scope: _Scope, name: str | None, members: Indices) -> None:
        if name:
            key = (scope.prefix + name).upper()
            self.spellings.setdefault(key, scope.prefix + name)
            self.sets[kind][key] = np.union1d(self.sets[kind].get(key, _NONE), members)
