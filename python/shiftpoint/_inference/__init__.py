"""From a series, a model and a prior to a solution. Only this package tells the engines apart."""
