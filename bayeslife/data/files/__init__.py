"""Life data in files: the layouts that users bring, and our own.

    bytes ─► rows ─► Table ─► roles ─► Records ─► LifeData, under its scheme
    └─────── tables/ ─────┘   └───────────────── layouts/ ────────────────┘

A misread status or count gives a plausible wrong life, so three rules hold throughout:

- every row and column is used, or is named in the `Account` as left out;
- a header only suggests a role, and the values must fit it;
- two possible readings are an error that names both.
"""
