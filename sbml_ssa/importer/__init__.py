"""From a file or text to a `Model`. Only this package imports libSBML."""
