"""Which tide was taken out, in words."""

_MODELS = {
    "elastic": "an elastic Earth",
    "rigid": "a rigid Earth",
    "longman": "Longman's formulas",
    "meter": "the meter's own",
}
_CONVENTIONS = {
    "tide-free": "tide-free (the whole permanent tide is taken out)",
    "zero-tide": "zero-tide (the Earth's permanent deformation stays in)",
}


def tide_sentence(model: str, factor: float | None, permanent_tide: str) -> str:
    """The model and the convention for the permanent tide."""
    if model == "none":
        return "Tide: none was applied."
    source = _MODELS[model]
    if factor is not None:
        source = f"{_MODELS['longman' if model == 'longman' else 'rigid']} × {factor:g}"
    elif model == "rigid":
        permanent_tide = "zero-tide"  # a rigid Earth has no deformation to take out
    return f"Tide: {source}, {_CONVENTIONS[permanent_tide]}."
