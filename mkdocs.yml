site_name: gridsolar
strict: true
use_directory_urls: false  # So that the built pages open from a folder, with no server.
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - cyclopts
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false}
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - index.md
  - How to:
      - how-to/analyst.md
      - how-to/planner.md
      - how-to/map-service.md
      - how-to/reanalysis.md
      - migrating.md
  - Guide:
      - inputs.md
      - mapping.md
      - summaries.md
      - planning.md
      - atlas.md
      - updates.md
      - running.md
      - service.md
      - deploying.md
      - sizing.md
  - Reference:
      - commands.md
      - api.md
      - store.md
      - methods.md
      - accuracy.md
      - speed.md
      - architecture.md
