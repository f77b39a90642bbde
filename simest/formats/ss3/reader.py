"""From a folder with starter.ss to a model."""

from pathlib import Path

from simest.errors import InputError
from simest.formats.ss3.biology import read_biology
from simest.formats.ss3.data import DataFile
from simest.formats.ss3.draft import Draft
from simest.formats.ss3.fishing import Selectivities, read_catchability, read_fishing
from simest.formats.ss3.lines import LineReader, ParFile
from simest.formats.ss3.recruitment import read_recruitment
from simest.formats.ss3.sources import Sources
from simest.formats.ss3.starter import Forecast, Starter, read_forecast, read_starter
from simest.formats.ss3.timing import check_timing
from simest.formats.ss3.tokens import Tokens
from simest.formats.ss3.weighting import read_weighting
from simest.formats.text import find_file, require_file
from simest.model.model import Model


def read_ss3(starter_path: Path, par_path: Path | None = None) -> Model:
    """`par_path` overrides the control file's values. So does the folder's own, where starter.ss asks for it."""
    folder, starter = starter_path.parent, read_starter(starter_path)
    draft, data = Draft(folder), DataFile(starter.data)
    forecast = read_forecast(require_file(folder, "forecast.ss", None, None), data.first_year, data.last_year)
    if starter.use_par_file and not par_path:
        par_path = find_file(folder, "ss3.par") or find_file(folder, "ss.par")
        if not par_path:
            raise InputError("asks for initial values from ss3.par or ss.par, but there is neither", starter_path)
    par = ParFile(par_path) if par_path else None

    draft.put("years", (data.first_year, data.last_year), data.place)
    draft.put("lengths", data.population_bins.numbers, data.population_bins.place)
    draft.put("benchmarks", forecast.benchmarks, forecast.place)
    draft.settings |= {"ages": (0, data.last_age), "sexes": data.sexes}
    draft.settings["units"] = {"weight": "t", "numbers": "1000 fish", "length": "cm"}
    _read_control(starter, forecast, data, par, draft)

    if par:
        par.check_all_taken()
        draft.note(f"Values from {par.path.name} override those of {starter.control.name}.")
    if not forecast.benchmarks:
        draft.note("forecast.ss asks for no benchmarks, so the reference points use simest's default targets.")
    if forecast.has_forecast:
        draft.note("SS3's forecast is not run. forecast.ss supplies the benchmarks only.")
    if starter.jitter > 0:
        draft.note("The jitter in starter.ss is not applied: the fit starts from the values as written.")
    return draft.model()


def _read_control(starter: Starter, forecast: Forecast, data: DataFile, par: ParFile | None, draft: Draft) -> None:
    tokens = Tokens(starter.control)
    lines = LineReader(tokens, starter, par)
    _read_structure(tokens)
    blocks = _read_blocks(tokens)
    tokens.number("the bound check on varying parameters")
    generated = tokens.numbers(5, "the autogen entries")[4] != 1
    read_biology(tokens, lines, data, draft)
    read_recruitment(tokens, lines, data, forecast, draft)
    read_fishing(tokens, lines, data, forecast, draft)
    catchability = read_catchability(tokens, lines, data)

    # Checked first, because these settings add parameter lines to the selectivity section.
    for controls in (*data.lengths.controls, *data.ages.controls):
        if controls.numbers[4] != 0:
            raise controls.place.refusal("Dirichlet-multinomial or Tweedie error")
    Selectivities(tokens, lines, blocks, generated).read(data, forecast, draft)
    tokens.option("tagging parameters", (0,))

    sources = Sources(data, read_weighting(tokens, data, lines.phases.final, draft), draft)
    _skip_extra_standard_errors(tokens)
    tokens.end()
    check_timing(data)
    sources.catches()
    sources.indices(catchability)
    sources.length_compositions()
    sources.age_compositions()
    sources.mean_sizes()


def _read_structure(tokens: Tokens) -> None:
    tokens.option("empirical weight at age (wtatage.ss)", (0,))
    tokens.option("the number of growth patterns", (1,))
    tokens.option("the number of platoons", (1,))
    tokens.option("the recruitment distribution method", (4,))
    tokens.number("the unused spawner-recruitment area option")
    tokens.option("the number of settlement events", (1,))
    tokens.number("the unused settlement option")
    for what, supported in (("growth pattern", 1), ("month", 1), ("area", 1), ("age", 0)):
        tokens.option(f"the settlement {what}", (supported,))


def _read_blocks(tokens: Tokens) -> list[list[list[float]]]:
    """The first and last year of each block of each pattern."""
    patterns = tokens.integer("the number of block patterns", 0, 1000)
    counts = [tokens.integer("the number of blocks in a pattern", 0, 1000) for _ in range(patterns)]
    return [[tokens.numbers(2, "the years of a block") for _ in range(count)] for count in counts]


def _skip_extra_standard_errors(tokens: Tokens) -> None:
    what = "the requests for more standard errors"
    entries = tokens.numbers((0, 9, 13)[tokens.option(what, (0, 1, 2))], what)
    for switch, count in ((0, 3), (4, 5), (6, 8), (9, 10)):
        if count < len(entries) and (entries[switch] > 0 or (switch == 6 and entries[switch] != 0)):
            tokens.numbers(max(int(entries[count]), 0), what)
