"""The site. Building it needs no network."""

import re

import typer
from sphinx.application import Sphinx

import fd_gym
from fd_gym.cli import app as cli

project, release = "fd-gym", fd_gym.__version__
copyright = "2026 The fd-gym authors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
napoleon_use_ivar = True  # or an attribute is described twice
html_theme, html_title = "furo", f"{project} {release}"
html_static_path, html_css_files = ["static"], ["site.css"]
myst_heading_anchors = 3
smartquotes = False  # or a flag's two hyphens become a dash
default_role = "literal"  # docstrings mark code as Markdown does
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # NumPy's aliases would be spelt out, for lines on end
toc_object_entries_show_parents = "hide"
nb_execution_mode, nb_execution_in_temp, nb_execution_timeout = "cache", True, 600
nb_execution_raise_on_error = nb_execution_show_tb = True


def commands() -> str:
    """Each command's help, as Markdown."""
    lines = []
    for name, command in typer.main.get_group(cli).commands.items():
        about, _, examples = (command.help or "").partition("\b")
        lines += [f"## `fd-gym {name}`", about, "```sh", *re.findall("fd-gym .*", examples), "```"]
        lines += ["| option | meaning |", "|---|---|"]
        records = (each.get_help_record(typer.Context(command)) for each in command.params)
        lines += [f"| `{option}` | {meaning} |" for option, meaning in filter(None, records)]
    return "\n".join(lines)


def fill_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Write out the commands, and unlink the checkout's folders, which the site does not hold."""
    source[0] = re.sub(r"\[([^]]+)\]\(\.\./\w+\)", r"\1", source[0])
    if name == "cli":
        source[0] += "\n" + commands()


def skip_member(app: Sphinx, what: str, name: str, member: object, *rest: object) -> bool | None:
    """A named tuple's fields are in its signature already."""
    return str(member.__doc__).startswith("Alias for field") or None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", skip_member)
    app.connect("source-read", fill_page)
