"""Mass-action channels in bundles that share a reactant, so that one weight bounds them all.

A rare species of a rule-based network may take part in dozens of reactions, and comes and goes at
every other firing. As in the partial-propensity methods (Ramaswamy, González-Segredo and
Sbalzarini 2009), its count is a factor of a whole bundle, so its change costs one update.
"""

from collections import defaultdict

import numpy as np

from sbml_ssa.codegen.tables import PLAIN, Tables
from sbml_ssa.jit.rows import Rows, integers, starts
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import NONE, UNIT

_LARGEST_BUNDLE = 48


class Bundles(Struct):
    """A mass-action channel is its coefficient times the counts of its *owner* and its *partner*.

    Either may be the number 1. Any other channel is a bundle by itself, whose owner is NONE.
    """

    def __init__(self, tables: Tables, channels: int) -> None:
        readers, terms = tables._readers, tables.terms.reshape(-1, 4)[:channels].tolist()
        owned: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        bundles: list[tuple[int, list[tuple[int, int, int]]]] = []
        for j, (coefficient, first, second, law) in enumerate(terms):
            if law != PLAIN or first == UNIT:
                bundles.append((UNIT if law == PLAIN else NONE, [(j, coefficient, UNIT)]))
            elif second != UNIT and len(readers[second]) < len(readers[first]):
                owned[second].append((j, coefficient, first))
            else:
                owned[first].append((j, coefficient, second))
        for owner, members in sorted(owned.items()):
            bundles += [
                (owner, members[at:][:_LARGEST_BUNDLE])
                for at in range(0, len(members), _LARGEST_BUNDLE)
            ]

        self.size, self.slots = len(bundles), len(readers)
        self.owner = integers([owner for owner, _ in bundles])
        self.start = starts([members for _, members in bundles])
        entries = np.array([entry for _, members in bundles for entry in members], np.int32)
        self.channel, self.coefficient, self.partner = entries.reshape(-1, 3).T.copy()

        owns: list[list[int]] = [[] for _ in readers]
        enters: list[list[int]] = [[] for _ in readers]
        alone = {members[0][0]: b for b, (owner, members) in enumerate(bundles) if owner == NONE}
        for b, (owner, members) in enumerate(bundles):
            if owner > UNIT:
                owns[owner].append(b)
            for partner in {partner for _, _, partner in members} - {UNIT}:
                enters[partner].append(b)
        general = [
            [alone[j] for j in channels if j in alone] if alone else [] for channels in readers
        ]
        reads: list[list[int]] = [[] for _ in terms]
        for slot, reading in enumerate(general):
            for b in reading:
                reads[bundles[b][1][0][0]].append(slot)
        #: For each channel that is a bundle by itself, the variables that it reads.
        self.reads = Rows(reads)
        #: For each slot: the bundles that it owns, and those in which it is a partner or is read.
        self.owns = Rows(owns)
        self.enters = Rows([a + b for a, b in zip(enters, general, strict=True)])
        #: For each slot: whether bounds can fail when it falls, and about what a renewal costs,
        #: which is NONE for a count that nothing reads.
        self.two_sided = np.array([bool(bundles) for bundles in general], np.int8)
        self.cost = integers([len(a) + 4 * len(b) for a, b in zip(enters, general, strict=True)])
        self.cost[[slot for slot in tables._counts if not readers[slot]]] = NONE
