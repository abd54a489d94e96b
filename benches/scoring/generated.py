"""The default's scores on the generated family."""

import numpy as np
import pandas as pd
from timing import judge

from scoring import answers, family, sheet
from scoring.noises import NOISES

PLAIN_LOG_ODDS = 15
SIZE = 192
FIGURES = {
    "alarm": ("% with a change, of series without one", {"most": 5}),
    "found": ("% found, of the steps that are plain to the oracle", {"least": 90}),
    "claimed": ("% with a season, of series without one", {"most": 2}),
    "warned": ("% with a warning, of series that are right", {"most": 5}),
    "real": ("% real, of changes with a certainty over 0.9", {"least": 90}),
}


def cases(options, size=SIZE, longest=family.LONGEST, seasons=family.SEASONS):
    """`--only` takes kinds of noise, kinds of season, and names of series such as `heavy:17`."""
    only = set(options.only)
    named = [word.split(":") for word in options.only if ":" in word]
    pairs = [(noise, int(number)) for noise, number in named] or [
        (noise, number)
        for noise in NOISES
        for number in range(options.size or size)
        if noise in (only & set(NOISES) or NOISES)
        and family.season_of(number) in (only & set(seasons) or seasons)
    ]
    for noise, number in pairs:
        yield family.generate(options.seed, noise, number, options.longest or longest)


def outcome(case, answer):
    """For each figure, whether it holds of this series, or NaN where it does not apply."""
    at, changes, stepped = answer.positions, answer.changes, case.step is not None
    matches = np.zeros(len(at), dtype=bool)
    if stepped:
        covered = (changes["lower"] <= case.step) & (case.step <= changes["upper"])
        matches = (case.window[0] <= at) & (at <= case.window[1]) | covered.to_numpy()
    plain, confident = case.log_odds > PLAIN_LOG_ODDS, changes["certainty"].to_numpy() > 0.9
    found = matches.any()
    right = not answer.error and len(at) == found and (found or not plain)
    return {
        "alarm": np.nan if stepped else float(not right),
        "found": float(found) if plain else np.nan,
        "claimed": np.nan if case.periods else float(answer.seasonal),
        "warned": float(answer.warning is not None) if right else np.nan,
        "real": int((matches & confident).any()),
        "confident": int(confident.sum()),
        "seen": float(answer.seasonal) if case.periods else np.nan,
        "right": float(right),
    }


def faults(result):
    named = {
        "false alarm": result["alarm"] == 1,
        "missed": result["found"] == 0,
        "extra change": not result["right"] and result["alarm"] != 1 and result["found"] != 0,
        "false season": result["claimed"] == 1,
        "needless warning": result["warned"] == 1,
    }
    return [fault for fault, present in named.items() if present]


def figures(rows):
    shares = 100 * rows[["alarm", "found", "claimed", "warned", "seen", "right"]].mean()
    confident = rows["confident"].sum()
    shares["real"] = 100 * rows["real"].sum() / confident if confident else np.nan
    return pd.Series({"series": len(rows), **shares[[*FIGURES, "seen", "right"]]})


def generated(options):
    rows, panels = [], []
    for case in cases(options):
        answer = answers.default(case.y)
        result = outcome(case, answer)
        if wrong := faults(result):
            print(f"{', '.join(wrong).upper()}: {case} -> {answer}", flush=True)
        if options.plots and (wrong or case.name in options.only):
            windows = [case.window] if case.window else []
            panels.append(sheet.Panel(str(case), case.y, answer, not wrong, windows))
        traits = {key: getattr(case, key) for key in ("noise", "season", "trend", "gaps", "dated")}
        rows.append(
            {**traits, "length from": 3 * 10 ** int(np.log10(max(len(case.y), 30) / 3)), **result}
        )
    if options.plots:
        sheet.draw(panels, options.plots, "generated")

    table = pd.DataFrame(rows)
    print(f"\nSeed {options.seed}. In %; 'seen' is the share of seasons that were found.")
    for trait in ("noise", "season", "length from", "gaps", "trend", "dated"):
        groups = pd.DataFrame({kind: figures(part) for kind, part in table.groupby(trait)}).T
        print(groups.rename_axis(columns=trait).to_string(float_format="{:.1f}".format), end="\n\n")
    alarms = 100 * table.groupby("noise")["alarm"].mean().dropna()
    if len(alarms):
        what, target = FIGURES["alarm"]
        yield judge(f"{what}, in the worst noise ({alarms.idxmax()})", alarms.max(), **target)
    for name, figure in figures(table)[list(FIGURES)].dropna().items():
        yield judge(FIGURES[name][0], figure, **FIGURES[name][1])
