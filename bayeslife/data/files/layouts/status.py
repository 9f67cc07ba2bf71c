"""What a status column's codes mean. Words speak for themselves; numbers never do."""

import re
from collections import Counter

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.files import numerals, vocabulary
from bayeslife.data.files.account import Account
from bayeslife.data.files.cells import (
    Cell,
    as_cell,
    counted,
    is_error,
    is_missing,
    listed,
    quoted,
    squeezed,
    text,
)
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Column, Table
from bayeslife.errors import BayesLifeError

FAILED, CENSORED, LEFT, INTERVAL = "failed", "censored", "failed before its time", "failed in its interval"

_WORDS = (
    dict.fromkeys(vocabulary.FAILED_WORDS, FAILED)
    | dict.fromkeys(vocabulary.CENSORED_WORDS, CENSORED)
    | dict.fromkeys(vocabulary.LEFT_WORDS, LEFT)
    | dict.fromkeys(vocabulary.INTERVAL_WORDS, INTERVAL)
)
_TRUTH = dict.fromkeys(vocabulary.TRUE_WORDS, "1") | dict.fromkeys(vocabulary.FALSE_WORDS, "0")
_SURPYVAL = {"0": FAILED, "1": CENSORED, "-1": LEFT, "2": INTERVAL}
_FEW = 30  # more different cells than this are no codes


def read_status(column: Column, table: Table, options: Options, account: Account) -> Array:
    """Each row's kind: FAILED, CENSORED, LEFT or INTERVAL."""
    codes = _codes(column)
    for cell, code in codes.items():
        if is_error(cell):
            raise table.lost_value(column.cells.index(cell), column)
        if not code:
            problem = (
                f"the status in column {column} is missing. Say whether the unit failed or was censored."
            )
            raise table.error_at(column.cells.index(cell), problem)
    failed, meaning = _given_codes(options)
    rest = {cell: code for cell, code in codes.items() if code not in meaning}
    found = set(rest.values())
    if failed == {"0"} and not meaning and _is_surpyval(found, column):
        meaning = _SURPYVAL
    elif failed:
        meaning |= _as_told(found, failed, column)
    elif found:
        meaning |= _by_header(found, column) or _by_words(rest, column, table)
    kinds = {cell: meaning[code] for cell, code in codes.items()}
    account.codes.update((text(cell), kind) for cell, kind in kinds.items())
    return np.array([kinds[cell] for cell in column.cells], dtype=object)


def _given_codes(options: Options) -> tuple[set[str], dict[str, str]]:
    """The codes of a failure, and the kind of each code of left or interval censoring."""
    failed, left, interval = (
        {_code(as_cell(code)) for code in codes}
        for codes in (options.failed_code, options.left_code, options.interval_code)
    )
    if twice := (failed & left) | (failed & interval) | (left & interval):
        raise BayesLifeError(
            f"The code {quoted(min(twice))} is given two meanings. {spelled('failed_code')} is for exact "
            f"failures, {spelled('left_code')} and {spelled('interval_code')} for the others."
        )
    return failed, dict.fromkeys(left, LEFT) | dict.fromkeys(interval, INTERVAL)


def _is_surpyval(found: set[str], column: Column) -> bool:
    return column.header.key in vocabulary.CENSORING_KIND and found <= _SURPYVAL.keys()


def _code(cell: Cell) -> str:
    """One spelling for each code: 1, 1.0 and "1" are one, and so are "F" and "f."."""
    if is_missing(cell):
        return ""
    number = numerals.value(cell)
    return (squeezed(cell) or text(cell)) if number is None else text(number + 0.0)


def _codes(column: Column) -> dict[Cell, str]:
    return {cell: _code(cell) for cell in column.distinct}


def _words(found: set[str], column: Column) -> dict[str, str]:
    """The codes that are status words. Beside T, an F is a truth value; under `cens`, brms has `none`."""
    known = _WORDS | ({"none": FAILED} if column.header.key in vocabulary.CENSORING_KIND else {})
    return {code: known[code] for code in found if code in known and not (code == "f" and "t" in found)}


def _by_header(found: set[str], column: Column) -> dict[str, str] | None:
    """Two-valued codes under a header that says which way round they are."""
    header = column.header
    if not found <= _TRUTH.keys() or header.key not in vocabulary.ONE_IS_FAILED | vocabulary.ONE_IS_CENSORED:
        return None
    if found == {"f"} and header.key in vocabulary.ONE_IS_FAILED:
        raise _which_is_failed(column, "'F' could be 'failed' or 'false'")
    if not re.fullmatch(r"(01|10|yn|yesno|tf|truefalse|1yes(0no)?|0no(1yes)?)?", squeezed(header.note)):
        return None  # the header has a legend of its own, which could say the opposite
    failed = "1" if header.key in vocabulary.ONE_IS_FAILED else "0"
    return {code: FAILED if _TRUTH[code] == failed else CENSORED for code in found}


