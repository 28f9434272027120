"""From a model back to SBML, by editing the document that it came from."""
