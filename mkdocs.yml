site_name: bayeslife
site_description: Bayesian analysis of censored and accelerated life tests
use_directory_urls: false  # so that the built site also opens from a folder

theme:
  name: material
  font: false  # nothing is fetched from the web
  features: [content.code.copy, navigation.sections, navigation.footer]

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

hooks:
  - scripts/api_reference.py
  - scripts/draw_gallery.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [scripts/api_reference.py]
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Getting started: index.md
  - Glossary: glossary.md
  - How to:
      - which-distribution.md
      - does-it-fit.md
      - compare-designs.md
      - life-at-use.md
      - few-failures.md
      - prediction.md
      - planning.md
      - own-models.md
  - Reference:
      - data.md
      - schemes.md
      - models.md
      - priors.md
      - results.md
      - credible-sets.md
      - plots.md
      - arviz.md
      - saving.md
      - classical.md
      - studies.md
      - command-line.md
      - api.md
  - Methods:
      - diagnostics.md
      - nuts.md
      - exact-intervals.md
      - calibration.md
      - speed.md
      - published-tables.md
      - architecture.md
