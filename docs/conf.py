"""Settings of the manual. It builds offline, so it links to no other project's inventory."""

from xdma import __version__

project = "xdma"
author = "The xdma developers"
copyright = f"2026, {author}"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
maximum_signature_line_length = 88
napoleon_google_docstring = False
# Options that share a description stay on one line.
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"xdma {release}"
html_copy_source = False
