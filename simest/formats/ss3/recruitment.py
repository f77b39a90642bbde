"""The control file's stock-recruit curve and deviations."""

from typing import Any

from simest.formats.ss3.data import DataFile
from simest.formats.ss3.draft import Draft
from simest.formats.ss3.lines import LineReader
from simest.formats.ss3.starter import Forecast, Starter
from simest.formats.ss3.tokens import Tokens

_SPAWNING_OFFSET = 0.1
LAST_PHASE = 99
"""Stands for a phase after all the others."""


def read_recruitment(
    tokens: Tokens, lines: LineReader, data: DataFile, starter: Starter, forecast: Forecast, draft: Draft
) -> None:
    tokens.option("the spawner-recruitment option", (3,))
    initial = "equilibrium" if tokens.option("steepness in the initial equilibrium", (0, 1)) else "unfished"
    settings = {"kind": "beverton_holt", "initial": initial, "spawning_offset": _SPAWNING_OFFSET}
    draft.put("recruitment", settings, tokens.place)
    tokens.number("the unused spawner-recruitment option")
    for key, name in (("log_r0", "SR_LN(R0)"), ("steepness", "SR_BH_steep"), ("sigma", "SR_sigmaR")):
        draft.put_line(f"recruitment.{key}", lines.long("SRparm", name))
    for name in ("SR_regime", "SR_autocorr"):
        line = lines.long("SRparm", name)
        line.require_fixed_at(0)
        line.require_idle()
    _deviations(tokens, lines, data, starter, forecast, draft)


def _deviations(
    tokens: Tokens, lines: LineReader, data: DataFile, starter: Starter, forecast: Forecast, draft: Draft
) -> None:
    kind = tokens.option("do_recdev", (0, 1, 2))
    earliest = data.first_year - data.last_age
    first = max(tokens.integer("the first year of main deviations"), earliest)
    last = min(tokens.integer("the last year of main deviations"), data.last_year)
    phase, place = tokens.integer("the phase of the deviations"), tokens.place
    advanced: list[float] = [0, -4, 0, 1, data.first_year - 1000, earliest, last, data.last_year + 1, 1, 0, -5, 5, 0]
    if tokens.option("the switch for advanced recruitment options", (0, 1)):
        advanced = [*tokens.numbers(9, "the advanced recruitment options")]
        advanced += [
            tokens.option("the period of recruitment cycles", (0,)),
            *tokens.numbers(2, "the deviations' bounds"),
        ]
        advanced += [tokens.option("the number of deviations to read", (0,))]
    early_start, early_phase, late_phase, late_weight, *ramp, largest, _, lower, upper, _ = advanced
    if kind == 0:
        if early_start:
            raise tokens.place.refusal("early deviations without main deviations")
        return
    if first > last:
        raise place.error(f"the main deviations start in {first}, after they end in {last}")

    def series(key: str, block: str, years: tuple[int, int], stated_phase: float, **more: Any) -> None:
        settings = {"years": years, "lower": lower, "upper": upper, **more}
        settings["value"] = lines.values(block, years[1] - years[0] + 1) or 0.0
        wanted = 1 if stated_phase == LAST_PHASE else stated_phase
        settings["phase"] = int(stated_phase) if 0 < wanted <= starter.last_phase else 0
        settings["bias_corrected"] = stated_phase >= 0 and largest != -3
        draft.put(f"recruitment.{key}", settings, place)

    if early_start:
        start = max(int(early_start) + first * (early_start < 0), earliest)
        series("early_deviations", "recdev_early", (start, first - 1), early_phase)
    series("deviations", f"recdev{kind}", (first, last), phase, sum_to_zero=kind == 1)
    if last < data.last_year and forecast.has_forecast:
        if not forecast.recruits_follow_curve:
            raise forecast.place.refusal("late deviations about anything but the stock-recruit curve")
        series("late_deviations", "Fcast_recruitments", (last + 1, data.last_year), late_phase or LAST_PHASE)
        draft.put("recruitment.late_weight", late_weight)
    if largest == -1 and forecast.has_forecast and late_phase >= 0:
        raise tokens.place.refusal("max_bias_adj_in_MPD = -1, which corrects the forecast years too,")
    if largest not in (-1, -2, -3):
        draft.put("recruitment.bias_ramp", {"years": ramp, "maximum": largest}, tokens.place)
