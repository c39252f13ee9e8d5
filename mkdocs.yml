# The manual as a site, which `make docs` builds. It needs no server and no network, to build or to read.
site_name: fusedbench
site_dir: build/site

nav:
  - Start here:
      - index.md
      - tutorial.md
      - gallery.md
      - field.md
      - glossary.md
  - How to:
      - reproduction.md
      - published.md
      - compare.md
      - studies.md
      - truths.md
      - reports.md
      - clusters.md
      - shards.md
      - fit.md
      - tables.md
  - Methods and statistics:
      - methods.md
      - method_reference.md
      - horseshoes.md
      - tuning.md
      - metrics.md
      - statistics.md
      - edges.md
      - differences.md
      - accuracy.md
      - choices.md
  - Reference:
      - commands.md
      - command_reference.md
      - key_reference.md
      - design_reference.md
      - metric_reference.md
      - python.md
      - function_reference.md
      - results.md
      - performance.md
      - development.md

exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]

hooks: [docs/site/hooks.py]
plugins: [search, offline]
extra_css: [site/style.css]
extra:
  generator: false
  polyfills: [site/iframe-worker.js]

markdown_extensions:
  - tables
  - toc: {permalink: true, slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}}
  - pymdownx.arithmatex: {generic: true, tex_inline_wrap: ["", ""], tex_block_wrap: ["", ""]}
  - pymdownx.highlight
  - pymdownx.superfences
