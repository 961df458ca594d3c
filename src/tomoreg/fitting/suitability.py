"""Which rules suit which methods. A study asks before its first job."""

from tomoreg.fitting.rules import Rule
from tomoreg.inversion import Solver
from tomoreg.methods.method import has_penalty


def unsuitability(rule: Rule, solver: Solver) -> str:
    """Why the rule cannot tune this method, or nothing if it can."""
    method, name = solver.method, solver.method.parameter_name
    if solver.tunes_itself:
        return (
            "The method chooses its own parameter, so none can be fixed." if rule.kind == "parameter" else ""
        )
    if rule.kind == "parameter" and name != "mu" and rule.value % 1:
        return (
            f"The method's parameter ({name}) is a count, and cannot be {rule.value:g}. Give a whole number."
        )
    if rule.kind == "gcv" and not method.is_continuous():
        return (
            "GCV does not suit it: its model jumps as the data change, which hides its degrees of freedom. "
            "Use `cross-validation`."
        )
    if rule.kind == "l-curve" and not has_penalty(method):
        return "The L-curve does not suit it: it gives no value of a penalty to draw. Use `cross-validation`."
    return ""
