"""The main job on Barlow's jet engines: prints a summary, and saves a plot to the path given."""

import sys

import bathtub as bt
import matplotlib.pyplot as plt

post = bt.posterior(bt.datasets.jet_engines(), "weibull", prior={"beta": bt.Gamma(shape=9, rate=3)})
print(post.data, post.summary(t=[500, 1000]), sep="\n\n")
print(f"\nWith 90% probability, reliability at 500 hours is at least {post.reliability(500).lower(0.90):.3f}.")

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4.6), layout="constrained")
post.plot(left).set_xlabel("Flight hours")
post.plot(right, kind="reliability").set_xlabel("Flight hours")
figure.savefig(sys.argv[1], dpi=100)
print(f"Plot saved to {sys.argv[1]}")
