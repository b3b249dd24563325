"""Classify the sign of next week's return, and compare with knowing only how often it rises."""

import numpy as np
import pandas as pd
from sklearn.metrics import accuracy_score, log_loss

import gpfin

prices = gpfin.sample_prices()
weekly = prices.iloc[:, 0].resample("W").last()
returns = weekly.pct_change()
table = pd.DataFrame(
    {
        "last week": returns,
        "last quarter": weekly.pct_change(13),
        "volatility": returns.rolling(13).std(),
        "next week": returns.shift(-1),
    }
).dropna()[-600:]
X, y = table.drop(columns="next week"), np.where(table["next week"] > 0, "up", "down")

# Learn from the earlier weeks and test on the later ones; shuffling would leak the future.
split = 400
chances = {"base rate": np.full(len(y) - split, np.mean(y[:split] == "up"))}
for inference in ("laplace", "ep"):
    model = gpfin.GPClassifier(inference=inference).fit(X[:split], y[:split])
    chances[inference] = model.predict_proba(X[split:])[:, list(model.classes_).index("up")]

print(f"{prices.columns[0]}, the last {len(y) - split} weeks ({prices.attrs['source']})")
for name, chance in chances.items():
    rose = y[split:] == "up"
    accuracy, loss = accuracy_score(rose, chance > 0.5), log_loss(rose, chance)
    print(f"{name:10} accuracy {accuracy:.3f}, log loss {loss:.4f}")
