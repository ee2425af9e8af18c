"""The names under which a file keeps the fields of a record. They stay when a field is renamed."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_Kind = TypeVar("_Kind")


class StoredNames(Generic[_Kind]):
    """Each word of `names` is a stored name, with `=field` after it where the field has another.

    `inner` has the names of those stored values that are records themselves.
    """

    def __init__(self, kind: Callable[..., _Kind], names: str, **inner: "StoredNames[Any]") -> None:
        self.kind, self._inner = kind, inner
        self.fields = {word.partition("=")[0]: word.rpartition("=")[2] for word in names.split()}

    def stored(self, record: _Kind) -> dict[str, Any]:
        values = {name: getattr(record, field) for name, field in self.fields.items()}
        return values | {name: names.stored(values[name]) for name, names in self._inner.items()}

    def restored(self, stored: dict[str, Any], **others: Any) -> _Kind:
        """What an earlier release lacks takes its default, and what only that release needed is passed over."""
        values = stored | {name: names.restored(stored[name]) for name, names in self._inner.items() if name in stored}
        return self.kind(**{field: values[name] for name, field in self.fields.items() if name in values} | others)
