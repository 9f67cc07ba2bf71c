"""The headers and status words that we know, in lower case without spaces or punctuation."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME_UNITS = {
    spelling: spellings.split()[0]
    for spellings in (
        "seconds second sec secs s",
        "minutes minute min mins",
        "hours hour hrs hr h",
        "days day d",
        "weeks week",
        "months month",
        "years year yrs yr",
        "cycles cycle",
        "kilocycles kcycles",
        "revolutions revs",
        "miles mile mi",
        "km kilometers kilometres",
    )
    for spelling in spellings.split()
}
STRESS_UNITS = {
    spelling: unit
    for unit, spellings in {
        "°C": "c degc degreesc celsius",
        "°F": "f degf degreesf fahrenheit",
        "K": "k degk kelvin",
        "V": "v volt volts",
        **{unit: unit.lower() for unit in ("kV", "A", "N", "kN", "Nm", "kPa", "MPa", "psi", "ksi", "bar")},
    }.items()
    for spelling in spellings.split()
}

# Physical units, in lower case: those in which a stress is applied, and those of mere measurements.
APPLIED_UNIT = re.compile(
    r"[nuμmkg]?(hz|v|vdc|vac|a|w|pa|n|nm|bar|ε|gy|rad)|psi|ksi|lbf|rpm|cpm|grms|ppm|%|%?rh|(°|deg)?[cfk]"
    r"|(1|cycles?|revs?|[mk]?[vanmwk]|°c)/(s|sec|min|h|[mc]?m[23]?)|(s|min)-1"
)
MEASURED_UNIT = re.compile(r"[nuμmck]?(g|m|m[23]|l|j|ohms?|ω)|[pnuμ]f|in|inch|lbs?|oz|db")
# What may stand in brackets after the header of a count.
COUNT_NOTES = _words(
    "n f s no nr num number count counts qty quantity pc pcs pieces ea each unit units items samples "
    "specimens parts devices optional integer numberofunits noofunits ofunits"
)

# Headers that say what 1, true or yes stands for.
ONE_IS_FAILED = _words("failed fail failure isfailed event observed eventobserved dead died death")
ONE_IS_CENSORED = _words("censored iscensored suspended issuspended suspension rightcensored survived")
# Headers under which SurPyval and brms write 0 exact, 1 right, -1 left and 2 interval.
CENSORING_KIND = _words("c cens censor censored censoring")

# Beside failure times, these hold the times of the survivors instead of a status.
FAILURE_TIMES = _words(
    "failures failed failure failuretime failuretimes timetofailure timestofailure timefailed ttf "
    "failtime timeoffailure uncensored hourstofailure cyclestofailure daystofailure milestofailure"
)
CENSORED_TIMES = _words(
    "censored rightcensored suspended suspension suspensions survivors censoredtime censoredtimes "
    "rightcensoredtime rightcensoredtimes suspensiontime suspensiontimes timesuspended timetosuspension"
)
FAILURE_COUNTS = _words("numberoffailures numberfailed failurecount nfailures nfailed qtyfailed")
CENSORED_COUNTS = _words(
    "numberofrightcensored numberofcensored numbercensored numberofsuspensions numbersuspended "
    "censoredcount rightcensoredcount suspensioncount ncensored qtycensored"
)

# In a table of readouts: the units found failed, those inspected once, and those that are followed.
NUMBER_FAILED = FAILURE_COUNTS | _words("failed fail fails failure failures nofailed dead died deaths")
INSPECTED = re.compile(r"(number|numberof|no|n|qty|units)?(units)?(inspected|tested|examined)|samplesize|ss")
AT_RISK = re.compile(r"(number|numberof|no|n|qty|units)?(units)?(atrisk|ontest|intest)")

# Beside a status these may be R's (entry, exit] as well as an inspection interval.
START_OR_ENTRY = _words("start starttime tstart from")

# For each role, its headers from the surest to the weakest. Of two columns the surer one gets the role.
HEADERS = {
    "time": (
        _words("time times duration timetostate timetofors stateendtime eventtime survivaltime futime")
        | (FAILURE_TIMES - {"failures", "failed", "failure"}),
        _words("age life lives lifetime lifetimes mileage distance runtime operatingtime testtime")
        | (TIME_UNITS.keys() - {"s", "d", "mi", "min"}),
        _words("t x"),
    ),
    "status": (
        _words("status state statefs statefors fs fors fc censor censoring censorcode censoringcode cens")
        | _words("censoringindicator eventtype")
        | ONE_IS_FAILED
        | ONE_IS_CENSORED,
        _words("c e delta code"),
    ),
    "count": (
        _words("count counts qty quantity freq frequency numberingroup numberinstate numberofevents")
        | _words("numberofunits"),
        _words("n weight weights units"),
    ),
    "cause": (
        _words("cause causes failuremode failurecause causeoffailure modeoffailure"),
        _words("mode"),
        _words("subsetid subsetid1"),
    ),
    "stress": (
        _words("stress"),
        _words("temperature temp voltage volts volt kv load pressure humidity relativehumidity rh current")
        | _words("vibration force torque stress1 stress2 stress3 degreesc celsius kelvin"),
    ),
    "group": (_words("group"),),
    "profile": (_words("profile stressprofile"),),
    "last_seen": (_words("lastseen lastinspected lastinspection lastinspectiontime"),),
    "entry": (_words("entry entrytime entryage tl"),),
    "truncated_at": (_words("truncatedat"),),
    "removed": (_words("removed removals removal withdrawn numberremoved"), _words("r ri")),
    "start": (START_OR_ENTRY | _words("lower left xl lowerbound intervalstart"),),
    "end": (_words("end endtime stop tstop to upper right xr upperbound intervalend"),),
}

FAILED_WORDS = _words("f fail fails failed failure failures exact uncensored event dead died death broken")
CENSORED_WORDS = _words(
    "c s r rc cens censor censored right rightcens rightcensored susp suspend suspended suspension "
    "suspensions uf unfail unfailed nf nofail nofailure notfailed survived survivor alive running working "
    "runout stillrunning stillworking pass passed"
)
LEFT_WORDS = _words("left lc leftcensored")
INTERVAL_WORDS = _words("interval ic intervalcensored")
TRUE_WORDS = _words("1 true t yes y")
FALSE_WORDS = _words("0 false f no n")

# Parts of a header that betray a column's purpose although we do not know the whole.
STATUS_HINTS = ("censor", "suspen", "surviv", "status", "fail", "event", "remov", "withdr", "runout")
TIMING_HINTS = ("trunc", "entry", "inspect")
GROUP_WORDS = _words("group batch lot supplier vendor design manufacturer")
UNIT_HEADERS = _words("unit unitid serial serialnumber serialno sn specimen subject")
LABEL_HEADERS = UNIT_HEADERS | _words("id index row rownames batch lot")
