"""Writes this release's sample of optuna studies: `python tests/stored_samples.py`.

Run it when the tag's version goes up. Samples of earlier versions stay as they are.
"""

from pathlib import Path

import optuna
from studies import objective, open_storage, sampler_class

from meta_adapters.optuna.tag import VERSION

FIXTURES = Path(__file__).parent / "fixtures"
STUDIED = ("Prism", "OIO")


if __name__ == "__main__":
    storage = open_storage(str(FIXTURES / f"studies-v{VERSION}.journal"))
    for name in STUDIED:
        sampler = sampler_class(name)(seed=1)
        optuna.create_study(storage=storage, study_name=name, sampler=sampler).optimize(
            objective, 8
        )
