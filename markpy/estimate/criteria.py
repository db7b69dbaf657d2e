"""The numbers by which fits are ranked."""


def corrected_aic(neg2lnl: float, npar: int, sample_size: float, chat: float) -> float | None:
    """AICc, or QAICc where c-hat is above 1. As in MARK, c-hat is not counted as a parameter."""
    if sample_size <= npar + 1:
        return None
    return neg2lnl / chat + 2 * npar * sample_size / (sample_size - npar - 1)


def criterion_name(chat: float) -> str:
    return "AICc" if chat == 1 else "QAICc"
