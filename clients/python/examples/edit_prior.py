"""Weakens the prior of a running estimator, so that it trusts the past less.

otolith run demo --out out/demo &
python3 edit_prior.py --weight 0.5
"""

import argparse
import sys

import numpy as np

import otolith


def reweigh(client: otolith.Client, weight: float) -> None:
    # The prior changes with each frame, and an import must have the estimator's own variables.
    client.pause()
    try:
        prior = client.export_prior()
        for variable in prior.variables:
            block = prior.jacobian[:, prior.columns(variable.key)]
            print(f"{variable.key}: information {np.trace(block.T @ block):.3g}")

        # The cost is 1/2 |r + J dx|^2. Scaling both leaves its minimum where it is.
        prior.jacobian *= np.sqrt(weight)
        prior.residual *= np.sqrt(weight)
        effect = client.import_prior(prior)
        print(f"{effect.name.lower()} the prior, with {weight:g} times the information")
    finally:
        client.resume()


def main() -> None:
    parser = argparse.ArgumentParser(description="Edits the prior and puts it back.")
    parser.add_argument("--server", default="127.0.0.1:50051", metavar="ADDRESS")
    parser.add_argument("--weight", type=float, default=0.5, help="a factor on the information")
    options = parser.parse_args()
    try:
        with otolith.Client(options.server) as client:
            reweigh(client, options.weight)
    except otolith.OtolithError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
