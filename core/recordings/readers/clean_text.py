"""Parsing lines that have nothing wrong with them, with Arrow, which is several times as fast as NumPy."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, Floats


def parse_clean(
    text: str, separator: str, decimal_mark: str, width: int, numeric: Sequence[int], textual: Sequence[int]
) -> tuple[Floats, list[Array]] | None:
    """These columns; None unless every row has `width` cells and a number wherever one is wanted."""
    import pyarrow as arrow
    from pyarrow import csv

    if set(numeric) & set(textual):
        return None
    words = arrow.dictionary(arrow.int32(), arrow.binary())
    kinds = {str(n): arrow.float64() for n in numeric} | {str(n): words for n in textual}
    content = text.encode(errors="surrogateescape")
    try:
        table = csv.read_csv(
            arrow.BufferReader(content),
            csv.ReadOptions(
                use_threads=False, block_size=len(content) + 1, column_names=[*map(str, range(width))]
            ),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(
                column_types=kinds, include_columns=list(kinds), null_values=[], decimal_point=decimal_mark
            ),
            arrow.system_memory_pool(),
        )
    except arrow.ArrowInvalid:
        return None
    columns = {name: table[name].combine_chunks() for name in kinds}
    numbers = np.column_stack([np.from_dlpack(columns[str(n)]) for n in numeric])
    texts = []
    for column in (columns[str(n)] for n in textual):
        distinct = [word.decode(errors="surrogateescape") for word in column.dictionary.to_pylist()]
        texts.append(np.array(distinct, object)[np.from_dlpack(column.indices).astype(int)])
    return numbers, texts
