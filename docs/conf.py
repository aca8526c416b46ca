"""The manual as a site: sphinx-build docs site"""

from tsc_vision import __version__

project = "tsc-vision"
release = __version__
html_theme = "furo"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_default_options = {"members": True, "inherited-members": "BaseEstimator,ValueError"}
autodoc_typehints = "none"
default_role = "py:obj"
html_show_copyright = False
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False


def _is_inherited_plumbing(app, what, name, member, skip, options):
    """scikit-learn adds methods whose docstrings refer to its own manual."""
    return skip or name.startswith("set_") or name == "get_metadata_routing"


def setup(app):
    app.connect("autodoc-skip-member", _is_inherited_plumbing)
