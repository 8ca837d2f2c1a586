import json, os

TUNING = dict(
    alpha=0.5,
    k=12.0,
    hot=1.0,
    cold=0.01,
    idle=0.25,
    single=0.25,
    aging=3.0,
    gain=0.7,
    flow=0.125,
    eta=0.1,
    margin=1.5,
    inner=8,
    near=0.0,
    sorted=0.5,
    window=64,
    ashore=10.0,
) | json.loads(os.environ.get("TUNE", "{}"))
