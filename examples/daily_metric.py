"""A daily metric.

A shop's orders fall at weekends, and one day's count was lost. A new checkout goes live on
10 September. Did it change anything, and by how much? The default model is told none of this.
"""

import numpy as np
import pandas as pd
import shiftpoint as sp

days = pd.date_range("2024-03-01", "2024-12-31")
usual = np.where(days < "2024-09-10", 400, 470) * np.where(days.day_of_week >= 5, 0.7, 1)
orders = pd.Series(np.random.default_rng(0).poisson(usual), days, name="orders")
orders["2024-05-14"] = 0

post = sp.detect(orders, rng=0)
print(post)

post.plot().savefig("daily_metric.png")
post.report("daily_metric.html")
