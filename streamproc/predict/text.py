"""A forecast for people to read."""

from streamproc.predict.messages import Box, Forecast, Pass, Pointing

_PASS = "{:<19}  {:>5}  {:<8}  {:>4}  {:<19}  {:>5}  {}"
_ROW = "{:<21} {:>9} {:>9} {:>7} {:>6} {:>9} {:>9} {:>8}  {:<6} {}"


def as_text(forecast: Forecast) -> str:
    title = f"{forecast.tracklet} ({forecast.quality}) from {forecast.site}"
    lines = ["".join(each if each.isprintable() else "?" for each in title)]
    if forecast.reentry:
        lines.append(f"This orbit meets the atmosphere at {_date(forecast.reentry)} UTC.")
    if forecast.passes:
        names = "from (UTC)", "az °", "highest", "el °", "until", "az °", "sunlit in a dark sky"
        lines += ["", _PASS.format(*names), *map(_pass, forecast.passes)]
    else:
        lines.append(f"No pass in the hours asked for, from {_date(forecast.start)} UTC.")
    if forecast.pointing:
        columns = "RA °", "Dec °", "az °", "el °", "RA ″/s", "Dec ″/s", "range km", "sunlit"
        lines += ["", _ROW.format("time (UTC)", *columns, "search box")]
        lines += map(_row, forecast.pointing)
    return "\n".join(lines) + "\n\n"


def _pass(each: Pass) -> str:
    since, until = each.visible_from, each.visible_until
    return _PASS.format(
        _date(each.start),
        each.start_az_deg,
        each.culmination[11:19],
        each.max_el_deg,
        _date(each.end),
        each.end_az_deg,
        f"{since[11:19]} to {until[11:19]}" if since and until else "no",
    )


def _row(each: Pointing) -> str:
    return _ROW.format(
        each.time[:21].replace("T", " "),
        f"{each.ra_deg:.4f}",
        f"{each.dec_deg:+.4f}",
        f"{each.az_deg:.2f}",
        f"{each.el_deg:.2f}",
        f"{each.ra_rate_arcsec_s:+.2f}",
        f"{each.dec_rate_arcsec_s:+.2f}",
        f"{each.range_km:.0f}",
        "yes" if each.sunlit else "no",
        _box(each.box) if each.box else "-",
    )


def _box(box: Box) -> str:
    return f"{_angle(box.length_arcsec)} × {_angle(box.width_arcsec)} at {box.angle_deg:.0f}°"


def _angle(arcsec: float) -> str:
    if arcsec < 120:
        return f"{arcsec:.0f}″"
    return f"{arcsec / 60:.1f}′" if arcsec < 3600 else f"{arcsec / 3600:.1f}°"


def _date(iso: str) -> str:
    return iso[:19].replace("T", " ")
