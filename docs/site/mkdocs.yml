# `make docs` builds this into out/site. hooks.py adds the pages, from their places in the repository.
site_name: relaxations
docs_dir: assets
site_dir: ../../out/site
use_directory_urls: false # so that the site opens from a folder, with no server
strict: true
validation:
  anchors: warn
  unrecognized_links: warn
hooks: [hooks.py]
extra_css: [style.css]
not_in_nav: /results/*/README.md

theme:
  name: material
  font: false
  palette: { primary: white, accent: blue }
  icon: { logo: material/graph-outline }
  features: [content.code.copy, navigation.footer]

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # as GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            docstring_style: numpy
            # `make lint` checks the parameters, against the signatures as they are when run.
            docstring_options: { warn_unknown_params: false }
            docstring_section_style: list
            filters: ["!^_", "!^(import_solver|apply|cite|invert|solve_via_data)$", "!^[A-Z_]{2,}$"]
            # `Orbits` inherits these from `Moments`, which is not public.
            inherited_members: [unions, matrix]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: README.md
  - Manual:
      - docs/choosing.md
      - docs/relaxations.md
      - docs/own_relaxations.md
      - docs/solvers.md
      - docs/other_programs.md
      - docs/graphs.md
      - docs/stable_sets.md
      - docs/certificates.md
      - docs/certificate_format.md
      - docs/small_graphs.md
      - docs/studies.md
      - docs/tables.md
      - docs/interface.md
      - docs/references.md
  - Notebooks: []
  - Results: results/README.md
  - Reference: []
  - docs/architecture.md
