"""What the bounds on a meter's clock that the logger stores amount to."""

AGREES_S = 120  # 2 µGal of tide at most

_ZONE_S = 900  # every time zone is a multiple of it
_WAIT_S = 900  # from the end of a reading to a dump at the station
_WIDEST_S = 2 * 3600


def likeliest_error_s(least_s: "int | None", within_s: "int | None") -> "int | None":
    """How far ahead a clock is that is ahead by `least_s`, or up to `within_s` more.

    It is 0 if the clock may well be right, a time zone's offset if one fits, and None if the
    reading may simply have been sent late.
    """
    if least_s is None:
        return None
    may_be_right = least_s <= AGREES_S and (within_s is None or least_s + within_s >= -AGREES_S)
    if may_be_right:
        return 0 if least_s >= -_WAIT_S else None
    if least_s < 0 and (within_s is None or within_s > _WIDEST_S):
        return None
    zone_s = -((AGREES_S - least_s) // _ZONE_S) * _ZONE_S
    fits = zone_s - least_s <= AGREES_S + min(_WAIT_S if within_s is None else within_s, 300)
    return zone_s if zone_s and fits else least_s
