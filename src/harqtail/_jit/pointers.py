"""A Numba type that points to a named tuple. It is only for kernels with ``_nrt=False``."""

from typing import Any

from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.typing.templates import AttributeTemplate


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target


@extending.register_model(_Reference)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@extending.infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        fields = kind.target.fields
        return kind.target[fields.index(name)] if name in fields else None


@imputils.lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    for argument in builder.function.args:
        if getattr(argument.type, "pointee", None) == context.get_value_type(kind.target):
            argument.add_attribute("noalias")  # nothing writes to it, so loads can be hoisted
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)))


def pointer_type(target: Any) -> Any:
    """A reference for a named tuple, and any other type as it is."""
    return _Reference(target) if isinstance(target, types.BaseNamedTuple) else target


def _referenced(typing: Any, target: Any) -> Any:
    if not isinstance(target, types.BaseNamedTuple):
        return target(target), lambda context, builder, signature, values: values[0]

    def place(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return _Reference(target)(target), place


pointer_to = extending.intrinsic(_referenced)
