title: Keeping a population from the brink
author: the allee-lib contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, ".*", build, README.md]

execute:
  execute_notebooks: "off"  # tools/book_extension.py runs them, and knows when a result is out of date
  stderr_output: warn

parse:
  myst_enable_extensions: [dollarmath, smartquotes]

bibtex_bibfiles: [chapters/refs.bib]

# What is left empty is taken from GitHub Actions or from the checkout.
# With no address, the pages have no Binder, Colab or source buttons.
repository:
  url: ""
  branch: ""
  path_to_book: ""

latex:
  use_jupyterbook_latex: false  # unused, and it would stop pages from being read side by side

html:
  extra_footer: >-
    An independent companion to <i>Designing a Resilient Allee-Ornstein-Uhlenbeck model</i> by
    Luis F. Gordillo and Priscilla E. Greenwood, who did not write or review it.

sphinx:
  recursive_update: true
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx-mathjax-offline]
  local_extensions:
    book_extension: tools
  config:
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    html_show_copyright: false
    html_theme_options:
      navbar_persistent: []  # a second search button there disables the sidebar buttons
      use_fullscreen_button: false
    html_show_search_summary: false  # tools/prose_search.py quotes the prose instead
    myst_heading_anchors: 3
    napoleon_attr_annotations: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_param: false
    nb_code_prompt_hide: Hide the code
    nb_code_prompt_show: Show the code
    nb_render_markdown_format: myst
    toc_object_entries: false
