"""Everything public, found by introspection, so that no test can forget a new name."""

import inspect
import pkgutil
from functools import cached_property
from importlib import import_module

import meterbar as mb
import meterbar.joints
from meterbar.core.results import Result
from meterbar.fitting.measured import Measured
from meterbar.rig.schema import RigFile


def _joint_names():
    for found in pkgutil.iter_modules(meterbar.joints.__path__, "meterbar.joints."):
        module = import_module(found.name)
        yield from ((name, getattr(module, name)) for name in getattr(module, "__all__", ()))


def _is_ours(value):
    return getattr(value, "__module__", "").startswith("meterbar.")


def parameters_of(function):
    """pydantic changes a class's own signature once it has built the class's schema."""
    signature = inspect.signature(function.__init__ if inspect.isclass(function) else function)
    return {name: known for name, known in signature.parameters.items() if name != "self"}


def _descendants(base):
    return [found for child in base.__subclasses__() for found in (child, *_descendants(child))]


def _members(cls):
    """The public methods and properties that it has from our own classes."""
    # The schema's helpers serve the solvers. Rig's own docstring lists what users have of it.
    for owner in (owner for owner in cls.__mro__ if _is_ours(owner) and owner is not RigFile):
        for name, member in vars(owner).items():
            is_member = inspect.isfunction(member) or isinstance(member, property | cached_property)
            # pydantic's own methods are no part of our API, even where we refine one.
            if is_member and not name.startswith(("_", "model_")):
                yield f"{owner.__name__}.{name}", (owner, name)


#: The functions, and the classes that users construct.
CALLABLES = {
    name: value
    for name, value in [*((name, getattr(mb, name)) for name in mb.__all__), *_joint_names()]
    if not (inspect.isclass(value) and issubclass(value, Exception))
}
_ANNOTATED = [inspect.signature(value).return_annotation for value in CALLABLES.values()]
#: The classes that users only receive.
RETURNED = {
    cls.__name__: cls
    for cls in (*_ANNOTATED, *_descendants(Result), *_descendants(Measured))
    if inspect.isclass(cls) and _is_ours(cls) and cls not in CALLABLES.values()
    if not inspect.isabstract(cls)
}
#: Each as its class and its name.
MEMBERS = {
    label: member
    for cls in (*filter(inspect.isclass, CALLABLES.values()), *RETURNED.values())
    for label, member in _members(cls)
}
METHODS = {
    label: getattr(*member)
    for label, member in MEMBERS.items()
    if inspect.isfunction(getattr(*member))
}
