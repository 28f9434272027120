"""Telling LLVM which loads and stores cannot touch the same memory.

Without that, each store to an array makes a loop read its object's numbers and its indices again.
"""

from llvmlite import ir

#: The arrays of narrow integers, and all that has no other kind. Each field's place is a kind too.
NARROW, OTHER = "narrow", "other"


def of_kind(access: ir.Instruction, kind: str) -> ir.Instruction:
    """Mark a load or a store. Every access to the same memory must have the same kind."""
    module = access.module
    node = module.add_metadata([kind, module.add_metadata(["sbml-ssa"]), ir.IntType(64)(0)])
    access.set_metadata("tbaa", module.add_metadata([node, node, ir.IntType(64)(0)]))
    return access


def mark_the_rest(module: ir.Module) -> None:
    """Give a kind to each access to an item or a member that has none."""
    steps = (it for f in module.functions for block in f.blocks for it in block.instructions)
    for step in steps:
        is_unmarked = isinstance(step, ir.LoadInstr | ir.StoreInstr) and not step.metadata
        if is_unmarked and isinstance(step.operands[-1], ir.GEPInstr):
            of_kind(step, OTHER)
