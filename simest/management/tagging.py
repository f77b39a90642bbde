"""A tagging programme with other releases than its real ones, or carried on into a closed loop."""

import numpy as np

from simest.observations.tags import Release, Tags


def released_in(tags: Tags, years: np.ndarray, last_year: int, seasons: int) -> Tags:
    """With releases in just these years. One that had none gets those of the last that did, followed to the end."""
    new = _like_the_latest(tags, np.setdiff1d(years, tags.first_year))
    return _with_releases(tags.rows(np.isin(tags.first_year, years)), new, last_year, seasons)


def carried_on(tags: Tags, template: Tags, release_years: np.ndarray, future: np.ndarray, seasons: int) -> Tags:
    """With rows for the future: of the releases that were followed to the end, and of new ones like the template's."""
    still_followed = tags.release[(tags.year == future[0] - 1) & (tags.in_season == seasons)]
    for number in still_followed.tolist():
        tags = _with_rows(tags, number, np.arange(future[0] * seasons, (future[-1] + 1) * seasons), seasons)
    return _with_releases(tags, _like_the_latest(template, release_years), int(future[-1]), seasons)


def _like_the_latest(tags: Tags, years: np.ndarray) -> list[Release]:
    fitted = tags.rows(tags.use if tags.use.any() else ~tags.use)
    latest = [
        tags.releases[number - 1] for number in np.unique(fitted.release[fitted.first_year == fitted.first_year.max()])
    ]
    return [each.replace(year=year) for year in years.tolist() for each in latest]


def _with_releases(tags: Tags, releases: list[Release], last_year: int, seasons: int) -> Tags:
    for release in releases:
        times = np.arange(release.year * seasons + release.season - 1, (last_year + 1) * seasons)
        tags = _with_rows(tags.replace(releases=(*tags.releases, release)), len(tags.releases) + 1, times, seasons)
    return tags


def _with_rows(tags: Tags, release: int, times: np.ndarray, seasons: int) -> Tags:
    """Times count the seasons since the year 0. The new rows have no recaptures."""
    given = {"release": release, "year": times // seasons, "in_season": times % seasons + 1, "value": 0.0}
    columns = {}
    for name in tags.columns():
        old = getattr(tags, name)
        entries = given.get(name, type(tags).model_fields[name].default)
        columns[name] = np.concatenate([old, np.full((len(times), *old.shape[1:]), entries, dtype=old.dtype)])
    return tags.replace(**columns)
