"""The library's messages name Python arguments. Here they come to name options instead."""

import re

_PARAMETER = r"(?:shape|sigma|scale|rate|mu|location|slope|ratio)"
_OPTION = (
    r"(?:levels|use|units|draws|step|stress|seed|changes|inspections|replications|checkpoint|removed|prob"
    r"|truth|workers)"
)
_QUOTED = re.compile(r"((?<!\w)'[^']*'(?!\w))")

# In order: the particular before the general.
_REWORDINGS = [
    (r"\w+= \((--[\w-]+)\)", r"\1"),
    (r" or a higher target_accept=", ""),
    (r"\bordered=True", "--ordered"),
    (r"\buse ordered=False", "leave out --ordered"),
    (r'\b(method|rule|side|estimator)="(\w+)"', lambda found: f"--{found[1]} {found[2].replace('_', '-')}"),
    (r'\bgiven="failure_in_each_step"', "--failure-in-each-step"),
    (r'"(exact|gamma|wald|wald_log|profile|percentile|bca)"', lambda found: found[1].replace("_", "-")),
    (r"\blink=", "--link"),
    (r"raise most=, ", ""),
    (r"An Accelerated model, and no other, needs allocation=", "--link without --changes needs --allocation"),
    (r"\{60: 4, 80: 2, 100: 1\}", "60=4,80=2,100=1"),
    (r"\boperating_characteristics\b", "`bayeslife plan outlook`"),
    (r"\bgiven=(?=\.)", "--failure-in-each-step"),
    (r"\b(units|workers|removed)=(?=[0-9])", r"--\1 "),
    (r"Group ties with count=", "Group ties with a count column"),
    (r"\buse StepStress with levels=", "give --changes and --levels"),
    (r"^(For )?Accelerated\b", r"\1--link without --changes"),
    (r"^CompetingRisks needs", "--by-cause needs"),
    (r"Wrap (it|the model) in CompetingRisks", "Add --by-cause"),
    (r" For a cause with no failure yet, give CompetingRisks causes=\.", ""),
    (
        r"Name them: CompetingRisks\(.*\)",
        "Leave out --by-cause, or name each in a label such as 'scale[wear]'",
    ),
    (r"Give (StepStress|Accelerated) a family", "Choose a --model"),
    (r"such as LogLinear\b", "such as --link log-linear"),
    (r"such as LogLogistic\b", "such as log-logistic"),
    (r"\{60: 20, 80: 10\}", "60=20,80=10"),
    (
        r"give the link a known slope= or a proper prior on it",
        "give a known or a proper slope, as in --prior slope=0.7",
    ),
    (r"give the link a prior on positive values", 'give --prior "slope=LogNormal(mu, sigma)"'),
    (rf"\b({_PARAMETER})=priors\.(\w+\([^()]*\))", r'--prior "\1=\2"'),
    (r"\b(?:bl\.)?priors\.(?=[A-Z])", ""),
    (r"\bbl\.(compare|study|simulate|fit)\b", r"`bayeslife \1`"),
    (r"\bbl\.(?=[A-Z])", ""),
    (rf"(?<![\w-])(?<!--prior )({_OPTION})=(?=[\s,.;:]|$)", r"--\1"),
    (rf"^({_OPTION})(?= (must|needs|takes|lacks|gives) )", r"--\1"),
]


def for_command_line(message: str) -> str:
    """The message with its remedies spelled as options. Users' text, which is in quotes, stays as it is."""
    pieces = _QUOTED.split(message)
    for pattern, replacement in _REWORDINGS:
        pieces[::2] = [re.sub(pattern, replacement, piece) for piece in pieces[::2]]  # type: ignore[call-overload]
    return "".join(pieces)
