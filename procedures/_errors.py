"""Why a procedure has no result to give."""


class ProcedureError(ValueError):
    """The inputs, the budget or the data do not allow a result. The message says what to do."""
