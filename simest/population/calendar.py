"""A model whose years stand for parts of a calendar year, such as the quarters of a tuna assessment."""

from pydantic import Field

from simest.parameters.settings import Settings


class Calendar(Settings):
    """Fish are born, and become one age older, in every step. Years and ages in the model count those steps.

    M, F and the k of growth are still rates per calendar year.
    """

    steps: int = Field(ge=2, le=24, description="in a calendar year, such as 4 for quarters")
    first_year: int = Field(1, description="the calendar year that begins with the model's first step")
