"""Every public function, class and method to override has a numpydoc docstring that agrees with its signature."""

import abc
import inspect
from functools import cached_property

import pytest
from docstrings import docstring_of
from interface import METHODS
from signatures import ARGUMENT_CLASSES

import simest

SECTIONS = ["Parameters", "Attributes", "Returns", "Raises", "Notes", "References", "Examples"]


def public_names(module):
    """Each function and class in a module's `__all__`, with their members, and so on through public modules."""
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            yield from public_names(thing)
        elif is_ours(thing):
            yield f"{module.__name__}.{name}", thing
            yield from members(thing) if inspect.isclass(thing) else ()


def members(cls):
    """A result's properties, the methods that users call or must write, and any others that the manual shows."""
    for name, member in inspect.getmembers(cls):
        if name.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            is_public = cls.__name__.endswith("Result") or name in getattr(cls, "__abstractmethods__", ())
        elif inspect.isfunction(member) and is_ours(member):
            is_listed = name in METHODS.get(cls.__name__, "").split()
            is_public = is_listed or is_abstract(member) or docstring_of(member).sections
        else:
            is_public = False
        if is_public:
            yield f"{cls.__name__}.{name}", member


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith(("simest.", __name__))


def is_abstract(method):
    return getattr(method, "__isabstractmethod__", False) or "NotImplementedError" in method.__code__.co_names


def faults(thing):
    docstring = docstring_of(thing)
    summary = docstring.description.partition("\n\n")[0]
    if not summary.endswith(".") or "\n" in summary:
        yield "it must open with a summary of one line"
    if list(docstring.sections) != [title for title in SECTIONS if title in docstring.sections]:
        yield f"its sections must be among {SECTIONS}, in that order"
    for title in ("Parameters", "Attributes", "Returns", "Raises"):
        yield from (f"`{each.name}` has no description" for each in docstring.entries(title) if not each.meaning)
    if inspect.isfunction(thing):
        yield from faults_of_function(thing, docstring)
    elif inspect.isclass(thing):
        absent = [each.name for each in docstring.entries("Attributes") if not has_attribute(thing, each.name)]
        yield from (f"there is no attribute `{name}`" for name in absent)


def faults_of_function(function, docstring):
    signature = inspect.signature(function)
    arguments = [name for name in signature.parameters if name != "self"]
    documented = [each.name.lstrip("*") for each in docstring.entries("Parameters")]
    yield from (f"the argument `{name}` is undocumented" for name in arguments if name not in documented)
    yield from (f"there is no argument `{name}`" for name in documented if name not in arguments)
    if signature.return_annotation not in (None, "None") and not docstring.entries("Returns"):
        yield "the return value is undocumented"


def has_attribute(cls, name):
    """Whether the class declares it, or its `__init__` sets it."""
    is_declared = hasattr(cls, name) or any(name in inspect.get_annotations(each) for each in cls.__mro__)
    return is_declared or (inspect.isfunction(cls.__init__) and name in cls.__init__.__code__.co_names)


PUBLIC = dict(public_names(simest))
for argument_class in ARGUMENT_CLASSES:
    PUBLIC |= {argument_class.__name__: argument_class, **dict(members(argument_class))}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    assert not list(faults(PUBLIC[name]))


def test_the_walk_reaches_each_kind_of_name():
    listed = {f"{cls}.{method}" for cls, methods in METHODS.items() for method in methods.split()}
    assert {"simest.fit", "simest.plot.kobe", "simest.Rule", "FitResult.fits", "Status.after", *listed} <= set(PUBLIC)


def test_a_new_abstract_method_is_found_without_being_listed():
    class Curve(abc.ABC):
        @abc.abstractmethod
        def length(self, age): ...

        def increment(self, length):
            raise NotImplementedError

        def helper(self):
            return 1

    assert list(dict(members(Curve))) == ["Curve.increment", "Curve.length"]


def test_a_docstring_that_disagrees_with_its_signature_is_caught():
    def length(age, sex) -> float:
        """Compute the mean length.

        Parameters
        ----------
        age : float
        year : int
            The year.
        """

    assert list(faults(length)) == [
        "`age` has no description",
        "the argument `sex` is undocumented",
        "there is no argument `year`",
        "the return value is undocumented",
    ]
