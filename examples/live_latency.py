"""Watching a live metric.

A service's latency rises and falls with the day, and has the odd spike. After four days of history
a monitor takes each new value as it comes. A bad release slows the service, and is rolled back.
"""

import numpy as np
import pandas as pd
import shiftpoint as sp
from matplotlib import pyplot

rng = np.random.default_rng(0)
times = pd.date_range("2024-06-03", "2024-06-11", freq="15min", inclusive="left")
usual = 120 - 20 * np.cos(2 * np.pi * (times.hour + times.minute / 60) / 24)
released = (times >= "2024-06-09 02:00") & (times < "2024-06-09 20:00")
latency = pd.Series(rng.normal(usual + 15 * released, 3), times, name="latency")
latency[rng.random(len(times)) < 0.01] += 70

monitor = sp.Monitor(latency[:"2024-06-06"])
alerts = []
for time, value in latency["2024-06-07":].items():
    for alert in monitor.update(value, time=time):
        print(alert)
        alerts.append(alert)

figure, axes = pyplot.subplots(figsize=(9, 3), layout="constrained")
axes.plot(latency, ".", markersize=2, color="0.4")
axes.axvspan(times[0], pd.Timestamp("2024-06-07"), color="0.93", zorder=0, label="history")
axes.vlines([alert.seen_time for alert in alerts], 85, 215, color="C3", linewidth=1, label="alert")
axes.set_ylabel("latency (ms)")
axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
figure.savefig("live_latency.png")
