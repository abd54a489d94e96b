site_name: shiftpoint
site_description: Where did this series change, and how sure can I be?
strict: true
# Pages are files with no server behind them, and the site asks nothing of the network.
use_directory_urls: false
exclude_docs: _build/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.top, toc.follow]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }
extra_css: [site.css]

# docs/_build/navigation.py adds the pages that are not named here.
nav:
  - First steps: index.md
  - Guide:
      - reading-a-result.md
      - command-line.md
      - files.md
      - choosing-a-model.md
      - engines.md
      - many-series.md
      - monitoring.md
      - saving.md
      - from-ruptures.md
      - glossary.md
  - Models:
      - models/README.md
      - models/auto.md
  - Examples:
      - examples.md
  - Python reference:
      - api.md
  - Background:
      - algorithms.md
      - paper.md
      - benchmarks.md
      - references.md
  - Development:
      - architecture.md
      - data.md

hooks:
  - docs/_build/api.py
  - docs/_build/gallery.py
  - docs/_build/navigation.py
  - docs/_build/equations.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            extensions: [docs/_build/roles.py]
            filters: ["!^_"]
            heading_level: 1
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            line_length: 80
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false
            docstring_section_style: list

markdown_extensions:
  - md_in_html
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
