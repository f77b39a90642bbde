"""Statistical checks, with fixed seeds: `pytest verification` for a quick subset, and with `--full` for all."""

import pytest


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="use all the replicates, and the tighter limits")


@pytest.fixture(scope="session")
def full(request):
    return request.config.getoption("--full")
