"""Running the SED-ML experiments of a COMBINE archive, by the BioSimulators conventions."""
