"""Structures that hold one weight for each channel, and pick a channel in proportion to it.

Each has `clear()`, `update(j, weight)`, `total()` and `pick(net, total)`. `pick` follows
`total`, which was positive, and never gives a channel of weight zero.
"""
