"""What a model asks of a table whose rows are measurements or counts, and not encounter histories.

Such a row's *history* is its responses, followed by the number of trials of each if there are any.
"""

from dataclasses import dataclass
from typing import Literal

from markpy.data.declared import Declared
from markpy.data.traps import Traps
from markpy.errors import plural

USUAL_RESPONSES = ("y", "response", "count", "detections", "result", "test", "value")
USUAL_TRIALS = ("n", "trials", "surveys")


@dataclass(frozen=True)
class Measures:
    kind: Literal["number", "count", "result"]
    """A result is a count that can be written as positive or negative, and is out of 1 by default."""
    has_trials: bool = False
    can_be_several: bool = False
    traps: Traps | None = None
    """If given, there is a response for each, out of the number of occasions on which it was set."""
    modelled: tuple[str, ...] = ()
    """The words in the formulas. A column that is among them is not unused."""

    def stated(self, declared: Declared) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Return the responses and their trials, as far as the spec names them."""
        roles = declared.data.columns
        for key, given in roles:
            is_used = {"response": not self.traps, "trials": self.has_trials, "id": True, "frequency": True}
            if given and not is_used.get(key, bool(self.traps) and key in ("trap", "occasion")):
                raise declared.error(("columns", key), "this model has no use for such a column.")
        for key in ("states", "intervals", "begin_time", *["occasions"] * (not self.traps)):
            if getattr(declared.data, key) is not None:
                raise declared.error(
                    (key,), "this is for encounter histories, which this model doesn't take."
                )
        responses = self.traps.names if self.traps else tuple(roles.response or ())
        trials = tuple(roles.trials or ())
        if len(responses) > 1 and not (self.can_be_several or self.traps):
            raise declared.error(("columns", "response"), "this model takes one column.")
        if len(trials) > 1 and len(trials) != len(responses):
            fault = (
                f"{len(trials)} are given for {plural(len(responses), 'response')}. Give one, or one each."
            )
            raise declared.error(("columns", "trials"), fault)
        trials = trials or ("1",) * (self.kind == "result")
        return responses, trials * max(len(responses), 1) if len(trials) == 1 else trials

    def simulated(self, declared: Declared) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The same, with the usual names for the rest."""
        responses, trials = self.stated(declared)
        if self.traps and not declared.data.occasions:
            raise declared.error(("occasions",), "this key is needed: on how many were the traps set?")
        responses = responses or USUAL_RESPONSES[:1]
        return responses, trials or USUAL_TRIALS[:1] * len(responses) * self.has_trials
