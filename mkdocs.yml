# `make docs` builds this site. Its navigation is the list of pages in docs/index.md.
site_name: burnlab
site_description: A laboratory for mechanisms whose payments are burned
site_dir: build/site
strict: true
exclude_docs: |
  /site/*.py
  __pycache__/
not_in_nav: /repository/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - docs/site/navigation.py
  - docs/site/repository.py
  - docs/site/blocks.py
  - docs/site/sources.py
  - docs/site/ranking.py
  - docs/site/offline.py

theme:
  name: material
  font: false # The theme's own fonts come from the web.
  icon:
    logo: material/fire
  features: [content.code.copy, navigation.footer, navigation.tabs, toc.follow]
  palette:
    primary: blue grey
    accent: deep orange
extra:
  generator: false
extra_css: [site/style.css]

markdown_extensions:
  - admonition
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as a code host makes, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)'
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            allow_inspection: false
            docstring_style: google
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              returns_multiple_items: false
              returns_named_value: false
            extensions: [dataclasses, griffe_sphinx, docs/site/docstrings.py]
            filters: public
            group_by_category: false
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_labels: false
            show_root_toc_entry: false
            show_source: false
            show_symbol_type_heading: true
            signature_crossrefs: true
