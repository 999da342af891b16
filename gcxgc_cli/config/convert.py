"""From what a user typed to a validated config.

YAML scalars arrive as text, and the declared type decides what each means. So a compound named
`NO` or `1,2` stays text, while `yes` is true and `1,5` is a number where one is expected.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from gcxgc_cli.config.base import Section
from gcxgc_cli.errors import UsageError, suggestion

Config = TypeVar("Config", bound=Section)

TRUTH = dict.fromkeys(("true", "yes", "on", "y", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "n", "0"), False
)


def convert(data: object, kind: type[Config]) -> Config:
    try:
        return msgspec.convert(_typed(data or {}, inspect.type_info(kind), ""), kind)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$.")
        cause = cause.replace("`", "").replace("Object missing required field", "missing key")
        raise _wrong(place.rstrip("`"), cause[0].lower() + cause[1:]) from None


def override(config: Config, changes: Mapping[str, object]) -> Config:
    """`config` with each dotted key set, skipping changes that are None or an empty tuple."""
    data = msgspec.to_builtins(config)
    for key, value in changes.items():
        if value is not None and value != ():
            section, _, name = key.rpartition(".")
            (data[section] if section else data)[name] = msgspec.to_builtins(value)
    return convert(data, type(config))


def keys_in(data: Any) -> frozenset[str]:
    """The dotted keys that have a value in a config's sections, even if that is the default."""
    return frozenset(
        f"{section}.{key}"
        for section, entries in (data or {}).items()
        if isinstance(entries, Mapping)
        for key, value in entries.items()
        if value is not None
    )


def _wrong(place: str, cause: str) -> UsageError:
    return UsageError(f"{place}: {cause}" if place else cause)


def _typed(value: Any, kind: inspect.Type, place: str) -> Any:
    match kind:
        case inspect.UnionType():
            return _one_of(value, kind.types, place)
        case inspect.StructType():
            return _section(value, kind, place)
        case inspect.DictType() if isinstance(value, dict):
            return {k: _typed(v, kind.value_type, f"{place}.{k}") for k, v in value.items()}
        case inspect.VarTupleType():
            items = value if isinstance(value, list | tuple) else [value]
            return [_typed(v, kind.item_type, f"{place}[{i}]") for i, v in enumerate(items)]
        case inspect.TupleType():
            if not isinstance(value, list | tuple) or len(value) != len(kind.item_types):
                raise _wrong(place, f"expected {len(kind.item_types)} numbers in square brackets")
            return [_typed(v, t, place) for v, t in zip(value, kind.item_types, strict=True)]
    return _scalar(value, kind, place) if isinstance(value, str | float) else value


def _one_of(value: Any, kinds: tuple[inspect.Type, ...], place: str) -> Any:
    if value is None:
        return None
    is_list = isinstance(value, list | tuple)
    for kind in kinds:
        if isinstance(kind, inspect.LiteralType) and str(value).lower() in kind.values:
            return str(value).lower()
        if is_list and isinstance(kind, inspect.VarTupleType):
            return _typed(value, kind, place)
    return _typed(value, kinds[0], place)


def _section(value: Any, kind: inspect.StructType, place: str) -> dict[str, Any]:
    fields = {field.encode_name: field.type for field in kind.fields}
    if not isinstance(value, dict):
        raise _wrong(place, f"expected `key: value` lines, such as `{next(iter(fields))}: ...`")
    for key in value:
        if key not in fields:
            raise _wrong(place, f"unknown key {key!r}; {_hint(key, value[key], fields)}")
    return {
        key: _typed(item, fields[key], f"{place}.{key}".lstrip("."))
        for key, item in value.items()
        if item is not None
    }


def _hint(key: str, value: Any, fields: dict[str, inspect.Type]) -> str:
    for section, kind in fields.items():
        for field in kind.fields if isinstance(kind, inspect.StructType) else ():
            if key in (field.name, field.name.rpartition("_")[0]):
                return f"did you mean `{section}: {{{field.name}: ...}}`?"
    if value is None and "name" in fields:
        return "put quotes around a name that has a comma"
    return suggestion(key, fields)


def _scalar(value: str | float, kind: inspect.Type, place: str) -> object:
    text = str(value).strip(" ")
    match kind:
        case inspect.FloatType() | inspect.IntType():
            if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
                raise _wrong(place, f"{text!r} can be read two ways; write it without a comma")
            try:
                number = float(text.replace(",", "."))
            except ValueError:
                number = math.nan
            if not math.isfinite(number):
                raise _wrong(place, f"{text!r} is not a number")
            whole = isinstance(kind, inspect.IntType) and number.is_integer()
            return int(number) if whole else number
        case inspect.BoolType():
            if text.lower() not in TRUTH:
                raise _wrong(place, f"{text!r} is neither true nor false")
            return TRUTH[text.lower()]
        case inspect.LiteralType():
            if text.lower() not in kind.values:
                known = map(str, kind.values)
                raise _wrong(place, f"{text!r} is not allowed; {suggestion(text, known)}")
            return text.lower()
    return value
