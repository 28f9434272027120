"""`tau-leaping`: linearly implicit leaps, with single firings of the critical channels in them."""
