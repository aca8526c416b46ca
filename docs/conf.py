"""The manual as a site: sphinx-build docs site"""

from tsc_vision import __version__

project, release, html_theme = "tsc-vision", __version__, "furo"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
templates_path, exclude_patterns = ["_templates"], ["_templates"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_default_options = {"members": True, "inherited-members": "BaseEstimator,ValueError"}
autodoc_typehints, default_role, html_show_copyright = "none", "py:obj", False
numpydoc_show_class_members, numpydoc_class_members_toctree = False, False


def _is_inherited_plumbing(app, what, name, member, skip, options):
    """scikit-learn adds methods whose docstrings refer to its own manual."""
    return skip or name.startswith("set_") or name == "get_metadata_routing"


def setup(app):
    app.connect("autodoc-skip-member", _is_inherited_plumbing)
