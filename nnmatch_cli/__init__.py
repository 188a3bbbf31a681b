"""Treatment effects by matching, with Stata's syntax and digits."""

from nnmatch_cli.version import VERSION as __version__

# Not even `typing` is imported here: until `__main__` runs, Ctrl-C would print a traceback.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from nnmatch_cli.api import nnmatch, pair, run
    from nnmatch_cli.effects.result import Design, Effect, MatchedSample, Matching
    from nnmatch_cli.errors import CommandSyntaxError, NnmatchError, NnmatchWarning
    from nnmatch_cli.report.result import Estimate, Result

__all__ = [
    "CommandSyntaxError",
    "Design",
    "Effect",
    "Estimate",
    "MatchedSample",
    "Matching",
    "NnmatchError",
    "NnmatchWarning",
    "Result",
    "__version__",
    "nnmatch",
    "pair",
    "run",
]

_HOMES = {
    "CommandSyntaxError": "errors",
    "NnmatchError": "errors",
    "NnmatchWarning": "errors",
    "nnmatch": "api",
    "pair": "api",
    "run": "api",
    "Design": "effects.result",
    "Effect": "effects.result",
    "MatchedSample": "effects.result",
    "Matching": "effects.result",
    "Estimate": "report.result",
    "Result": "report.result",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import numpy only on first use, so that `nnmatch --help` answers at once."""
        from importlib import import_module

        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