def _by_words(codes: dict[Cell, str], column: Column, table: Table) -> dict[str, str]:
    found = set(codes.values())
    meaning = _words(found, column)
    if not meaning and all(code in _TRUTH or numerals.is_number(code) for code in found):
        raise _which_is_failed(column, "programs differ on what such codes mean")
    for cell, code in codes.items():
        if code not in meaning:
            raise table.error_at(
                column.cells.index(cell),
                f"the status {quoted(cell)} in column {column} is unknown. Write failed or censored, "
                f"or say which code means failed with {spelled('failed_code')}.",
            )
    return meaning


def _as_told(found: set[str], failed: set[str], column: Column) -> dict[str, str]:
    """The named codes are failures, and one other code is a censored unit."""
    if found <= _TRUTH.keys() and failed <= _TRUTH.keys() and not found & failed:
        failed = {code for code in found if _TRUTH[code] in map(_TRUTH.get, failed)}  # True is 1
    words = _words(found - failed, column)
    if FAILED in words.values() and "t" not in failed:
        raise _which_is_failed(column, "a word for a failure is not among the codes given as failed")
    unknown = found - failed - words.keys()
    if len(unknown) > 1 or (unknown and CENSORED in words.values()):
        raise _which_is_failed(column, "several codes are left over, of which only one can mean censored")
    return dict.fromkeys(found, CENSORED) | words | dict.fromkeys(failed, FAILED)


def _which_is_failed(column: Column, reason: str) -> BayesLifeError:
    tally = Counter(map(text, column.cells))
    found = listed(f"{quoted(code)} ({counted(rows, 'row')})" for code, rows in sorted(tally.items()))
    remedy = f"Say which code, or which codes, mean failed with {spelled('failed_code')}."
    if column.header.key in vocabulary.NUMBER_FAILED and column.could_be_counts and max(column.numbers) > 1:
        remedy = (
            f"If these are numbers of units, name the column with {spelled('number_failed')}. "
            f"If they are codes, say which mean failed with {spelled('failed_code')}."
        )
    elif not set(column.numbers) <= {0, 1} and set(column.numbers) != {1, 2}:
        remedy = (
            f"Say which code means failed at that very time with {spelled('failed_code')}, which failed "
            f"before it with {spelled('left_code')}, and which within an interval with "
            f"{spelled('interval_code')}. In R's interval layout these are 1, 2 and 3, and in SurPyval 0, "
            "-1 and 2."
        )
    return BayesLifeError(f"The status column {column} holds {found}, and {reason}. {remedy}")


def _few_codes(column: Column) -> set[str]:
    return set(_codes(column).values()) - {""} if len(column.distinct) <= _FEW else set()


def is_status_in_words(column: Column) -> bool:
    """Whether the cells leave no doubt, whatever the header. A column of C, or of left and right, does."""
    found = _few_codes(column)
    kinds = {_WORDS.get(code) for code in found}
    spelled_out = any(code.startswith(("fail", "censor", "susp")) for code in found)
    return None not in kinds and (spelled_out or found in ({"f", "s"}, {"f", "c"}))


def could_be_status(column: Column) -> bool:
    """Whether the cells are codes that some program uses for a status."""
    found = _few_codes(column)
    is_numeric_code = len(found) > 1 and found <= _SURPYVAL.keys()
    return (
        is_numeric_code
        or (bool(found) and found <= _TRUTH.keys())
        or any(len(c) > 3 for c in found & _WORDS.keys())
    )


def is_flags(column: Column) -> bool:
    """Whether the cells are status words or truth values, and so not times."""
    found = _few_codes(column)
    return bool(found) and (found <= _TRUTH.keys() or bool(found & _WORDS.keys()))


def is_truth_values(column: Column) -> bool:
    """Whether the cells are 0 and 1, or yes and no, which cannot tell one kind of censoring from another."""
    found = _few_codes(column)
    return bool(found) and found <= _TRUTH.keys()


def may_mean_no_failure(cause: str) -> bool:
    """Whether a cause is one that people write for a survivor. C is more often the third mode."""
    code = _code(cause)
    return code in ("", "0", "none", "ok", "s") or (
        len(code) > 3 and code != "right" and _WORDS.get(code) == CENSORED
    )
