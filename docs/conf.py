"""The settings of the manual's site, which scripts/docs builds."""

import gpfin

project, release = "gpfin", gpfin.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
html_static_path, html_css_files = ["static"], ["manual.css"]
napoleon_use_param = napoleon_use_rtype = False  # Names that share a description stay together.
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]  # It allows two names on a line.
autodoc_default_options = {
    "members": True,
    "special-members": "__call__",
    "inherited-members": "BaseEstimator, BaseException, RegressorMixin, ClassifierMixin, "
    "BaseSearchCV, BaseSampler, AttributeError, float, Kernel",
    "exclude-members": "get_metadata_routing, set_fit_request, set_predict_request, "
    "set_score_request, set_callbacks",
}
