"""Random streams and the draws made from them."""
