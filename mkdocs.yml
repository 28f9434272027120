site_name: sbml-ssa
site_description: Exact stochastic simulation of SBML models
use_directory_urls: false  # so that the built pages can be read from disk
exclude_docs: "*.py"

theme:
  name: material
  font: false  # web fonts would be fetched from a third party
  features: [navigation.sections, navigation.footer, content.code.copy]

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Seven studies: studies.md
      - Coming from other simulators: migrating.md
  - Load a model:
      - Loading and changing models: models.md
      - What a model means: meaning.md
      - SBML support: sbml-support.md
  - Simulate it:
      - Results and plots: results.md
      - Methods: methods.md
      - Exact leaping: exact-leaping.md
      - Tau-leaping: tau-leaping.md
      - Clusters: cluster.md
  - Do an experiment:
      - Knockouts, inputs, doses and division: experiments.md
      - Scans and cells that differ: scans.md
      - Going on from a result: stages.md
      - Delays and clocks: delays.md
  - Get a probability or a fit:
      - Distributions and first passages: probabilities.md
      - Rare events by splitting: splitting.md
      - Sensitivities: sensitivity.md
      - Fitting to single cells: fitting.md
  - Keep and share it:
      - Files: files.md
      - Writing SBML: export.md
      - SED-ML archives: sedml.md
  - Look it up:
      - Command line: command-line.md
      - Python: reference.md
  - See the evidence:
      - Validation: validation.md
      - Performance: performance.md
  - Extend it:
      - Writing a solver: plugins.md
      - Architecture: architecture.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_", "^__getitem__$"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
