"""The likelihood of counts in single cells, and the parameters that make it greatest."""
