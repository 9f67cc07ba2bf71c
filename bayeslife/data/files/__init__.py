"""Life data in files: the layouts that users bring, and our own.

    bytes ─► rows ─► Table ─► roles ─► layout ─► LifeData ─► under its scheme
    text.py          table.py roles.py layouts.py            under_scheme.py
    workbook.py      sources.py

A misread status or count gives a plausible wrong life, so words are read automatically, numbers
are never guessed, and every decision is written to an `Account` that can be printed back.
"""
